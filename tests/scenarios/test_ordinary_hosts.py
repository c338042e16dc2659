"""Every host that an ordinary switch serves: behind other switches, moving, bonded, in VLANs."""

from dataclasses import replace

import pytest

from swaptree_controller.core.events import Port
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import Settings
from swaptree_lab.sim import BROADCAST, Host, Timing, ethernet
from tests.scenarios.support import Watched, quick, running, warnings

VM, NOBODY = 0x060000000001, 0x060000FFFFFF


def receivers(network, host, what):
    return [to for to, _ in network.trace(host, what).deliveries]


def serving(network):
    (segment,) = network.controller.state()["segments"]
    return segment["serving"] and End(segment["serving"]["dpid"], segment["serving"]["port"])


def uplink_at(network, end):
    return network.fabric.cables[end].link


@pytest.mark.parametrize("uplinks", [(1, 3), (2, 2), (1, 2, 3), (1, 1, 3), (1, 2, 3, 4)])
@pytest.mark.parametrize("when", ["at start", "later"])
def test_an_ordinary_switchs_host_is_served_through_one_uplink_after_another(uplinks, when):
    network = Watched("ring:4") if when == "at start" else running("ring:4")
    network.add_ordinary_switch(uplinks)
    network.run(3)
    state = network.announce()
    network.invariants.check_delivery()
    assert len(state["segments"][0]["ports"]) == len(uplinks)
    assert state["status"] == "ready"
    cut = []
    for _ in uplinks[1:]:
        cut.append(uplink_at(network, serving(network)))
        network.cut(cut[-1])
        network.run(0.3)
        network.invariants.check_delivery()
        if len(cut) + 1 < len(uplinks):
            network.announce()
    with network.lossless():
        for link in cut:
            network.repair(link)
        network.run(4)
        network.controller.start()
        network.run(4)
    assert len(network.converge()["segments"][0]["ports"]) == len(uplinks)


def test_a_second_uplink_is_plugged_in_without_loss():
    network = running("ring:4")
    ordinary = network.add_ordinary_switch([3])
    network.run(2)
    network.announce()
    with network.lossless():
        network.add_link(ordinary, 1)
        network.run(3)
    assert serving(network).dpid == 3


@pytest.mark.parametrize("failure", ["silent uplink", "dead switch"])
@pytest.mark.parametrize("uplinks", [(1, 3), (1, 2, 3)])
def test_serving_moves_when_the_port_fails_without_a_word(uplinks, failure):
    network = Watched("ring:4")
    network.add_ordinary_switch(uplinks)
    network.run(3)
    network.announce()
    first = serving(network)
    if failure == "dead switch":
        network.power_off(first.dpid)
    else:
        network.silence(uplink_at(network, first))
    for _ in range(12):
        network.send(network.hosts[-1])
        network.run(0.5)
    assert serving(network) != first
    network.invariants.check_delivery()


def test_an_ordinary_switch_carries_the_tree_only_if_nothing_else_can():
    network = Watched("line:3")
    network.add_ordinary_switch([1, 3])
    network.run(3)
    network.announce()
    assert serving(network)
    network.cut(link := network.link(1, 2))
    network.converge()
    assert serving(network) is None
    network.repair(link)
    network.run(3)
    network.converge()
    assert serving(network)


@pytest.mark.parametrize("noise", ["unknown destination", "new sources"])
def test_a_noisy_neighbour_hides_no_move(noise):
    network = running("ring:3")
    sender, old, new = network.hosts
    network.send(old, ethernet(BROADCAST, VM))
    for turn in range(450):
        source = new.mac if noise == "unknown destination" else VM + 1 + turn
        network.send(new, ethernet(NOBODY, source))
        network.run(1 / 300)
    assert receivers(network, sender, VM) == [old]
    network.send(new, ethernet(BROADCAST, VM, ethertype=0x8035))
    assert network.time_until(lambda: new in receivers(network, sender, VM)) <= 0.105


def test_one_address_is_learned_for_each_vlan():
    network = running("ring:3")
    sender, *places = network.hosts
    for _ in range(5):
        for host, vlan in zip(places, (10, 20)):
            network.send(host, ethernet(BROADCAST, VM, vlans=[vlan]))
            network.run(0.05)
    for restart in (False, True):
        if restart:
            network.controller.start()
        rows = [row for row in network.converge()["host_table"] if row["vlan"]]
        assert [(row["vlan"], row["dpid"]) for row in rows] == [(10, 2), (20, 3)]
        for host, vlan in zip(places, (10, 20)):
            assert receivers(network, sender, ethernet(VM, sender.mac, vlans=[vlan])) == [host]


