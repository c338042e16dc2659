"""The known faults that live in the switch or its connection, on Open vSwitch."""

import re
import signal
import time

import pytest

from swaptree_lab.ovs import Daemon, Network, Stream
from swaptree_lab.sim import ethernet
from swaptree_topologies import load
from tests.scenarios.ovs.capture import host_sockets, receive
from tests.scenarios.ovs.support import (
    CONFIG,
    NOWHERE,
    check_all_talk,
    link_state,
    traffic,
    tree_links,
    wait_replaced,
)


@pytest.fixture(scope="module")
def shared():
    with Network(load("grid:2x3")) as network:
        daemon = Daemon(network, CONFIG)
        daemon.wait_ready()
        network.announce()
        daemon.wait_until(lambda state: state["hosts"] == len(network.hosts))
        yield network, daemon


@pytest.fixture
def network(shared):
    network, daemon = shared
    network.repair(*range(len(network.links)))
    daemon.wait_ready()
    return network


@pytest.fixture
def daemon(shared):
    return shared[1]


def wiring(state):
    return {row["id"]: row["state"] for row in state["links"]}, state["tree"]


def test_03_chattering_hosts_on_a_fat_tree_cause_no_storm():
    with Network(load("fat-tree:4"), ipv6=True) as network:
        network.start_streams([Stream(host, None, 0.25) for host in network.hosts])
        daemon = Daemon(network)
        daemon.wait_until(lambda state: network.announce() or state["status"] == "ready")
        state = daemon.wait_ready()
        daemon.wait_until(lambda state: state["hosts"] == 20)
        assert not any(reception.duplicates for reception in network.stop_streams())
        assert len(state["links"]) == 32
        check_all_talk(network)

        def host_frames_to_the_controller():
            flows = [
                line for s in network.dpids for line in network.ofctl("dump-flows", s).split("\n")
            ]
            punts = [flow for flow in flows if "CONTROLLER" in flow and "table=0," not in flow]
            assert punts
            return sum(int(re.search(r"n_packets=(\d+)", flow)[1]) for flow in punts)

        network.run("ovs-appctl", "revalidator/purge")
        before = host_frames_to_the_controller()
        network.announce()
        network.run("ovs-appctl", "revalidator/purge")
        assert host_frames_to_the_controller() <= before


def test_10_a_restored_link_duplicates_no_broadcast(network, daemon):
    for link in tree_links(network, daemon.state())[:3]:
        with traffic(network, lossless=()):
            network.cut(link)
            wait_replaced(network, daemon, link)
        with traffic(network):
            network.repair(link)
            assert link in tree_links(network, daemon.wait_ready())


def test_13_foreign_forged_and_replayed_probes_change_nothing(network, daemon):
    before = daemon.state()
    with host_sockets(network) as sockets, traffic(network):
        sockets["s1"].settimeout(20)
        while (probe := receive(sockets["s1"]))[12:14] != b"\x88\xb5":
            pass
        source = int.from_bytes(network.hosts["s6"].mac, "big")
        lldp = ethernet(
            0x0180C200000E, source, b"\x02\x16\x07dpid:0000000000000003", ethertype=0x88CC
        )
        for kind in (1, 2, 3):
            replay = probe[:5] + bytes([kind]) + probe[6:]
            for frame in (lldp, lldp[:16], replay, replay[:18], replay[:20] + bytes(40)):
                sockets["s6"].send(frame)
        time.sleep(1)
    after = daemon.state()
    assert (after["status"], wiring(after)) == ("ready", wiring(before))
    check_all_talk(network)


def test_16_a_restart_with_a_swap_active_and_another_link_cut(network, daemon):
    home = tree_links(network, daemon.state())
    network.cut(home[0])
    state = wait_replaced(network, daemon, home[0])
    protected = {row["link"] for row in state["swaps"] if row["protected"]}
    second = next(link for link in home[::-1] if network.link_id(link) in protected)
    with traffic(network, lossless=()):
        daemon.process.stop(signal.SIGKILL)
        network.cut(second)
    check_all_talk(network)
    with traffic(network):
        daemon.start()
        after = wait_replaced(network, daemon, second)
    assert set(state["tree"]) - set(after["tree"]) == {network.link_id(second)}
    assert after["hosts"] == state["hosts"]
    with traffic(network):
        network.repair(home[0], second)
        assert tree_links(network, daemon.wait_ready()) == home


@pytest.mark.parametrize("end", [0, 1])
def test_18_a_one_way_link_counts_as_down(network, daemon, end):
    link = tree_links(network, daemon.state())[0]
    with traffic(network, lossless=()):
        network.silence(link, sender=network.links[link][end].switch)
        state = wait_replaced(network, daemon, link)
    assert link_state(network, state, link) == "silent"
    check_all_talk(network)


def test_a_failure_that_bfd_finds_is_detoured_with_the_controller_stopped(network, daemon):
    link = tree_links(network, daemon.state())[0]
    network.set_bfd(link, 100)
    interface = network.links[link][0].interface
    network.vsctl("--timeout=20", "wait-until", "interface", interface, "bfd_status:state=up")
    time.sleep(1.5)  # BFD starts at one packet a second
    daemon.wait_ready()
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        network.silence(link)
        for port in network.links[link]:
            down = "bfd_status:forwarding=false"
            network.vsctl("--timeout=20", "wait-until", "interface", port.interface, down)
        time.sleep(0.1)
        check_all_talk(network)
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    wait_replaced(network, daemon, link)
    check_all_talk(network)
    network.set_bfd(link, None)


def test_19_a_switch_without_its_connection_loses_nothing(network, daemon):
    before = daemon.state()
    with traffic(network):
        network.set_controller("s2", NOWHERE)
        daemon.wait_until(lambda state: not state["switches"][1]["connected"])
        time.sleep(1.5)
        away = daemon.state()
        network.set_controller("s2")
        daemon.wait_ready()
    assert wiring(away) == wiring(before)


def test_20_a_moved_host_and_a_silent_host_are_reached(network, daemon):
    network.move_host("s1", "s6")
    network.add_host("silent", "s3")
    daemon.wait_ready()
    network.run("ping", "-c1", "-w10", network.hosts["silent"].ip, host="s4")
    network.run("ping", "-c1", "-w10", network.hosts["s1"].ip, host="s2")
    daemon.wait_until(lambda state: state["hosts"] == 7 and state["status"] == "ready")
    check_all_talk(network)


def test_05_a_cable_between_two_ports_of_one_switch_is_blocked(network, daemon):
    with traffic(network):
        loop = network.add_link("s2", "s2")
        state = daemon.wait_until(lambda state: link_state(network, state, loop) == "loop")
        time.sleep(1.5)
    assert state["switches"][1]["blocked_ports"] == [port.number for port in network.links[loop]]
    check_all_talk(network)
