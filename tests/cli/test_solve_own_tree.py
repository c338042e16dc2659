"""`swaptree solve --tree` and `--swaps`."""

import json

import pytest

from swaptree_cli.main import main

SQUARE = """links:
  - [a, b]
  - [b, c]
  - [c, d]
  - [d, a, 5]
  - [b, d, 2]
  - {a: a, a_port: eth7, b: b, weight: 9}
  - [a, b, 3]
"""
PATH = "tree: [[a, b], [c, b], [c, d]]\n"


@pytest.fixture
def solve(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.yaml").write_text(SQUARE)

    def solve(text, *words, name="mine.yaml", status=0):
        (tmp_path / name).write_text(text)
        assert main(["solve", "net.yaml", "--criterion", "weight", *words, name]) == status
        return capsys.readouterr()

    return solve


def table(output):
    return {row["link"]: (row["swap"], row["value"]) for row in json.loads(output.out)["swaps"]}


@pytest.mark.parametrize(
    "text",
    [
        "tree: [{a: b, b: a, b_port: eth7}, [d, a], [d, c]]",
        "[5, 3, 2]",
        "- 5\n- [a, d]\n- {a: c, b: d}",
    ],
)
def test_a_tree_of_one_s_own_gets_the_best_swaps(solve, text):
    assert table(solve(text, "--json", "--tree")) == {2: (1, 1), 3: (1, 1), 5: (0, 1)}
    assert "Tree from mine.yaml (total weight 15)" in solve(text, "--tree").out


@pytest.mark.parametrize("tree", [PATH, ""])
def test_own_swaps_are_scored_and_the_rest_are_the_best(solve, tree):
    text = tree + "swaps: [{link: [b, c], swap: [a, d]}, {link: [a, b], swap: [a, b]}]"
    output = solve(text, "--json", "--swaps")
    assert table(output) == {0: (6, 3), 1: (3, 5), 2: (4, 2)}
    assert json.loads(output.out)["own_swaps"] == [0, 1]
    assert solve(text, "--swaps").out.count("(yours)") == 2


def test_tree_alone_says_that_it_leaves_the_file_s_swaps(solve):
    output = solve(PATH + "swaps: [{link: [b, c], swap: [a, d]}]", "--json", "--tree")
    assert table(output)[1] == (4, 2) and "--swaps would use them" in output.err


def test_the_json_output_gives_its_tree_and_swaps_back(solve):
    first = solve("tree: [5, 1, 2]\nswaps: [{link: 5, swap: 6}]", "--json", "--swaps")
    assert table(first)[5] == (6, 3)
    assert table(solve(first.out, "--json", "--swaps", name="out.json")) == table(first)


def test_the_json_of_a_topology_in_another_order_is_matched_by_names(solve):
    links = [{"id": n, "a": a, "b": b} for n, (a, b) in enumerate(["dc", "ad", "bd"])]
    text = json.dumps({"links": links, "tree": [0, 1, 2]})
    assert list(table(solve(text, "--json", "--tree", name="old.json"))) == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tree: [[a, b]]\nswaps:", "must reach every switch, but has no path from b to c"),
        ("swaps:\ntree:\n- [b, c]\n- [c, d]\n- [d, b]", "line 5: the link d - b closes a cycle"),
        ("swaps:\ntree: [0, 5]", "the link 5 joins two switches that the tree has joined"),
        ("swaps:\ntree: [[a, c]]", "line 2: the link a - c is not in net"),
        ("swaps:\ntree: [[a, B]]", "net has no switch 'B'; did you mean 'b'?"),
        ("swaps:\ntree: [7]", "the link 7 is not in net, whose 7 ids count from 0"),
        ("swaps:\ntree: [{a: a, b: b, a_port: 2}]", "write its id instead: 0 or 5 or 6"),
        ("swaps:\ntree: [[a, b, 1]]", "write a link as [a, b]"),
        ("swaps:\ntree: [[a, [b]]]", "must be text, not a list"),
        ("swaps:\ntree: [3]\nlinks: [{id: 0, a: a, b: b}]", "not among the ids under 'links'"),
        ("swap: []", "unknown key 'swap'; did you mean 'swaps'?"),
        (PATH, "there is no 'swaps' in this file"),
        ("", "there is no 'swaps' in this file"),
        ("swaps: [[[a, b], [a, d]]]", "write a swap as {link: [a, b], swap: [c, d]}"),
        ("swaps: [{link: [a, b]}]", "the key 'swap' is missing"),
        ("swaps: [{link: [a, d], swap: [b, d]}]", "the link a - d is not in the tree"),
        ("swaps: [{link: [a, b], swap: [c, d]}]", "the link c - d is in the tree"),
        ("swaps: [{link: [a, b], swap: [b, d]}]", "the link b - d cannot replace a - b"),
        ("swaps: [{link: 0, swap: 3}, {link: 0, swap: 5}]", "the link 0 has a swap link already"),
    ],
)
def test_a_mistake_is_named_with_its_place(solve, text, message):
    output = solve(text, "--swaps", status=2)
    assert output.out == "" and "mine.yaml" in output.err and message in output.err