@pytest.mark.parametrize("period", [0.005, 0.1, 0.7])
def test_an_address_that_alternates_gets_each_frame_once_and_is_followed_after(period):
    network = running("ring:4")
    sender, places = network.hosts[0], network.hosts[1::2]
    network.send(places[0], ethernet(BROADCAST, VM))
    network.run(0.2)

    def arrives_once():
        assert receivers(network, sender, VM) in ([places[0]], [places[1]])

    network.hooks.append(arrives_once)
    for turn in range(round(3 / period)):
        network.send(places[turn % 2], ethernet(BROADCAST, VM))
        network.run(period)
    for place in places:
        for _ in range(10):
            network.send(place, ethernet(BROADCAST, VM))
            network.run(0.25)
        assert receivers(network, sender, VM) == [place]


def test_an_edge_port_forwards_from_the_moment_it_has_carrier():
    network = running("ring:3", replace(quick(), edge_ports=frozenset([End(1, 4)])))
    host = network.add_host(1)
    network.invariants.check_delivery()
    network.announce()
    network.move_host(host, 2)
    network.run(0.2)
    assert network.controller.state()["hosts"] == 3
    network.move_host(host, End(1, 4))
    assert len(receivers(network, host, BROADCAST)) == 3


@pytest.mark.parametrize("edges", [1, 2])
def test_an_edge_port_with_a_switch_behind_it_stops_being_one(edges):
    ends = frozenset([End(1, 3), End(3, 3)][:edges])
    network = running("line:3", replace(quick(), edge_ports=ends), watch=False)
    link = network.add_link(1, 3)
    assert network.time_until(lambda: not network.trace(network.hosts[0]).looped) < 0.1
    network.converge()
    assert sum("marked as an edge" in text for text in warnings(network)) == edges
    network.cut(link)
    assert [row["host_ports"] for row in network.converge()["switches"]] == [[1]] * 3


@pytest.mark.parametrize("size", [2, 4])
def test_a_network_that_is_built_anew_works_within_five_seconds(size):
    network = running("ring:4", watch=False, settings=Settings())
    for dpid in network.switches:
        network.controller.disconnect(dpid)
        network.power_off(dpid)
    network.run(1)
    old = network.link(1, 2)
    for link in list(network.links):
        network.remove_link(link)
    network.add_host(old.a)
    for dpid in range(1, size + 1):
        network.switches[dpid].build += 1
        if dpid > 1:
            network.add_link(dpid - 1, dpid)
        network.power_on(dpid)
        network.controller.connect(dpid)
    network.run(4)
    state = network.controller.state()
    assert (state["status"], len(state["switches"]), len(state["links"])) == (
        "ready",
        size,
        size - 1,
    )
    network.invariants.check_delivery()


def test_a_link_whose_ports_are_created_anew_leaves_no_ghost():
    network = running("ring:4")
    link = min(network.tree)
    network.remove_link(link, delete_ports=True)
    network.add_link(link.a.dpid, link.b.dpid)
    network.run(4)
    state = network.converge()
    assert (state["status"], len(state["links"])) == ("ready", 4)


def test_a_bridges_own_port_is_a_host():
    network = running("ring:3")
    host = Host("bridge", VM, End(2, LOCAL_PORT))
    network.hosts.append(host)
    network.fabric.hosts[host.at] = host
    network.fabric.changed([host.at])
    network.switches[2].set_port(Port(LOCAL_PORT, name="br-lan"))
    network.controller.disconnect(2)
    network.controller.connect(2)
    network.controller.reconfigure(replace(network.controller.settings, names={}))
    state = network.announce()
    network.check_no_flooded_unicast()
    assert [row["name"] for row in state["switches"]] == ["0x1", "br-lan", "0x3"]


def test_a_bonds_members_act_as_one_port():
    members = [End(1, 4), End(1, 5)]
    network = running("ring:3", replace(quick(), bonds=dict.fromkeys(members, "rack")), watch=False)
    others, legs = list(network.hosts), [network.add_host(1), network.add_host(1)]
    network.settle()

    def check(legs):
        for number, leg in enumerate(legs):
            network.send(leg, ethernet(BROADCAST, VM + number))
        network.run(0.3)
        for address in (BROADCAST, VM):
            assert len(set(receivers(network, others[1], address)) & set(legs)) == 1
            for leg in legs:
                reached = set(receivers(network, leg, ethernet(address, VM + 1)))
                assert reached == (set(others) if address == BROADCAST else set())

    check(legs)
    check(legs[::-1])
    network.controller.changes.clear()
    network.controller.start()
    network.settle()
    assert not network.controller.changes
    check(legs)
    network.move_host(legs[0], 3)
    network.run(0.1)
    check(legs[1:])
    assert not warnings(network)


