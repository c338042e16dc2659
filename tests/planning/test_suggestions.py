from dataclasses import replace
from itertools import combinations
from statistics import median

import networkx as nx
import pytest
from pytest import approx

import swaptree
from swaptree_lab.planning import Traffic, suggest
from swaptree_topologies import Link, Topology, load
from tests.planning import oracle


def tried(topology, new, criterion, by, paths, with_switches):
    """A candidate's score, from the solver's tables and the definitions."""
    topology = replace(topology, links=(*topology.links, new))
    graph = topology.graph()
    tree = swaptree.spanning_tree(graph, criterion)
    table = swaptree.best_swaps(graph, tree, criterion)
    swaps = {edge[2]: [swap.edge] * bool(swap.edge) for edge, swap in table.items()}
    everything = set(range(len(topology.links)))
    cases = [(set(), []), *(({link}, swaps.get(link, [])) for link in everything)]
    if with_switches:
        for switch, row in swaptree.node_swaps(graph, tree, criterion).items():
            cases.append(({key for *_, key in graph.edges(switch, keys=True)}, row.edges))
    figures = []
    for failed, added in cases:
        links = {*swaps, *(edge[2] for edge in added)} if paths == "tree" else everything
        used = oracle.graph_of(topology, links - failed)
        if by == "path":
            figures.append(max(oracle.distances(used).values(), default=0))
        else:
            carried, _ = oracle.loads(used, topology.demands)
            shares = (load / topology.links[i].capacity for (i, _), load in carried.items())
            figures.append(max(shares, default=0))
    return (
        nx.number_connected_components(graph),
        len(table.bridges),
        len(list(nx.articulation_points(graph))) * with_switches,
        round(float(max(figures)), 9),
        round(float(sum(figures) / len(figures)), 9),
    )


@pytest.mark.parametrize("seed", range(24))
def test_suggestions_agree_with_trying_every_candidate(seed):
    topology = oracle.random_topology(100 + seed)
    by, paths = ("path", "load")[seed % 2], ("tree", "shortest")[seed // 2 % 2]
    failures = ["links", "switches"][: 1 + seed // 4 % 2]
    criterion = ("stretch", "diameter", "sum-distance")[seed % 3]
    weight = round(median(link.weight for link in topology.links), 9)
    links = [Link(a, b, weight, capacity=10) for a, b in combinations(topology.switches, 2)]
    scores = {
        link: tried(topology, link, criterion, by, paths, "switches" in failures) for link in links
    }
    result = suggest(
        topology,
        by=by,
        candidates=links,
        top=3,
        criterion=criterion,
        failures=failures,
        paths=paths,
    )
    expected = sorted(links, key=scores.get)[:3]
    assert [each.link for each in result.best] == expected
    assert [tuple(each.score) for each in result.best] == [approx(scores[x]) for x in expected]


def line(*names):
    return Topology("line", names, tuple(Link(a, b) for a, b in zip(names, names[1:])))


def test_a_backup_counts_before_a_short_path():
    result = suggest(line(*"abcde"), top=99)
    assert result.best[0].link == ("a", "e", 1)
    assert [each.score.unprotected_links for each in result.best] == [0, 1, 1, 2, 2, 2]
    assert (result.candidates, result.now.unprotected_links) == (6, 4)


def test_where_all_are_linked_a_parallel_link_is_offered():
    (only,) = suggest(line("a", "b")).best
    assert (only.link, only.score.unprotected_links) == (("a", "b", 1), 0)


def test_a_new_link_weighs_as_the_others_do():
    pair = [("Seattle", "New York")]
    (by_distance,) = suggest(load("abilene"), candidates=pair).best
    assert by_distance.link.weight == approx(by_distance.length, rel=0.01) == approx(3866, rel=0.01)
    assert suggest(load("abilene", "hops"), candidates=pair).best[0].link.weight == 1

    costs = Link("a", "b", 10), Link("b", "c", 50), Link("c", "d", 20)
    result = suggest(Topology("costs", tuple("abcd"), costs))
    assert result.best[0].link.weight == 20 and "the median weight, 20" in result.notes[0]


def test_candidates_are_limited_by_length():
    topology = load("abilene")
    linked = {frozenset(link[:2]) for link in topology.links}
    pairs = set(map(frozenset, combinations(topology.switches, 2))) - linked
    short = {pair for pair in pairs if topology.kilometres(Link(*pair)) <= 1000}
    result = suggest(topology, max_length=1000, top=99)
    assert {frozenset(each.link[:2]) for each in result.best} == short < pairs


def test_a_new_link_draws_no_traffic_to_itself():
    topology = line(*"abc")
    result = suggest(topology, by="load", traffic=Traffic("gravity", 10))
    # With a - b lost, b sends 2 to a and 2 to c over b - c.
    assert (result.measure, result.best[0].score.worst) == ("max_load", 4)


@pytest.mark.parametrize(
    ("topology", "arguments", "message"),
    [
        (line(*"abc"), {"by": "load"}, "line has no demands"),
        (line(*"abc"), {"max_length": 5}, "has no coordinates"),
        (line(*"abc"), {"candidates": [("a", "x")]}, "ends at 'x', no switch of line"),
        (line(*"abc"), {"failures": ["pairs"]}, "unknown kind of failure 'pairs'"),
        (line("a"), {}, "no link that could be added"),
        (load("abilene"), {"max_length": 5}, "no candidate is that short; the shortest is 664"),
    ],
)
def test_a_wrong_argument_is_named(topology, arguments, message):
    with pytest.raises(ValueError, match=message):
        suggest(topology, **arguments)
