"""Links are found by our own probes alone, on Open vSwitch."""

import re
import time
from collections import Counter

from swaptree_controller.core.rules import tables
from swaptree_lab.ovs import Daemon, Network, Stream
from swaptree_lab.sim import ethernet
from swaptree_topologies import load
from tests.scenarios.ovs.capture import host_sockets, receive
from tests.scenarios.ovs.support import (
    check_all_talk,
    link_state,
    traffic,
    wiring,
)


def test_chattering_hosts_on_a_fat_tree_cause_no_storm():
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
            """Those to learn from, and the copies of ARP and neighbour discovery."""
            network.run("ovs-appctl", "revalidator/purge")
            flows = [
                line for s in network.dpids for line in network.ofctl("dump-flows", s).split("\n")
            ]
            punts = [flow for flow in flows if "CONTROLLER" in flow and "table=0," not in flow]
            counts = Counter()
            for flow in punts:
                counts[f"table={tables.SNOOP}," in flow] += int(
                    re.search(r"n_packets=(\d+)", flow)[1]
                )
            assert counts[False]
            return counts[False], counts[True]

        to_learn, copies = host_frames_to_the_controller()
        network.announce()
        to_learn_now, copies_now = host_frames_to_the_controller()
        assert to_learn_now <= to_learn
        assert copies_now - copies <= 3 * len(network.hosts)  # one each, and IPv6's own


def test_foreign_forged_and_replayed_probes_change_nothing(small_grid):
    network, daemon = small_grid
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


def test_a_cable_between_two_ports_of_one_switch_is_blocked(small_grid):
    network, daemon = small_grid
    with traffic(network):
        loop = network.add_link("s2", "s2")
        state = daemon.wait_until(lambda state: link_state(network, state, loop) == "loop")
        time.sleep(1.5)
    assert state["switches"][1]["blocked_ports"] == [port.number for port in network.links[loop]]
    check_all_talk(network)
