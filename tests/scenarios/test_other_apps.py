"""Other applications' rules beside ours."""

from swaptree_controller.core.openflow import (
    CONTROLLER,
    Action,
    AddFlow,
    AddGroup,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.host_edge import HOST_PORT_PRIORITY
from swaptree_lab.sim.switch import is_ours
from tests.scenarios.support import Watched, running, warnings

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
    assert our_tables(network.switches[3]) == set(tables.MOVABLE)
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
