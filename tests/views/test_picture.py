import itertools
import math
import random
import re
from dataclasses import replace
from xml.etree import ElementTree

import networkx
import pytest

from swaptree_controller.views.picture import svg
from swaptree_controller.views.picture.labels import HEIGHT, text_width
from swaptree_controller.views.picture.tiers import find_tiers
from swaptree_controller.views.topology import draw_topology
from swaptree_topologies import Link, Topology, load

SVG = "{http://www.w3.org/2000/svg}"


class Picture:
    def __init__(self, topology, swaps=None):
        self.root = ElementTree.fromstring(draw_topology(topology, swaps or {}))
        self.links, self.switches = (
            {group.get("data-id"): group for group in self.root.find(f".//*[@class='{layer}']")}
            for layer in ("links", "switches")
        )
        self.at = {name: centre(group.find(f"{SVG}rect")) for name, group in self.switches.items()}

    def curve(self, link):
        return points(self.links[str(link)].find(f"{SVG}path").get("d"))

    def label(self, switch):
        text = self.switches[switch].find(f"{SVG}text")
        return complex(float(text.get("x")), float(text.get("y"))), text_width(text.text)


def centre(rect):
    x, y, width, height = (float(rect.get(name)) for name in ("x", "y", "width", "height"))
    return complex(x + width / 2, y + height / 2)


def points(text):
    return [complex(float(x), float(y)) for x, y in re.findall(r"(-?[\d.]+),(-?[\d.]+)", text)]


def of_graph(graph, positions=None):
    links = tuple(Link(str(a), str(b)) for a, b in graph.edges())
    return Topology("graph", tuple(map(str, graph)), links, positions or {})


def unplaced(name):
    return replace(load(name), positions={})


def placed(place, count=30):
    return of_graph(networkx.cycle_graph(count), {str(n): place(n) for n in range(count)})


