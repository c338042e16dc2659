"""The faults of whole switches and of pairs of links, and what is expected of them."""

from itertools import combinations

import pytest

from swaptree_lab import trials
from swaptree_lab.daemon_config import Setup
from swaptree_lab.faults import FAULTS, Site
from swaptree_lab.protection import is_protected
from swaptree_lab.sim_testbed import SimTestbed
from swaptree_lab.targets import targets
from swaptree_topologies import load
from tests.lab.command import KITE, lab_json, problems, write

SIM = "--backend", "sim"
# The tree is the star of `hub`, and `far` hangs on its last arm.
STAR = "links: [[x, y, 5], [y, z, 5], [z, far], [hub, x], [hub, y], [hub, z], [far, x, 9]]"


def run(capsys, tmp_path, topology, *words):
    return lab_json(capsys, write(tmp_path, "t.yaml", topology), *SIM, *words)


def tried(result):
    return result["runs"][0]["trials"]


@pytest.mark.parametrize("fault", ["switch", "switch-hang"])
def test_every_switch_is_tried_and_the_hubs_first(capsys, tmp_path, fault):
    result = run(capsys, tmp_path, STAR, "--fault", fault, "--criterion", "weight")
    assert problems(result) == []
    subjects = [trial["subject"] for trial in tried(result)]
    assert subjects[0] == "hub" and sorted(subjects) == sorted(result["nodes"])
    assert [trial["switches"] for trial in tried(result)] == [[name] for name in subjects]
    assert result["coverage"] == [
        "Links failed only with their switches.",
        "Switches tried: 5 of 5.",
    ]


def test_a_limit_takes_the_hubs():
    topology = load("grid:3x3")
    tree = [n for n, link in enumerate(topology.links) if topology.switches[4] in link[:2]]
    assert targets(topology, "switch", tree, (), 1)[0].switch == topology.switches[4]


def test_a_hub_with_a_stub_is_measured_between_neighbours_that_stay_joined(tmp_path):
    topology = load(write(tmp_path, "t.yaml", "links: [[hub, stub], [hub, a], [hub, b], [a, b]]"))
    plan = FAULTS["switch"].plan(Site(topology, [0, 1, 2], 0, lambda: None, 0))
    assert (plan.switch, plan.pairs[0]) == ("hub", ("a", "b"))


def test_every_pair_is_tried_once(capsys, tmp_path):
    result = run(capsys, tmp_path, "links: [[a, b], [b, c], [c, a], [a, b, 2]]", "--fault", "pair")
    assert problems(result) == []
    assert sorted(tuple(sorted(t["links"])) for t in tried(result)) == [*combinations(range(4), 2)]
    assert [trial["cut_off"] for trial in tried(result) if trial["bridge"]] == [["c"]]
    assert result["coverage"][2] == "Pairs of links tried: 6 of 6."


def test_named_links_are_the_pair(capsys, tmp_path):
    result = run(capsys, tmp_path, KITE, "--fault", "pair", "--link", "a,c", "--link", "b,c")
    assert [(trial["links"], trial["swaps"]) for trial in tried(result)] == [([1, 4], [3])]


def test_only_what_the_state_promises_must_work_without_the_controller(
    capsys, tmp_path, monkeypatch
):
    words = "--fault", "switch-hang-stopped", "--limit", 1
    result = run(capsys, tmp_path, KITE, *words)
    (trial,) = tried(result)
    assert result["passed"] and trial["needed_controller"] and trial["failure"]["unreachable"]
    assert "traffic stayed out until the controller continued" in result["runs"][0]["headline"]

    monkeypatch.setattr(trials, "is_protected", lambda *_: True)
    (problem,) = problems(run(capsys, tmp_path, KITE, *words))
    assert "unreachable" in problem


def test_the_promise_is_read_from_the_state(tmp_path, monkeypatch):
    testbed = SimTestbed(load(write(tmp_path, "t.yaml", KITE)), Setup())
    tree, state = testbed.tree(), testbed.state()
    monkeypatch.setattr(testbed, "state", lambda: state)

    def promised(fault, link, **place):
        site = trials.site_at(testbed, tree, link, 0)._replace(**place)
        return is_protected(testbed, trials.plan_at(site, fault))

    for says in False, True:
        for row in state["swaps"]:
            row["survives_second_failure"] = says
        for row in state["switches"]:
            row["protected"] = says
        assert promised("with-swap-stopped", 0) is promised("switch-stopped", 0, switch="b") is says
        assert promised("pair-stopped", 0, other=3), "d – a is not on the detour of a – b"
        assert promised("pair-stopped", 3, other=4), "both are spares"
        assert promised("switch-hang-stopped", 5, switch="tail"), "it is a leaf"
        assert not promised("pair-stopped", 0, other=1), "they cut b off"
        assert not promised("switch-hang-stopped", 0, switch="b")
