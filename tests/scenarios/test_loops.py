"""Silence is no proof of a host: loops through host ports end, and the state names their ports."""

from dataclasses import replace

import pytest

from swaptree_controller.core.effects import Send
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import SendFrame
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import Settings
from swaptree_lab.sim import ethernet
from swaptree_lab.sim.frames import BROADCAST
from tests.scenarios.filters import FILTERS, IP, in_vlan_30, ip_only, known_senders
from tests.scenarios.support import Watched, quick, record_probes, running, trunk, warnings


def blocked(network):
    return {
        End(row["dpid"], one["port"]): one["reason"]
        for row in network.controller.state()["switches"]
        for one in row["blocked"]
    }


def names(link):
    return [f"s{dpid}:{port}" for dpid, port in link]


def filtered_link(network, a, b, passes):
    link = network.add_link(a, b)
    network.filter(link, passes)
    return link


def hidden_link(network, a, b, passes):
    """Two host ports, which are joined with no change of carrier."""
    link = network.add_link(a, b)
    network.silence(link)
    network.run(3)
    assert not blocked(network)
    network.repair(link)
    network.filter(link, passes)
    network.shape(link, delay=0.002)
    return link


def ip_broadcast(host, vlans=(), number=0):
    return ethernet(BROADCAST, host.mac, number.to_bytes(4, "big"), ethertype=IP, vlans=vlans)


def storm_length(network, host, frame):
    """For how long one frame circles."""
    trace, start, crossings, last = network.launch(host, frame, laps=10_000), network.now, 0, 0
    while network.now < start + 3:
        network.run(0.02)
        if len(trace.links) > crossings:
            crossings, last = len(trace.links), network.now - start
    assert max(map(trace.copies, network.hosts)) > 1, "there was no loop"
    return last


def check_all_talk(network, vlans=()):
    for host in network.hosts:
        for peer in network.hosts:
            for address in (peer.mac, BROADCAST) if peer is not host else ():
                trace = network.trace(host, ethernet(address, host.mac, ethertype=IP, vlans=vlans))
                assert (trace.looped, trace.copies(peer)) == (False, 1)


@pytest.mark.parametrize("when", ["at start", "later"])
@pytest.mark.parametrize("passes", FILTERS, ids=lambda passes: passes.__name__)
def test_a_link_that_drops_our_probes_never_closes_a_loop(passes, when):
    network = Watched("line:4") if when == "at start" else running("line:4")
    link = filtered_link(network, 1, 4, passes)
    frames = [ip_broadcast(network.hosts[1], vlans) for vlans in ((), [7])]

    def check():
        assert not any(network.trace(network.hosts[1], frame).looped for frame in frames)

    network.hooks.append(check)
    network.run(10)
    state = network.announce()
    network.converge()
    ((end, reason),) = blocked(network).items()
    assert end in link and state["status"] == "degraded"
    for text in (reason, *state["warnings"]):
        assert all(word in text for word in [*names(link), "0x88b5"])
    assert len(state["warnings"]) == 1
    with network.lossless():
        network.controller.start()
        network.run(10)
        assert len(blocked(network)) == 1
        network.repair(link)
        state = network.converge()
    assert (state["status"], state["warnings"], len(state["links"])) == ("ready", [], 4)


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_leaves_an_edge_port_blocked_that_closes_a_loop(seed):
    network = running("line:3", watch=False, seed=seed)
    link = filtered_link(network, 1, 3, FILTERS[0])
    network.run(3)
    network.controller.reconfigure(replace(network.controller.settings, edge_ports=frozenset(link)))
    network.run(3)
    before, frame = blocked(network), ip_broadcast(network.hosts[1])
    assert len(before) == 1

    def check():
        assert not network.trace(network.hosts[1], frame).looped

    network.hooks.append(check)
    network.controller.start()
    network.run(5)
    assert blocked(network).keys() == before.keys()


def test_a_trunk_is_probed_in_its_own_vlans():
    network = running("line:3", watch=False)
    link = filtered_link(network, 1, 3, in_vlan_30)
    vlans = dict.fromkeys(link, trunk(20, 30))
    network.controller.reconfigure(replace(network.controller.settings, vlans=vlans))
    network.run(2)
    assert len(blocked(network)) == 1


