"""Host limits and ageing, and hosts that send what they should not."""

import gc
import random
from dataclasses import replace

import pytest

from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import Limits
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.support import (
    Watched,
    answer_probes,
    quick,
    record_probes,
    running,
    topology_of,
)

STRANGER = 0x060000000000


def mangle(rng, frame):
    kind = rng.randrange(6)
    if kind == 0:
        return frame[: rng.randrange(len(frame))]
    if kind == 1:
        return rng.randbytes(rng.randrange(65))
    if kind == 2:
        at = rng.randrange(len(frame))
        return frame[:at] + bytes([frame[at] ^ 1 << rng.randrange(8)]) + frame[at + 1 :]
    if kind == 3:
        return frame[:14] + rng.randbytes(len(frame) - 14)
    if kind == 4:
        return frame[:5] + bytes([rng.randrange(5)]) + frame[6:]
    return frame


def reachable_objects(root):
    seen, waiting = {id(root)}, [root]
    while waiting:
        for found in gc.get_referents(waiting.pop()):
            if id(found) not in seen and not callable(found):
                seen.add(id(found))
                waiting.append(found)
    return len(seen)


def test_known_hosts_need_no_controller():
    network = running("abilene", hosts_per_switch=2, watch=False)
    assert network.controller.state()["hosts"] == 22
    network.check_no_flooded_unicast()
    assert not any(network.trace(host).packet_ins for host in network.hosts)


def test_a_large_network_installs_destinations_where_traffic_needs_them():
    network = Watched("grid:9x8", watch=False, seed=None)
    network.announce()
    one, other = network.hosts[0], network.hosts[-1]
    assert network.send(one, other).copies(other) == 1
    network.run(0.2)
    trace = network.trace(one, other)
    assert ([host for host, _ in trace.deliveries], trace.packet_ins) == ([other], [])
    network.move_host(other, 30)
    network.settle()
    network.send(other)
    network.run(0.2)
    assert network.send(one, other).copies(other) == 1


def test_multicast_and_addresses_that_look_like_ours_are_handled_safely():
    network = running("ring:4")
    host = network.hosts[0]
    for address in (0x333300000001, 0x01005E000001):
        assert len(network.trace(host, address).deliveries) == 3
    for label in range(6):
        for slot in range(3):
            trace = network.trace(host, 0x5357 << 32 | label << 16 | slot)
            assert not trace.looped
            assert all(frame == trace.frame for _, frame in trace.deliveries)


def test_group_addresses_are_never_learned():
    network = running("ring:4")
    for source in (BROADCAST, 0x333300000001):
        network.send(network.hosts[0], ethernet(BROADCAST, source))
    network.run(0.2)
    assert network.converge()["hosts"] == 4


def test_a_port_and_the_network_learn_no_more_than_their_limits():
    network = running("ring:3", replace(quick(), limits=Limits(hosts_per_port=5, hosts=9)))
    for host, total in zip(network.hosts, (7, 9, 9)):
        for number in range(20):
            network.send(host, ethernet(BROADCAST, STRANGER + (host.at.dpid << 8) + number))
            network.run(0.02)
        assert network.converge()["hosts"] == total
    unlearned = STRANGER + (3 << 8) + 19
    assert network.trace(network.hosts[0], unlearned).copies(network.hosts[2]) == 1
    network.check_no_flooded_unicast()


def test_silent_hosts_age_out_and_busy_ones_stay():
    network = Watched("ring:3", quick(host_age=3))
    network.settle()
    empty = [len(switch.flows) for switch in network.switches.values()]
    network.announce()
    with network.lossless():
        for _ in range(8):
            network.send(network.hosts[0])
            network.run(1)
        assert network.converge()["hosts"] == 1
        network.run(4)
        assert network.converge()["hosts"] == 0
    assert [len(switch.flows) for switch in network.switches.values()] == empty


@pytest.mark.parametrize("away", ["controller", "connection"])
def test_a_host_that_aged_out_unseen_is_forgotten_and_learned_again(away):
    network = running("ring:3", quick(host_age=3))
    controller = network.controller
    with network.lossless():
        controller.kill() if away == "controller" else controller.disconnect(1)
        network.run(5)
        controller.start() if away == "controller" else controller.connect(1)
        network.run(5)
        assert network.converge()["hosts"] == 0
        assert network.announce()["hosts"] == 3
    network.check_no_flooded_unicast()


