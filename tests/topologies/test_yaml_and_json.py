import json

import pytest


@pytest.mark.parametrize(
    "name", ["no", "On", "010", "0x1f", "1:30", "1e3", "1.10", "null", "~", "2024-01-01", "1_000"]
)
def test_a_name_stays_as_typed(read, name):
    text = f"switches:\n  {name}:\nlinks:\n  - [{name}, x]\n  - a: {name}\n    b: x\n"
    assert read("net.yaml", text).links == ((name, "x", 1), (name, "x", 1))


@pytest.mark.parametrize(
    "text",
    [
        "- [x, y, 2.5]\n",
        "Links:\n- {A: x, B: y, Weight: 2.5}\n-\n",
        "edges:\n- from: x\n  to: y\n  weight: 2,5\n",
        "links:\n- [x, y, {weight: 2.5}]\n",
        "links:\n- !!python/tuple [x, y, 2.5]\n",
        "---\nlinks:\n\xa0\xa0-\xa0{a:\xa0x,\xa0b: y, weight: 2.5}\n---\n",
        "slow: &slow {weight: 2.5, a: z}\nlinks:\n- {<<: *slow, a: x, b: y}\n",
    ],
)
def test_other_ways_to_write_a_link(read, text):
    assert read("net.yaml", text).links == (("x", "y", 2.5),)


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ("- [x]", "not as a list of 1"),
        ("- [x, y, 2,5]", "write 2.5 for 2,5"),
        ("- {a: x, b: y, weight: 2,5}", "write 2.5 for 2,5"),
        ("- [x, y, '1,234']", "ambiguous"),
        ("- [x, y, 1:30]", "not a number"),
        ("- [x, y, yes]", "not a number"),
        ("- [x, y, [1]]", "not a number"),
        ("- [x, y, .inf]", "not a finite number"),
        ("- {a: x, b: y, wieght: 2}", "did you mean 'weight'?"),
        ("- {a: x, b: y, weight:2}", "needs a space after its colon"),
        ("- {a: x, weight: 2}", "does not name both its ends"),
        ("- {a: x, b: y, b: z}", "the key 'b' is already given"),
        ("- x, y", "'x, y' is not a link"),
        ("- ['', y]", "name is empty"),
        ('- ["\\e[31m", y]', "control character"),
        ("- [@x, y]", "needs quotes"),
        ("- [x, y", "not valid YAML"),
        ("\t- [x, y]", "has a tab"),
        ("- !!python/object/apply:os.getcwd []", "tag"),
        ("links: []", "already given on line 1"),
        ("swiches: [x]", "did you mean 'switches'?"),
        ("edges: []", "not both"),
        ("switches: [x, x]", "the switch 'x' is already on line 2"),
        ("--- [[x, y]]", "a second YAML document"),
    ],
)
def test_a_mistake_is_refused_at_its_line(refusal, second_line, cause):
    message = refusal("net.yaml", f"links:\n{second_line}\n")
    assert "line 2:" in message and cause in message


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("switches: [core]\nlinks: [[core, croe]]", "'croe' on line 2; did you mean 'core'?"),
        ("links: [[x, y]]\nracks: [r1]", "no part of a topology: 'racks'"),
        ("links:\n- [x, y]\n- [x y, 3]\n- [x, 3]", "'x y' on line 3 was taken as one switch"),
        ("links:\n- [x, y, 2]\n- {a: x, b: y, cost: 3}", "no 'weight', the first on line 3"),
        ("switches: {x: {lat: 99, lon: 0}, y: }\nlinks: [[x, y]]", "coordinates that are no place"),
    ],
)
def test_what_was_assumed_is_said(read, text, note):
    (said,) = read("net.yaml", text).notes
    assert note in said


def test_listed_switches_give_order_places_and_lone_switches(read):
    text = "name: Lab\nswitches:\n  z: [1, 2]\n  y: {x: 3, y: 4}\n  x:\nlinks: [[x, y], [x, y, 2]]"
    topology = read("net.yaml", text)
    assert (topology.name, topology.switches) == ("Lab", ("z", "y", "x"))
    assert topology.positions == {"z": (1, 2), "y": (3, 4)}
    assert topology.notes == ()


def node_link(nodes, edges, **more):
    edges = [{"source": a, "target": b, "weight": weight} for a, b, weight in edges]
    return json.dumps({"nodes": nodes, "edges": edges, **more}, indent=1)


@pytest.mark.parametrize(
    ("nodes", "names"),
    [
        ([{"id": 0}, {"id": 1.5}], ("0", "1.5")),
        ([{"id": [0, 1]}, {"id": [1, 1]}], ("(0, 1)", "(1, 1)")),
        ([{"id": 0, "name": "Oslo"}, {"id": 1}], ("Oslo", "1")),
        ([{"id": "s1", "name": "Oslo"}, {"id": "s2"}], ("s1", "s2")),
        ([{"id": 0, "label": "x"}, {"id": 1, "label": "x"}], ("x#0", "x#1")),
    ],
)
def test_node_link_names(read, nodes, names):
    topology = read("net.json", node_link(nodes, [(nodes[0]["id"], nodes[1]["id"], 1)]))
    assert topology.switches == names == topology.links[0][:2]


def test_opposite_directed_edges_are_one_link(read, refusal):
    topology = read("net.json", node_link([], [(0, 1, 2), (1, 0, 2), (1, 2, 3)], directed=True))
    assert topology.links == (("0", "1", 2), ("1", "2", 3))
    assert "1 pair of opposite edges" in topology.notes[0]
    message = refusal("net.json", node_link([], [(0, 1, 2), (1, 0, 5)], directed=True))
    assert "line 4: '0' to '1' weighs 2, but the way back on line 9 weighs 5" in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"links": [\n["x", "y"],]}', "comma"),
        ('{"links":\n// none\n[]}', "no comments"),
        ('{"links": [\n["x", "y"]', "ends too early"),
        ('{"name": "[{\\"", "links": [\n{"a": "x", "a": "y"}]}', "has the key 'a' twice"),
        ('{"links": [\n["x", "\\ud800"]]}', "control character"),
    ],
)
def test_a_json_mistake_is_refused_at_its_line(refusal, text, cause):
    message = refusal("net.json", text)
    assert "line 2:" in message and cause in message
