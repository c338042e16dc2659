// The overview, indexed. Each thing that can be selected has a `type`, an `id` and a `name`.

export const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export function readNetwork(overview) {
  const index = (type, rows) => new Map(rows.map((row) => [row.id, { ...row, type }]));
  const drains = new Map(overview.drains.map((row) => [row.link, row]));
  const links = Object.values(overview.links);
  const host = (row) => ({ ...row, id: `${row.mac} ${row.vlan}`, name: row.mac });
  return {
    ...overview,
    isLive: overview.title === null,
    switches: index("switch", Object.values(overview.switches)),
    links: index("link", links.map((link) => ({ ...link, ...roleOf(link, drains.get(link.id)) }))),
    risks: index("risk", overview.risks.map((row) => ({ ...row, id: row.name }))),
    hosts: index("host", overview.hosts.map(host)),
  };
}

// `look` gives the classes that the picture knows.
function roleOf(link, drain) {
  if (!link.up) return { look: "failed", role: link.state };
  const look = link.active_swap ? "swap" : link.plan ? "tree" : "spare";
  const role = link.active_swap ? "active swap" : look;
  if (link.plan?.no_backup) return { look: `${look} bridge`, role: `${role}, no backup` };
  return { look, role: drain?.state === "safe" ? "drained" : role };
}

export function findSelected(network, selection) {
  const { links, switches, risks, hosts } = network;
  return { link: links, switch: switches, risk: risks, host: hosts }[selection?.kind]?.get(selection.id);
}

// What the picture highlights with a selected thing.
export function relatedLinks(network, thing) {
  const links = [...network.links.values()];
  if (thing.type === "host") return [];
  if (thing.type === "risk") return thing.links.map((id) => network.links.get(id));
  if (thing.type === "switch") return links.filter(({ a, b }) => [a.switch, b.switch].includes(thing.id));
  if (thing.plan) return pathAfterSwap(network, thing);
  if (thing.up) return links.filter((link) => link.plan?.swap === thing.id);
  const swap = network.failovers.find((failover) => failover.link === thing.id)?.swap;
  return links.filter((link) => link.id === swap && link.plan);
}

export const otherEnd = (link, id) => (link.a.switch === id ? link.b : link.a).switch;

// The links from one end of a tree link to the other, once its swap link has replaced it.
function pathAfterSwap(network, failed) {
  const linksAt = new Map([...network.switches.keys()].map((id) => [id, []]));
  for (const link of network.links.values()) {
    if (link.plan ? link === failed : link.id !== failed.plan.swap) continue;
    for (const end of [link.a, link.b]) linksAt.get(end.switch)?.push(link);
  }
  const towardsEnd = new Map([[failed.b.switch, null]]);
  for (const at of towardsEnd.keys()) {
    for (const link of linksAt.get(at) ?? []) {
      if (!towardsEnd.has(otherEnd(link, at))) towardsEnd.set(otherEnd(link, at), link);
    }
  }
  const path = [];
  for (let at = failed.a.switch; towardsEnd.get(at); at = otherEnd(path.at(-1), at)) {
    path.push(towardsEnd.get(at));
  }
  return path;
}
