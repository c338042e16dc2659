import random

import networkx
import pytest

from swaptree_controller.views.longest_paths import Paths, longest_paths


def longest(links, start):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(links)
    part = graph.subgraph(networkx.node_connected_component(graph, start))
    return max(max(row.values()) for _, row in networkx.all_pairs_dijkstra_path_length(part))


@pytest.mark.parametrize("seed", range(30))
def test_against_trying_each_swap(seed):
    chance = random.Random(seed)
    tree = {
        f"link{n}": (str(chance.randrange(max(0, n - 1 - seed), n)), str(n), chance.randint(1, 9))
        for n in chance.sample(range(1, 16), 13)  # so the forest has up to three trees
    }
    order = list(map(str, chance.sample(range(16), 16)))
    swaps, expected = {}, {}
    for link, (a, b, _) in tree.items():
        others = [ends for other, ends in tree.items() if other != link]
        rest = networkx.Graph(ends[:2] for ends in others)
        rest.add_nodes_from((a, b))
        sides = [sorted(networkx.node_connected_component(rest, end)) for end in (a, b)]
        after = None
        if chance.random() < 0.9:
            swaps[link] = (*map(chance.choice, chance.sample(sides, 2)), chance.randint(1, 9))
            after = longest([*others, swaps[link]], a)
        smaller = min(sides, key=lambda side: (len(side), -min(map(order.index, side))))
        end = a if a in smaller else b
        expected[link] = Paths(longest(tree.values(), a), after, len(smaller), end)
    assert longest_paths(order, tree, swaps) == expected
