// What each list holds. A column gives a row's `key` to sort by, and its `cell` if that differs.

import { element, joined, pick, roleTag, tag } from "./dom.js";
import { age, figure, load, milliseconds, ofLink, percent } from "./figures.js";

const DRAINS = { moving: "still in use", safe: "safe to unplug", refused: "refused" };
const URGENCY = ["failed", "swap bridge", "swap", "tree bridge", "tree", "path", "spare"];

const text = (title, key, cell) => ({ title, key, cell: cell ?? ((row) => [key(row) ?? ""]) });
const number = (title, key, write = figure) =>
  ({ title, key, cell: (row) => [write(key(row))], isNumber: true });
const measured = (title, key, write) => ({ ...number(title, key), cell: (row) => [ofLink(row, write(key(row)))] });
const named = (title, find) =>
  text(title, (row) => find(row)?.name, (row) => (find(row) ? [pick(find(row))] : []));

const busier = (link) => ((link.a_to_b ?? link.b_to_a) ? Math.max(link.a_to_b?.bps ?? 0, link.b_to_a?.bps ?? 0) : null);
const directions = (link) =>
  [["→", link.a_to_b], ["←", link.b_to_a]].filter(([, each]) => each).map(([arrow, each]) =>
    element("div", {}, ofLink(link, `${load(each)} ${arrow}`)));

export const portName = (network, end) =>
  `${network.switches.get(end.switch)?.name ?? end.switch}${end.port ? ":" : ""}${end.port}`;

export function tables(network) {
  const link = (id) => network.links.get(id);
  const switchOf = (row) => network.switches.get(row.switch);
  const after = (row) => row.plan?.paths.longest_after;
  const all = (things) => [...things.values()];
  return {
    Links: {
      rows: all(network.links),
      order: (row) => [URGENCY.indexOf(row.look), -(after(row) ?? 0), -(row.plan?.paths.smaller_side ?? 0), row.name],
      words: (row) => [row.id, ...spellings(network, row), ...row.risks],
      columns: [
        named("Link", (row) => row),
        text("Role", (row) => row.role, (row) => [roleTag(row), ...remarks(row)]),
        { ...named("Swap link", (row) => link(row.plan?.swap)), unsearched: true },
        {
          ...number(`Longest path (${network.unit || "weight"})`, after),
          cell: (row) => (after(row) ? [`${figure(row.plan.paths.longest_before)} → ${figure(after(row))}`] : []),
        },
        { ...number("Load", busier), cell: directions },
        measured("Round trip", (row) => row.round_trip_ms, milliseconds),
        measured("Loss", (row) => row.loss, percent),
      ],
    },
    Hosts: {
      rows: all(network.hosts),
      order: (row) => [switchOf(row)?.name ?? "", row.port, row.name],
      words: (row) => [row.vlan === null ? "" : `vlan ${row.vlan}`],
      columns: [
        named("Host", (row) => row),
        named("Switch", switchOf),
        text("Port", (row) => row.port || null),
        number("VLAN", (row) => row.vlan, (vlan) => String(vlan ?? "untagged")),
        text("IP addresses", (row) => row.ips.join(", ") || null),
        number("Last seen", (row) => row.last_seen_seconds, (seconds) => (seconds == null ? "" : age(seconds))),
      ],
    },
    Switches: {
      rows: all(network.switches),
      order: (row) => [row.trouble ? 0 : 1, -row.no_backup, -row.cuts_off, row.name],
      words: (row) => (network.isLive ? [row.id, `0x${BigInt(row.id).toString(16)}`] : []),
      columns: [
        named("Switch", (row) => row),
        text("State", (row) => (network.isLive ? row.trouble ?? "connected" : null)),
        {
          ...text("If it is lost", (row) => row.loss?.outcome ?? (row.no_backup ? "" : null),
            (row) => [...(row.no_backup ? [tag("bridge", "no backup"), " "] : []),
              ...(row.protected === false && !row.no_backup ? [tag("bridge", "no detours"), " "] : []), row.loss?.outcome ?? ""]),
          unsearched: true,
        },
        number("Hosts", (row) => row.hosts),
        number("Flows", (row) => row.flows),
      ],
    },
    "Blocked ports": {
      rows: all(network.switches).flatMap((row) => row.blocked.map((port) => ({ ...port, switch: row.id }))),
      columns: [named("Switch", switchOf), text("Port", (row) => row.port), text("Why", (row) => row.reason)],
    },
    "Border ports": {
      rows: all(network.switches).flatMap((row) => row.border_ports.map((port) =>
        ({ port, switch: row.id, blocked: row.blocked.find((each) => each.port === port) }))),
      note: "Bridges that run STP are behind these ports. They are not drawn, since their wiring is not known.",
      columns: [
        named("Switch", switchOf),
        text("Port", (row) => row.port),
        text("State", (row) => (row.blocked ? `blocked: ${row.blocked.reason}` : "open")),
      ],
    },
    Risks: {
      rows: all(network.risks),
      order: (row) => [-row.cut_off.length, row.name],
      columns: [
        named("Shared risk", (row) => row),
        text("If all its links fail", (row) => row.outcome,
          (row) => [row.splits ? tag("failed", row.outcome) : row.outcome]),
        number("Links", (row) => row.links.length),
      ],
    },
    Segments: {
      rows: network.segments,
      note: "A segment is an ordinary switch, or the like, that several of our ports reach. One port serves it.",
      columns: [
        text("Served by", (row) => (row.serving ? portName(network, row.serving) : "no port")),
        text("Ports", (row) => row.ports.map((end) => portName(network, end)).join(", "), (row) =>
          joined(row.ports.map((end) => pick({ kind: "switch", id: end.switch, name: portName(network, end) })))),
      ],
    },
    Drains: {
      rows: network.drains,
      columns: [
        named("Drained", (row) => row),
        text("State", (row) => DRAINS[row.state] ?? row.state),
        text("Why", (row) => row.reason),
      ],
    },
    Failovers: {
      rows: network.failovers,
      note: network.times?.join(" "),
      columns: [
        named("Failed link", (row) => ({ kind: "link", id: row.link, name: row.name })),
        number("When", (row) => row.age_seconds, age),
        text("Cause", (row) => row.cause),
        text("Swap link", (row) => row.swap_name),
        number("Way round", (row) => row.way_round_ms, milliseconds),
        {
          ...number("Swap done", (row) => (row.waiting ? Infinity : row.swap_ms)),
          cell: (row) => [row.waiting ? tag("bridge", row.waiting) : milliseconds(row.swap_ms)],
        },
        number("Messages", (row) => row.messages),
      ],
    },
  };
}

// As the log and the commands write a link, from either end.
function spellings(network, link) {
  const ends = [link.a, link.b];
  const [names, ports] = [ends.map((end) => portName(network, { ...end, port: "" })), ends.map((end) => portName(network, end))];
  return [names, ports].flatMap(([a, b]) => [`${a}-${b}`, `${b}-${a}`, `${a},${b}`, `${b},${a}`]);
}

function remarks({ poor, plan }) {
  const found = [
    poor && "loses frames",
    plan?.shared_risks.length && "shares a risk",
    plan?.waits_for.length && "backup in doubt",
    plan?.swap && plan.protected === false && "no detour",
  ];
  return found.filter(Boolean).flatMap((words) => [" ", tag("bridge", words)]);
}
