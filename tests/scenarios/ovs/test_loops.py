"""Links that drop our probes, and other loops through host ports, on Open vSwitch."""

import re
import time
from contextlib import contextmanager

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.sim import BROADCAST, ethernet
from swaptree_topologies import load
from tests.scenarios.ovs.capture import arrivals, copies, host_sockets
from tests.scenarios.ovs.support import (
    CONFIG,
    TIMEOUT,
    add_cable,
    check_all_talk,
    host_ports,
    ip,
    vsctl,
    wait_learned,
)

IP = 0x0800
BPDUS = "dl_dst=01:80:c2:00:00:00"
FILTERS = {"firewall": ["ip", "arp", BPDUS], "trunk": ["vlan_tci=0x1000/0x1000", BPDUS]}


@pytest.fixture(scope="module")
def line():
    with Network(load("line:3")) as network:
        yield network, Daemon(network, CONFIG)


def set_flows(network, flows):
    lines = "".join(f"{flow}\n" for flow in flows)
    network.run("ovs-ofctl", "replace-flows", "middle", network.write("flows", lines))


def let_pass(network, matches):
    set_flows(network, [f"{match},actions=flood" for match in matches])


@contextmanager
def middlebox(network, daemon, matches=(), switches=("s1", "s3")):
    """A bridge with a cable to port 9 of each of these switches."""
    wait_learned(network, daemon)
    vsctl(network, "add-br middle -- set bridge middle datapath_type=netdev fail_mode=secure")
    let_pass(network, matches)
    for name in switches:
        add_cable(network, cable := f"to-{name}")
        vsctl(network, f"add-port middle {cable}-far")
        vsctl(network, f"add-port {name} {cable} -- set interface {cable} ofport_request=9")
    try:
        yield
    finally:
        vsctl(network, "del-br middle")
        for name in switches:
            vsctl(network, f"del-port to-{name}")
            ip(network, f"link delete to-{name}")


def reasons(state):
    return [one["reason"] for row in state["switches"] for one in row["blocked"]]


def broadcast(network, vlans=(), number=0):
    source = int.from_bytes(network.hosts["s2"].mac, "big")
    return ethernet(BROADCAST, source, bytes([0, number]), ethertype=IP, vlans=vlans)


def storm_length(network, frame):
    with host_sockets(network) as sockets:
        sockets["s2"].send(frame)
        start, times = time.monotonic(), []
        for _, got in arrivals(sockets, lambda: 1):
            if got == frame:
                times.append(time.monotonic() - start)
            if time.monotonic() - start > min(TIMEOUT, max(times, default=0) + 1):
                break
    assert len(times) > len(sockets), "there was no loop"
    return times[-1]


@pytest.mark.parametrize("kind", FILTERS)
def test_a_link_that_drops_our_probes_closes_no_loop(line, kind):
    network, daemon = line
    with middlebox(network, daemon, FILTERS[kind]), host_sockets(network) as sockets:
        frames = []
        for number in range(40):
            frames.append(broadcast(network, [7] * (number % 2), number))
            sockets["s2"].send(frames[-1])
            time.sleep(0.05)
        assert copies(sockets, frames) == [{"s1": 1, "s3": 1}] * len(frames)
        state = daemon.wait_until(lambda state: len(reasons(state)) == 1, TIMEOUT)
        assert state["status"] != "ready"
        assert all(word in reasons(state)[0] for word in ("s1:9", "s3:9", "0x88b5"))
        check_all_talk(network)


@pytest.mark.parametrize("passes", ["one VLAN", "one sender"])
def test_a_loop_that_appears_unnoticed_ends_within_two_seconds(line, passes):
    network, daemon = line
    sender = network.hosts["s2"].mac.hex(":")
    with middlebox(network, daemon):
        daemon.wait_until(lambda state: {(1, 9), (3, 9)} <= host_ports(state), TIMEOUT)
        daemon.wait_ready(TIMEOUT)
        let_pass(network, ["dl_vlan=30" if passes == "one VLAN" else f"dl_src={sender}"])
        assert storm_length(network, broadcast(network, [30] * (passes == "one VLAN"))) < 2
        (reason,) = reasons(daemon.state())
        assert "s1:9" in reason and "s3:9" in reason
        check_all_talk(network)


