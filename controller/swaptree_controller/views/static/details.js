// The panel that explains the selection.

import { element, joined, pick, roleTag } from "./dom.js";
import { age, counted, figure, load, milliseconds, ofLink, percent, rate } from "./figures.js";
import { failoverOf, findSelected, highlights, otherEnd } from "./network.js";
import { portName } from "./tables.js";
import { describeTrace, traceButtons } from "./trace.js";

const MOST_LISTED = 100;
const MEANINGS = {
  stretch: "the worst ratio of tree path to shortest remaining path, after the swap",
  "stretch-original": "the worst ratio of tree path to shortest path before the failure",
  diameter: "the longest tree path, after the swap",
  weight: "the swap link’s weight",
  distance: "from the root to the switch below this link, after the swap",
  "max-distance": "from the root to the farthest switch below this link, after the swap",
  "sum-distance": "from the root to all switches below this link, after the swap",
  "routing-cost": "the sum of all tree paths, after the swap",
};
const OUT_OF_SERVICE = {
  down: "A port of this link is down.",
  silent: "Its ports are up, but probes do not get through.",
  "hold-down": "It works again, and returns to service once it has stayed up for a while.",
  loop: "It joins a switch to itself, so it is blocked.",
};

const paragraph = (...words) => element("p", {}, ...words);
const hint = (...words) => element("p", { class: "hint" }, ...words);
// A row that is false, or has no description, is left out.
const facts = (...rows) =>
  element("dl", {}, ...rows.filter((row) => row && row.length > 1).flatMap(([term, ...description]) => [
    element("dt", {}, term),
    element("dd", {}, ...description),
  ]));
function list(title, items) {
  if (!items.length) return [];
  const shown = items.length > MOST_LISTED
    ? [...items.slice(0, MOST_LISTED), [`and ${figure(items.length - MOST_LISTED)} more`]]
    : items;
  return [element("h3", {}, title), element("ul", {}, ...shown.map((item) => element("li", {}, ...item)))];
}
const withRoles = (links) => links.map((link) => [pick(link), " ", roleTag(link)]);
function replacementList(network, links) {
  const isUnsure = links.length && [...network.switches.values()].some((row) => !row.connected);
  return [
    ...list("These would take over", links.map((link) => [element("span", { class: "best" }, "◇ ", pick(link))])),
    ...(isUnsure ? [hint("That may not work while a switch is not connected.")] : []),
  ];
}
const cutOffList = (network, ids) => list("Cut off", ids.map((id) => [pick(network.switches.get(id))]));
const drainOf = (network, { kind, id }) => network.drains.find((row) => row.kind === kind && row.id === id);

export function describe(network, selection) {
  const thing = findSelected(network, selection);
  if (!thing) {
    return [
      element("h2", {}, "What if something fails?"),
      hint(network.paths === "shortest"
        ? "Unicast follows shortest paths. Floods follow the tree links, and so does unicast whose paths have failed. If a tree link fails, its swap link takes over. The path lengths on this page are the tree’s."
        : "Traffic follows the tree links. If one fails, a spare takes over: its swap link."),
      hint("Select a link or a switch, in the picture or the list, to see what its failure would do."),
    ];
  }
  const explain = { link: describeLink, switch: describeSwitch, risk: describeRisk, host: describeHost, trace: describeTrace };
  return [element("h2", {}, thing.name), ...explain[thing.kind](network, thing, highlights(network, thing))];
}

function describeLink(network, link, found) {
  const drain = drainOf(network, link);
  return [
    hint(roleTag(link), ` weight ${figure(link.weight)} ${network.unit === "hops" ? "" : network.unit}`),
    ...(link.plan ? describePlan(network, link, found) : describeUnused(network, link, found.related)),
    facts(
      (link.a.port || link.b.port) && ["Ports", `${portName(network, link.a)}, ${portName(network, link.b)}`],
      link.up && link.on_paths && ["Unicast", "shortest paths take it; if it fails, equal ones take over, or else the tree"],
      link.shared && ["Runs through", "an ordinary switch, which has hosts of its own"],
      link.speed_bps && ["Speed", rate(link.speed_bps)],
      ["Load", ...loadTo(network, link, link.a_to_b, link.b), ...loadTo(network, link, link.b_to_a, link.a)],
      link.round_trip_ms != null && ["Round trip", ofLink(link, milliseconds(link.round_trip_ms))],
      link.loss != null && ["Loss", ofLink(link, percent(link.loss))],
      ["Shared risks", ...joined(link.risks.map((name) => pick({ kind: "risk", id: name, name })))],
      drain && ["Drain", drain.reason ?? drain.state]),
  ];
}

function loadTo(network, link, direction, to) {
  if (!direction) return [];
  return [paragraph(ofLink(link, `${load(direction)} to ${portName(network, { ...to, port: "" })}`))];
}

function describeUnused(network, link, related) {
  if (!link.up) {
    const waiting = failoverOf(network, link)?.waiting;
    const why = OUT_OF_SERVICE[link.state] ?? "It is out of service.";
    return [
      paragraph(why, waiting ? ` Its frames take its detour, and the swap ${waiting}.` : ""),
      ...list(waiting ? "Its detour takes" : "Replaced by", withRoles(related)),
    ];
  }
  if (!related.length) return [hint("No tree link has this as its swap link.")];
  return list("It is the swap link of", withRoles(related));
}

