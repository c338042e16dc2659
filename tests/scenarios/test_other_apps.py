"""Other applications' rules beside ours."""

import pytest

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import (
    CONTROLLER,
    VLAN_PRESENT,
    Action,
    AddFlow,
    AddGroup,
    DeleteFlow,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.host_edge import HOST_PORT_PRIORITY
from swaptree_lab.sim import ethernet
from swaptree_lab.sim.switch import is_ours
from tests.scenarios.support import Watched, access, running, set_vlans, warnings

LLDP_ADDRESS = 0x0180C200000E


def test_a_flow_where_we_need_one_is_named():
    network = Watched("ring:3")
    network.switches[1].apply(AddFlow(Flow(0, 1, (), (Action("output", 1),), cookie=0)))
    network.announce()
    theirs = Flow(0, HOST_PORT_PRIORITY, (Field("in_port", 1),), cookie=7)
    network.switches[2].apply(AddFlow(theirs))
    network.run(2)
    network.converge()
    conflicts = [text for text in warnings(network) if "conflict" in text]
    assert ["s1" in conflicts[0], "priority 4, match in_port=0x1" in conflicts[1]] == [True, True]


def test_another_apps_rules_survive():
    network = Watched("ring:4")
    lldp = Flow(
        0, 65535, (Field("eth_dst", LLDP_ADDRESS),), (Action("output", CONTROLLER),), cookie=0
    )
    theirs = [lldp, Flow(0, 0, (), (Action("output", CONTROLLER),), cookie=0), Flow(9, 1, cookie=7)]
    for switch in network.switches.values():
        for change in [*map(AddFlow, theirs), AddGroup(Group(1, ()))]:
            switch.apply(change)
    network.announce()
    network.cut(min(network.tree))
    network.converge()
    network.controller.start()
    network.converge()
    for switch in network.switches.values():
        assert set(theirs) <= set(switch.flows.values())
        assert 1 in switch.groups


def our_tables(switch):
    return {flow.table for flow in switch.flows.values() if is_ours(flow)} - {*tables.SHARED}


def test_a_table_that_another_app_uses_or_goes_to_is_left_to_it():
    network = Watched("ring:3")
    network.switches[1].apply(AddFlow(Flow(tables.ROUTE, 9, cookie=7)))
    network.switches[2].apply(AddFlow(Flow(9, 9, goto=tables.FLOOD, cookie=7)))
    network.announce()
    network.converge()
    network.check_no_flooded_unicast()
    assert tables.ROUTE not in our_tables(network.switches[1])
    assert tables.FLOOD not in our_tables(network.switches[2])
    unused = {tables.STAND_IN, tables.STAND_IN_OUTPUT, tables.CHOOSE, tables.LEASE}
    assert our_tables(network.switches[3]) == set(tables.MOVABLE) - unused
    rules = network.rules()
    network.controller.start()
    network.converge()
    assert network.rules() == rules


def test_our_rules_leave_a_table_that_another_app_comes_to_use_and_lose_nothing():
    network = running("ring:3")
    theirs = Flow(tables.SOURCE, 9, (Field("eth_dst", LLDP_ADDRESS),), cookie=7)
    with network.lossless():
        network.switches[1].apply(AddFlow(theirs))
        network.time_until(lambda: tables.SOURCE not in our_tables(network.switches[1]), limit=3)
        network.converge()
    network.check_no_flooded_unicast()
    assert theirs in network.switches[1].flows.values()


def test_a_switch_with_no_empty_tables_left_says_so():
    network = Watched("ring:4")
    for table in range(1, 254, 3):
        network.switches[3].apply(AddFlow(Flow(table, 1, cookie=7)))
    network.run(5)
    assert "other applications' flows in too many" in network.switch_state(3)["problem"]
    assert not our_tables(network.switches[3])


VLAN_200 = Field("vlan_vid", VLAN_PRESENT | 200)
SOME_HOST, IPV4 = 0x020000000001, Field("eth_type", 0x0800)


def add_flow(network, dpids, table, *match, **parts):
    for dpid in dpids:
        assert not network.switches[dpid].apply(AddFlow(Flow(table, 100, match, cookie=7, **parts)))


def test_what_apps_decide_in_their_table_holds_through_a_cut_and_a_repair():
    network = running("ring:4", hosts_per_switch=2, watch=False)
    sender, monitor, receiver = network.hosts[:3]
    add_flow(network, network.switches, tables.APPS, VLAN_200)
    watched = Field("eth_src", sender.mac), Field("vlan_vid", 0)
    copy = (Action("output", monitor.at.port),)
    add_flow(network, [1], tables.APPS, *watched, actions=copy, goto=tables.PASS_ON)
    barred = ethernet(receiver.mac, sender.mac, vlans=[200])

    def holds():
        assert not network.trace(sender, barred).deliveries
        trace = network.trace(sender, receiver)
        assert [got for to, got in trace.deliveries if to is monitor] == [trace.frame]

    network.hooks.append(holds)
    for step in (network.cut, network.repair):
        step(network.link(1, 2))
        network.settle()
        assert network.trace(sender, receiver).copies(receiver) == 1
    assert network.controller.state()["warnings"] == []


@pytest.mark.parametrize(
    ("dpids", "match", "parts", "warning"),
    [
        ([2], [VLAN_200], {}, "hides the VLAN"),
        ([2], [Field("eth_dst", SOME_HOST)], {}, "an address of swaptree's"),
        ([2], [Field("in_port", 2), VLAN_200], {}, "another port"),
        ([2], [Field("in_port", 1)], {"actions": (Action("output", 9),)}, "goto_table:49"),
        ([2], [Field("eth_src", SOME_HOST)], {"goto": tables.APPS}, "would have forwarded"),
        ([1, 2, 3], [VLAN_200], {}, None),
        ([2], [Field("in_port", 1), VLAN_200], {}, None),
        ([2], [Field("eth_src", SOME_HOST)], {}, None),
        ([2], [IPV4], {}, None),
        ([2], [Field("eth_dst", LLDP_ADDRESS)], {"actions": (Action("output", CONTROLLER),)}, None),
    ],
)
def test_a_flow_in_table_0_is_named_if_it_cannot_hold_or_swallows(dpids, match, parts, warning):
    network = running("ring:3")
    add_flow(network, dpids, 0, *match, **parts)
    network.run(3)
    said = network.controller.state()["warnings"]
    assert said == warnings(network)
    assert [warning in text and "table 48" in text for text in said] == [True] * bool(warning)


def test_a_warning_about_table_0_follows_the_vlans_and_ends_with_its_flow():
    network = running("ring:3")
    add_flow(network, [2], 0, IPV4)
    set_vlans(network, {End(1, 1): access(10)})
    network.run(3)
    assert "headers of tagged frames" in network.controller.state()["warnings"][0]
    switch = network.switches[2]
    switch.datapath.apply(DeleteFlow(switch.flows.pop((0, 100, (IPV4,)))))
    network.run(3)
    assert network.controller.state()["warnings"] == []