def test_a_one_way_loop_for_one_sender_ends_within_two_seconds(line):
    network, daemon = line
    sender = network.hosts["s2"].mac.hex(":")
    with middlebox(network, daemon, switches=["s2", "s3"]):
        daemon.wait_until(lambda state: {(2, 9), (3, 9)} <= host_ports(state), TIMEOUT)
        daemon.wait_ready(TIMEOUT)
        let_pass(network, [f"in_port=to-s3-far,dl_src={sender}"])
        assert storm_length(network, broadcast(network)) < 2
        (reason,) = reasons(daemon.state())
        assert "s2:9" in reason and "s3:9" in reason


def test_a_bridge_between_two_vlans_is_no_loop():
    vlans = {(1, 1): 20, (2, 1): 10, (3, 1): 30, (1, 9): 10, (3, 9): 20}
    ports = [{"switch": dpid, "port": port, "vlan": vlans[dpid, port]} for dpid, port in vlans]
    with Network(load("line:3")) as network:
        daemon = Daemon(network, {**CONFIG, "ports": ports})
        with middlebox(network, daemon, switches=["s1", "s3"]):
            set_flows(network, ["actions=normal"])
            daemon.wait_until(lambda state: {(1, 9), (3, 9)} <= host_ports(state), TIMEOUT)
            time.sleep(2)  # for a round of hellos to cross it
            state = daemon.wait_ready(TIMEOUT)
            assert (reasons(state), state["segments"], state["warnings"]) == ([], [], [])
            got = network.exchange([("s2", None), ("s1", "s2")], [("s2", "s3"), ("s1", "s3")])
            assert got == [{"s1": 1}, {"s2": 1}]


def test_a_port_that_starts_to_reflect_is_blocked(line):
    network, daemon = line
    with middlebox(network, daemon, switches=["s2"]):
        daemon.wait_until(lambda state: (2, 9) in host_ports(state), TIMEOUT)
        daemon.wait_ready(TIMEOUT)
        set_flows(network, ["actions=in_port"])
        assert storm_length(network, broadcast(network)) < 2
        (reason,) = reasons(daemon.state())
        assert "reflects frames" in reason and "s2:9 is blocked" in daemon.log()
        assert "bond" not in daemon.log()
        check_all_talk(network)


def test_a_loop_inside_an_ordinary_switch_is_kept_out(line):
    network, daemon = line
    with middlebox(network, daemon, switches=["s1"]):
        add_cable(network, "ring")
        vsctl(network, "add-port middle ring -- add-port middle ring-far")
        daemon.wait_until(lambda state: (1, 9) in host_ports(state), TIMEOUT)
        daemon.wait_ready(TIMEOUT)
        set_flows(network, ["actions=flood"])
        assert storm_length(network, broadcast(network)) < 2
        assert (1, 9) not in host_ports(daemon.state())
        set_flows(network, [])
        daemon.wait_until(lambda state: (1, 9) in host_ports(state), TIMEOUT)


def same_meters(network, switch, listing):
    return network.ofctl("dump-meters", switch).splitlines()[1:] == listing.splitlines()[1:]


def test_a_flood_limit_holds_with_no_controller():
    with Network(load("line:2")) as network:
        daemon = Daemon(network, {**CONFIG, "flood_limit": 500})
        wait_learned(network, daemon)
        daemon.reload({**CONFIG, "flood_limit": 10})
        daemon.wait_until(lambda _: "rate=10\n" in network.ofctl("dump-meters", "s2"), TIMEOUT)
        time.sleep(1.5)  # an audit passes
        assert "WARNING" not in daemon.log()
        meters = network.ofctl("dump-meters", "s2")
        for unit, rate in ("pktps", 9000), ("kbps", 10):
            number = re.search(r"meter=(\d+)", meters)[1]
            network.ofctl("mod-meter", "s2", f"meter={number},{unit},band=type=drop,rate={rate}")
            daemon.wait_until(lambda _: same_meters(network, "s2", meters), TIMEOUT)
        daemon.process.stop()
        frames, start = [broadcast(network, number=n) for n in range(200)], time.monotonic()
        with host_sockets(network) as sockets:
            for frame in frames:
                sockets["s2"].send(frame)
                time.sleep(0.002)
            arrived = sum(count["s1"] for count in copies(sockets, frames))
        assert 0 < arrived <= 10 * (1 + time.monotonic() - start)
        daemon = Daemon(network, CONFIG)
        daemon.wait_until(lambda _: "rate" not in network.ofctl("dump-meters", "s2"), TIMEOUT)
