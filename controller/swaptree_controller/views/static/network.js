// The controller's state, indexed and put into the words that the page uses.

const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const LIST_ORDER = ["failed", "swap", "swap bridge", "tree bridge", "tree", "spare"];

export function readNetwork(state) {
  const switches = new Map(state.switches.map((row) => [row.dpid, row]));
  const name = (dpid) => switches.get(dpid)?.name ?? dpid;
  const tree = new Set(state.tree);
  const active = new Set(state.active_swaps);
  const plans = new Map(state.swaps.map((row) => [row.link, row]));
  const pair = (link) => [link.a.dpid, link.b.dpid].sort().join();
  const bundles = new Map();
  for (const link of state.links) bundles.set(pair(link), (bundles.get(pair(link)) ?? 0) + 1);

  const links = state.links.map((link) => {
    const plan = plans.get(link.id);
    const parallel = bundles.get(pair(link)) > 1;
    const end = ({ dpid, port }) => (parallel ? `${name(dpid)}:${port}` : name(dpid));
    let [kind, role] = ["spare", "spare"];
    if (!link.up) [kind, role] = ["failed", link.state];
    else if (active.has(link.id)) [kind, role] = ["swap", "active swap"];
    else if (tree.has(link.id)) [kind, role] = ["tree", "tree"];
    if (link.up && plan?.bridge) {
      [kind, role] = [`${kind} bridge`, kind === "swap" ? "swap, bridge" : "bridge"];
    }
    return { ...link, name: `${end(link.a)} – ${end(link.b)}`, kind, role, plan };
  });
  const rank = (link) => LIST_ORDER.indexOf(link.kind);
  links.sort((one, other) => rank(one) - rank(other) || byName(one.name, other.name));
  return { ...state, switches, name, links: new Map(links.map((link) => [link.id, link])) };
}

// A datapath id has 64 bits, more than a JavaScript number holds, so read ids as text.
// In JSON text, only a real key can match: a quote inside a string has a backslash before it.
export const parseState = (text) =>
  JSON.parse(text.replace(/([{,]\s*"(?:dpid|root)":\s*)(\d+)/g, '$1"$2"'));

// The links that the picture highlights with a selection.
export function relatedLinks(network, selection) {
  const links = [...network.links.values()];
  if (selection.switch) {
    return links.filter(({ a, b }) => [a.dpid, b.dpid].includes(selection.switch));
  }
  const { id, plan, up } = network.links.get(selection.link);
  if (plan) return (plan.cycle ?? []).map((step) => network.links.get(step)).filter(Boolean);
  if (up) return links.filter((link) => link.plan?.swap === id);
  const swap = network.failovers.find((failover) => failover.link === id)?.swap;
  return links.filter((link) => link.id === swap && network.tree.includes(swap));
}
