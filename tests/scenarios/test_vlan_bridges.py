"""A firewall that bridges one VLAN into another closes no loop, unless others lead back."""

from dataclasses import replace

import pytest

from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_lab.sim import ethernet
from tests.scenarios.filters import IP, ip_and_arp, without_bpdus
from tests.scenarios.support import (
    Watched,
    access,
    answer_probes,
    quick,
    set_vlans,
    trunk,
    warnings,
)
from tests.scenarios.test_beside_stp import bpdu, speak
from tests.scenarios.test_loops import blocked, ip_broadcast, storm_length

VLANS = {1: 10, 2: 20, 3: 30}  # of each switch's hosts
KINDS = ["filtering", "transparent", "retagging", "retagging, no config"]


def all_but_link_local(frame):
    return not probes.is_link_local(frame)


def three_vlans(seed=0):
    vlans = {End(dpid, port): access(vlan) for dpid, vlan in VLANS.items() for port in (1, 2)}
    settings = replace(quick(probe_interval=0.2), vlans=vlans)
    network = Watched("line:3", settings, seed=seed, watch=False, hosts_per_switch=2)
    network.run(2)
    return network


def firewall(network, kind, a, b):
    """Between the VLANs of these switches' hosts. It is plugged into those switches."""
    link = network.add_link(a, b)
    vlans = [VLANS[end.dpid] for end in link]
    if kind.startswith("retagging"):
        network.bridge_vlans(link, *vlans)
        if kind == "retagging":
            set_vlans(network, dict.fromkeys(link, trunk(*VLANS.values())))
    else:
        network.filter(link, without_bpdus if kind == "filtering" else all_but_link_local)
        set_vlans(network, dict(zip(link, map(access, vlans))))
    network.shape(link, delay=0.002)
    return link


def reached(network, host):
    """The switches of the hosts that get its broadcast."""
    trace = network.trace(host, ip_broadcast(host))
    assert not trace.looped
    return sorted(to.at.dpid for to, _ in trace.deliveries)


def chat(network):
    for host in network.hosts:
        network.launch(host, ip_broadcast(host), laps=10_000)
    network.run(1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_firewall_between_two_vlans_forwards_for_good(kind):
    network = three_vlans()
    one, _, two, *_ = network.hosts
    firewall(network, kind, 1, 2)
    network.run(3)

    def check():
        assert reached(network, one) == [1, 2, 2]

    network.hooks.append(check)
    for _ in range(2):
        chat(network)
        network.run(6)
        for host, peer in (one, two), (two, one):
            trace = network.trace(host, ethernet(peer.mac, host.mac, ethertype=IP))
            assert [to for to, _ in trace.deliveries] == [peer]
        assert (network.controller.state()["status"], warnings(network)) == ("ready", [])
        network.controller.start()
        network.run(2)


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("pairs", [[(1, 2)], [(2, 3), (1, 3)]], ids=["two", "three"])
def test_firewalls_that_lead_back_never_loop_and_stand_in_for_each_other(kind, pairs):
    network = three_vlans()
    one = network.hosts[0]
    first = firewall(network, kind, 1, 2)
    network.hooks.append(lambda: reached(network, one))
    for pair in pairs:
        network.run(3)
        last = firewall(network, kind, *pair)
    network.run(3)
    ((end, reason),) = blocked(network).items()
    assert end in last and f"VLAN {VLANS[end.dpid]} at port s{end.dpid}:{end.port}" in reason
    everybody = [1, 2, 2, 3, 3][: 2 * len(pairs) + 1]
    assert reached(network, one) == everybody
    network.cut(first)
    network.run(3)
    assert (blocked(network), reached(network, one)) == ({}, everybody)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("pairs", [[(1, 2)] * 2, [(1, 2), (2, 3), (1, 3)]], ids=["two", "three"])
def test_a_loop_through_several_vlans_ends_within_two_seconds(kind, one_way, pairs):
    network = three_vlans()
    links = [firewall(network, kind, *pair) for pair in pairs]
    for link in links:
        network.silence(link)
    network.run(3)
    for link in links:
        senders = [link.a if link is links[-1] else link.b] if one_way else []
        network.fabric.cables[link.a].silent_from = set(senders)
    network._changed(*(end for link in links for end in link))
    host = network.hosts[0]
    assert storm_length(network, host, ip_broadcast(host)) < 2
    assert len(blocked(network)) == 1
    assert reached(network, host).count(1) == 1


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_reload_makes_a_loop_of_a_firewall_and_back(kind):
    network = three_vlans()
    one, link = network.hosts[0], firewall(network, kind, 1, 2)
    for vlan, switches in (20, [1, 2, 2]), (10, [1]), (30, [1, 3, 3]):
        set_vlans(network, {link.b: access(vlan)})
        network.run(4)
        assert reached(network, one) == switches


@pytest.mark.parametrize("seed", range(4))
def test_an_ordinary_switch_with_uplinks_in_three_vlans_joins_them_once(seed):
    network = three_vlans(seed)
    outside = network.add_ordinary_switch([1, 1, 2, 3], hosts=0)
    uplinks = [link.a for link in network.links if link.b.dpid == outside]
    set_vlans(network, {end: access(VLANS[end.dpid]) for end in uplinks})
    network.hooks.append(lambda: reached(network, network.hosts[0]))
    network.run(6)
    assert reached(network, network.hosts[0]) == [1, 2, 2, 3, 3]


def test_a_plain_cable_between_two_vlans_is_a_link():
    network = three_vlans()
    link = network.add_link(1, 3)
    set_vlans(network, {link.a: access(10), link.b: access(30)})
    network.run(2)
    assert (network.link_state(link), reached(network, network.hosts[0])) == ("up", [1])


def test_a_firewall_on_one_trunk_is_no_mirror():
    network = three_vlans()
    stick = network.add_host(3)
    set_vlans(network, {stick.at: trunk(10, 20)})
    swapped = {probes.tags([10]): probes.tags([20]), probes.tags([20]): probes.tags([10])}

    def retag(frame):
        return frame[:12] + swapped.get(frame[12:16], probes.tags([99])) + frame[16:]

    answer_probes(network, stick, retag)
    network.run(4)
    assert (blocked(network), reached(network, network.hosts[0])) == ({}, [1, 3])


@pytest.mark.parametrize("passes", [without_bpdus, ip_and_arp])
def test_beside_stp_a_firewall_is_blocked_only_if_bpdus_would_circle(passes):
    network = three_vlans(seed=None)  # a BPDU's copy that is reported first counts as a bridge's
    one, bridge = network.hosts[0], network.hosts[-1]
    speak(network, bridge.at, 1)
    network.filter(link := firewall(network, "filtering", 1, 2), passes)
    network.hooks.append(lambda: network.trace(bridge, bpdu()).looped and pytest.fail("a loop"))
    speak(network, bridge.at, 3)
    if passes is ip_and_arp:
        ((end, reason),) = blocked(network).items()
        assert end in link and "`edge: true`" in reason
        settings = network.controller.settings
        network.controller.reconfigure(replace(settings, edge_ports=frozenset([end])))
        speak(network, bridge.at, 2)
    assert (blocked(network), reached(network, one)) == ({}, [1, 2, 2])
