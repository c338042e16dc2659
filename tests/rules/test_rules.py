"""Every kind of rule reads back as what it was rendered from."""

import random

import pytest

from swaptree_controller.core.events import Snapshot
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import VLAN_PRESENT, AddFlow, DeleteFlow, Flow
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.fields import PortIndices
from swaptree_controller.core.rules.groups import GroupIds
from swaptree_controller.core.rules.kinds import KINDS, kind_of
from swaptree_controller.core.rules.reading import read_rules
from swaptree_controller.core.rules.rendering import Renderer, entry_flows
from swaptree_controller.core.rules.vlans import ProfileNumbers
from swaptree_controller.core.switches.rulebook import Rulebook
from swaptree_controller.core.values import entries
from swaptree_controller.core.values.forwarding import (
    DROP,
    LOCAL,
    Forwarding,
    Hop,
    LinkRecord,
    NextHops,
    Overlay,
    Paths,
    StandIn,
    Transit,
)
from swaptree_controller.core.vlans import Egress, PortVlans
from swaptree_lab.sim.validation import flow_fault

MAC, FAR = 0x02AABBCCDDEE, 0x7FFFFF00
STATE = Forwarding(
    host_ports=frozenset({1, 2, 6, 7, 8, 9}),
    links={port: LinkRecord(End(2**64 - 1, FAR), port != 5) for port in (3, 4, 5, FAR)},
    open_ports=frozenset({3, 4, 5, FAR}),
    flood_ports=frozenset({3, 4, FAR}),
    routes={LOCAL: 0b10, 3: 0b11100, FAR: 0b100000, 4: ~0b111110},
    protections={3: (Hop(5, 2048),), 4: (Hop(FAR, 2052), Hop(3, 2052), Hop(5, 2053))},
    relays={
        Hop(3, 2056): (Hop(4, 2056),),
        Hop(3, 3500): (Hop(4, 3500),),
        Hop(4, 2056): (Hop(3, 2056), Hop(4, 2056)),
        Hop(5, 2057): (Hop(3, 2057), Hop(FAR, 2058)),
    },
    arrivals={Hop(5, 2048): 3, Hop(4, 2052): FAR, Hop(3, 2053): 4},
    forced=frozenset({4}),
    stand_ins={
        2**63: StandIn(
            7,
            {Hop(3, 2060): 11, Hop(4, 2060): 12, Hop(4, 2061): 13},
            {11: Hop(3, 2070), 12: Hop(5, 2071), 13: Hop(4, 2072)},
            Transit(
                frozenset({11, 12, 13}),
                frozenset({11, 12}),
                {DROP: 1, 11: 0b110, 12: ~0b111},
                Overlay(4080, frozenset({13}), frozenset({11, 13}), {11: 6, 13: ~6}, in_use=True),
            ),
        )
    },
    overlay=Overlay(
        4081, frozenset({4, 5}), frozenset({4, 5, FAR}), {LOCAL: 2, 5: 4, 4: ~6}, in_use=True
    ),
    paths=Paths(
        2**32 - 1,
        True,
        {1: NextHops((3,), 0b100), 2: NextHops((4, 5, FAR), 0b111000), 7: NextHops((3, 5), 0)},
    ),
    label=1,
    flood_limits={1: 100, 6: 5},
    shared_ports=frozenset({6}),
    bonds={1: 2, 2: 2},
    vlans={7: PortVlans(10), 8: PortVlans(0, (1 << 4095) - 2), 9: PortVlans(3, 0b1111011000)},
    reparses=True,
    bpdu_ports=frozenset({1, 2}),
    lease=6,
)
KEPT = (
    entries.Source(1, MAC, 0, 300),
    entries.Destination(MAC, VLAN_PRESENT | 10, 0x535700010002),
    entries.Delivery(1, MAC, VLAN_PRESENT | 10, 2),
    entries.Delivery(7, MAC, VLAN_PRESENT | 10, 3, Egress.UNTAGGED),
    entries.Delivery(8, MAC, VLAN_PRESENT | 11, 4, Egress.TAGGED),
    entries.NoReturn(2, 2),
)
FLEETING = (entries.MuteExemption(MAC, 0), *(entries.Mute(1, kind) for kind in entries.Report))


