"""A bug in one stage costs that poll, and nothing else."""

import pytest

from swaptree_controller.core.hosts.stage import HostTracker
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.kinds import kind_of
from swaptree_controller.core.rules.stand_ins import StandInRecords
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.switches.rulebook import Rulebook
from swaptree_controller.core.switches.stage import Installer
from swaptree_controller.core.tree.stage import TreeKeeper
from tests.scenarios.support import running

STEPS = [
    (Sensing, "step"),
    (TreeKeeper, "step"),
    (Planner, "step"),
    (Router, "step"),
    (HostTracker, "step"),
    (Installer, "carry_out"),
    (Rulebook, "difference"),
]


class Bug(Exception):
    pass


def plant(monkeypatch, owner, name, strikes):
    """The method does its work, and then raises if `strikes` says so."""
    method = getattr(owner, name)

    def faulty(*arguments):
        result = method(*arguments)
        if strikes():
            raise Bug
        return result

    monkeypatch.setattr(owner, name, faulty)


def run_through_bugs(network, seconds):
    end, bugs = network.now + seconds, 0
    while network.now < end:
        try:
            network.run(end - network.now + 1e-9)
        except Bug:
            bugs += 1
    return bugs


@pytest.mark.parametrize(("owner", "name"), STEPS)
def test_a_failover_and_its_repair_lose_nothing_to_exceptions(owner, name, monkeypatch):
    network = running("ring:4")
    link, swap = min(network.swaps.items())
    before, calls = network.rules(), iter(range(10**9))
    period = 7 if owner is Rulebook else 3
    plant(monkeypatch, owner, name, lambda: network.now < last and next(calls) % period == 0)
    for fault, in_tree in [(network.cut, swap), (network.repair, link)]:
        last = network.now + 1
        fault(link)
        bugs = run_through_bugs(network, 0.01)
        with network.lossless():
            assert bugs + run_through_bugs(network, 1)
            network.converge()
        assert in_tree in network.tree
    assert but_for_tunnels(network.rules()) == but_for_tunnels(before)
    state = network.controller.state()
    assert all(row["survives_second_failure"] for row in state["swaps"])
    assert False not in {row["protected"] for row in state["switches"]}


def test_what_was_planned_counts_as_possible_though_an_exception_keeps_it_unsent(monkeypatch):
    network = running("ring:4")
    plant(monkeypatch, Rulebook, "difference", network.moves)
    network.cut(min(network.tree))
    with pytest.raises(Bug):
        network.run(1)
    core = network.controller.core
    for dpid, view in core._context.switches.items():
        assert view.possible == core._switches._switches[dpid]._possible


def but_for_tunnels(rules):
    """Their tags, and the stand-ins' places, depend on what went before."""
    theirs = tables.DETOUR, tables.STAND_IN, tables.STAND_IN_OUTPUT
    return [
        {
            key
            for key, flow in flows.items()
            if flow.table not in theirs and not isinstance(kind_of(flow), StandInRecords)
        }
        for flows, _ in rules.values()
    ]


def test_a_stage_that_keeps_failing_neither_spins_nor_stops_repairs(monkeypatch):
    network = running("ring:4")
    plant(monkeypatch, TreeKeeper, "step", lambda: True)
    network.silence(min(network.tree))
    assert run_through_bugs(network, 2) < 12
    network.invariants.check_delivery()
    assert network.controller.state()["status"] == "updating"
