"""Links that are busy, long or lossy, and switches that are set up another way."""

from dataclasses import replace

import pytest

from swaptree_controller.core.openflow import (
    Action,
    AddFlow,
    Bucket,
    DeleteFlow,
    DeleteGroup,
    Field,
    Flow,
    Group,
    ModifyGroup,
)
from swaptree_controller.core.settings import Limits, Settings
from swaptree_controller.core.switches import pipeline
from tests.scenarios.support import Watched, quick, running, warnings


def failures(network):
    return [log.text for log in network.controller.logs if "is down" in log.text]


def link_row(network, link):
    return next(row for row in network.controller.state()["links"] if row["id"] == str(link))


@pytest.mark.parametrize("sender", [None, 1])
@pytest.mark.parametrize("name", ["line:3", "ring:3"])
def test_22_a_link_that_is_offered_ten_times_its_rate_stays_up(name, sender):
    network = running(name, Settings(), watch=False)
    link = network.link(1, 2)
    network.shape(link, queue=1.2, sender=sender)
    network.run(20)
    assert link_row(network, link)["load_bps"] == pytest.approx(10e6, rel=0.1)
    network.shape(link)
    network.run(3)
    assert not failures(network)


@pytest.mark.parametrize("seed", range(3))
def test_23_a_busy_link_that_dies_is_found_soon_after_its_queue_has_drained(seed):
    network = running("ring:3", Settings(), seed=seed)
    link = min(network.tree)
    network.shape(link, queue=1.2, sender=link.a.dpid)
    network.run(4 + seed / 7)
    network.silence(link)
    assert network.time_until(lambda: failures(network)) < 1.2 + 0.9
    network.run(0.05)
    network.invariants.check_delivery()


@pytest.mark.parametrize("loss", [0, 0.2])
@pytest.mark.parametrize("delay", [0.1, 0.5])
def test_24_a_long_link_is_found_at_once_and_stays_up(delay, loss):
    network = Watched("ring:3", Settings())
    for link in network.links:
        network.shape(link, delay=delay, loss=loss)
    network.time_until(lambda: len(network.tree) == 2, limit=6)
    network.run(15)
    assert [row["host_ports"] for row in network.converge()["switches"]] == [[1]] * 3
    assert not failures(network)
    assert link_row(network, link)["round_trip_ms"] == pytest.approx(2000 * delay, abs=5)


def test_24_a_move_waits_for_the_frames_on_long_links():
    network = Watched("ring:4", watch=False)
    for link in network.links:
        network.shape(link, delay=0.04)
    network.announce()
    link = min(network.tree)
    network.cut(link)
    network.settle()
    network.repair(link)
    sent = []
    while link not in network.tree or network.controller.state()["status"] != "ready":
        sent += [(host, network.launch(host)) for host in network.hosts]
        network.run(0.01)
    network.run(1)
    for host, trace in sent:
        assert [trace.copies(peer) for peer in network.hosts] == [
            p is not host for p in network.hosts
        ]


@pytest.mark.parametrize("loss", [0.1, 0.2])
def test_25_a_lossy_link_stays_in_service_and_shows_its_loss(loss):
    network = running("line:2", Settings(), watch=False)
    network.shape(link := network.links[0], loss=loss)
    network.run(120)
    assert not failures(network)
    assert link_row(network, link)["loss"] == pytest.approx(loss, abs=0.04)


def test_a_silent_link_that_nothing_can_replace_keeps_forwarding():
    network = running("line:2")
    network.silence(link := network.links[0])
    network.time_until(lambda: failures(network))
    network.run(1)
    assert network.controller.state()["parts"] == [[1], [2]]
    network.repair(link)
    network.invariants.check_delivery()


def test_a_link_whose_frames_a_switch_drops_is_found_dead():
    network = running("ring:3")
    link = min(network.tree)
    drop = Flow(0, 65535, (Field("in_port", link.a.port),), cookie=0)
    network.switches[link.a.dpid].apply(AddFlow(drop))
    assert network.time_until(lambda: failures(network)) < 2


@pytest.mark.parametrize("avoid", [False, True])
def test_a_poor_link_is_reported_and_left_only_on_request(avoid):
    network = running("ring:3", replace(quick(), avoid_poor_links=avoid))
    network.shape(link := min(network.tree), loss=0.15)
    with network.lossless():
        network.run(20)
    assert link_row(network, link)["poor"]
    assert any("much worse" in text for text in network.controller.state()["warnings"])
    assert (link in network.tree) != avoid
    network.shape(link)
    while network.controller.state()["warnings"] and network.now < 200:
        network.run(5)
    assert link_row(network, link)["poor"] is False
    network.converge()
    assert link in network.tree


