"""The model switch against the OpenFlow 1.3 specification."""

import random

import pytest

from swaptree_controller.core.events import Port
from swaptree_controller.core.openflow import (
    CONTROLLER,
    GROUP_IDS,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    AddFlow,
    AddGroup,
    Bucket,
    DeleteFlow,
    DeleteGroup,
    Field,
    Flow,
    Group,
)
from swaptree_lab.sim import ModelSwitch, ethernet

FRAME = ethernet(0xAB, 0xCD)
GROUP = GROUP_IDS[0]
TAGGED = Field("vlan_vid", VLAN_PRESENT, VLAN_PRESENT)
PUSH = (Action("push_vlan", 0x8100), Action("vlan_vid", VLAN_PRESENT | 9))


def out(*ports):
    return tuple(Action("output", port) for port in ports)


def switch_with(*rules):
    switch = ModelSwitch(1)
    for number in range(1, 5):
        switch.set_port(Port(number))
    for rule in rules:
        assert switch.apply(AddGroup(rule) if isinstance(rule, Group) else AddFlow(rule)) is None
    return switch


def ports(switch, frame=FRAME):
    return [port for port, _ in switch.forward(1, frame)]


def test_a_miss_drops():
    assert ports(switch_with(Flow(0, 1, (Field("in_port", 2),), out(3)))) == []


def test_the_highest_priority_wins_over_the_longest_match():
    exact = Flow(0, 1, (Field("eth_dst", 0xAB),), out(2))
    masked = Flow(0, 2, (Field("eth_dst", 0xA0, 0xF0),), out(3))
    assert ports(switch_with(exact, masked)) == [3]


def test_later_tables_see_rewritten_fields_and_masked_metadata():
    switch = switch_with(
        Flow(0, 0, (), (*out(2), Action("eth_dst", 7)), (0xFF, 0xFF), 1),
        Flow(1, 0, (), (), (0x01, 0x0F), 2),
        Flow(2, 0, (Field("eth_dst", 7), Field("metadata", 0xF1)), out(CONTROLLER)),
    )
    assert switch.forward(1, FRAME) == [(2, FRAME), (CONTROLLER, ethernet(7, 0xCD))]


def test_only_in_port_sends_a_frame_back():
    assert ports(switch_with(Flow(0, 0, (), out(1, 2)))) == [2]
    assert ports(switch_with(Flow(0, 0, (), out(IN_PORT)))) == [1]


def test_a_group_takes_its_first_live_bucket_and_works_on_a_copy():
    group = Group(GROUP, (Bucket(2, out(2)), Bucket(3, (*PUSH, *out(3)))))
    switch = switch_with(group, Flow(0, 0, (), (Action("group", GROUP), *out(4))))
    assert switch.forward(1, FRAME) == [(2, FRAME), (4, FRAME)]
    switch.set_port(Port(2, live=False))
    assert switch.forward(1, FRAME) == [(3, FRAME[:12] + b"\x81\0\0\x09" + FRAME[12:]), (4, FRAME)]
    switch.set_port(Port(3, carrier=False))
    assert ports(switch) == [4]


def test_tags_stack():
    frame = ethernet(1, 2, bytes(60), vlans=[5 << 13 | 100])
    stacked = ethernet(1, 2, bytes(60), vlans=[5 << 13 | 9, 5 << 13 | 100])
    assert switch_with(Flow(0, 0, (), (*PUSH, *out(2)))).forward(1, frame) == [(2, stacked)]
    popper = switch_with(Flow(0, 0, (TAGGED,), (Action("pop_vlan"), *out(2))))
    assert popper.forward(1, stacked) == [(2, frame)]
    assert ports(popper) == []


def test_a_priority_tag_is_not_untagged():
    switch = switch_with(Flow(0, 0, (Field("vlan_vid", 0),), out(2)))
    assert ports(switch) == [2]
    assert ports(switch, ethernet(1, 2, vlans=[0])) == []


