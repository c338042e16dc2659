"""The config's `tree` and `swaps`."""

import pytest

from swaptree_cli.main import main
from swaptree_controller.config import ConfigError, read_config
from swaptree_controller.core.settings import LinkName

NAMES = "switches: {1: s1, 2: s2, 3: s3, 4: s4}\n"
MINE = "tree: [[s1, s2], {a: 2, a_port: 7, b: s3}]\nswaps: [{link: [s2, s1], swap: [s3, s1]}]"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "c.yaml").write_text(NAMES + text)
        settings = read_config(tmp_path / "c.yaml").settings
        return settings.own_tree, settings.own_swaps

    return read


def test_they_are_lists_or_files(read, tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text(MINE)
    tree, swaps = (LinkName(1, 2), LinkName(2, 3, 7)), ((LinkName(2, 1), LinkName(3, 1)),)
    assert read("tree: mine.yaml") == (tree, ())
    assert read(MINE) == read("tree: mine.yaml\nswaps: mine.yaml") == (tree, swaps)
    assert read("swaps: mine.yaml") == (tree, swaps)
    assert main(["check", str(tmp_path / "c.yaml")]) == 0
    assert "own tree   links: 2, swaps: 1" in capsys.readouterr().out


def test_what_solve_wrote_is_such_a_file(read, tmp_path, capsys):
    assert main(["solve", "line:3", "--json"]) == 0
    (tmp_path / "line.json").write_text(capsys.readouterr().out)
    assert read("swaps: line.json") == ((LinkName(1, 2), LinkName(2, 3)), ())
    assert main(["solve", "ring:3", "--criterion", "distance", "--json"]) == 0
    (tmp_path / "ring.json").write_text(capsys.readouterr().out)
    tree, swaps = read("swaps: ring.json")
    assert [set(link[:2]) for link in tree] == [{1, 2}, {1, 3}]
    assert swaps == tuple((link, LinkName(2, 3)) for link in tree)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tree: [[1, 2], [2, 3], [3, 1]]", "line 2: the link 3 - 1 closes a cycle"),
        ("tree: [[s1, s9]]", "'s9' is neither a datapath id nor a name"),
        ("tree: [[s1, 1]]", "has the same switch at both ends"),
        ("tree: [0]", "the link 0 is an id"),
        ("tree: [{a: 1, b: 2, a_port: eth0}]", "'a_port' must be a whole number"),
        ("tree: nowhere.json", "nowhere.json: cannot read it"),
        ("tree: [[1, 2], [2, 3]]\nswaps: [{link: [1, 3], swap: [1, 2]}]", "is not in the tree"),
        ("tree: [[1, 2], [2, 3], [3, 4]]\nswaps: [{link: [1, 2], swap: [2, 4]}]", "cannot replace"),
        ("swaps: [{link: [1, 2], swap: [1, 3]}, {link: [2, 1], swap: [1, 4]}]", "already"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ConfigError, match=message):
        read(text)