@pytest.mark.parametrize("stays_long", [False, True])
def test_a_link_that_walks_cross_is_timed_alone_before_it_is_called_poor(stays_long):
    settings = replace(quick(), limits=Limits(probes_per_second=40))
    network = running("grid:6x6", settings, watch=False)
    link = max(network.tree)
    for other in network.tree:  # so that a whole walk takes long, and bounds no single link
        network.shape(other, delay=0.03 if other == link else 0.001)
    network.controller.start()
    network.settle()
    network.run(5)
    assert link_row(network, link)["round_trip_ms"] > 30
    if not stays_long:
        network.shape(link, delay=0.001)
    network.run(20)
    assert sum("much worse" in text for text in warnings(network)) == stays_long


def test_walks_find_every_silent_link_of_a_large_network_quickly():
    settings = replace(quick(probe_interval=0.015), limits=Limits(probes_per_second=100))
    network = running("grid:5x5", settings, watch=False)
    for link in sorted(network.tree)[::5]:
        network.run(2.5)
        network.controller.logs.clear()
        network.silence(link, link.a.dpid)
        assert network.time_until(lambda: failures(network)) < 0.2
        network.repair(link)
        network.converge()
        assert len(failures(network)) == 1


def divert(switch):
    group = switch.groups[min(switch.groups)]
    return [ModifyGroup(Group(group.id, (Bucket(1, (Action("output", 1),)),)))]


TAMPERINGS = {
    "flows": lambda switch: list(map(DeleteFlow, switch.flows.values())),
    "groups": lambda switch: list(map(DeleteGroup, switch.groups)),
    "one table": lambda switch: [DeleteFlow(f) for f in switch.flows.values() if f.table == 47],
    "a changed flow": lambda switch: [
        AddFlow(flow._replace(actions=())) for flow in switch.flows.values() if flow.table == 46
    ],
    "a changed group": divert,
}


@pytest.mark.parametrize("what", TAMPERINGS)
def test_26_rules_that_someone_deletes_or_changes_are_back_within_two_seconds(what):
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


def test_28_a_switch_with_too_few_tables_is_named_once():
    network = Watched("ring:4")
    network.switches[3].tables = 12
    network.run(10)
    assert sum("12 flow tables" in text for text in warnings(network)) == 1
    assert "40 to 48" in network.switch_state(3)["problem"]
    assert not network.switches[3].flows
    assert network.trace(network.hosts[1]).copies(network.hosts[3]) == 1


@pytest.mark.parametrize("deaf", [[2], [1, 2, 3]])
def test_39_a_switch_whose_packet_ins_never_come_gets_no_host_port(deaf):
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
def test_40_a_port_that_is_switched_off_counts_as_down(ends):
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


def test_41_a_port_that_sends_nothing_brings_a_warning_about_stp():
    network = running("line:2")

    class Stuck(dict):
        def __missing__(self, port):
            return 0

        def __setitem__(self, port, count):
            pass

        __delitem__ = __missing__

    network.switches[1].sent = Stuck()
    network.time_until(lambda: any("stp_enable" in text for text in warnings(network)), limit=10)


def test_42_late_and_lost_packet_ins_fail_no_link():
    network = running("complete:4", Settings(), watch=False)
    for _ in range(20):
        for state, seconds in ((False, 0.3), (True, 0.02)):
            for switch in network.switches.values():
                switch.sends_packet_ins = state
            network.run(seconds)
    assert not failures(network)


def test_43_a_switch_that_lists_no_groups_leaks_none_and_keeps_its_detours():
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


def test_43_a_switch_that_lists_no_ports_is_named_at_once_and_asked_again():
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


def test_47_a_flow_where_we_need_one_is_named():
    network = Watched("ring:3")
    network.switches[1].apply(AddFlow(Flow(0, 1, (), (Action("output", 1),), cookie=0)))
    network.announce()
    theirs = Flow(0, pipeline.HOST_PORT_PRIORITY, (Field("in_port", 1),), cookie=7)
    network.switches[2].apply(AddFlow(theirs))
    network.run(2)
    network.converge()
    conflicts = [text for text in warnings(network) if "conflict" in text]
    assert ["s1" in conflicts[0], "priority 4, match in_port=0x1" in conflicts[1]] == [True, True]


@pytest.mark.parametrize("failure", ["cut", "silence"])
def test_a_failed_link_at_a_switch_that_is_away_returns(failure):
    network = running("ring:4")
    link = min(network.tree)
    getattr(network, failure)(link)
    network.converge()
    network.controller.disconnect(link.b.dpid)
    network.repair(link)
    network.time_until(lambda: network.link_state(link) == "up", limit=2)


def test_a_groupless_switch_is_asked_again():
    network = Watched("ring:3")
    network.switches[1].has_groups = False
    state = network.announce()
    assert "no fast-failover groups" in state["swaps"][0]["unprotected"]
    network.switches[1].has_groups = True
    with network.lossless():
        network.run(7)
    assert all(row["protected"] for row in network.converge()["swaps"])
