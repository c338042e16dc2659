"""A lost switch and two lost links, on Open vSwitch."""

import itertools
import signal

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import load
from tests.scenarios.ovs.support import (
    CONFIG,
    check_all_talk,
    traffic,
    tree_links,
    wait_learned,
    wait_logged,
)


@pytest.fixture(scope="module")
def shared():
    with Network(load("leaf-spine:4x2")) as network:
        yield network, Daemon(network, CONFIG)


@pytest.fixture
def campus(shared):
    network, daemon = shared
    wait_learned(network, daemon)
    state = daemon.wait_until(lambda s: s["status"] == "ready" and not s["active_swaps"])
    assert all(row["survives_second_failure"] for row in state["swaps"])
    assert False not in {row["protected"] for row in state["switches"]}
    yield network, daemon, state
    daemon.process.send_signal(signal.SIGCONT)
    network.repair(*range(len(network.links)))


def links_of(network, dpid):
    return [n for n, ends in enumerate(network.links) if dpid in (end.dpid for end in ends)]


def cut(network, links):
    network.cut(*links)
    network.run("ovs-appctl", "revalidator/wait")
    network.run("ovs-appctl", "revalidator/wait")


def check_talk(network, hosts):
    probes = [*itertools.permutations(hosts, 2), *((host, None) for host in hosts)]
    assert network.exchange(probes) == [
        dict.fromkeys([target] if target else set(hosts) - {source}, 1) for source, target in probes
    ]


def test_a_hub_is_lost_with_the_controller_stopped_and_then_replaced(campus):
    network, daemon, state = campus
    tree = set(tree_links(network, state))
    hub = max(network.dpids.values(), key=lambda d: len(tree.intersection(links_of(network, d))))
    others = [name for name, host in network.hosts.items() if host.port.dpid != hub]
    daemon.process.send_signal(signal.SIGSTOP)
    cut(network, links_of(network, hub))
    check_talk(network, others)
    with traffic(network, hosts=others):
        daemon.process.send_signal(signal.SIGCONT)
        assert "swapped in" in wait_logged(daemon, "is lost")
        network.repair(*links_of(network, hub))
        daemon.wait_ready()
    check_all_talk(network)


def test_a_link_and_each_link_of_its_detour_are_lost_with_the_controller_stopped(campus):
    network, daemon, state = campus
    number = {network.link_id(n): n for n in range(len(network.links))}
    daemon.process.send_signal(signal.SIGSTOP)
    survived = 0
    for row in state["swaps"]:
        for other in row["cycle"]:
            pair = {number[row["link"]], number[other]}
            if not any(pair.issuperset(links_of(network, dpid)) for dpid in network.dpids.values()):
                cut(network, pair)
                check_all_talk(network)
                network.repair(*pair)
                survived += 1
        if survived > 3:
            break
    assert survived > 3
