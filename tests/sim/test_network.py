"""The simulator itself, under scripted rules and a scripted core."""

import itertools

import networkx as nx
import pytest

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import (
    BarrierDone,
    Connected,
    Disconnected,
    FlowExpired,
    PortChanged,
)
from swaptree_controller.core.openflow import (
    IN_PORT,
    Action,
    AddFlow,
    Barrier,
    Field,
    Flow,
    SendFrame,
)
from swaptree_lab.sim import (
    BROADCAST,
    InvariantError,
    Invariants,
    NotSettled,
    SimNetwork,
    Timing,
    ethernet,
)
from swaptree_topologies import load


class ScriptedCore:
    wakeup = float("inf")

    def __init__(self):
        self.events, self.effects = [], []

    def handle(self, event, now):
        self.events.append(event)

    def poll(self, now):
        effects, self.effects = self.effects, []
        return effects


@pytest.fixture(autouse=True)
def scripted_core(monkeypatch):
    monkeypatch.setattr("swaptree_lab.sim.bus.Core", lambda settings, key: ScriptedCore())


def started(name, **options):
    network = SimNetwork(load(name), **options)
    network.run(0.1)
    network.controller.core.events.clear()
    return network


def tell(network, dpid, *messages):
    network.controller.core.effects.append(Send(dpid, messages))
    network.controller.resume()


def flooding(name, probed=True):
    network = started(name)
    for dpid, switch in network.switches.items():
        outputs = tuple(Action("output", port) for port in switch.ports)
        switch.apply(AddFlow(Flow(0, 0, (), outputs)))
        switch.apply(AddFlow(Flow(0, 9, (Field("eth_dst", 1),))))
        if probed:
            tell(network, dpid, *(SendFrame(port, ethernet(1, 1)) for port in switch.ports))
    network.run(0.1)
    return network


def test_a_graph_gives_names_weights_and_ports():
    network = SimNetwork(nx.MultiGraph([("x", "y", {"weight": 3}), ("x", "y")]), hosts_per_switch=2)
    assert [str(link) for link in network.links] == ["1:3-2:3", "1:4-2:4"]
    assert network.controller.settings.names == {1: "x", 2: "y"}
    assert [(given.weight, given.a_port) for given in network.controller.settings.weights] == [
        (3, 3)
    ]


def test_flooding_a_tree_keeps_every_invariant():
    Invariants(flooding("line:4")).check_delivery()


def test_flooding_a_ring_loops_until_it_is_cut():
    network = flooding("ring:4")
    assert network.trace(network.hosts[0]).looped
    with pytest.raises(InvariantError, match="loops"):
        Invariants(network).check_safe()
    network.cut(network.links[0])
    Invariants(network).check_delivery()


@pytest.mark.parametrize(
    ("actions", "complaint"),
    [
        ([("output", 1), ("output", 1)], "twice"),
        ([("output", IN_PORT)], "returns to its sender"),
        ([("eth_dst", 5), ("output", 1)], "changed"),
        ([], "does not reach"),
    ],
)
def test_the_checks_notice_one_changed_rule(actions, complaint):
    network = flooding("line:2")
    invariants = Invariants(network)
    invariants.check_delivery()
    match = (Field("eth_dst", BROADCAST), Field("in_port", 2))
    network.switches[2].apply(AddFlow(Flow(0, 1, match, tuple(Action(*one) for one in actions))))
    with pytest.raises(InvariantError, match=complaint):
        invariants.check_delivery()


def test_the_checks_notice_overlapping_flows_and_unprobed_links():
    network = flooding("line:2")
    network.switches[2].apply(AddFlow(Flow(0, 0, (Field("in_port", 2),))))
    with pytest.raises(InvariantError, match="matches on switch 2"):
        Invariants(network).check_delivery()
    with pytest.raises(InvariantError, match="no probe has crossed"):
        Invariants(flooding("line:2", probed=False)).check_safe()


def test_a_frame_that_gains_a_tag_at_every_hop_loops():
    network = started("line:2")
    push = Action("push_vlan", 0x8100)
    for switch in network.switches.values():
        switch.apply(
            AddFlow(Flow(0, 0, (), (push, Action("output", 2), Action("output", IN_PORT))))
        )
    assert network.trace(network.hosts[0]).looped


