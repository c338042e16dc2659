"""Switches that are tampered with, lack something or are set up another way."""

from dataclasses import replace

import pytest

from swaptree_controller.core.events import Connected
from swaptree_controller.core.openflow import (
    Action,
    AddFlow,
    Bucket,
    DeleteFlow,
    DeleteGroup,
    Group,
    ModifyGroup,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import Limits, Settings
from tests.scenarios.support import (
    Watched,
    failures,
    quick,
    running,
    warnings,
)


def divert(switch):
    group = switch.groups[min(switch.groups)]
    return [ModifyGroup(Group(group.id, (Bucket(1, (Action("output", 1),)),)))]


TAMPERINGS = {
    "flows": lambda switch: list(map(DeleteFlow, switch.flows.values())),
    "groups": lambda switch: list(map(DeleteGroup, switch.groups)),
    "one table": lambda switch: [
        DeleteFlow(f) for f in switch.flows.values() if f.table == tables.FLOOD
    ],
    "a changed flow": lambda switch: [
        AddFlow(flow._replace(actions=()))
        for flow in switch.flows.values()
        if flow.table == tables.DELIVER
    ],
    "a changed group": divert,
}


@pytest.mark.parametrize("what", TAMPERINGS)
def test_rules_that_someone_deletes_or_changes_are_back_within_two_seconds(what):
    network = running("ring:4", Settings(), watch=False)
    rules, statuses = network.rules(), set()
    for change in TAMPERINGS[what](network.switches[2]):
        network.switches[2].apply(change)

    def is_restored():
        statuses.add(network.controller.state()["status"])
        return network.rules() == rules

    assert 0 < network.time_until(is_restored) < 2
    assert statuses > {"ready"}
    assert [text for text in warnings(network) if "s2" in text and "someone has" in text]
    assert (network.converge()["status"], failures(network)) == ("ready", [])


def test_a_switch_with_the_49_tables_that_earlier_releases_asked_for_is_enough():
    network = Watched("ring:3")
    network.switches[3].tables = 49
    network.announce()
    assert network.converge()["status"] == "ready"
    assert max(flow.table for flow in network.switches[3].flows.values()) < 49


def test_a_switch_with_too_few_tables_is_named_once():
    network = Watched("ring:4")
    network.switches[3].tables = 12
    network.run(10)
    assert sum("12 flow tables" in text for text in warnings(network)) == 1
    assert f"table 0 and {len(tables.MOVABLE)} empty ones" in network.switch_state(3)["problem"]
    assert not network.switches[3].flows
    assert network.trace(network.hosts[1]).copies(network.hosts[3]) == 1


@pytest.mark.parametrize("deaf", [[2], [1, 2, 3]])
def test_a_switch_whose_packet_ins_never_come_gets_no_host_port(deaf):
    network = Watched("ring:3")
    for dpid in deaf:
        network.switches[dpid].sends_packet_ins = False
    network.run(5)
    assert network.controller.state()["status"] == "degraded"
    assert network.switch_state(2)["host_ports"] == []
    assert "enable_async_messages" in network.switch_state(2)["blocked"][0]["reason"]
    for dpid in deaf:
        network.switches[dpid].sends_packet_ins = True
    state = network.converge()
    assert (state["status"], state["warnings"]) == ("ready", [])


@pytest.mark.parametrize("ends", [1, 2])
def test_a_port_that_is_switched_off_counts_as_down(ends):
    network = Watched("ring:3")
    link = network.link(1, 2)
    network.fabric.cables[link.a].probed = ends == 1  # the other end may face hosts meanwhile
    for end in link[:ends]:
        network.switch_port(end, False)
    network.run(3)
    assert "switched off" in network.switch_state(1)["blocked"][0]["reason"]
    for end in link[:ends]:
        network.switch_port(end, True)
    assert len(network.announce()["links"]) == 3
    network.switch_port(min(network.tree).a, False)
    network.run(0.06)
    network.invariants.check_delivery()


def test_a_port_that_sends_nothing_brings_a_warning_about_stp():
    network = running("line:2")

    class Stuck(dict):
        def __missing__(self, port):
            return 0

        def __setitem__(self, port, count):
            pass

        __delitem__ = __missing__

    network.switches[1].sent = Stuck()
    network.time_until(lambda: any("stp_enable" in text for text in warnings(network)), limit=10)


def test_late_and_lost_packet_ins_fail_no_link():
    network = running("complete:4", Settings(), watch=False)
    for _ in range(20):
        for state, seconds in ((False, 0.3), (True, 0.02)):
            for switch in network.switches.values():
                switch.sends_packet_ins = state
            network.run(seconds)
    assert not failures(network)


def test_a_switch_that_lists_no_groups_leaks_none_and_keeps_its_detours():
    network = Watched("ring:4")
    network.switches[2].unlisted = {"groups"}
    network.announce()
    groups = len(network.switches[2].groups)
    assert sum("s2 refused to list its groups" in text for text in warnings(network)) == 1
    for _ in range(3):
        with network.lossless():
            network.controller.start()
            assert all(row["protected"] for row in network.converge()["swaps"])
    assert (len(network.switches[2].groups), list(network.refusals)) == (groups, [])
    network.cut(min(network.tree))
    network.converge()


def test_a_switch_that_lists_no_ports_is_named_at_once_and_asked_again():
    network = Watched("ring:4")
    network.switches[2].unlisted = {"ports"}
    network.run(0.1)
    assert any("s2 refused to list" in text for text in warnings(network))
    network.run(5)
    network.switches[2].unlisted = set()
    assert network.announce()["status"] == "ready"
    assert sum("refused to list" in text for text in warnings(network)) == 1


def test_silent_failures_are_found_without_counters_too():
    network = Watched("ring:4")
    for switch in network.switches.values():
        switch.unlisted = {"counters"}
    network.announce()
    network.silence(min(network.tree))
    assert network.time_until(lambda: failures(network)) < 0.4


def test_a_groupless_switch_is_asked_again():
    network = Watched("ring:3")
    network.switches[1].has_groups = False
    state = network.announce()
    assert "no fast-failover groups" in state["swaps"][0]["unprotected"]
    network.switches[1].has_groups = True
    with network.lossless():
        network.run(7)
    assert all(row["protected"] for row in network.converge()["swaps"])


def test_asking_a_groupless_switch_again_changes_no_rule_and_nor_does_a_restart():
    network = Watched("complete:4", watch=False)
    network.switches[2].has_groups = False
    network.announce()
    network.run(1)
    rules, refusals = network.rules(), len(network.refusals)
    network.controller.changes.clear()
    network.run(5)
    network.controller.start()
    network.run(1)
    assert (network.rules(), len(network.refusals)) == (rules, refusals + 2)
    assert network.controller.changes == {2: 4}  # a group is added and deleted, twice
    assert network.switch_state(2)["problem"] == "it has no fast-failover groups"


def test_a_repeated_datapath_id_leaves_the_tree_as_it_is():
    # The driver refuses the second connection. Should one get past it, nothing may move.
    network = running("ring:4")
    rules = network.rules()
    with network.lossless():
        network.controller.inject(Connected(2))
        network.run(2)
        network.converge()
    assert network.rules() == rules


@pytest.mark.parametrize("dpid", range(1, 5))
def test_a_switch_that_refuses_groups_falls_back_to_the_controller(dpid):
    network = Watched("ring:4")
    network.switches[dpid].has_groups = False
    network.announce()
    assert sum(f"s{dpid}" in text and "group" in text for text in warnings(network)) == 1
    for link in sorted(network.tree):
        for step in (network.cut, network.repair):
            step(link)
            network.converge()


@pytest.mark.parametrize("trouble", ["tiny table", "full table", "stops reading"])
@pytest.mark.parametrize("dpid", [1, 5])
def test_the_other_switches_carry_on_beside_a_troubled_one(trouble, dpid):
    network = Watched("torus:3x3", replace(quick(), limits=Limits(probes_per_second=100)))
    if trouble == "tiny table":
        network.switches[dpid].table_size = 8
        network.run(3)
    else:
        network.announce()
    if trouble == "full table":
        network.switches[dpid].table_size = len(network.switches[dpid].flows)
    elif trouble == "stops reading":
        network.controller.stop_reading(dpid)
    network.add_host(9)
    network.run(2)
    network.send(network.hosts[-1])
    network.cut(next(link for link in sorted(network.tree) if dpid not in (link.a[0], link.b[0])))
    network.time_until(lambda: network.switch_state(dpid)["problem"], limit=5)
    network.run(5)
    others = [host for host in network.hosts if host.at.dpid != dpid]
    for host in others:
        for peer in set(others) - {host}:
            assert network.trace(host, peer).copies(peer) == network.trace(host).copies(peer) == 1
    assert any(f"s{dpid}" in text for text in warnings(network))
    network.controller.changes.clear()
    network.run(5)
    assert sum(network.controller.changes.values()) < 200
    network.switches[dpid].table_size = None
    network.controller.resume_reading(dpid)
    network.time_until(lambda: not network.switch_state(dpid)["problem"])
    assert all(row["protected"] for row in network.converge()["swaps"])
