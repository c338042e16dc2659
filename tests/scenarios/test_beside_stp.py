"""Beside bridges that run STP.

Here they are models, or the tests speak for them; ovs/ has real ones.
"""

import struct
from collections import Counter
from dataclasses import replace

import pytest

from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.openflow import CONTROLLER
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.stp import bpdu as bpdus
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.filters import in_vlan_30, ip_and_arp, without_bpdus
from tests.scenarios.stp_bridge import HELLO, MENDING, StpBridge
from tests.scenarios.support import Watched, quick, record_probes, running, warnings

DESIGNATED, PROPOSAL, CHANGE = 0x3C, 0x02, 0x01
FAR_HOST = 0x060000000001


def bpdu(bridge=1, flags=DESIGNATED):
    vector = struct.pack("!QIQH", 1, bridge, bridge, 0x8001)
    body = bytes([0x42, 0x42, 3, 0, 0, 2, 2, flags]) + vector + struct.pack("!4H", 0, 5120, 512, 0)
    return ethernet(probes.BPDU, 0x0A0000000000 + bridge, body + b"\0", ethertype=39)


def speak(network, end, seconds, frame=None):
    """A bridge's designated port faces this port of ours."""
    for _ in range(round(seconds / 0.5)):
        network._agents.transit.carry(network.fabric.enter(end, frame or bpdu()))
        network.run(0.5)


def uplink(network, outside, dpid):
    (link,) = (k for k in network.links if {k.a.dpid, k.b.dpid} == {outside, dpid})
    return link


def blocked(network):
    rows = network.controller.state()["switches"]
    return {(row["dpid"], port) for row in rows for port in row["blocked_ports"]}


def receivers(network, host, what=BROADCAST):
    trace = network.trace(host, what)
    assert not trace.looped
    return Counter(to for to, _ in trace.deliveries)


def check_all_talk(network):
    """An ordinary switch of the model floods, so others may get a unicast frame too."""
    for host in network.hosts:
        network.send(host)
    network.run(0.3)
    for host in network.hosts:
        others = [other for other in network.hosts if other is not host]
        assert receivers(network, host) == Counter(others)
        assert [receivers(network, host, other)[other] for other in others] == [1] * len(others)


def beside_bridge(topology, dpids):
    network = running(topology, watch=False)
    speak(network, network.hosts[0].at, 0.5)
    outside = network.add_ordinary_switch(dpids)
    links = [uplink(network, outside, dpid) for dpid in dpids]
    speak(network, links[0].a, 2)
    return network, links


def test_bpdus_pass_as_through_a_hub_with_no_controller_and_on_a_detour():
    network = running("ring:4")
    first, *others = network.hosts
    assert receivers(network, first, bpdu()) == {}
    speak(network, first.at, 0.5)
    network.controller.kill()
    for link in [None, *network.links]:
        if link:
            network.cut(link)
            network.run(0.1)
        got = network.trace(first, bpdu()).deliveries
        assert Counter(got) == Counter((host, bpdu()) for host in others)
        if link:
            network.repair(link)


def test_no_bpdu_passes_an_edge_port_and_no_host_can_wrap_one():
    network = Watched("line:3")
    one, edge, other = network.hosts
    network.controller.reconfigure(replace(quick(), edge_ports=frozenset({edge.at})))
    network.announce()
    speak(network, edge.at, 0.5)
    assert receivers(network, one, bpdu()) == {}
    speak(network, one.at, 0.5)
    assert receivers(network, one, bpdu()) == {other: 1}
    assert receivers(network, edge, bpdu()) == {}
    assert receivers(network, edge, bytes.fromhex("035357000000") + bpdu()[6:]) == {}


def test_a_muted_port_still_passes_bpdus():
    network = running("line:2")
    one, other = network.hosts
    speak(network, one.at, 0.5)
    for _ in range(300):
        network.send(one, bpdu())
    network.run(0.2)
    trace = network.trace(one, bpdu())
    assert (trace.copies(other), trace.packet_ins) == (1, [])


def test_a_port_is_held_until_stp_has_broken_the_loop():
    network, (near, far) = beside_bridge("line:3", [1, 3])
    state = network.controller.state()
    assert (len(blocked(network)), state["segments"], len(state["links"])) == (1, [], 2)
    check_all_talk(network)
    ((dpid, port),) = blocked(network)
    held, kept = (near, far) if dpid == 1 else (far, near)
    network._agents.transit.carry(network.fabric.enter(kept.a, frame := bpdu(bridge=2)))
    assert (dpid, port, frame) in record_probes(network, 0.1)

    network.silence(kept)  # STP blocks the other way
    assert network.time_until(lambda: not blocked(network)) < 0.6
    sent = [frame for *end, frame in record_probes(network, 0.4) if tuple(end) == held.a]
    assert bpdus.topology_change(is_rapid=True) in sent
    check_all_talk(network)


