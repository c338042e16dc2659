"""The dashboard's child process for lost switches: the network in, and a line of JSON out."""

from __future__ import annotations

import json
import os
import sys
from typing import Any


def main() -> None:
    os.nice(5)
    import networkx  # after `nice`

    from swaptree import NodeSwapTable, node_swaps
    from swaptree_controller.views.switch_losses import describe_loss

    criterion, root, switches, links = json.load(sys.stdin)
    names = {link["id"]: link["name"] for link in links}

    def graph_of(chosen: list[dict[str, Any]]) -> networkx.MultiGraph:
        graph = networkx.MultiGraph()
        graph.add_nodes_from(switches)
        for link in chosen:
            graph.add_edge(
                link["a"], link["b"], link["id"], weight=link["weight"], risks=link["risks"]
            )
        return graph

    def table_of(chosen: list[dict[str, Any]]) -> NodeSwapTable:
        return node_swaps(graph_of(chosen), tree, criterion, root if root in switches else None)

    tree = graph_of([link for link in links if link["in_tree"]])
    usual = table_of([link for link in links if link["in_tree"] or not link["last_resort"]])
    with_all, needs_more = table_of(links), set(usual.cut_nodes)
    losses = {}
    for switch in switches:
        table = with_all if switch in needs_more else usual
        edges, value, exact = table[switch]
        replacements = {edge[2]: names[edge[2]] for edge in edges}
        cut_off = {str(dpid): switches[dpid] for dpid in table.cut_off(switch)}
        shared = table.shared_risks(switch)
        losses[switch] = describe_loss(replacements, cut_off, tree[switch], value, exact, shared)
    print(f"\n{json.dumps(losses, default=vars)}", end="")


if __name__ == "__main__":
    main()
