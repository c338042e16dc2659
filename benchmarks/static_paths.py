"""The ceiling for shortest paths: fixed equal-cost rules, with no controller and no failover."""

from __future__ import annotations

import random

import networkx as nx

from swaptree_lab.ovs.network import Network

_BUCKETS = 64


def install_static_paths(network: Network) -> None:
    """Unicast is hashed over all shortest paths, and broadcasts follow a tree."""
    graph = network.topology.graph()
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    tree = {link for *_, link in nx.minimum_spanning_edges(graph, data=False)}
    ports = {
        (port.switch, link): port.number for link, ends in enumerate(network.links) for port in ends
    }
    for switch in graph:
        exits = list(graph.edges(switch, keys=True, data="weight"))
        to_host = network.hosts[switch].port.number
        flooded = [to_host, *(ports[switch, link] for _, _, link, _ in exits if link in tree)]
        flows = [f"priority=1,dl_dst=ff:ff:ff:ff:ff:ff,actions={','.join(map(str, flooded))}"]
        groups = []
        slots = random.Random(switch).sample(range(_BUCKETS), _BUCKETS)  # or all would choose alike
        for number, target in enumerate(graph):
            hops = [
                ports[switch, link]
                for _, peer, link, weight in exits
                if weight + distance[peer][target] == distance[switch][target]
            ] or [to_host]
            buckets = ",".join(f"bucket=output:{hops[slot % len(hops)]}" for slot in slots)
            groups.append(f"group_id={number},type=select,{buckets}")
            action = f"group:{number}" if hops[1:] else f"output:{hops[0]}"
            flows.append(f"priority=1,dl_dst={network.hosts[target].mac.hex(':')},actions={action}")
        network.ofctl("add-groups", switch, network.write("groups", "\n".join(groups)))
        network.ofctl("add-flows", switch, network.write("flows", "\n".join(flows)))
