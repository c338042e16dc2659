// The counts in the header, the findings, and a report's origin.

import { element, pick } from "./dom.js";
import { figure } from "./figures.js";

export function counts(network) {
  const [switches, links] = [[...network.switches.values()], [...network.links.values()]];
  const plans = links.map((link) => link.plan).filter(Boolean);
  const count = (term, text, bad) =>
    element("div", { class: bad ? "bad" : "" }, element("dt", {}, term), element("dd", {}, text));
  const share = (term, rows, test, alarming = true) => {
    const good = rows.filter(test).length;
    return count(term, `${figure(good)} of ${figure(rows.length)}`, alarming && good < rows.length);
  };
  const criterion = count("Criterion", network.criterion);
  if (!network.isLive) {
    return [count("Switches", figure(switches.length)), count("Links", figure(links.length)), criterion];
  }
  const then = network.is_old ? ", last seen" : "";
  return [
    share("Switches connected", switches, (row) => row.connected),
    share(`Links up${then}`, links, (link) => link.up),
    share(`Tree links protected${then}`, plans, (plan) => plan.protected, false),
    count(`Hosts${then}`, figure(network.host_count)),
    ...(network.paths ? [count("Unicast", network.paths === "tree" ? "on the tree" : "shortest paths")] : []),
    criterion,
  ];
}

export function sentence({ level, words }) {
  const line = element("p", { class: level });
  for (const word of words) {
    if (typeof word !== "string") {
      line.append(element("span", { class: "glued" }, named(word)));
      continue;
    }
    const name = line.lastChild instanceof Element && /^[,.:]/.test(word) && line.lastChild;
    if (name) name.append(word[0]); // no line may begin with the mark
    line.append(name ? word.slice(1) : word);
  }
  return line;
}

const named = (word) => (word.kind === "command" ? element("code", {}, word.name) : pick(word));

// Where a report came from, and what was assumed in reading its topology.
export function origin({ tree_file: treeFile, weighed_by: weighedBy, notes, made, command }) {
  const tree = treeFile ? `The tree is from ${treeFile}. ` : "";
  return [
    element("p", {}, `${tree}Links are weighed by ${weighedBy}. Made on ${made}: `, element("code", {}, command)),
    ...notes.map((note) => element("p", { class: "note" }, `Note: ${note}.`)),
  ];
}