CAUSES = {
    "a cable": (None, (), False),
    "a one-way cable": (None, (), True),
    "a firewall": (FILTERS[0], (), False),
    "a one-way firewall": (FILTERS[0], (), True),
    "IP only": (ip_only, (), False),
    "one VLAN only": (in_vlan_30, [30], False),
    "known senders only": (known_senders, (), False),
    "known senders, one way": (known_senders, (), True),
}


@pytest.mark.parametrize("ends", [(1, 4), (2, 2)], ids=["two switches", "one switch"])
@pytest.mark.parametrize("cause", CAUSES)
def test_a_loop_ends_within_two_seconds_whatever_its_cause(cause, ends):
    passes, vlans, one_way = CAUSES[cause]
    # Hellos come round seldom, as in a network with thousands of ports.
    settings = replace(quick(), limits=replace(quick().limits, probes_per_second=40))
    network = running("line:4", settings, watch=False, hosts_per_switch=4)
    link = hidden_link(network, *ends, passes)
    network.fabric.cables[link.a].silent_from.update([link.a] if one_way else [])
    host = network.hosts[8]
    assert storm_length(network, host, ip_broadcast(host, vlans)) < 2
    closed = blocked(network)
    assert closed.keys() <= set(link)
    if passes:
        (reason,) = closed.values()
        assert all(name in reason for name in names(link))
    else:
        assert network.link_state(link) == (
            "loop" if ends == (2, 2) else "silent" if one_way else "up"
        )
    check_all_talk(network, vlans)
    assert not any("bond" in text for text in warnings(network))


def test_a_port_is_served_again_once_its_loop_is_gone():
    network = running("line:3", watch=False)
    link = filtered_link(network, 1, 3, FILTERS[0])
    network.run(3)
    assert len(blocked(network)) == 1
    network.silence(link)
    network.run(5)
    state = network.controller.state()
    assert (state["status"], state["warnings"], blocked(network)) == ("ready", [], {})


def test_a_loop_that_no_probe_crosses_stays_broken_for_minutes():
    network = running("line:2", quick(probe_interval=1), watch=False)
    link = hidden_link(network, 1, 2, known_senders)
    storm_length(network, network.hosts[0], ip_broadcast(network.hosts[0]))
    network.silence(link)
    network.run(280)
    assert len(blocked(network)) == 1
    network.run(30)
    assert not blocked(network)


def test_a_filtered_link_is_blocked_only_while_it_closes_a_loop():
    network = running("line:4", watch=False)
    links = [filtered_link(network, 1, 4, FILTERS[0]), filtered_link(network, 2, 3, FILTERS[0])]
    host, frame = network.hosts[0], ip_broadcast(network.hosts[0])
    network.hooks.append(lambda: network.trace(host, frame).looped and pytest.fail("a loop"))
    network.run(3)
    assert len(blocked(network)) == 2
    network.cut(middle := network.link(2, 3))
    network.run(3)
    (end,) = blocked(network)
    assert end in (*links[0], *links[1])
    assert [network.trace(host, frame).copies(peer) for peer in network.hosts] == [0, 1, 1, 1]
    assert any("nothing else connects" in text for text in network.controller.state()["warnings"])
    for one in network.hosts:
        network.send(one)
    network.run(0.5)
    check_all_talk(network)
    network.repair(middle)
    network.run(3)
    assert len(blocked(network)) == 2
    check_all_talk(network)


@pytest.mark.parametrize(
    "passes", [None, FILTERS[0], known_senders], ids=["a cable", "a firewall", "known senders"]
)
def test_a_loop_through_an_away_switch_is_broken_at_the_other_end(passes):
    network = running("line:3", watch=False)
    link = hidden_link(network, 1, 3, lambda _: False)
    network.controller.disconnect(3)
    network.run(1)
    network.filter(link, passes)
    assert storm_length(network, network.hosts[1], ip_broadcast(network.hosts[1])) < 2
    assert list(blocked(network)) == [link.a]
    check_all_talk(network)
    network.controller.connect(3)
    network.run(6)
    assert len(blocked(network)) == (1 if passes else 0)
    check_all_talk(network)


def test_a_replugged_cable_to_an_away_switch_is_not_taken_for_a_host():
    network = running("ring:3")
    (middle,) = set.intersection(*({dpid for dpid, _ in link} for link in network.tree))
    neighbour = min(network.switches.keys() - {middle})
    cables = [link for link in network.links if neighbour in (link.a.dpid, link.b.dpid)]
    network.controller.disconnect(middle)
    network.run(1)
    for link in cables:
        network.cut(link)
    network.run(1)
    for link in cables:
        network.repair(link)
    network.silence(mute := network.link(neighbour, middle))
    network.run(70)
    network.repair(mute)
    network.run(5)
    assert network.link_state(mute) == "up"
    network.invariants.check_delivery()


