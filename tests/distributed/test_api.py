import doctest
import pickle

import networkx as nx
import pytest

from swaptree import AlgorithmError, InputError, SwapTable, TreeError, WeightError
from swaptree.distributed import CRITERIA, Cost, api, distributed_swaps

RING, PATH = nx.cycle_graph(4), nx.path_graph(4)


def test_the_docstring_example_runs():
    assert doctest.testmod(api) == (0, 4)


@pytest.mark.parametrize(
    ("criterion", "pipelined", "protocol", "phases"),
    [
        ("weight", True, "linear", "preprocessing ranking optimisation"),
        ("distance", False, "linear-unpipelined", "preprocessing ranking optimisation"),
        ("max-distance", True, "linear", "preprocessing ranking critical-levels optimisation"),
        ("diameter", True, "linear", "rerooting preprocessing extents pricing optimisation"),
        ("stretch-original", True, "das", "labelling candidates evaluation"),
        ("stretch", True, "das", "labelling candidates evaluation"),
    ],
)
def test_the_result_is_the_usual_table_with_its_costs(criterion, pipelined, protocol, phases):
    table = distributed_swaps(RING, PATH, criterion, pipelined=pipelined)
    assert isinstance(table, SwapTable)
    assert table[2, 1].edge == (0, 3)
    assert (table.protocol, list(table.phases)) == (protocol, phases.split())
    copy = pickle.loads(pickle.dumps(table))
    assert (copy, copy.cost, copy.phases) == (table, table.cost, table.phases)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("size", [0, 1, 3])
def test_nodes_without_links_send_nothing(criterion, size):
    table = distributed_swaps(nx.empty_graph(size), [], criterion)
    assert (len(table), table.cost.rounds, table.cost.messages) == (0, 0, 0)
    assert isinstance(table.cost, Cost)


def test_the_weight_attribute_is_the_callers_choice():
    graph = nx.MultiGraph([(0, 1, {"km": 1}), (0, 1, {"km": 9}), (0, 1, {"km": 4})])
    assert distributed_swaps(graph, [(0, 1, 0)], "weight", weight="km")[0, 1] == ((0, 1, 2), 4)
    assert distributed_swaps(graph, [(0, 1, 0)], "weight", weight=None)[0, 1] == ((0, 1, 1), 1)


@pytest.mark.parametrize("criterion", ["sum-distance", "routing-cost", "?"])
def test_a_criterion_without_a_protocol_is_refused_with_those_that_have_one(criterion):
    with pytest.raises(AlgorithmError, match="weight, distance, max-distance, stretch-original"):
        distributed_swaps(RING, PATH, criterion)


def test_only_linear_has_an_unpipelined_version():
    with pytest.raises(AlgorithmError, match="no unpipelined version"):
        distributed_swaps(RING, PATH, "stretch-original", pipelined=False)


@pytest.mark.parametrize("name", ["max_delay", "seed"])
@pytest.mark.parametrize("value", [-1, 1.5, "2", None])
def test_delays_need_whole_numbers(name, value):
    with pytest.raises(InputError, match=f"{name} must be a whole number"):
        distributed_swaps(RING, PATH, **{name: value})


def test_the_graph_and_tree_are_checked():
    with pytest.raises(TreeError, match="cycle"):
        distributed_swaps(RING, RING)
    with pytest.raises(WeightError, match="above zero"):
        distributed_swaps(nx.Graph([(0, 1, {"weight": 0})]), [(0, 1)])
