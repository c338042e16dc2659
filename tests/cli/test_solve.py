import csv
import io
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import swaptree
from swaptree_cli.main import main
from swaptree_topologies import load

TRIANGLE_AND_TAIL = "links: [[s1, s2], [s2, s3, 2.5], {a: s3, b: s1, weight: 4}, [s3, tail]]"


@pytest.fixture
def solve(capsys):
    def solve(*words, status=0):
        assert main(["solve", *map(str, words)]) == status
        return capsys.readouterr()

    return solve


@pytest.fixture
def saved(tmp_path):
    def saved(text=TRIANGLE_AND_TAIL, name="net.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return saved


def test_text(solve, saved):
    assert solve(saved(), "--criterion", "weight", "--root", "s2").out == (
        "net: 4 switches, 4 links, criterion weight\n"
        "Links are weighed by their 'weight'.\n"
        "\n"
        "Tree (total weight 4.5)\n"
        "s2\n"
        "├─ s1\n"
        "└─ s3\n"
        "   └─ tail  (no backup)\n"
        "\n"
        "Swap table (value: weight of the swap link)\n"
        "tree link  swap link  value\n"
        "---------  ---------  -----\n"
        "s2 - s1    s3 - s1        4\n"
        "s2 - s3    s3 - s1        4\n"
        "s3 - tail  no backup\n"
        "\n"
        "Of the tree links, 1 has no backup: a failure there splits the network.\n"
        "The highest value is 4, when s2 - s1 fails.\n"
        "\n"
        "Lost switches (value: weight of the links that mend the tree)\n"
        "switch  what happens                       value\n"
        "------  ---------------------------------  -----\n"
        "s2      mended by s3 - s1                      4\n"
        "s3      splits the network: cuts off tail      0\n"
        "\n"
        "Of the switches, 1 has no backup: s3. A loss there splits the network.\n"
        "The tree needs no new link for the loss of a leaf: s1, tail.\n"
    )


def test_json(solve, saved):
    assert json.loads(solve(saved(), "--criterion", "distance", "--json").out) == {
        "name": "net",
        "criterion": "distance",
        "weighed_by": "their 'weight'",
        "root": "s1",
        "nodes": ["s1", "s2", "s3", "tail"],
        "links": [
            {"id": 0, "a": "s1", "b": "s2", "weight": 1.0},
            {"id": 1, "a": "s2", "b": "s3", "weight": 2.5},
            {"id": 2, "a": "s3", "b": "s1", "weight": 4.0},
            {"id": 3, "a": "s3", "b": "tail", "weight": 1.0},
        ],
        "tree": [0, 1, 3],
        "tree_value": 9.0,
        "swaps": [
            {"link": 0, "swap": 2, "value": 6.5},
            {"link": 1, "swap": 2, "value": 4.0},
            {"link": 3, "swap": None, "value": None},
        ],
        "cut_switches": ["s3"],
        "switch_losses": [
            {"switch": switch, "replacements": links, "value": value, "cut_off": cut_off}
            | {"exact": True, "shared_risks": []}
            for switch, links, value, cut_off in [
                ("s1", [], 0, []),
                ("s2", [2], 4, []),
                ("s3", [], 0, ["tail"]),
                ("tail", [], 0, []),
            ]
        ],
        "notes": [],
    }


def test_csv(solve, saved):
    assert solve(saved(), "--criterion", "distance", "--csv").out == (
        "link,a,b,weight,swap,swap_a,swap_b,swap_weight,value\n"
        "0,s1,s2,1.0,2,s3,s1,4.0,6.5\n"
        "1,s2,s3,2.5,2,s3,s1,4.0,4.0\n"
        "3,s3,tail,1.0,,,,,\n"
    )


@pytest.mark.parametrize("criterion", swaptree.CRITERIA)
def test_every_criterion_gives_the_solvers_table(solve, criterion):
    words = "campus", "--criterion", criterion, "--root", "lab"
    graph = load("campus").graph()
    tree = swaptree.spanning_tree(graph, criterion, "lab")
    table = swaptree.best_swaps(graph, tree, criterion, "lab")
    rows = json.loads(solve(*words, "--json").out)["swaps"]
    assert {row["link"]: (row["swap"], row["value"]) for row in rows} == {
        edge[2]: (swap.edge and swap.edge[2], swap.value) for edge, swap in table.items()
    }
    losses = json.loads(solve(*words, "--json").out)["switch_losses"]
    assert {each["switch"]: (each["replacements"], each["value"]) for each in losses} == {
        switch: (sorted(edge[2] for edge in row.edges), row.value)
        for switch, row in swaptree.node_swaps(graph, tree, criterion, "lab").items()
    }
    assert "dorms - gatehouse" in solve(*words).out


def test_the_json_output_is_itself_a_topology(solve, saved):
    again = load(saved(solve("abilene", "--json").out, "again.json"))
    assert (again.switches, again.links) == (load("abilene").switches, load("abilene").links)


def test_parallel_links_forests_and_lone_switches(solve, saved):
    text = solve(saved("switches: [x, y, z, w, lone]\nlinks: [[x, y], [x, y, 2], [z, w]]")).out
    assert "5 switches, 3 links, 3 components" in text
    assert "x\n└─ y\nz\n└─ w  (no backup)\nlone\n" in text
    assert "x - y (link 0)  x - y (link 1)" in text
    assert json.loads(solve("line:1", "--json").out)["swaps"] == []


def test_a_deep_tree_stays_narrow(solve):
    tree = solve("line:1500", "--criterion", "weight").out.split("\n\n")[1].splitlines()
    assert max(map(len, tree)) < 80
    assert sum("(no backup)" in line for line in tree) == 1499


def test_a_lost_switch_s_value_is_marked_if_it_may_not_be_the_best(solve):
    text = solve("complete:20", "--criterion", "diameter").out
    assert "and 13 more     *2\n" in text and "A value with * is" in text
    assert "The network survives the loss of any one switch." in text


def test_a_large_network_s_switches_are_lost_only_on_request(solve, monkeypatch):
    monkeypatch.setattr("swaptree_cli.solve._MOST_SWITCHES_TIMES_LINKS", 100)
    text = solve("campus").out
    assert "no backup: dorms." in text and "--every-switch" in text and "Lost switches" not in text
    assert "switch_losses" not in json.loads(solve("campus", "--json").out)
    assert "cuts off gatehouse" in solve("campus", "--every-switch").out


def test_notes_stay_out_of_standard_output(solve, saved):
    output = solve(saved("x y\ny y\n", "net.txt"), "--json")
    assert output.err == f"note: {json.loads(output.out)['notes'][0]}\n"


def test_names_stay_text(solve, saved):
    names = ["[red]x[/]", "=1+1", 'a,"b"', "<b>東京"]
    path = saved(json.dumps({"links": list(zip(names, names[1:]))}), "net.json")
    text = solve(path).out
    assert all(name in text for name in names)
    rows = csv.DictReader(io.StringIO(solve(path, "--csv").out))
    assert [row["b"] for row in rows] == ["'=1+1", *names[2:]]


def test_compare_rebuild(solve, saved):
    words = saved(), "--criterion", "diameter", "--compare-rebuild"
    rows = json.loads(solve(*words, "--json").out)["swaps"]
    assert [(row["value"], row["rebuilt_value"], row["changed_links"]) for row in rows] == [
        (6.5, 6.5, 1),
        (6, 6, 1),
        (None, None, None),
    ]
    assert solve(*words, "--csv").out.splitlines()[1].endswith(",6.5,6.5,1")
    assert "Mean value: 6.25 by swap, 6.25 by rebuild" in solve(*words).out


def test_distributed(solve):
    words = "ring:12", "--criterion", "distance"

    def report(*more):
        return json.loads(solve(*words, *more, "--json").out)

    linear, slow = report("--distributed"), report("--distributed", "--unpipelined")
    delayed = report("--distributed", "--max-delay", 3, "--seed", 1)
    assert linear["swaps"] == slow["swaps"] == delayed["swaps"] == report()["swaps"]
    assert linear["rounds"] < min(slow["rounds"], delayed["rounds"])
    assert linear["messages"] == sum(phase["messages"] for phase in linear["phases"]) > 0
    total = solve(*words, "--distributed").out.splitlines()[-1].split()
    assert total[:3] == ["total", str(linear["rounds"]), str(linear["messages"])]


def test_draw(solve, tmp_path):
    output = solve("abilene", "--json", "--draw", tmp_path / "abilene.svg")
    picture = ElementTree.parse(tmp_path / "abilene.svg").getroot()
    assert picture.tag.endswith("svg")
    assert all(name in "".join(picture.itertext()) for name in json.loads(output.out)["nodes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("abiline", "did you mean 'topozoo/Abilene'?"),
        ("abilene --root seatle", "did you mean 'Seattle'?"),
        ("wan --weight delay", "'hops', 'weight', 'latency', 'coordinates'"),
        ("ring:4 --weight delay", "only weight is 'hops'"),
        ("abilene --algorithm path-halving", "centroid"),
        ("abilene --distributed --criterion routing-cost", "one of weight, distance, max-distance"),
        ("abilene --distributed --algorithm centroid", "not with --distributed"),
        ("abilene --distributed --swaps mine.yaml", "takes no --swaps"),
        ("abilene --tree nowhere.yaml", "nowhere.yaml"),
        ("abilene --seed 0", "need --distributed"),
        ("abilene --draw x.png", "must end in .svg"),
        ("abilene --draw nowhere/x.svg", "no folder 'nowhere'"),
    ],
)
def test_bad_input_exits_2_with_one_line(solve, words, message):
    output = solve(*words.split(), "--json", status=2)
    assert output.out == "" and output.err.count("\n") == 1 and message in output.err


def test_a_zero_weight_is_refused_for_stretch_only(solve, saved):
    path = saved("links: [[x, y, 0], [x, y]]")
    assert "'x', 'y'" in solve(path, status=2).err
    assert "Every tree link has a swap link" in solve(path, "--criterion", "weight").out


def test_a_small_solve_needs_no_compiler_no_framework_and_no_utf8():
    program = (
        "import sys; from swaptree_cli.main import main; main(['solve', 'wan']);"
        "print(sorted({'numba', 'os_ken', 'ryu', 'simpy'} & set(sys.modules)))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program], env={**os.environ, "PYTHONIOENCODING": "ascii"}, text=True
    )
    assert "`- Z\\xfcrich" in output and output.endswith("\n[]\n")


DUCTS = """links:
  - {a: s1, b: s2, risks: [north]}
  - {a: s1, b: s2, weight: 2, risks: [north]}
  - [s2, s3]
  - {a: s3, b: s1, weight: 4, risks: [pole]}
  - {a: s3, b: s4, risks: [=river]}
  - {a: s3, b: s4, risks: [=river]}
"""


def test_shared_risks(solve, saved):
    text = solve(saved(DUCTS)).out
    assert "s3 - s4 (link 5)  (exposed)" in text and "s3 - s4 (link 4) is exposed" in text
    assert "north   mended by s3 - s1" in text and "pole    the tree is untouched" in text
    assert "cuts off s4" in text and "1 risk splits the network: =river." in text
    rows = list(csv.DictReader(io.StringIO(solve(saved(DUCTS), "--csv").out)))
    assert [row["shared_risks"] for row in rows] == ["", "", "'=river"]

    output = solve(saved(DUCTS), "--json").out
    document = json.loads(output)
    assert [row["swap"] for row in document["swaps"]] == [3, 3, 5]
    assert document["exposed"] == [4]
    assert [list(risk.values()) for risk in document["risks"]] == [
        ["north", [0, 1], [0], [3], [], False],
        ["pole", [3], [], [], [], False],
        ["=river", [4, 5], [4], [], ["s4"], True],
    ]
    assert solve(saved(output, "net.json"), "--json").out.count('"splits"') == 3


def test_shortest_paths_are_compared_with_the_tree(solve):
    unicast = json.loads(solve("ring:4", "--paths", "shortest", "--json").out)["unicast"]
    assert unicast["shortest"] == {
        "links": [0, 1, 2, 3],
        "longest": 2,
        "mean": pytest.approx(4 / 3),
        "busiest_load": 2,
    }
    assert (len(unicast["tree"]["links"]), unicast["tree"]["busiest_load"]) == (3, 4)
    assert "carry 2.0 times what the tree does" in solve("ring:4", "--paths", "shortest").out
    assert "unicast" not in json.loads(solve("ring:4", "--json").out)
    assert "shortest paths serve 512" in solve("ring:513", "--paths", "shortest", status=2).err
    assert "use --json" in solve("ring:4", "--paths", "shortest", "--csv", status=2).err
