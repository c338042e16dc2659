"""Hosts' IP addresses, when they were last seen, and addresses that are in two places."""

import random
from dataclasses import replace
from ipaddress import ip_address

import pytest

from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.hosts.addresses import MOST_A_HOST
from swaptree_controller.core.openflow import mac_text
from swaptree_controller.core.settings import Limits
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.addressing import OVERRIDE, SOLICITED, arp, discovery, say
from tests.scenarios.support import quick, running, warnings

IP = "10.0.0.1"


@pytest.fixture
def network():
    return running("line:2", quick(probe_interval=0.2), hosts_per_switch=2, watch=False)


def row(network, host, vlan=None):
    rows = network.controller.state()["host_table"]
    return next(one for one in rows if (one["mac"], one["vlan"]) == (mac_text(host.mac), vlan))


def standing(network):
    return network.controller.state()["warnings"]


def test_arp_and_neighbour_discovery_show_addresses_and_still_arrive(network):
    one, other, *_ = network.hosts
    frames = [
        arp(one, "10.0.0.10"),
        arp(one, "10.0.0.9", to=other.mac, operation=2),
        discovery(one, 135, "fe80::1", "fe80::2"),
        discovery(one, 136, "fe80::1", "2001:db8::1", flags=OVERRIDE),
        arp(one, "10.7.0.1", vlans=[7]),  # its first frame in that VLAN
    ]
    for frame in frames:
        assert [d.frame for d in network.send(one, frame).deliveries if d.host is other] == [frame]
        network.run(0.1)
    assert row(network, one)["ips"] == ["10.0.0.9", "10.0.0.10", "2001:db8::1", "fe80::1"]
    assert (row(network, one, 7)["ips"], row(network, other)["ips"]) == (["10.7.0.1"], [])


def test_probes_proxies_and_routed_frames_claim_nothing(network):
    host = network.hosts[0]
    for frame in [
        arp(host, "0.0.0.0", target=IP),
        arp(host, "255.255.255.255"),
        arp(host, IP, owner=0x020000777777),
        discovery(host, 135, "::", "fe80::1"),
        discovery(host, 136, "fe80::1", "2001:db8::5", flags=SOLICITED),
        discovery(host, 135, "2001:db8::6", "fe80::1", hop_limit=254),
    ]:
        assert network.send(host, frame).snooped
        network.run(0.1)
    assert not any(one["ips"] for one in network.controller.state()["host_table"])


def test_mangled_frames_do_no_harm(network):
    host, chance = network.hosts[0], random.Random(1)
    for whole in (arp(host, IP), discovery(host, 136, "fe80::1", "fe80::1", vlans=[7])):
        for length in range(len(whole) + 1):
            changed = bytearray(whole)
            changed[chance.randrange(12, len(whole))] = chance.randrange(256)
            for frame in (whole[:length], bytes(changed)):
                network.controller.inject(FrameIn(*host.at, frame, is_snooped=True))
            network.run(0.03)
    assert IP in row(network, host)["ips"] and not warnings(network)


def test_any_frame_counts_as_a_sighting(network):
    one, other, *_ = network.hosts
    network.run(10)
    assert not network.send(one, other).packet_ins
    network.run(4)
    assert 2.5 < row(network, one)["last_seen_seconds"] <= 4
    assert row(network, other)["last_seen_seconds"] >= 14
    network.controller.kill()
    network.controller.start()
    network.settle()
    assert row(network, other)["last_seen_seconds"] is None


def test_every_host_of_a_crowded_port_is_seen(network):
    frames = [ethernet(BROADCAST, 0x020000010000 + number) for number in range(150)]
    for frame in frames:
        say(network, network.hosts[0], frame, then=0.02)
    network.run(5)
    assert not any(network.send(network.hosts[0], frame).packet_ins for frame in frames)
    network.run(2)
    ages = [one["last_seen_seconds"] for one in network.controller.state()["host_table"]]
    assert sum(age <= 2 for age in ages) == len(frames)


@pytest.mark.parametrize(("turns", "apart"), [(2, 0.5), (3, 10)])
def test_an_address_that_two_hosts_use_is_a_warning_until_one_goes(network, turns, apart):
    rivals = network.hosts[0], network.hosts[2]
    for turn in range(turns):
        assert not standing(network)
        say(network, rivals[turn % 2], arp(rivals[turn % 2], IP), then=apart)
    network.run(2)
    places = "02:00:00:00:00:01 at s1:1 and 02:00:00:00:00:03 at s2:1"
    assert standing(network) == warnings(network) == [f"address {IP} is in two places: {places}"]
    network.move_host(rivals[1], 2)
    network.run(2)
    assert not standing(network)


def test_a_handover_another_vlan_a_virtual_router_and_a_bond_are_no_warning(network):
    one, mate, other, _ = network.hosts
    say(network, one, arp(one, IP), then=5)
    say(network, other, arp(other, IP))
    say(network, one, arp(one, IP, vlans=[7]))
    assert [row(network, *h)["ips"] for h in [[one], [other], [one, 7]]] == [[], [IP], [IP]]
    virtual = 0x00005E000101
    for router in (one, other):
        say(network, router, ethernet(BROADCAST, virtual), then=0.3)
        say(network, router, arp(router, "10.0.0.254", owner=virtual))
    bonds = dict.fromkeys([one.at, mate.at], "balance-alb")
    network.controller.reconfigure(replace(network.controller.settings, bonds=bonds))
    network.settle()
    for member in (one, mate, one, mate):
        say(network, member, arp(member, "10.0.0.2"))
    assert row(network, mate)["ips"] == ["10.0.0.2"]
    network.run(2)
    assert not warnings(network)


def test_a_mac_address_on_two_switches_is_a_warning_but_roaming_is_not(network):
    one, _, other, _ = network.hosts
    for turn, sender in enumerate([other, one, other, one]):
        assert not standing(network)
        say(network, sender, ethernet(BROADCAST, one.mac, bytes([turn])), then=2)
    assert standing(network) == ["address 02:00:00:00:00:01 is in two places: s1:1 and s2:1"]


def test_a_flood_of_arp_is_forwarded_but_bounded():
    limits = Limits(hosts=8, packet_ins_per_second=20)
    network = running("line:2", replace(quick(), limits=limits), watch=False)
    flooder, other = network.hosts
    copies = 0
    for number in range(1500):
        sent = network.send(flooder, arp(flooder, str(ip_address("10.1.0.1") + number)))
        assert sent.copies(other) == 1
        copies += len(sent.snooped)
        network.run(0.002)
    assert copies < 150
    say(network, other, arp(other, IP))
    assert len(row(network, flooder)["ips"]) == MOST_A_HOST and row(network, other)["ips"] == [IP]
    for number in range(100):
        vlans = [1 + number % 6]
        say(network, other, arp(other, f"10.2.0.{number}", vlans=vlans), then=0.06)
    assert len(network.controller.core._hosts.snooper.book) == 4 * limits.hosts
    assert not warnings(network)
