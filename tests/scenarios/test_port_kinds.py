"""Patch ports, tunnels and active-backup bonds, and links that others' probes must not hide."""

from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.patch_ports import TOO_MANY
from swaptree_controller.core.settings import Settings
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.support import Watched, failures, quick, record_probes, running, warnings

SERVER = 0x0200000000AA


def time_to_find(network, link):
    network.silence(link)
    seconds = network.time_until(lambda: failures(network), limit=5)
    assert len(failures(network)) == 1
    network.repair(link)
    network.run(4)
    network.settle()
    network.controller.logs.clear()
    return seconds


def test_patch_ports_do_not_slow_the_search_for_a_silent_cable():
    network = Watched("ring:32", Settings(), watch=False, hosts_per_switch=0)
    cables = list(network.links)
    alone = network.settle()["detection"]["tree_seconds"]
    for dpid in list(network.switches):
        network.add_link(dpid, network.add_switch(hosts=0), kind="patch")
    network.run(5)
    assert network.settle()["detection"]["tree_seconds"] == alone
    for link in [link for link in cables if link in network.tree][::20]:
        assert time_to_find(network, link) <= alone + 0.01
    assert time_to_find(network, network.links[-1]) < 3


@pytest.mark.parametrize("kind", ["patch", "tunnel"])
def test_walks_cross_tunnels_but_no_patch_ports(kind):
    settings = replace(quick(), limits=replace(quick().limits, probes_per_second=100))
    network = Watched(nx.empty_graph(12), settings, watch=False, hosts_per_switch=0)
    for dpid in range(1, 12):
        network.add_link(dpid, dpid + 1, kind=kind)
    network.run(6)
    walks = [one for *_, one in record_probes(network, 3) if probes.address(one) == probes.WALK]
    assert bool(walks) == (kind == "tunnel")
    assert not warnings(network)


def test_a_link_is_watched_although_all_walks_are_lost():
    network = Watched("ring:80", Settings(), watch=False, hosts_per_switch=0)
    network.settle()
    network.run(3)
    tree = sorted(network.tree)
    for link in network.links:
        network.filter(link, lambda frame: probes.address(frame) != probes.WALK)
    for link in (tree[-1], tree[40]):
        network.silence(link)
        network.time_until(lambda link=link: network.link_state(link) == "silent", limit=2)
    assert len(failures(network)) == 2


@pytest.mark.parametrize("senders", [[1], [1, 2]], ids=["one way", "both ways"])
def test_an_overloaded_tunnel_stays_in_service_until_it_dies(senders):
    network = running(nx.empty_graph(2), Settings(), watch=False)
    tunnel = network.add_link(1, 2, kind="tunnel")
    network.run(3)
    for sender in senders:
        network.shape(tunnel, queue=1.2, sender=sender)
    network.run(10)
    assert not failures(network)
    network.silence(tunnel)
    network.time_until(lambda: failures(network), limit=4)


@pytest.mark.parametrize("length", [TOO_MANY - 1, TOO_MANY])
def test_too_many_patch_ports_in_a_row_get_a_warning(length):
    network = Watched(nx.empty_graph(length + 3), watch=False, hosts_per_switch=0)
    for dpid in range(1, length + 3):
        network.add_link(dpid, dpid + 1, kind="cable" if dpid == 2 else "patch")
    network.run(5)
    state = network.settle()
    if length >= TOO_MANY:
        (warning,) = state["warnings"]
        assert state["status"] == "degraded" and f"at {TOO_MANY}" in warning
    else:
        assert (state["status"], state["warnings"]) == ("ready", [])


@pytest.fixture
def bonded():
    members = [End(1, 3), End(1, 4)]
    network = running("line:2", replace(quick(), bonds=dict.fromkeys(members, "b")), watch=False)
    legs = [network.add_host(1), network.add_host(1)]
    network.settle()
    return network, legs


def hears(network, leg):
    peer = network.hosts[1]
    return all(network.trace(peer, address).copies(leg) == 1 for address in (BROADCAST, SERVER))


@pytest.mark.parametrize("first", [0, 1])
def test_a_bond_sends_on_the_member_that_its_peer_uses(bonded, first):
    network, legs = bonded
    for turn, active in enumerate([legs[first], legs[1 - first], legs[first]]):
        heard = []
        for _ in range(50):
            network.send(active, ethernet(BROADCAST, SERVER))
            network.run(0.1)
            heard.append(hears(network, active))
        assert all(heard[25 if turn else 2 :])
    assert not warnings(network)


@pytest.mark.parametrize("active", [0, 1])
def test_a_bonded_peer_that_only_answers_is_reached(bonded, active):
    network, legs = bonded
    network.time_until(lambda: hears(network, legs[active]), limit=3)
    network.send(legs[active], ethernet(network.hosts[1].mac, SERVER))
    network.run(0.3)
    for _ in range(10):
        assert hears(network, legs[active])
        network.run(0.5)


def test_a_bond_whose_peer_uses_both_members_keeps_its_sender(bonded):
    network, legs = bonded
    senders = set()
    for step in range(80):
        network.send(legs[step % 2], ethernet(BROADCAST, SERVER + step % 2))
        network.run(0.1)
        senders.update(leg for leg in legs if step > 2 and hears(network, leg))
    assert len(senders) == 1
