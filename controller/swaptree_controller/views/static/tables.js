// The counts in the header, the list of links and the list of failovers.

import { element, figure, linkButton, roleTag } from "./dom.js";

const CAUSES = { carrier: "carrier lost", liveness: "port not live", silent: "probes lost" };

const cell = (content) => element("td", {}, content);
const numberCell = (text) => element("td", { class: "number" }, text);
const milliseconds = (value) => (value == null ? "–" : `${value.toFixed(1)} ms`);

export function counts(network) {
  const switches = [...network.switches.values()];
  const links = [...network.links.values()];
  const count = (term, text, bad) =>
    element("div", { class: bad ? "bad" : "" }, element("dt", {}, term), element("dd", {}, text));
  const share = (term, rows, test) => {
    const good = rows.filter(test).length;
    return count(term, `${good} of ${rows.length}`, good < rows.length);
  };
  const guarded = network.swaps.filter((row) => row.protected).length;
  return [
    share("Switches connected", switches, (row) => row.connected),
    share("Links up", links, (link) => link.up),
    count("Tree links protected", `${guarded} of ${network.tree.length}`),
    count("Bridges", String(network.swaps.filter((row) => row.bridge).length)),
    count("Hosts", String(network.hosts)),
    count("Criterion", network.criterion),
  ];
}

export function linkRows(network, selection, filter) {
  const words = filter.toLowerCase().split(/\s+/);
  const links = [...network.links.values()].filter((link) => {
    const text = `${link.name} ${link.role} ${link.kind} ${link.id}`.toLowerCase();
    return words.every((word) => text.includes(word));
  });
  // The list is one tab stop, and the arrow keys move within it.
  const tabStop = links.find((link) => link.id === selection?.link) ?? links[0];
  return links.map((link) => {
    const button = linkButton(link);
    button.tabIndex = link === tabStop ? 0 : -1;
    button.setAttribute("aria-current", link.id === selection?.link);
    return element("tr", { "data-link": link.id },
      cell(button), cell(roleTag(link)), numberCell(figure(link.plan?.value)));
  });
}

export function failoverRows(network) {
  const named = (id) => (network.links.has(id) ? linkButton(network.links.get(id)) : id);
  return network.failovers.map((failover) =>
    element("tr", {},
      cell(`${age(failover.age_seconds)} ago`),
      cell(named(failover.link)),
      cell(CAUSES[failover.cause] ?? failover.cause),
      cell(failover.swap === null ? "none" : named(failover.swap)),
      numberCell(figure(failover.value)),
      numberCell(milliseconds(failover.unicast_ms)),
      numberCell(milliseconds(failover.total_ms)),
      numberCell(figure(failover.messages))));
}

function age(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [length, unit] = units.find(([length]) => seconds >= 2 * length) ?? [1, "s"];
  return `${Math.floor(seconds / length)} ${unit}`;
}