def test_a_port_whose_switch_is_away_goes_to_a_host_that_speaks():
    network = running("ring:3", quick(probe_interval=0.2), watch=False)
    (link,) = set(network.links) - network.tree
    network.controller.disconnect(link.b.dpid)
    network.remove_link(link)
    network.run(1)
    host = network.add_host(link.a)
    for _ in range(13):
        network.run(5)
        network.send(host)
    assert network.trace(network.hosts[0]).copies(host) == 1


def test_a_port_that_went_to_a_host_while_the_controller_was_down_is_soon_served():
    network = running("ring:4", Settings(), watch=False)
    link = min(network.tree)
    network.controller.kill()
    network.remove_link(link)
    host = network.add_host(link.a)
    network.run(1)
    network.controller.start()
    assert network.time_until(lambda: network.trace(network.hosts[2]).copies(host)) < 4
    network.converge()


@pytest.mark.parametrize("repeats", [bool, probes.is_flooded, lambda f: f[:6] == b"\xff" * 6])
def test_a_port_that_starts_to_reflect_is_named_and_blocked(repeats):
    network = running("line:2", watch=False, hosts_per_switch=2)
    innocent, mirror = network.hosts[:2]
    mirror.repeats = repeats
    for number in range(100):
        network.send(innocent, ip_broadcast(innocent, number=number))
        network.run(0.02)
    assert list(blocked(network)) == [mirror.at]
    (warning,) = warnings(network)
    assert "s1:2" in warning and "reflects frames" in warning
    mirror.repeats = None
    network.run(5)
    check_all_talk(network)


@pytest.mark.parametrize("same_frame", [False, True])
@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("hides", [False, True], ids=["everything", "all but probes"])
def test_a_host_cannot_get_anothers_port_blocked_by_repeating_it(hides, moves, same_frame):
    network = running("line:3", watch=False)
    victim, repeater, spare = network.hosts
    repeater.repeats = known_senders if hides else bool
    for number in range(400):
        if moves and number == 100:
            victim = replace(victim, at=spare.at)
        network.send(victim, ip_broadcast(victim, number=0 if same_frame else number))
        network.run(0.01)
        assert blocked(network).keys() <= {repeater.at}


def test_an_ordinary_switch_that_reflects_is_served_by_no_uplink_meanwhile():
    network = running("line:2", watch=False)
    network.add_ordinary_switch([1, 2])
    network.run(4)
    innocent, mirror = network.hosts[0], network.hosts[-1]
    mirror.repeats = probes.is_flooded
    network.send(innocent, ip_broadcast(innocent))
    network.run(2)
    assert network.trace(innocent).copies(network.hosts[1]) == 1
    named = network.controller.state()["warnings"]
    assert ["reflects frames" in warning for warning in named] == [True, True]
    mirror.repeats = None
    network.run(6)
    assert not network.controller.state()["warnings"]
    check_all_talk(network)


def test_a_hosts_own_repeats_bring_no_probes_to_other_hosts():
    network = running("line:2", watch=False)
    host = network.add_host(1)
    network.run(2)
    for _ in range(5):
        network.send(host, ip_broadcast(host))
    probed = {End(*end) for *end, frame in record_probes(network, 1) if probes.is_disguised(frame)}
    assert probed == {host.at}


def test_loop_probes_that_are_replayed_block_nothing():
    network = running("line:3")
    heard = []

    def listen(effect):
        if isinstance(effect, Send):
            heard.extend(one.frame for one in effect.messages if isinstance(one, SendFrame))

    network.controller.taps.append(listen)
    network.add_host(3)
    network.run(0.5)
    network.controller.taps.pop()
    disguised = [frame for frame in heard if probes.is_disguised(frame)]
    assert len(disguised) >= 4
    for frame in disguised * 3:
        network.send(network.hosts[0], frame)
        network.run(0.01)
    network.run(1)
    assert not blocked(network) and not warnings(network)


def test_a_flood_of_false_loop_probes_is_muted():
    network = running("line:2", watch=False)
    host, frame = network.hosts[0], ethernet(BROADCAST, probes.SOURCE)
    for _ in range(300):
        network.send(host, frame)
    network.run(0.3)
    assert not network.trace(host, frame).packet_ins
    check_all_talk(network)