function describePlan(network, link, { related: path, cutOff }) {
  const { plan } = link;
  if (plan.no_backup) {
    const lost = counted(plan.paths.smaller_side, "switch is", "switches are");
    return [paragraph(`It has no backup. If it fails, the network splits, and ${lost} cut off.`), ...cutOffList(network, cutOff)];
  }
  const swap = network.links.get(plan.swap);
  if (!swap) return [hint("Its swap link is being worked out.")];
  const name = (id) => network.switches.get(id)?.name ?? id;
  let at = link.a.switch;
  const steps = path.flatMap((step) => {
    at = otherEnd(step, at);
    const arrow = step === swap ? element("span", { class: "best", title: "swap link" }, "◇") : "→";
    return [" ", arrow, ` ${name(at)}`];
  });
  const unit = network.unit || "by link weight";
  const installed = plan.protected ? "in the switches, so they need no controller" : `none: ${plan.unprotected ?? "not installed"}`;
  const doubt = `If it fails now, its swap may not work without ${plan.waits_for.join(", ")}.`;
  return [
    ...(plan.waits_for.length ? [paragraph(element("b", {}, doubt))] : []),
    facts(
      ["Swap link", element("span", { class: "best" }, "◇ ", pick(swap)),
        ...(swap.avoided ? [hint(`It is ${swap.poor ? "poor" : "drained"}, but would still take over.`)] : [])],
      ["Longest path", element("b", {}, `${figure(plan.paths.longest_before)} → ${figure(plan.paths.longest_after)}`), ` ${unit}`],
      ["New way", name(link.a.switch), ...steps],
      network.isLive && ["Detour", installed],
      plan.protected && ["Two links", plan.second_failure_note
        ? `a second failed link may need the controller: ${plan.second_failure_note}`
        : "a second failed link needs no controller either, unless the two split the network"],
      plan.shared_risks.length && ["Exposed", `its swap link shares ${plan.shared_risks.join(", ")}`],
      plan.value !== null && ["Chosen by", `${plan.is_own ? "you, with " : ""}${network.criterion} ${figure(plan.value)}`, hint(MEANINGS[network.criterion] ?? "")]),
  ];
}

function describeSwitch(network, row, { related: links, ...found }) {
  const hosts = [...network.hosts.values()].filter((host) => host.switch === row.id);
  const drain = drainOf(network, row);
  return [
    ...describeLoss(network, row, found),
    facts(...(network.isLive ? [
      row.protected !== null && !row.no_backup
        && ["Detours", row.protected ? "in the switches, so its loss needs no controller" : `none for its loss: ${row.unprotected}`],
      ["State", row.trouble ?? "connected"],
      drain && ["Drain", drain.reason ?? drain.state],
      ["Datapath id", `0x${BigInt(row.id).toString(16)} (${row.id})`],
      ["Rules", `${figure(row.flows)} flows, ${figure(row.groups)} groups`],
      ["Host ports", row.host_ports.join(", ") || "none"],
      row.border_ports.length && ["Border ports", row.border_ports.join(", "), hint("Bridges that run STP are behind these.")],
    ] : [])),
    ...list("VLANs", row.vlans.map(describeVlans)),
    ...list("Blocked ports", row.blocked.map(({ port, reason }) => [reason ? `${port}: ${reason}` : port])),
    ...list("Links", withRoles(links)),
    ...list("Hosts", hosts.map((host) => [pick(host), host.port ? ` on port ${host.port}` : "", host.vlan ? `, VLAN ${host.vlan}` : ""])),
  ];
}

function describeVlans({ ports, untagged, tagged }) {
  const carried = [untagged && `${untagged} untagged`, tagged && `${tagged.replaceAll(",", ", ")} tagged`];
  return [`Port ${ports}: `, element("b", {}, tagged === "all" ? "all" : carried.filter(Boolean).join("; "))];
}

function describeLoss(network, { loss, no_backup: noBackup, cuts_off: cutsOff }, { best, cutOff }) {
  const lost = cutsOff === null ? "other switches are" : counted(cutsOff, "other switch is", "other switches are");
  const alarm = noBackup ? [paragraph(`It has no backup. If it is lost, ${lost} cut off.`)] : [];
  const unknown = network.isLive ? "That is not worked out yet." : "In so large a network, only --every-switch works that out.";
  if (!loss) return [...alarm, hint("Which links would take over? ", unknown)];
  const isBest = loss.exact ? [] : [hint("The best that a bounded search found; a lower value may exist.")];
  return [
    ...(noBackup ? alarm : [paragraph(`If it is lost: ${loss.outcome}.`)]),
    ...cutOffList(network, cutOff),
    ...replacementList(network, best),
    facts(
      best.length && ["Chosen by", `${network.criterion} ${figure(loss.value)}`, ...isBest],
      loss.shared_risks.length && ["Exposed", `they share ${loss.shared_risks.join(", ")} with its tree links`]),
  ];
}

function describeRisk(network, risk, { related, best, cutOff }) {
  return [
    paragraph(`If all its links fail at once: ${risk.outcome}.`),
    ...list("Its links", withRoles(related)),
    ...replacementList(network, best),
    ...cutOffList(network, cutOff),
  ];
}

function describeHost(network, host) {
  const at = network.switches.get(host.switch);
  return [facts(at && ["Switch", pick(at)], host.port && ["Port", host.port],
    network.isLive && ["VLAN", String(host.vlan ?? "untagged")],
    ["IP addresses", ...host.ips.map((ip) => paragraph(ip))],
    host.last_seen_seconds !== null && ["Last seen", age(host.last_seen_seconds)]),
  ...(network.isLive ? [traceButtons(host)] : [])];
}
