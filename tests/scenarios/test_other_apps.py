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
from swaptree_controller.core.switches import pipeline
from tests.scenarios.support import (
    Watched,
    warnings,
)

LLDP_ADDRESS = 0x0180C200000E


def test_a_flow_where_we_need_one_is_named():
    network = Watched("ring:3")
    network.switches[1].apply(AddFlow(Flow(0, 1, (), (Action("output", 1),), cookie=0)))
    network.announce()
    theirs = Flow(0, pipeline.HOST_PORT_PRIORITY, (Field("in_port", 1),), cookie=7)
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
