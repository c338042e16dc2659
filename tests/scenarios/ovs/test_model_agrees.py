"""The same rules and frames give the same results on the model and on Open vSwitch."""

import itertools
import time
from collections import Counter

import networkx as nx
import pytest

from swaptree_lab.ovs import Network
from swaptree_lab.sim import BROADCAST, ethernet
from swaptree_topologies import Link, Topology
from tests.scenarios.ovs.capture import arrivals, host_sockets
from tests.scenarios.ovs.ofctl import copy_rules
from tests.scenarios.support import running

# Two cycles that share a link, a pair of parallel links, and a bridge.
TOPOLOGY = Topology(
    "mixed",
    tuple("abcdefg"),
    tuple(Link(*ends) for ends in ["ab", "bc", "cd", "da", "ce", "ed", "ef", "ef", "ag"]),
)
SHAPES = [
    ([], 46),
    ([], 1500),
    ([100], 1500),
    ([0], 46),
    ([5 << 13 | 2049], 46),
    ([7 << 13 | 2049], 46),
    ([3, 7 << 13 | 2049], 46),
]


@pytest.fixture(scope="module")
def real():
    with Network(TOPOLOGY, controller="tcp:127.0.0.1:1") as network:
        yield network


def wait_for_ports(real, model):
    deadline = time.monotonic() + 20
    for name, dpid in real.dpids.items():
        live = sum(port.live for port in model.switches[dpid].ports.values())
        while real.ofctl("dump-ports-desc", name).partition("LOCAL")[0].count("LIVE") != live:
            assert time.monotonic() < deadline
    real.run("ovs-appctl", "revalidator/purge")


def compare(real, model, shapes):
    """Send every kind of frame between all hosts in both networks; count the deliveries."""
    wait_for_ports(real, model)
    names = dict(zip(model.hosts, real.hosts))
    addresses = [BROADCAST, 0x333300000001, 0x060000000009, *(host.mac for host in model.hosts)]
    expected, arrived = Counter(), Counter()
    with host_sockets(real) as sockets:
        for host, (vlans, size) in itertools.product(model.hosts, shapes):
            for address in addresses:
                frame = ethernet(address, host.mac, bytes(size), vlans=vlans)
                expected.update((names[to], got) for to, got in model.trace(host, frame).deliveries)
                sockets[names[host]].send(frame)
            for arrival in arrivals(sockets, lambda: 2 if expected - arrived else 0):
                arrived[arrival] += 1
        arrived.update(arrivals(sockets, lambda: 0.05))
    assert arrived == expected
    return sum(arrived.values())


def compare_with_cuts(real, model, links, shapes):
    indices = [model.links.index(link) for link in links]
    real.cut(*indices)
    for link in links:
        model.cut(link)
    try:
        return compare(real, model, shapes)
    finally:
        real.repair(*indices)
        for link in links:
            model.repair(link)


@pytest.mark.parametrize("swapped", [False, True])
def test_on_the_tree_and_on_every_detour(real, swapped):
    model = running(TOPOLOGY, seed=None, watch=False)
    shapes = SHAPES[1:3] if swapped else SHAPES
    for host, (vlans, _) in itertools.product(model.hosts, shapes):
        model.send(host, ethernet(BROADCAST, host.mac, vlans=vlans))
    model.settle()
    down = [min(model.swaps)] if swapped else []
    for link in down:
        model.cut(link)
    model.settle()
    swaps = model.swaps
    model.controller.kill()
    copy_rules(model, real)
    everything = len(shapes) * 7 * (3 * 6 + 6)
    assert compare_with_cuts(real, model, down, shapes) == everything
    for link in swaps:
        assert compare_with_cuts(real, model, [*down, link], shapes) == everything
    for pair in list(swaps.items())[::2]:
        delivered = compare_with_cuts(real, model, [*down, *pair], shapes[:1])
        rest = nx.Graph((a.dpid, b.dpid) for a, b in set(model.links) - {*down, *pair})
        is_whole = len(rest) == 7 and nx.is_connected(rest)
        assert delivered > 0 and (delivered == 7 * (3 * 6 + 6)) == is_whole