def rules(state, index=None):
    index = PortIndices() if index is None else index
    rendered = Renderer(index, GroupIds(), ProfileNumbers()).update(state)[1]
    flows = [rule for rule in rendered if isinstance(rule, Flow)]
    flows += [flow for entry in KEPT + FLEETING for flow in entry_flows(entry)]
    return flows, [rule for rule in rendered if not isinstance(rule, Flow)]


def test_the_example_has_every_kind_of_flow_and_each_is_valid():
    flows, _ = rules(STATE)
    missing = set(KINDS.values()) - set(map(kind_of, flows))
    assert [kind for kind in missing if "Groups" not in type(kind).__name__] == []
    assert set(map(flow_fault, flows)) == {None}
    assert len({flow.key for flow in flows}) == len(flows)


def test_table_0_has_only_the_priorities_that_other_apps_were_told_of():
    priorities = {flow.priority for flow in rules(STATE)[0] if flow.table == 0}
    assert priorities == {1, 2, 3, 4, 5, 6, 65000, 65001}


@pytest.mark.parametrize("shift", [0, -149, 7])
@pytest.mark.parametrize("state", [STATE, STATE._replace(overlay=None)])
def test_rules_read_back_as_what_they_came_from(state, shift):
    flows, groups = rules(state)
    placed = [tables.shifted(flow, shift) for flow in flows if tables.has_place(flow, shift)]
    reading = read_rules(placed, groups)
    assert (reading.possible[-1], set(reading.entries), reading.shift) == (state, set(KEPT), shift)


def test_a_large_port_number_keeps_its_index_across_a_restart():
    flows, groups = rules(STATE, PortIndices({FAR: 0x9999}))
    assert rules(STATE, read_rules(flows, groups).port_indices) == (flows, groups)
    assert rules(STATE)[0] != flows


def test_a_number_never_means_other_vlans_than_in_the_update_before():
    ten, twenty, thirty = map(PortVlans, (10, 20, 30))
    numbers = ProfileNumbers({1: ten, 2: twenty, (1 << 18) - 1: PortVlans()})
    assert numbers.give({twenty, thirty}) == {twenty: 2, thirty: 3}
    assert numbers.give({ten, thirty}) == {ten: 4, thirty: 3}


def test_a_restart_gives_no_number_that_a_port_or_a_rule_still_has():
    flows, groups = rules(STATE)
    for table in tables.INGRESS, tables.CLASSIFY:
        reading = read_rules([flow for flow in flows if flow.table != table], groups)
        assert reading.profile_numbers.give({PortVlans(77)}) == {PortVlans(77): 4}


def test_rules_that_someone_has_spoilt_can_be_read_and_rendered():
    rng, (flows, groups) = random.Random(1), rules(STATE)
    for _ in range(300):
        spoilt = [
            flow._replace(**{part: getattr(rng.choice(flows), part)})
            if rng.random() < 0.1 and (part := rng.choice(Flow._fields))
            else flow
            for flow in flows
        ]
        reading = read_rules(spoilt, rng.sample(groups, len(groups) - 1))
        assert rules(reading.possible[-1], reading.port_indices)[0]


def installed():
    rulebook = Rulebook()
    rulebook.reset(Snapshot(1, ()), (), read_rules((), ()))
    rulebook.enter(KEPT[0], True)
    rulebook.difference(STATE)
    return rulebook, next(entry_flows(KEPT[0]))


def test_a_flow_that_expires_as_its_host_sends_again_is_sent_again():
    rulebook, flow = installed()
    rulebook.lapse(flow.key)
    rulebook.enter(KEPT[0], False)
    rulebook.enter(KEPT[0], True)
    assert rulebook.difference(STATE) == [AddFlow(flow)]


def test_a_flow_that_has_expired_is_still_deleted():
    rulebook, flow = installed()
    rulebook.lapse(flow.key)
    rulebook.enter(KEPT[0], False)
    assert rulebook.difference(STATE) == [DeleteFlow(flow)]