def test_islands_reach_each_other_and_a_repaired_link_closes_no_loop():
    network = running("line:4", watch=False)
    network.cut(middle := network.link(2, 3))
    speak(network, network.hosts[0].at, 0.5)
    outside = network.add_ordinary_switch([1, 4])
    speak(network, end := uplink(network, outside, 1).a, 3)
    check_all_talk(network)
    state = network.controller.state()
    assert (blocked(network) - set(middle), state["split"], state["hosts"]) == (set(), False, 5)
    places = {row["mac"][-2:]: (row["dpid"], row["port"]) for row in state["host_table"]}
    assert all(places[f"{host.mac & 255:02x}"] == host.at for host in network.hosts[:4])
    assert not network.trace(network.hosts[0], network.hosts[3]).packet_ins

    network.hooks.append(lambda: [receivers(network, host) for host in network.hosts])
    network.repair(middle)
    speak(network, end, 3)
    assert middle in network.tree and len(blocked(network)) == 1
    check_all_talk(network)


def test_bridges_that_pass_only_one_vlan_are_seen_to_join_two_islands():
    network = running("line:2", watch=False)
    network.cut(network.links[0])
    one, two = network.hosts
    speak(network, one.at, 0.5)
    outside = network.add_ordinary_switch([1, 2])
    trunk = uplink(network, outside, 1)
    network.filter(trunk, in_vlan_30)
    speak(network, trunk.a, 5)
    assert network.controller.state()["split"]
    network.send(one, frame := ethernet(BROADCAST, FAR_HOST, vlans=[30]))
    speak(network, trunk.a, 0.5, bpdu(flags=DESIGNATED | CHANGE))
    speak(network, trunk.a, 6)
    state = network.controller.state()
    assert (state["split"], state["warnings"]) == (False, [])
    network.hooks.append(lambda: receivers(network, one, frame))
    network.repair(network.links[0])
    speak(network, trunk.a, 3)
    assert (len(blocked(network)), receivers(network, one, frame)[two]) == (1, 1)


def test_a_firewall_that_closes_a_loop_stays_shut_though_no_stp_runs_on_it():
    network = running("line:3", quick(probe_interval=0.2), watch=False)
    one, two, _ = network.hosts
    speak(network, two.at, 0.5)
    network.filter(network.add_link(1, 3), without_bpdus)
    frame = ethernet(BROADCAST, one.mac, ethertype=0x0800)
    network.hooks.append(lambda: receivers(network, one, frame))
    speak(network, two.at, 20)
    assert len(blocked(network)) == 1
    assert ["drops our probes" in text for text in warnings(network)] == [True]


def test_unicast_crosses_a_firewall_that_alone_joins_two_islands():
    network = running("line:2", watch=False)
    network.cut(network.links[0])
    network.filter(network.add_link(1, 2), ip_and_arp)
    network.run(3)
    for host, peer in [network.hosts, network.hosts[::-1]] * 2:
        trace = network.send(host, ethernet(peer.mac, host.mac, ethertype=0x0800))
        assert trace.copies(peer) == 1
        network.run(0.5)
    assert not trace.packet_ins


def test_the_best_proposal_is_agreed_to_and_a_farewell_takes_back_its_offer():
    network = running("line:3")
    one, two, three = network.hosts
    speak(network, one.at, 0.5)
    best, worse = (bpdu(bridge, DESIGNATED | PROPOSAL) for bridge in (1, 2))
    network.send(one, best)
    network.send(two, worse)
    sent = [
        probe for probe in record_probes(network, 0.3) if probes.address(probe[2]) == probes.BPDU
    ]
    assert sent == [(*one.at, bpdus.read(best).agreement())]
    network.send(three, probes.FAREWELL)
    expiry = (*three.at, bpdus.read(best).expired())
    assert expiry not in record_probes(network, 0.1)
    network.controller.inject(FrameIn(3, CONTROLLER, probes.FAREWELL))
    assert expiry in record_probes(network, 0.1)
    network.controller.disconnect(3)
    network.run(0.5)
    assert [row["dpid"] for row in network.controller.state()["switches"]] == [1, 2]


def test_a_silent_link_stops_forwarding_since_stp_will_replace_it():
    network = running("line:2")
    speak(network, network.hosts[0].at, 0.5)
    network.silence(network.links[0])
    sent = record_probes(network, 2)
    assert network.tree == set()
    assert (*network.hosts[1].at, bpdus.read(bpdu()).expired()) in sent


def test_a_topology_change_makes_us_forget_where_hosts_are():
    network = running("line:3")
    one, two, three = network.hosts
    speak(network, one.at, 0.5)
    network.send(three, ethernet(BROADCAST, FAR_HOST))
    network.run(0.5)
    assert receivers(network, two, FAR_HOST) == {three: 1}
    speak(network, one.at, 0.5, bpdu(flags=DESIGNATED | CHANGE))
    assert receivers(network, two, FAR_HOST) == {one: 1, three: 1}


