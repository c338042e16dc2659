// The overview, indexed. Each thing that can be selected has a `kind`, an `id` and a `name`.

export function readNetwork(overview) {
  const index = (kind, rows) => new Map(rows.map((row) => [row.id, { ...row, kind }]));
  const drains = new Map(overview.drains.filter(({ kind }) => kind === "link").map((row) => [row.id, row]));
  const losses = new Map(Object.entries(overview.losses));
  const link = (row) => ({ ...row, up: row.state === "up", ...roleOf(row, drains.get(row.id)) });
  return {
    ...overview,
    isLive: !overview.origin,
    switches: index("switch", Object.values(overview.switches).map((row) => ({ ...row, loss: losses.get(row.id) }))),
    links: index("link", Object.values(overview.links).map(link)),
    risks: index("risk", overview.risks.map((row) => ({ ...row, id: row.name }))),
    hosts: index("host", overview.hosts.map((row) => ({ ...row, ...row.at, id: `${row.name} ${row.vlan}` }))),
  };
}

// `look` gives the classes that the picture knows.
function roleOf(link, drain) {
  if (link.state !== "up") return { look: "failed", role: link.state };
  const look = link.active_swap ? "swap" : link.plan ? "tree" : link.on_paths ? "path" : "spare";
  const role = { swap: "active swap", path: "shortest path" }[look] ?? look;
  if (link.plan?.no_backup) return { look: `${look} bridge`, role: `${role}, no backup` };
  return { look, role: drain?.state === "safe" ? "drained" : role };
}

export function findSelected(network, selection) {
  if (selection?.kind === "trace") return selection;
  const { links, switches, risks, hosts } = network;
  return { link: links, switch: switches, risk: risks, host: hosts }[selection?.kind]?.get(selection.id);
}

// What goes with a selected thing: the links to highlight, those of them that would take over
// if it failed, and the ids of the switches that would be cut off. The overview has decided all
// that. Here its tree is only followed, for the lists that would be too long to send.
export function highlights(network, thing) {
  const links = [...network.links.values()];
  const named = (ids) => ids.map((id) => network.links.get(id));
  const found = { related: [], best: [], cutOff: null };
  if (thing.kind === "trace") {
    found.related = named((thing.hops ?? []).map((hop) => hop.link)).filter(Boolean);
  } else if (thing.kind === "risk") {
    Object.assign(found, { related: named(thing.links), best: named(thing.replacements), cutOff: thing.cut_off });
  } else if (thing.kind === "switch") {
    found.related = links.filter(({ a, b }) => [a.switch, b.switch].includes(thing.id));
    if (!thing.loss) return found;
    found.best = named(thing.loss.replacements);
    const own = new Set(found.related);
    found.cutOff = [...spread(links.filter((link) => link.plan && !own.has(link)), thing.loss.cut_off_ends).keys()];
  } else if (thing.plan) {
    found.best = named(thing.plan.swap === null ? [] : [thing.plan.swap]);
    const after = [...links.filter((link) => link.plan && link !== thing), ...found.best];
    found.cutOff = thing.plan.no_backup ? [...spread(after, [thing.plan.paths.smaller_end]).keys()] : [];
    found.related = path(after, thing.a.switch, thing.b.switch);
  } else if (thing.up) {
    found.related = links.filter((link) => link.plan?.swap === thing.id);
  } else if (thing.kind === "link") {
    const swap = failoverOf(network, thing)?.swap;
    found.related = links.filter((link) => link.id === swap && link.plan);
  }
  return found;
}

export const failoverOf = (network, link) => network.failovers.find((row) => row.link === link.id);

export const otherEnd = (link, id) => (link.a.switch === id ? link.b : link.a).switch;

// Each switch that the links join to one of `starts`, with its first link on the way there.
function spread(links, starts) {
  const linksAt = new Map();
  for (const link of links) {
    for (const end of [link.a.switch, link.b.switch]) {
      if (!linksAt.has(end)) linksAt.set(end, []);
      linksAt.get(end).push(link);
    }
  }
  const reached = new Map(starts.map((id) => [id, null]));
  for (const at of reached.keys()) {
    for (const link of linksAt.get(at) ?? []) {
      if (!reached.has(otherEnd(link, at))) reached.set(otherEnd(link, at), link);
    }
  }
  return reached;
}

function path(links, start, goal) {
  const [towardsGoal, steps] = [spread(links, [goal]), []];
  for (let at = start; towardsGoal.get(at); at = otherEnd(steps.at(-1), at)) steps.push(towardsGoal.get(at));
  return steps;
}
