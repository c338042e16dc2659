import pytest

from swaptree_cli.main import main
from swaptree_topologies import load


def test_the_overview_shows_every_kind_of_name(capsys):
    assert main(["topologies"]) == 0
    words = capsys.readouterr().out.split()
    assert {"ring:8", "fat-tree:4", "campus", "Abilene", "germany50", "gabriel/5/0"} <= set(words)


def test_a_search_prints_full_names_that_load(capsys):
    assert main(["topologies", "ABIL"]) == 0
    names = capsys.readouterr().out.splitlines()
    assert names == ["topozoo/Abilene", "sndlib/abilene"] == [load(name).name for name in names]


def test_a_printed_example_is_a_commented_topology_file(capsys, tmp_path):
    assert main(["topologies", "--example", "campus"]) == 0
    text = capsys.readouterr().out
    (tmp_path / "mine.yaml").write_text(text)
    assert text.startswith("#") and load(tmp_path / "mine.yaml").links == load("campus").links


@pytest.mark.parametrize(
    ("words", "meant"), [(["abiline"], "bilene"), (["--example", "campos"], "campus")]
)
def test_a_mistyped_name_gets_a_suggestion(capsys, words, meant):
    assert main(["topologies", *words]) == 2
    assert capsys.readouterr().err.endswith(f"{meant}'?\n")
