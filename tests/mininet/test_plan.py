import os
import socket

import pytest

from swaptree_cli.main import main
from swaptree_controller.config import read_config
from swaptree_controller.core.settings import LinkWeight
from swaptree_lab.mininet import start
from swaptree_lab.mininet.plan import make_plan
from swaptree_topologies import Link, Topology, load


@pytest.mark.parametrize(
    ("switches", "names"),
    [
        (("s2", "s1", "s10"), {1: "s1", 2: "s2", 10: "s10"}),
        (("core", "s1", "3", "edge"), {1: "s1", 2: "core", 3: "3", 4: "edge"}),
        (("1", "s1", "0", "s01"), {1: "s1", 2: "1", 3: "0", 4: "s01"}),
    ],
)
def test_numbered_switches_keep_their_numbers(switches, names):
    assert make_plan(Topology("t", switches, ())).names == names


def test_links_are_shaped_in_mininets_units():
    shaped = Link("a", "b", rate=2.5e6, delay=0.0015, loss=0.01, queue=50)
    cables = make_plan(Topology("t", ("a", "b"), (shaped, Link("a", "b")))).cables
    options = {"bw": 2.5, "max_queue_size": 50, "delay": "1500us", "loss": 1}
    assert [cable.shaping() for cable in cables] == [options, {}]


def test_the_controller_reads_the_printed_config(tmp_path, capsys):
    topology, config = tmp_path / "net.yaml", tmp_path / "config.yaml"
    topology.write_text(
        "links: [[no, '0x1', 2.5], ['0x1', no, 1e-7], ['0x1', 'Zürich: #1'], ['Zürich: #1', no]]",
        encoding="utf-8",
    )
    options = ["--print-config", "--criterion", "diameter", "--root", "0x1"]
    assert main(["mininet", str(topology), *options]) == 0
    config.write_text(capsys.readouterr().out, encoding="utf-8")
    settings = read_config(config).settings
    assert settings.names == {1: "no", 2: "0x1", 3: "Zürich: #1"}
    assert (settings.criterion, settings.root) == ("diameter", 2)
    assert settings.weights == (LinkWeight(1, 2, 2.5, 2, 2), LinkWeight(2, 1, 1e-7, 3, 3))


def test_the_printed_config_places_the_switches(tmp_path, capsys):
    assert main(["mininet", "abilene", "--print-config"]) == 0
    (tmp_path / "config.yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    config = read_config(tmp_path / "config.yaml")
    places = {name: config.places[dpid] for dpid, name in config.settings.names.items()}
    assert places == load("abilene").positions


@pytest.mark.parametrize(
    ("topology", "user", "cause"),
    [
        ("ring:3", 1000, "Mininet needs root: sudo "),
        ("ring:3", 0, "s2-eth1 exists: another Mininet network"),
        ("ring:1001", 0, "more than the limit"),
    ],
)
def test_refusals(topology, user, cause, monkeypatch, capsys):
    monkeypatch.setattr(start, "_mininet_python", lambda: "python3")
    monkeypatch.setattr(os, "execv", lambda *_: pytest.fail("Mininet was started"))
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr(socket, "if_nameindex", lambda: [(1, "lo"), (2, "s2-eth1")])
    assert main(["mininet", topology]) == 2
    assert cause in capsys.readouterr().err
