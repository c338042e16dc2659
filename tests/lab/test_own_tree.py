"""`swaptree lab` with a tree and swap links of the user's own."""

import pytest

from swaptree_cli.main import main
from tests.lab.command import KITE, lab, lab_json, need_ovs, problems, write

# By the criterion, the tree would be a - b - c - d, and in this one c - d would replace b - c.
MINE = """
tree: [[a, b], [b, c], [d, a], [d, tail]]
swaps: [{link: [b, c], swap: [a, c]}]
"""
NAMES = "switches: {1: a, 2: b, 3: c, 4: d, 5: tail}\n"


def tree_and_swaps(result):
    assert problems(result) == []
    (run,) = result["runs"]
    return run["tree"], {trial["links"][0]: trial["swaps"] for trial in run["trials"]}


@pytest.mark.parametrize("backend", ["sim", "ovs"])
def test_each_failure_takes_the_user_s_swap_link(capsys, tmp_path, backend):
    if backend == "ovs":
        need_ovs()
    kite, mine = write(tmp_path, "kite.yaml", KITE), write(tmp_path, "mine.yaml", MINE)
    words = "--backend", backend, "--swaps", mine, "--link", "a,b", "--link", "b,c"
    assert tree_and_swaps(lab_json(capsys, kite, *words)) == ([0, 1, 3, 5], {0: [2], 1: [4]})


def test_a_config_s_tree_and_solve_s_json_are_followed_too(capsys, tmp_path):
    kite, mine = write(tmp_path, "kite.yaml", KITE), write(tmp_path, "mine.yaml", MINE)
    assert main(["solve", str(kite), "--swaps", str(mine), "--json"]) == 0
    solved = write(tmp_path, "solved.json", capsys.readouterr().out)
    for words in ("--swaps", solved), ("--config", write(tmp_path, "c.yaml", NAMES + MINE)):
        result = lab_json(capsys, kite, "--backend", "sim", "--link", "b,c", *words)
        assert tree_and_swaps(result) == ([0, 1, 3, 5], {1: [4]})
        assert not any("ignores" in note for note in result["notes"])


def test_a_mistake_is_refused_before_the_run(capsys, tmp_path):
    kite, mine = write(tmp_path, "kite.yaml", KITE), write(tmp_path, "mine.yaml", "[[a, b]]")
    for words, message in [
        ((), "mine.yaml: the tree must reach every switch"),
        (("--controller", "127.0.0.1:1"), "--tree and --swaps are swaptree's"),
        (("--log", mine), "--log would overwrite"),
    ]:
        status, out, err = lab(capsys, kite, "--tree", mine, *words)
        assert (status, out) == (2, "") and message in err