def test_one_way_silence_drops_one_direction_and_tells_nobody():
    network = flooding("line:2")
    one, other = network.hosts
    network.silence(network.links[0], sender=1)
    network.run(1)
    assert (network.trace(one).copies(other), network.trace(other).copies(one)) == (0, 1)
    assert network.controller.core.events == []


@pytest.mark.parametrize("seed", [None, 1])
def test_a_cut_is_two_port_status_messages_from_each_end(seed):
    network = started("line:2", seed=seed)
    network.cut(network.links[0])
    network.run(1)
    for dpid in (1, 2):
        events = [event for event in network.controller.core.events if event.dpid == dpid]
        assert [(event.port.carrier, event.port.live) for event in events] == [
            (True, False),
            (False, False),
        ]


def test_seeds_give_every_order_that_barriers_allow_and_no_other():
    def order(seed):
        network = started("line:2", seed=seed)
        add = [AddFlow(Flow(0, priority)) for priority in range(5)]
        tell(network, 1, add[0], add[1], Barrier(), add[2], add[3])
        tell(network, 2, add[4])
        network.run(1)
        return tuple(change.flow.priority for _, _, change in network.recent)

    allowed = {
        one
        for one in itertools.permutations(range(5))
        if max(one.index(0), one.index(1)) < min(one.index(2), one.index(3))
    }
    assert {order(seed) for seed in range(1500)} == allowed
    assert order(7) == order(7)


def test_old_rules_outlast_the_barrier_reply_by_the_cache_lag():
    network = started("line:2", timing=Timing(cache_lag=0.03))
    tell(network, 1, AddFlow(Flow(0, 0, (), (Action("output", 2),))), Barrier(5))
    network.run(0.01)
    assert network.controller.core.events == [BarrierDone(1, 5)]
    assert not network.trace(network.hosts[0]).links
    network.run(0.03)
    assert network.trace(network.hosts[0]).links


def test_sending_but_not_tracing_keeps_a_flow_from_expiring():
    network = started("line:2")
    flow = Flow(0, 0, idle_timeout=10)
    tell(network, 1, AddFlow(flow))
    network.run(8)
    network.send(network.hosts[0])
    network.run(9)
    network.trace(network.hosts[0])
    assert network.switches[1].flows
    network.run(2)
    assert not network.switches[1].flows
    assert network.controller.core.events == [FlowExpired(1, flow.key)]


def test_a_switch_that_stops_reading_catches_up_later():
    network = started("line:2")
    network.controller.stop_reading(1)
    tell(network, 1, AddFlow(Flow(0, 0)), Barrier(1))
    network.run(1)
    assert not network.switches[1].flows
    network.controller.resume_reading(1)
    network.run(1)
    assert network.controller.core.events == [BarrierDone(1, 1)]


def test_a_reboot_loses_the_rules_and_a_paused_controller_hears_of_it_later():
    network = flooding("line:2")
    network.controller.pause()
    network.power_off(2)
    network.run(1)
    network.power_on(2)
    network.run(1)
    assert not network.switches[2].flows
    assert network.controller.core.events == []
    network.controller.resume()
    network.run(0)
    events = network.controller.core.events
    assert [event for event in events if event.dpid == 2] == [Disconnected(2), Connected(2)]
    assert [type(event) for event in events if event.dpid == 1] == [PortChanged] * 4


def test_settle_says_what_is_missing():
    network = started("line:2")
    network.controller.core.state = lambda now: {"status": "discovering"}
    with pytest.raises(NotSettled, match="after 1 s, the status is discovering"):
        network.settle(timeout=1)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda network: network.link(1, 3),
        lambda network: network.cut("1:2-2:2"),
        lambda network: network.power_off(9),
        lambda network: network.add_link(1, 9),
        lambda network: network.silence(network.link(1, 2), sender=3),
        lambda network: network.send(network.hosts[0], b"short"),
        lambda network: network.run(-1),
    ],
)
def test_mistakes_are_value_errors(mistake):
    with pytest.raises(ValueError):
        mistake(started("line:3"))
