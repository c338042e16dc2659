"""The floor for any failover: a fixed tree, one fast-failover group a port, and no controller.

A tree link's detour goes round through its best swap link, under a VLAN tag of its own. The far
end takes the tag off, and treats the frame as if it had crossed the link.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import networkx as nx

import swaptree
from swaptree_lab.ovs.network import Network

# Open vSwitch refuses to send a frame back where it came from, unless that is forgotten.
_FORGET_PORT = "load:0->in_port"


def install_static_detours(network: Network, tree_links: Collection[int]) -> None:
    graph = network.topology.graph()
    tree = graph.edge_subgraph(edge for edge in graph.edges if edge[2] in tree_links)
    ports = {
        (port.switch, link): port.number for link, ends in enumerate(network.links) for port in ends
    }
    groups: defaultdict[str, list[str]] = defaultdict(list)
    flows: defaultdict[str, list[str]] = defaultdict(list)

    for tag, ((a, b, link), swap) in enumerate(swaptree.best_swaps(graph, tree).items(), 1):
        for near, far in (a, b), (b, a):
            port = ports[near, link]
            group = f"group_id={port},type=ff,bucket=watch_port:{port},output:{port}"
            flows[near].append(f"priority=1,in_port={port},actions={_arrive(port)}")
            if swap.edge is not None:
                swapped = nx.MultiGraph([*(e for e in tree.edges if e[2] != link), swap.edge])
                (path,) = nx.all_simple_edge_paths(swapped, near, far)
                way_out = ports[near, path[0][2]]
                push = f"push_vlan:0x8100,mod_vlan_vid:{tag}"
                group += f",bucket=watch_port:{way_out},{push},output:{way_out}"
                for (_, switch, came_by), onward in zip(path, [*path[1:], None]):
                    match = f"priority=2,in_port={ports[switch, came_by]},dl_vlan={tag}"
                    if onward:
                        actions = f"output:{ports[switch, onward[2]]}"
                    else:
                        actions = f"pop_vlan,{_arrive(ports[switch, link])}"
                    flows[switch].append(f"{match},actions={actions}")
            groups[near].append(group)

    for switch in tree:
        to_host = network.hosts[switch].port.number
        sends = {to_host: f"output:{to_host}"}
        sends |= {
            ports[switch, n]: f"group:{ports[switch, n]}" for *_, n in tree.edges(switch, keys=True)
        }
        flows[switch].append(f"priority=1,in_port={to_host},actions={_arrive(to_host)}")
        for came_by in sends:
            others = ",".join(send for port, send in sends.items() if port != came_by)
            flows[switch].append(f"table=1,priority=1,reg0={came_by},actions={others}")
        for target, hops in nx.single_source_shortest_path(tree, switch).items():
            port = ports[switch, next(iter(tree[switch][hops[1]]))] if hops[1:] else to_host
            mac = network.hosts[target].mac.hex(":")
            flows[switch].append(f"table=1,priority=2,dl_dst={mac},actions={sends[port]}")
        network.ofctl("add-groups", switch, network.write("groups", "\n".join(groups[switch])))
        network.ofctl("add-flows", switch, network.write("flows", "\n".join(flows[switch])))


def dump_rules(network: Network) -> dict[tuple[str, str], str]:
    """Each switch's groups and then its flows, for `install_rules`."""
    return {
        (kind, switch): "\n".join(
            line
            for line in network.ofctl(
                f"dump-{kind}", switch, "--no-stats", "--no-names"
            ).splitlines()
            if "reply" not in line
        )
        for kind in ("groups", "flows")
        for switch in network.topology.switches
    }


def install_rules(network: Network, rules: dict[tuple[str, str], str]) -> None:
    for (kind, switch), text in rules.items():
        network.ofctl(f"add-{kind}", switch, network.write(kind, text))


def _arrive(port: int) -> str:
    return f"load:{port}->reg0,{_FORGET_PORT},goto_table:1"