def test_a_hundred_thousand_source_addresses_harm_nobody():
    network = running("ring:4", watch=False, seed=None)
    noisy, link = network.hosts[0], min(network.tree)
    neighbour, newcomer = network.add_host(1), network.add_host(1)
    network.settle()
    network.send(neighbour)
    network.run(0.2)
    network.controller.probes.clear()
    network.controller.packet_ins.clear()
    sizes = []
    for burst in range(1000):
        for number in range(100):
            network.send(noisy, ethernet(neighbour.mac, STRANGER + burst * 100 + number))
        network.run(0.02)
        if burst == 600:
            network.cut(link)
            network.send(newcomer)
        if burst in (799, 999):
            sizes.append(reachable_objects(network.controller.core))
    state = network.converge()
    assert state["hosts"] <= Limits().hosts_per_port + 5
    assert sizes[1] < sizes[0] * 1.1
    assert max(len(switch.flows) for switch in network.switches.values()) < 1000
    probes_back = sum(network.controller.probes.values())
    assert sum(network.controller.packet_ins.values()) - probes_back < 20 * 200
    quiet = running("ring:4", watch=False, seed=None)
    quiet.cut(link)
    quiet.settle()
    noisy_time, quiet_time = (
        one.controller.failovers[-1].unicast_seconds for one in (network, quiet)
    )
    assert noisy_time == pytest.approx(quiet_time, abs=1e-4)
    assert [host for host, _ in network.trace(network.hosts[2], newcomer).deliveries] == [newcomer]


@pytest.mark.parametrize("acts_as_a_switch", [False, True])
def test_a_flood_of_probe_frames_is_muted(acts_as_a_switch):
    network = running("ring:3", watch=False)
    host = network.add_host(1)
    reported = 0
    for turn in range(350):
        for _ in range(25 if turn >= 150 else 0):
            reported += len(network.send(host, probes.REPLY).packet_ins)
        for dpid, port, frame in record_probes(network, 0.01):
            if (dpid, port) == host.at and acts_as_a_switch:
                network.send(host, frame)  # so that its port is not taken for a host port
    assert reported < 1000


def test_a_host_flapping_between_two_ports_loops_nothing_and_stays_bounded():
    network = running("ring:4")
    network.controller.changes.clear()
    for turn in range(200):
        network.send(network.hosts[turn % 2 * 2], ethernet(BROADCAST, STRANGER))
        network.run(0.005)
        assert not network.trace(network.hosts[1], STRANGER).looped
    assert network.converge()["hosts"] == 5


@pytest.mark.parametrize("seed", range(5))
def test_mangled_and_replayed_frames_change_no_topology(seed):
    rng = random.Random(seed)
    network = Watched("ring:4", seed=seed)
    genuine = record_probes(network, 1.5)
    before = topology_of(network.announce())
    network.run(3)
    for _ in range(3000):
        frame = mangle(rng, rng.choice(genuine)[2])
        network.controller.inject(FrameIn(rng.randint(1, 5), rng.choice([0, 1, 1, 2, 3, 9]), frame))
        network.run(0.0005)
    assert topology_of(network.converge()) == before


def test_replayed_probes_keep_no_dead_link_alive():
    network = running("ring:4")
    link = min(network.tree)
    heard = []
    handle = network.controller.core.handle
    network.controller.core.handle = lambda event, now: (heard.append(event), handle(event, now))
    network.run(1)
    del network.controller.core.handle
    assert any(event.dpid in (link.a.dpid, link.b.dpid) for event in heard)
    network.silence(link)
    for turn in range(40):
        for event in heard:
            network.controller.inject(event)
        network.run(0.05)
        assert turn < 5 or network.link_state(link) == "silent"


def test_a_fresh_probe_relayed_one_way_invents_no_link():
    network = running("line:3")
    before = topology_of(network.controller.state())
    first, _, last = network.hosts
    relayed = 0
    for _ in range(1500):
        for dpid, port, frame in record_probes(network, 0.01):
            if (dpid, port) == first.at:
                network.send(last, frame)
                relayed += 1
        assert sum(link["up"] for link in network.controller.state()["links"]) == 2
    assert relayed
    assert topology_of(network.converge()) == before


def test_a_moved_host_and_a_silent_host_are_reached():
    network = running("ring:5")
    silent, mover = network.add_host(4), network.hosts[0]
    network.move_host(mover, 3)
    network.converge()
    assert network.send(network.hosts[1], silent).copies(silent) == 1
    network.send(silent, network.hosts[1])
    network.send(mover, network.hosts[1])
    network.run(0.1)
    network.converge()
    network.check_no_flooded_unicast()


def test_an_address_that_moves_between_live_ports_is_followed():
    network = running("ring:4")
    roamer = 0x060000000001
    for host in [*network.hosts[1:], network.hosts[1]]:
        network.send(host, ethernet(BROADCAST, roamer))
        network.run(1)
        assert [to for to, _ in network.trace(network.hosts[0], roamer).deliveries] == [host]


def test_a_blocked_port_is_muted_too():
    network = running("line:2")
    host, seen = network.add_host(1), []
    answer_probes(network, host, lambda frame: seen.append(frame) or frame)
    network.run(2)
    assert network.switch_state(1)["blocked_ports"] == [host.at.port]
    network.controller.packet_ins.clear()
    for _ in range(30):
        for _ in range(100):
            network.send(host, seen[-1])
        network.run(0.1)
    assert network.controller.packet_ins[1] < 600