NETWORKS = {
    "one switch": lambda: load("line:1"),
    "two switches": lambda: unplaced("ring:2"),
    "a row": lambda: load("line:60"),
    "a row without coordinates": lambda: unplaced("line:60"),
    "a large ring": lambda: load("ring:200"),
    "a star": lambda: of_graph(networkx.star_graph(80)),
    "twins": lambda: unplaced("leaf-spine:24x4"),
    "complete": lambda: unplaced("complete:20"),
    "no links": lambda: of_graph(networkx.empty_graph(25)),
    "components": lambda: of_graph(networkx.gnm_random_graph(60, 45, seed=1)),
    "pivots": lambda: of_graph(networkx.random_regular_graph(3, 420, seed=1)),
    "200 switches": lambda: unplaced("gabriel/200/0"),
    "a crowded map": lambda: load("topozoo/TataNld"),
    "all in one place": lambda: placed(lambda n: (5, 5)),
    "pairs in one place": lambda: placed(lambda n: (n // 2, n // 2 % 3)),
    "a column": lambda: placed(lambda n: (0, n)),
    "an outlier": lambda: placed(lambda n: (n % 6, n // 6) if n else (1e9, 1e9)),
    "huge": lambda: placed(lambda n: (n % 6 * 3e307, n // 6 * -3e307)),
    "tiny": lambda: placed(lambda n: (n % 6 * 1e-300, n // 6 * 1e-300)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_switches_stand_apart_and_on_the_page(name):
    topology = NETWORKS[name]()
    picture = Picture(topology)
    assert set(picture.switches) == set(topology.switches)
    assert len(picture.links) == len(topology.links)
    assert all(abs(a - b) > 30 for a, b in itertools.combinations(picture.at.values(), 2))
    (shift,) = points(picture.root.find(f"{SVG}g").get("transform"))
    width, height = float(picture.root.get("width")), float(picture.root.get("height"))
    assert max(width, height) < 1000 + 80 * len(topology.switches)
    middles = [picture.curve(link)[2] for link in picture.links]
    for point in *picture.at.values(), *middles:
        assert 0 < (point + shift).real < width and 0 < (point + shift).imag < height


def test_a_picture_of_nothing_is_a_document():
    assert Picture(Topology("empty", (), ())).switches == {}


@pytest.mark.parametrize("name", ["sndlib/germany50", "gabriel/200/0"])
def test_names_do_not_cover_each_other_and_fit_a_screen(name):
    picture = Picture(unplaced(name))
    for (a, a_width), (b, b_width) in itertools.combinations(map(picture.label, picture.at), 2):
        assert abs((a - b).real) > (a_width + b_width) / 2 or abs((a - b).imag) > HEIGHT - 2
    assert int(picture.root.get("width")) < 1600 and int(picture.root.get("height")) < 1100


def test_coordinates_are_followed_with_north_up():
    at = Picture(load("abilene")).at
    assert at["Seattle"].real < at["Denver"].real < at["New York"].real
    assert at["Seattle"].imag < at["Denver"].imag < at["Houston"].imag


def test_a_switch_without_coordinates_stands_among_its_neighbours():
    grid = load("grid:3x3")
    positions = {name: at for name, at in grid.positions.items() if name != "s5"}
    at = Picture(replace(grid, positions=positions)).at
    assert abs(at["s5"] - (at["s1"] + at["s9"]) / 2) < 1


def test_a_ring_without_coordinates_is_round_and_always_the_same():
    ring = unplaced("ring:12")
    at = Picture(ring).at
    middle = sum(at.values()) / 12
    radii = [abs(point - middle) for point in at.values()]
    assert max(radii) < 1.05 * min(radii)
    assert all(abs(at[a] - at[b]) < 1.1 * max(radii) * math.tau / 12 for a, b, _ in ring.links)
    assert draw_topology(ring, {}) == draw_topology(ring, {})


def test_parallel_links_are_apart_whichever_way_they_are_written():
    picture = Picture(Topology("t", ("a", "b"), (Link("a", "b"), Link("b", "a"), Link("a", "b"))))
    middles = [picture.curve(link)[2] for link in range(3)]
    assert all(abs(a - b) > 12 for a, b in itertools.combinations(middles, 2))


def test_a_link_goes_around_a_switch_in_its_way():
    row = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}
    picture = Picture(Topology("t", tuple(row), (Link("a", "c"),), row))
    assert abs(picture.curve(0)[2] - picture.at["b"]) > 18


def test_each_link_says_what_it_is():
    topology = of_graph(networkx.Graph(["ab", "ac", "bc", "cd"]))
    links = Picture(topology, {0: (2, 1.5), 1: (2, 2.0), 3: (None, None)}).links
    classes = [links[str(link)].get("class") for link in range(4)]
    assert classes == ["link tree", "link tree", "link spare", "link tree bridge"]
    assert "swap link b – c, stretch 1.5" in links["0"].find(f"{SVG}title").text


def test_names_stay_text():
    names = ('</text><script>alert("x")</script>', "AT&T", "]]>", "東京", "long " * 200)
    picture = Picture(of_graph(networkx.cycle_graph(names)))
    assert [group.find(f"{SVG}title").text for group in picture.switches.values()] == list(names)
    assert picture.root.find(f".//{SVG}script") is None


def test_characters_that_xml_forbids_are_replaced():
    assert list(Picture(Topology("t", ("a\x00\ud800",), ())).switches) == ["a\ufffd\ufffd"]


@pytest.mark.parametrize("seed", range(20))
def test_any_small_network_is_drawn(seed):
    chance = random.Random(seed)
    graph = networkx.gnm_random_graph(chance.randint(2, 9), chance.randint(0, 12), seed=seed)
    places = {str(n): (chance.randint(0, 2), chance.randint(0, 1)) for n in graph if n != seed % 9}
    at = Picture(of_graph(graph, places if seed % 2 else {})).at
    assert all(abs(a - b) > 30 for a, b in itertools.combinations(at.values(), 2))


def test_too_large_a_network_is_refused():
    with pytest.raises(ValueError, match="too many to draw"):
        draw_topology(load(f"line:{svg.MAX_SWITCHES + 1}"), {})


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("fat-tree:4", ["core", "agg", "edge"]),
        ("fat-tree:8", ["core", "agg", "edge"]),
        ("leaf-spine:6x2", ["spine", "leaf"]),
        ("leaf-spine:4x4", ["spine", "leaf"]),
    ],
)
def test_tiers_are_found_from_the_links_alone(name, rows):
    heights = {}
    for switch, at in Picture(unplaced(name)).at.items():
        heights.setdefault(at.imag, set()).add(switch.rstrip("0123456789"))
    assert [heights[y] for y in sorted(heights)] == [{row} for row in rows]


@pytest.mark.parametrize("name", ["abilene", "grid:3x3", "ring:4", "complete:5", "torus:4x4"])
def test_other_networks_are_not_forced_into_tiers(name):
    graph = networkx.convert_node_labels_to_integers(load(name).graph())
    assert find_tiers(len(graph), list(graph.edges())) is None
