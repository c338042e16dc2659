"""A file's ports and hosts reach the results and the lab, and advice fits the file."""

import json

import pytest

from swaptree_cli.main import main
from swaptree_lab.actions import Action, Do
from swaptree_lab.daemon_config import Setup
from swaptree_lab.ovs import why_unavailable
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_lab.sim_testbed import SimTestbed
from swaptree_topologies import load
from tests.needs import need
from tests.topologies.other_tools import triangle


@pytest.fixture
def file(tmp_path):
    (tmp_path / "net.txt").write_text(triangle("net.txt"))
    return str(tmp_path / "net.txt")


def test_results_name_the_cables(file, capsys):
    main(["solve", file, "--criterion", "distance"])
    assert "s1:eth3 - s3:eth2  s2:eth2 - s3:eth3" in capsys.readouterr().out
    main(["solve", file, "--criterion", "distance", "--csv"])
    header, first, _ = capsys.readouterr().out.splitlines()
    assert header.endswith(",a_port,b_port,swap_a_port,swap_b_port")
    assert first.endswith(",eth2,eth3,eth2,eth3")
    main(["lab", file, "--backend", "sim"])
    assert "s1:eth2 – s2:eth3" in capsys.readouterr().out


def test_the_json_reads_back_with_ports_and_hosts(file, tmp_path, capsys):
    main(["solve", file, "--json"])
    (tmp_path / "again.json").write_text(capsys.readouterr().out)
    first, again = load(file), load(tmp_path / "again.json")
    assert [link.ends() for link in again.links] == [link.ends() for link in first.links]
    assert again.hosts == first.hosts and not any("config" in note for note in again.notes)


def test_the_flags_overrule_the_guess(tmp_path, capsys):
    (tmp_path / "n").write_text("1 2 3\n2 3 4\n3 4\n")
    (tmp_path / "twice").write_text("a b\nb a\nb c\nc b\n")
    for words, count in (["n", "--format", "adjlist"], 5), (["twice", "--as-written"], 4):
        main(["solve", str(tmp_path / words[0]), *words[1:], "--json"])
        assert len(json.loads(capsys.readouterr().out)["links"]) == count


@pytest.mark.parametrize("real", [False, True], ids=["sim", "ovs"])
def test_the_lab_surveys_the_file_s_hosts(file, real):
    if real:
        need(why_unavailable() is None, "Open vSwitch in a private network")
    with (OvsTestbed if real else SimTestbed)(load(file), Setup()) as testbed:
        link = testbed.tree()[0]
        a, b, _ = testbed.topology.links[link]
        assert testbed.measure([Action(Do.CUT, (link,))], [("desk", "s2"), (a, b)]).problems == []
        assert testbed.trace("desk", "s1") == []
        assert testbed.trace("desk", "s2") == testbed.trace("s1", "s2") != []


@pytest.mark.parametrize(
    ("content", "is_topology"),
    [
        (triangle("ring.clab.yml"), True),
        (triangle("ring.dot"), True),
        (triangle("totals.csv"), True),
        ("links: [[s1, s2], [s2, s3]]", True),
        ("links: [[1, 2, 5], [2, 3, -1]]", False),
        ("timer: {}\nlinks: [[1, 2, 5], [2, 3, 1]]", False),
        ("criterion diameter\n", False),
    ],
)
def test_a_topology_given_as_a_config(tmp_path, capsys, content, is_topology):
    (tmp_path / "given").write_text(content)
    assert main(["check", str(tmp_path / "given")]) == 2
    assert ("looks like a topology" in capsys.readouterr().err) == is_topology
