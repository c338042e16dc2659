"""Generators, topohub's networks and the bundled examples."""

import pickle
import re

import networkx
import pytest
import topohub

from swaptree_topologies import TopologyError, catalog, load
from swaptree_topologies.generators import GENERATORS


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ring:8", networkx.cycle_graph(8)),
        ("line:4", networkx.path_graph(4)),
        ("GRID:3X4", networkx.grid_2d_graph(3, 4)),
        ("torus:3x4", networkx.grid_2d_graph(3, 4, periodic=True)),
        ("complete:5", networkx.complete_graph(5)),
        ("leaf-spine:4x2", networkx.complete_bipartite_graph(4, 2)),
    ],
)
def test_a_generator_builds_the_graph_of_that_name(name, expected):
    assert networkx.is_isomorphic(load(name).graph(), networkx.MultiGraph(expected))


def test_a_fat_tree_has_a_path_through_every_core_between_pods():
    graph = load("fat-tree:4").graph()
    degrees = sorted((switch.rstrip("0123456789"), degree) for switch, degree in graph.degree)
    assert degrees == [("agg", 4)] * 8 + [("core", 4)] * 4 + [("edge", 2)] * 8
    cores = {path[2] for path in networkx.all_shortest_paths(graph, "edge1", "edge8")}
    assert cores == {"core1", "core2", "core3", "core4"}


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_generator_knows_its_size_and_places_every_switch(kind):
    generator = GENERATORS[kind]
    for size in generator.example, re.sub("[0-9]+", str(generator.smallest), generator.example):
        topology = load(f"{kind}:{size}")
        assert len(topology.links) == generator.count_links(*map(int, size.split("x")))
        assert len(set(topology.positions.values())) == len(topology.switches)
        assert all(link.a != link.b for link in topology.links)


def test_abilene_is_topohubs_with_its_distances():
    topology = load("abilene")
    assert topology == load("TopoZoo/ABILENE") and topology.name == "topozoo/Abilene"
    source = topohub.get("topozoo/Abilene", use_names=True)
    assert topology.links == tuple((e["source"], e["target"], e["dist"]) for e in source["edges"])
    assert topology.positions["Seattle"] == (-122.33, 47.61)
    assert {link.weight for link in load("abilene", "hops").links} == {1}
    assert pickle.loads(pickle.dumps(topology)) == topology


def test_sites_that_share_a_place_get_a_floor():
    topology = load("topozoo/Uninett2010")
    assert min(link.weight for link in topology.links) == 1
    assert any("floor of 1 to 17 links" in note for note in topology.notes)


def test_every_example_and_zoo_network_loads_with_weights_above_zero():
    names = [name for name in catalog.files() if name.startswith(("examples/", "topozoo/"))]
    assert len(names) > 200
    for name in [*names, "sndlib/germany50", "backbone/africa", "gabriel/25/0"]:
        assert min(link.weight for link in load(name).links) > 0


def test_edge_keys_are_link_ids():
    topology = load("examples/campus")
    edges = topology.graph().edges(keys=True, data="weight")
    assert {key: ({a, b}, weight) for a, b, key, weight in edges} == {
        index: ({a, b}, weight) for index, (a, b, weight) in enumerate(topology.links)
    }


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("abiline", "did you mean 'topozoo/Abilene'?"),
        ("sndlib/germany5", "did you mean 'sndlib/germany50'?"),
        ("fattree:6", "did you mean 'fat-tree:6'?"),
        ("ring", "did you mean 'ring:8'?"),
        ("grid:4", "as in grid:4x4"),
        ("ring:-3", "as in ring:8"),
        ("ring:1", "at least 2"),
        ("fat-tree:3", "must be even"),
        ("topozoo/../sndlib/polska", "no file or topology is named"),
        ("", "no file or topology is named"),
        ("mien.yaml", "there is no file 'mien.yaml'; did you mean 'mine.yaml'?"),
        (".", "is a folder"),
    ],
)
def test_a_wrong_name_is_explained(tmp_path, monkeypatch, typed, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").touch()
    with pytest.raises(TopologyError, match=re.escape(message)):
        load(typed)


def test_a_file_wins_over_a_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "abilene").write_text("x y\n")
    (tmp_path / "polska").mkdir()
    assert load("abilene").switches == ("x", "y")
    assert load("polska").name == "sndlib/polska"
