// Whether this controller leads. A standby knows no links, so it points to the leader's page.

import { byId, element, update } from "./dom.js";

export function showRole({ role, cluster }) {
  update(byId("role"), sentence(role, cluster));
}

function sentence(role, cluster) {
  if (!cluster) return role === "standby" ? ["Another controller leads the switches."] : [];
  const { name, others, leader, leader_url: url } = cluster;
  if (role === "leader") return [`Leader of cluster ${name}, with ${others.length} standing by`];
  if (!leader) return [`No leader of cluster ${name} is known.`];
  const link = url ? element("a", { href: url }, leader) : leader;
  return [`Cluster ${name}: see the network at its leader, `, link];
}
