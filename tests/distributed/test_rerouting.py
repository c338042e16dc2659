"""Routing by labels after a failure, against the paths of the mended tree."""

import doctest
from itertools import product

import networkx as nx
import pytest

from swaptree import InputError, best_swaps
from swaptree.distributed import Rerouting, rerouting
from tests.solver.cases import random_case, with_edges


def test_every_pair_s_route_is_its_path_in_the_mended_tree():
    for seed in range(120):
        graph, tree, root = random_case(seed, 12, multigraph=seed % 3 > 0)
        table = best_swaps(graph, tree, "distance", root)
        for failed, (swap, _) in table.items():
            network = Rerouting(graph, table, failed[1::-1] if seed % 2 else failed)
            mended = with_edges(graph, [*set(table) - {failed}, *([swap] if swap else [])])
            paths = dict(nx.all_pairs_shortest_path(mended))
            for source, destination in product(graph, graph):
                assert network.route(source, destination) == paths[source].get(destination), seed

            cycle = paths[failed[0]].get(failed[1], [])
            assert sorted(network.informed) == sorted(cycle), seed
            assert network.messages == max(len(cycle) - 2, 0), seed
            ways = [len(paths[end][other]) - 1 for end, other in nearest_ends(paths, failed, swap)]
            assert network.rounds == max(ways, default=0), seed


def nearest_ends(paths, failed, swap):
    """Each end of the failed edge, with the swap's end on its side."""
    if swap is None:
        return []
    return [(end, min(swap[:2], key=lambda node: len(paths[end][node]))) for end in failed[:2]]


def test_the_docstring_example_runs():
    assert doctest.testmod(rerouting) == (0, 5)


def test_unknown_edges_and_nodes_are_refused():
    ring = nx.cycle_graph(4)
    table = best_swaps(ring, nx.path_graph(4))
    with pytest.raises(InputError, match=r"edge \(0, 3\) is not in the table's tree"):
        Rerouting(ring, table, (0, 3))
    with pytest.raises(InputError, match="'z' is not a node"):
        Rerouting(ring, table, (0, 1)).route(0, "z")
