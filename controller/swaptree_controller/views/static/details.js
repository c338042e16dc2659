// The panel that explains the selection.

import { element, figure, linkButton, roleTag } from "./dom.js";
import { relatedLinks } from "./network.js";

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

const hint = (text) => element("p", { class: "hint" }, text);
const facts = (rows) =>
  element("dl", {}, ...rows.flatMap(([term, ...description]) => [
    element("dt", {}, term),
    element("dd", {}, ...description),
  ]));
const list = (title, links) => [
  element("h3", {}, title),
  element("ul", {}, ...links.map((link) => element("li", {}, linkButton(link), " ", roleTag(link)))),
];

export function describe(network, selection) {
  if (!selection) return overview(network);
  const related = relatedLinks(network, selection);
  if (selection.switch) return describeSwitch(network.switches.get(selection.switch), related);
  const link = network.links.get(selection.link);
  const heading = [
    element("h2", {}, link.name),
    element("p", { class: "hint" },
      roleTag(link), ` ports ${link.a.port} and ${link.b.port}, weight ${figure(link.weight)}`),
  ];
  if (!link.up) {
    const cause = element("p", {}, OUT_OF_SERVICE[link.state] ?? "It is out of service.");
    return [...heading, cause, ...(related.length ? list("Replaced by", related) : [])];
  }
  if (link.plan) return [...heading, ...describePlan(network, link, related)];
  if (!related.length) return [...heading, hint("No tree link has this as its swap link.")];
  return [...heading, ...list("It is the swap link of", related)];
}

function overview(network) {
  const troubled = [...network.switches.values()].filter((row) => trouble(row));
  const bridges = [...network.links.values()].filter((link) => link.plan?.bridge);
  const worst = [...network.links.values()]
    .filter((link) => link.plan?.value != null)
    .sort((one, other) => other.plan.value - one.plan.value)[0];
  const rows = troubled.map((row) => [
    "Switch",
    element("button", { class: "pick", "data-switch": row.dpid }, row.name),
    `: ${trouble(row)}`,
  ]);
  if (worst) {
    rows.push(["Worst to lose", linkButton(worst), `, ${network.criterion} ${figure(worst.plan.value)}`]);
  }
  return [
    element("h2", {}, "What if a link fails?"),
    hint("Select a tree link, in the picture or the list, to see its swap link and its detour."),
    facts(rows),
    ...(bridges.length ? list("Bridges, which no link can replace", bridges) : []),
  ];
}

function describePlan(network, link, detour) {
  if (link.plan.bridge) {
    return [element("p", {}, "No link can replace this bridge. If it fails, the network splits.")];
  }
  const swap = network.links.get(link.plan.swap);
  if (!swap) return [hint("Its swap link is being worked out.")];
  let at = link.a.dpid;
  const path = [network.name(at)];
  for (const step of detour) {
    at = step.a.dpid === at ? step.b.dpid : step.a.dpid;
    const arrow = step === swap ? element("span", { class: "best", title: "swap link" }, "◇") : "→";
    path.push(" ", arrow, ` ${network.name(at)}`);
  }
  return [
    facts([
      ["Swap link", element("span", { class: "best" }, "◇ ", linkButton(swap))],
      ["Value", element("b", {}, `${network.criterion} ${figure(link.plan.value)}`),
        hint(MEANINGS[network.criterion] ?? "")],
      ["Cycle", `${detour.length + 1} links: this one, and the detour`, element("p", {}, ...path)],
      ["Protection", link.plan.protected ? "the detour is in the switches" : "no detour is installed"],
    ]),
  ];
}

export const trouble = (row) => (row.connected ? row.problem : "not connected");

function describeSwitch(row, links) {
  const ports = (numbers) => numbers.join(", ") || "none";
  return [
    element("h2", {}, row.name),
    facts([
      ["State", trouble(row) ?? "connected"],
      ["Datapath id", `${row.dpid} (0x${BigInt(row.dpid).toString(16)})`],
      ["Rules", `${row.flows} flows, ${row.groups} groups`],
      ["Hosts", String(row.hosts)],
      ["Host ports", ports(row.host_ports)],
      ["Blocked ports", ports(row.blocked_ports)],
    ]),
    ...list("Links", links),
  ];
}