@pytest.mark.parametrize("sign", ["LACP", "alternating"])
def test_a_bond_that_the_config_lacks_is_named(sign):
    network = running("line:2")
    legs = [network.add_host(1), network.add_host(1)]
    network.settle()
    lacp = ethernet(
        probes.LACP, VM, b"\x01\x01\x01\x14\xff\xff" + bytes(range(8)), ethertype=0x8809
    )
    for leg in legs * 2:
        network.send(leg, lacp if sign == "LACP" else ethernet(BROADCAST, VM))
        network.run(0.2)
    (warning,) = network.controller.state()["warnings"]
    assert "s1:3 and s1:4" in warning
    assert "`bond`" in warning


def test_a_detour_that_crosses_a_segment_does_not_enter_by_its_serving_port():
    network = running("line:3")
    ordinary = network.add_ordinary_switch([1])
    network.run(2)
    for dpid in (2, 3):
        network.add_link(ordinary, dpid)
    network.run(4)
    network.announce()
    for link in network.links[:2]:
        for step in (network.cut, network.repair):
            step(link)
            network.run(3)
            network.converge()


def test_a_replaced_serving_switch_gets_no_link_back_until_it_can_be_told():
    network = Watched("ring:3")
    network.add_ordinary_switch([1, 3])
    network.run(3)
    network.announce()
    first, links = serving(network), [network.link(1, 2), network.link(1, 3)]
    links.append(uplink_at(network, first))
    network.controller.disconnect(first.dpid)
    for step in (network.cut, network.repair):
        for link in links:
            step(link)
        network.run(3)
        assert serving(network) != first
    network.controller.connect(first.dpid)
    network.announce()
    network.converge()


def test_a_port_whose_probes_are_muted_does_not_become_a_host_port():
    network = running("line:2")
    ordinary = network.add_ordinary_switch([1])
    network.run(2)
    for turn in range(500):
        for _ in range(8):
            network.send(network.hosts[-1], probes.REPLY)
        network.run(0.01)
        if turn == 50:
            uplink = network.add_link(ordinary, 2)
    assert uplink.a.port not in network.switch_state(2)["host_ports"]


def test_a_former_uplink_port_can_be_given_to_a_host():
    network = Watched("ring:3")
    network.add_ordinary_switch([1, 3])
    network.run(3)
    network.remove_link(uplink := network.links[-1])
    network.run(0.5)
    network.add_host(uplink.a)
    network.run(5)
    network.invariants.check_delivery()


def test_a_flapping_address_is_followed_when_its_switch_dies():
    network = running("ring:4")
    sender, places = network.hosts[0], network.hosts[1::2]
    for turn in range(20):
        network.send(places[turn % 2], ethernet(BROADCAST, VM))
        network.run(0.02)
    (dead,) = receivers(network, sender, VM)
    (alive,) = set(places) - {dead}
    network.power_off(dead.at.dpid)
    network.run(0.7)
    assert receivers(network, sender, VM) == [alive]


def test_a_stream_of_new_hosts_on_a_far_switch_delays_no_move():
    network = running("ring:3", timing=Timing(latency=0.01), watch=False, seed=None)
    sender, old, new = network.hosts
    network.send(old, ethernet(BROADCAST, VM))
    for turn in range(60):
        network.send(new, ethernet(BROADCAST, VM + turn + 1))
        if turn == 50:
            network.send(new, ethernet(BROADCAST, VM))
        network.run(0.0125)
    assert receivers(network, sender, VM) == [new]


def test_a_restart_with_an_unplugged_edge_port_adopts_at_once():
    network = running("ring:3", replace(quick(), edge_ports=frozenset([End(1, 1)])))
    network.move_host(network.hosts[0], 2)
    network.announce()
    with network.lossless():
        network.controller.start()
        network.run(2)
    assert network.controller.state()["status"] == "ready"


def test_the_tree_crosses_no_segment_that_an_away_switch_may_serve():
    network = running("line:3")
    ordinary = network.add_ordinary_switch([1])
    network.run(2)
    for dpid in (2, 3):
        network.add_link(ordinary, dpid)
    network.run(4)
    network.controller.disconnect(1)
    network.controller.reconfigure(replace(network.controller.settings, protection=False))
    network.run(1)
    network.cut(network.link(2, 3))
    network.run(3)
    network.controller.connect(1)
    network.run(1)
    network.announce()
    network.converge()


def test_a_drained_switch_stops_serving_a_segment():
    network = Watched("ring:3")
    network.add_ordinary_switch([1, 3])
    network.run(3)
    first = serving(network).dpid
    network.controller.reconfigure(replace(network.controller.settings, drained_switches=(first,)))
    network.run(2)
    assert serving(network).dpid != first
    assert [row["state"] for row in network.converge()["drains"]] == ["safe"]


def test_no_port_opens_at_start_up_before_an_stp_neighbours_next_bpdu():
    network = Watched("ring:3", Settings())
    network.run(2)
    assert not any(row["host_ports"] for row in network.controller.state()["switches"])
