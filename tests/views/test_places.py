import pytest

from swaptree_controller.config import ConfigError, read_config
from swaptree_topologies import load


def places(folder, text):
    (folder / "config.yaml").write_text(text)
    return read_config(folder / "config.yaml").places


def test_by_name_by_id_and_by_a_name_that_the_switch_brings(tmp_path):
    text = "switches: {1: core}\nplaces: {core: [0, 1], 0x2a: [-3.5, 2], br0: [1, 1]}"
    assert places(tmp_path, text) == {1: (0, 1), 42: (-3.5, 2), "br0": (1, 1)}


def test_from_a_named_network_or_a_file_beside_the_config(tmp_path):
    assert places(tmp_path, "places: abilene") == load("abilene").positions
    (tmp_path / "net.gml").write_text(
        'graph [node [id 0 label "a" x 1 y 2] node [id 1 label "b" x 3 y 4]'
        " edge [source 0 target 1]]"
    )
    assert places(tmp_path, "places: net.gml") == {"a": (1, 2), "b": (3, 4)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{a: [1]}", "write a place as"),
        ("{a: [1, north]}", "north"),
        ("{a: [1, .inf]}", "inf"),
        ("[1, 2]", "places"),
        ("missing.gml", "missing.gml"),
        ("triangle", "gives no switch a place"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=f"config.yaml.*2.*{cause}"):
        places(tmp_path, f"log: text\nplaces: {text}")