def test_a_segment_ends_with_the_first_bpdu_and_returns_after_the_last():
    network = Watched("line:3", watch=False)
    outside = network.add_ordinary_switch([1, 3])
    network.run(3)
    assert len(network.controller.state()["segments"]) == 1
    network.hooks.append(lambda: receivers(network, network.hosts[0]))
    speak(network, uplink(network, outside, 1).a, 2)
    assert network.controller.state()["segments"] == []
    check_all_talk(network)
    network.run(50)
    assert len(network.controller.state()["segments"]) == 1
    check_all_talk(network)
    assert receivers(network, network.hosts[0], bpdu()) == {}


@pytest.mark.parametrize("is_known", [True, False], ids=["a segment", "a new uplink"])
def test_no_port_opens_beside_an_away_switch_that_would_drop_bpdus(is_known):
    network = Watched("line:3", watch=False)
    outside = network.add_ordinary_switch([1, 3] if is_known else [1])
    network.run(3)
    network.announce()
    network.controller.disconnect(1)
    network.run(0.5)
    end = uplink(network, outside, 3).a if is_known else network.add_link(3, outside).a
    for _ in range(24):
        speak(network, end, 0.5)
        assert not network.trace(network.hosts[1]).looped
    network.controller.connect(1)
    speak(network, end, 8)
    assert network.controller.state()["segments"] == []
    check_all_talk(network)


@pytest.mark.parametrize("start", [2.02, 2.3, 2.6])
def test_no_loop_opens_through_a_bridge_that_forwards_before_its_second_bpdu(start):
    """Linux rounds the time of that BPDU to a whole second."""
    network = Watched("ring:3", quick(settle=1, probe_interval=0.2), watch=False)
    network.controller.kill()
    StpBridge(network, [1, 2, 3], gaps=[2, 2.9])
    network.hooks.append(lambda: receivers(network, network.hosts[-1]))
    network.run(start)
    network.controller.start()
    network.run(6)
    check_all_talk(network)


@pytest.mark.parametrize("failure", ["at a border", "among the bridges", "in the island"])
def test_with_no_controller_unicast_follows_what_stp_mends(failure):
    network = Watched("line:2", quick(probe_interval=0.2), watch=False)
    root = StpBridge(network, [1]).dpid
    other = StpBridge(network, [2, root]).dpid
    network.run(MENDING)
    check_all_talk(network)
    network.controller.kill()
    ends = {"at a border": (1, root), "among the bridges": (root, other), "in the island": (1, 2)}
    network.cut(link := network.link(*ends[failure]))
    network.run(MENDING)
    check_all_talk(network)
    network.repair(link)
    network.run(HELLO + 0.1)
    assert not any(network.trace(host).looped for host in network.hosts)
    network.run(MENDING)
    check_all_talk(network)
    network.controller.start()
    network.run(4)
    check_all_talk(network)
    assert not any("someone has" in text for text in warnings(network))


@pytest.mark.parametrize("lease", [0, 2])
def test_unicast_is_flooded_only_once_the_lease_has_run_out(lease):
    network = running("line:3")
    one, two, three = network.hosts
    speak(network, one.at, 0.5)
    network.controller.reconfigure(quick(stp_lease=lease))
    network.announce()
    network.hooks.append(network.check_no_flooded_unicast)
    with network.lossless():
        speak(network, one.at, 5)
        network.controller.pause()
        network.run(1.5)
        del network.hooks[1]
        network.run(5)
        assert receivers(network, one, three) == ({two: 1, three: 1} if lease else {three: 1})
        network.controller.resume()
        speak(network, one.at, 1)
        network.check_no_flooded_unicast()
        speak(network, one.at, 2)
    assert not any("someone has" in text for text in warnings(network))


def test_a_restart_takes_no_bridges_for_an_ordinary_switch():
    network = running("line:2", watch=False)
    network.cut(network.links[0])
    speak(network, network.hosts[0].at, 0.5)
    outside = network.add_ordinary_switch([1, 2])
    speak(network, end := uplink(network, outside, 1).a, 3)
    network.controller.kill()
    network.controller.start()
    one, two, _ = network.hosts
    for _ in range(40):
        network.run(0.05)
        assert receivers(network, one)[two] == receivers(network, two, one)[one] == 1
    speak(network, end, 8)
    assert network.controller.state()["segments"] == []


def test_a_switch_that_hangs_up_and_speaks_stp_is_forgotten():
    network = running("ring:3", watch=False)
    ends = [link.a for link in network.links if link.b.dpid == 3]
    for end in ends:
        speak(network, end, 1, bpdu(bridge=end.dpid))
    assert sum("runs STP" in text for text in warnings(network)) == 2
    network.controller.disconnect(3)
    network.switches[3].wipe()
    for end in ends:
        speak(network, end, 1, bpdu(bridge=end.dpid))
    state = network.controller.state()
    assert ([row["dpid"] for row in state["switches"]], len(state["links"])) == ([1, 2], 1)
    assert (blocked(network), state["warnings"]) == (set(), [])


def test_a_bpdu_that_is_cut_short_is_none():
    assert [size for size in range(14, 54) if bpdus.read(bpdu()[:size])] == [52, 53]
