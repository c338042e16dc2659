"""Random failures in networks that are partly STP's, with VLANs and on shortest paths too."""

import random
from dataclasses import replace

import pytest

from swaptree_controller.core.links import End
from swaptree_lab.sim import Timing
from tests.scenarios.stp_bridge import MENDING, StpBridge
from tests.scenarios.support import Watched, access, quick, set_vlans, trunk
from tests.scenarios.test_random_histories import PAUSES, random_graph

PORTS = (access(10), access(20), trunk(10, 20), trunk(10, native=20), None)


def mixed_network(rng, seed, paths):
    """Safety is checked after every message."""
    graph = random_graph(rng, rng.randint(0, 2), paths)
    vlans = {End(dpid, 1): one for dpid in graph if (one := rng.choice(PORTS))}
    settings = replace(quick(settle=1, probe_interval=0.5), paths=paths, vlans=vlans)
    timing = Timing(latency=rng.choice([0.001, 0.01]), cache_lag=0.045)
    network = Watched(graph, settings, seed=seed, timing=timing)
    # The invariants know what a bridge's host may get only if the borders carry everything.
    has_trunks = rng.random() < 0.5
    for _ in range(rng.randint(1, 3)):
        uplinks = rng.choices(list(network.switches), k=rng.randint(2, 3))
        StpBridge(network, uplinks, hosts=int(not has_trunks))
    if has_trunks:
        borders = (k.a for k in network.links if k.a.dpid in graph and k.b.dpid not in graph)
        set_vlans(network, dict.fromkeys(borders, trunk(10, 20)))
        for host in network.hosts:
            set_vlans(network, {host.at: vlans.get(host.at) or access(10)})
    return network


def check_mended(network):
    network.run(MENDING + 4)
    network.invariants.check_delivery()
    for host in network.hosts:
        for vlans in (), (10,), (20,):
            network.send(replace(host, tags=vlans))
    network.run(0.5)
    network.invariants.check_delivery()


def stp_history(seed, paths):
    rng = random.Random(seed)
    network = mixed_network(rng, seed, paths)
    check_mended(network)
    for _ in range(2):
        failed = rng.sample(network.links, rng.randint(1, 2))
        if is_stopped := rng.random() < 0.4:
            network.controller.kill()
        for link in failed:
            network.cut(link)
            network.run(rng.choice(PAUSES))
        check_mended(network)
        if is_stopped or rng.random() < 0.3:
            network.controller.start()
            network.run(3)
        for link in failed:
            network.repair(link)
            network.run(rng.choice(PAUSES))
        check_mended(network)


@pytest.mark.parametrize(("seed", "paths"), [(4, "tree"), (1, "shortest"), (9, "shortest")])
def test_the_invariants_hold_beside_stp(seed, paths):
    stp_history(seed, paths)