def test_adding_replaces_and_deleting_is_strict():
    switch = switch_with(Flow(0, 5, (), out(2)), Flow(0, 5, (), out(3)), Flow(0, 4, (), out(4)))
    switch.apply(DeleteFlow(Flow(0, 6)))
    assert ports(switch) == [3]
    switch.apply(DeleteFlow(Flow(0, 5)))
    assert ports(switch) == [4]


def test_other_apps_rules_are_neither_read_nor_deleted():
    switch = switch_with(Flow(0, 5, (), out(2), cookie=1), Group(1, ()))
    switch.apply(DeleteFlow(Flow(0, 5)))
    assert ports(switch) == [2]
    assert (switch.snapshot().flows, switch.snapshot().groups) == ((), ())


def test_deleting_a_group_deletes_its_flows():
    switch = switch_with(
        Group(GROUP, (Bucket(2, out(2)),)),
        Flow(0, 2, (), (Action("group", GROUP),)),
        Flow(0, 1, (), out(3)),
    )
    assert ports(switch) == [2]
    switch.apply(DeleteGroup(GROUP))
    assert (ports(switch), len(switch.flows)) == ([3], 1)


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (Flow(0, 0, (), (Action("group", GROUP),)), "no group"),
        (Flow(3, 0, goto=3), "later table"),
        (Flow(0, 1 << 16), "out of range"),
        (Flow(0, 0, (Field("vlan_pcp", 7),)), "needs a match on a tag"),
        (Flow(0, 0, (), (Action("pop_vlan"),)), "needs a tag"),
        (Flow(0, 0, (TAGGED,), (Action("vlan_vid", 5),)), "VLAN_PRESENT"),
        (Flow(0, 0, (Field("metadata", 3, 1),)), "outside its mask"),
        (Flow(0, 0, (Field("in_port", 1, 1),)), "bad mask"),
        (Flow(0, 0, (TAGGED, Field("in_port", 1))), "sorted"),
        (Flow(0, 0, (Field("ip_dst", 1),)), "unknown field"),
        (Flow(0, 0, (), (Action("flood"),)), "unknown action"),
    ],
)
def test_bad_flows_are_refused(flow, cause):
    switch = switch_with()
    assert cause in switch.apply(AddFlow(flow)).detail
    assert not switch.flows


def test_lesser_switches():
    switch = switch_with(Group(GROUP, ()), Flow(0, 1))
    assert switch.apply(AddGroup(Group(GROUP, ()))).cause == "group-exists"
    switch.has_groups, switch.table_size, switch.reports_live = False, 1, False
    assert switch.apply(AddGroup(Group(GROUP + 1, ()))).cause == "group"
    assert switch.apply(AddFlow(Flow(0, 2))).cause == "table-full"
    assert switch.apply(AddFlow(Flow(0, 1, (), out(2)))) is None
    assert not any(port.live for port in switch.snapshot().ports)


def test_an_accepted_change_acts_only_after_catching_up():
    switch = switch_with(Flow(0, 0, (), out(2)))
    switch.accept(AddFlow(Flow(0, 0, (), out(3))))
    assert (ports(switch), switch.snapshot().flows[0].actions) == ([2], out(3))
    switch.catch_up()
    assert ports(switch) == [3]


@pytest.mark.parametrize("seed", range(10))
def test_hashed_and_cached_look_ups_agree_with_a_linear_search(seed):
    rng = random.Random(seed)
    switch = switch_with()
    for priority in rng.sample(range(1000), 150):
        mask = rng.randrange(1, 16)
        match = (Field("eth_dst", rng.randrange(16) & mask, mask),)
        switch.apply(AddFlow(Flow(0, priority, match, out(priority + 2))))
        if rng.random() < 0.8:
            switch.apply(DeleteFlow(rng.choice(list(switch.flows.values()))))
        for address in range(16):
            matching = [
                flow.priority + 2
                for flow in switch.flows.values()
                if address & flow.match[0].mask == flow.match[0].value
            ]
            assert ports(switch, ethernet(address, 1)) == sorted(matching)[-1:]
