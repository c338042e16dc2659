"""The loads that planning computes are those that the switches' port counters show."""

import random
import re
import signal
import struct
import time
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
from pytest import approx

from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.planning import evaluate
from swaptree_topologies import Demand, Link, Topology
from tests.scenarios.ovs.support import CONFIG, NOWHERE, TIMEOUT, wait_learned, wait_replaced


def frames_sent(network):
    """[link, end], as loads are laid out."""
    sent = {}
    for switch in network.topology.switches:
        counters = network.ofctl("dump-ports", switch)
        for port, count in re.findall(r"port +(\d+):.*?tx pkts=(\d+)", counters, re.DOTALL):
            sent[switch, int(port)] = int(count)
    return np.array([[sent[end.switch, end.number] for end in ends] for ends in network.links])


def test_loads_on_the_controllers_tree():
    ends = "ab", "bc", "cd", "de", "ea", "bd", "ac"
    links = tuple(Link(a, b, weight) for (a, b), weight in zip(ends, (2, 3, 4, 5, 9, 8, 11)))
    pairs = list(permutations("abcde", 2))
    demands = tuple(Demand(a, b, 1 + number % 7) for number, (a, b) in enumerate(pairs))
    topology = Topology("five", tuple("abcde"), links, demands=demands)
    at_rest, *after = evaluate([topology], ["weight"], failures=["none", "links"], keep_loads=True)
    probes = [(source, target) for source, target, rate in demands for _ in range(rate)]

    with Network(topology) as network:
        weights = [
            {"a": network.dpids[a], "b": network.dpids[b], "weight": weight}
            for a, b, weight in links
        ]
        daemon = Daemon(network, {**CONFIG, "criterion": "weight", "links": weights})

        def measured():
            daemon.process.send_signal(signal.SIGSTOP)  # or its probes would be counted too
            try:
                time.sleep(0.3)
                before = frames_sent(network)
                assert network.exchange(probes) == [{target: 1} for _, target in probes]
                return (frames_sent(network) - before).tolist()
            finally:
                daemon.process.send_signal(signal.SIGCONT)

        wait_learned(network, daemon)
        assert measured() == at_rest.loads.tolist()
        daemon.wait_ready(TIMEOUT)
        network.cut(1)
        wait_replaced(network, daemon, 1)
        assert measured() == after[1].loads.tolist() != at_rest.loads.tolist()


def install_equal_cost_rules(network, graph):
    for switch, dpid in network.dpids.items():
        bridge = network.bridge(switch)
        network.vsctl("set", "bridge", bridge, "protocols=OpenFlow13,OpenFlow15")
        network.ofctl("del-groups", switch)
        for target in "ad".replace(switch, ""):
            far = nx.shortest_path_length(graph, target=target)
            ports = [
                end.number
                for _, onward, link in graph.edges(switch, keys=True)
                for end in network.links[link]
                if far[onward] < far[switch] and end.switch == switch
            ]
            number, address = network.dpids[target], network.hosts[target].mac.hex(":")
            group = f"group_id={number},type=select,selection_method=hash,"
            group += f"selection_method_param={dpid},fields(ip_src)"
            group += "".join(f",bucket=output:{port}" for port in ports)
            network.run("ovs-ofctl", "-OOpenFlow15", "add-group", bridge, group)
            network.ofctl("add-flow", switch, f"ip,dl_dst={address},actions=group:{number}")


def send_flows(network, source, target, count):
    """One frame from each of many addresses. The last switch drops it, so no host answers."""
    rng, macs = random.Random(1), network.hosts[target].mac + network.hosts[source].mac
    with network.packet_socket(source) as sender:
        for _ in range(count):
            header = struct.pack("!BxH4xBB2x4s4x", 0x45, 46, 64, 253, rng.randbytes(4))
            sender.send(macs + b"\x08\x00" + header + bytes(26))
            time.sleep(0.001)


def test_loads_on_static_equal_cost_rules():
    """Of the four paths from a to d, one takes half of the traffic, since a splits it in two."""
    links = tuple(Link(*ends) for ends in ("ab", "ac", "bd", "bd", "bd", "cd"))
    topology = Topology("kite", tuple("abcd"), links)
    demands = Demand("a", "d", 600), Demand("d", "a", 400)
    at_rest, *after = evaluate(
        [replace(topology, demands=demands)],
        failures=["none", "links"],
        paths=["shortest"],
        keep_loads=True,
    )
    with Network(topology, NOWHERE) as network:
        graph = topology.graph()
        for outcome in at_rest, after[2]:
            graph.remove_edges_from((*links[link][:2], link) for link in outcome.links)
            install_equal_cost_rules(network, graph)
            time.sleep(0.3)  # for the flow cache
            before = frames_sent(network)
            for source, target, rate in demands:
                send_flows(network, source, target, rate)
            deadline = time.monotonic() + TIMEOUT
            while (sent := frames_sent(network) - before).sum() < 2000:
                assert time.monotonic() < deadline, sent
            print(sent.tolist(), outcome.loads.tolist())
            assert sent == approx(outcome.loads, abs=37)  # three standard deviations of a hash
