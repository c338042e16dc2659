"""VLANs stay apart, and each port gets the tags that an ordinary switch would give it."""

import sys
from dataclasses import replace
from itertools import product

import pytest

from swaptree_cli.status_text import write_status
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import AddFlow
from swaptree_controller.core.rules import tables
from swaptree_controller.core.sensing.probes import NEAR
from swaptree_controller.core.state.as_json import from_json
from swaptree_lab.sim import BROADCAST, InvariantError, Timing, ethernet
from swaptree_lab.sim.vlans import switched
from tests.scenarios.support import Watched, access, quick, running, set_vlans, trunk
from tests.scenarios.test_upgrades import left_by

STATION = 0x02AA00000001
PORTS = [access(10), access(20), trunk(10, 20, 2049), None, trunk(10, native=20), access(2049)]
TAGS = [[], [0], [5 << 13], [7 << 13], [10], [3 << 13 | 20], [30], [7 << 13 | 2049], [4095]]
TAGS += [[10, 20], [0, 20], [20, 7 << 13 | 2049], [10, 20, 30]]


def with_vlans(topology="ring:3", ports=PORTS, paths="tree", **options):
    """Each switch has two hosts, and these are their ports."""
    ends = (End(dpid, port) for dpid in range(1, 9) for port in (1, 2))
    vlans = {end: one for end, one in zip(ends, ports) if one}
    settings = replace(quick(), vlans=vlans, paths=paths)
    return running(topology, settings, hosts_per_switch=2, **options)


def arrivals(network, host, frame):
    return sorted((to.name, got) for to, got in network.trace(host, frame).deliveries)


def check_every_frame(network):
    vlans = network.controller.settings.vlans
    for host, tags in product(network.hosts, TAGS):
        frame = ethernet(BROADCAST, host.mac, vlans=tags)
        others = [one for one in network.hosts if one is not host]
        due = [(to.name, switched(frame, vlans.get(host.at), vlans.get(to.at))) for to in others]
        assert arrivals(network, host, frame) == [one for one in due if one[1]]


def test_a_broadcast_stays_in_its_vlan_and_a_trunk_gets_it_tagged():
    network = with_vlans(ports=[access(10), access(20), access(10), trunk(10, 20), trunk(20), None])
    host = network.hosts[0]
    frame = ethernet(BROADCAST, host.mac)
    tagged = frame[:12] + bytes.fromhex("8100000a") + frame[12:]
    assert arrivals(network, host, frame) == [("h3", frame), ("h4", tagged), ("h6", tagged)]
    assert arrivals(network, host, tagged) == []


@pytest.mark.parametrize("paths", ["tree", "shortest"])
def test_every_kind_of_frame_on_the_tree_and_on_each_detour(paths):
    network = with_vlans(paths=paths)
    check_every_frame(network)
    tree = network.tree
    network.controller.kill()
    for link in tree:
        network.cut(link)
        network.run(0.1)
        check_every_frame(network)
        network.invariants.check_delivery()
        network.repair(link)
        network.run(0.1)


def test_known_unicast_goes_to_its_host_alone():
    network = with_vlans()
    router, host = network.hosts[2], network.hosts[0]
    for sender, receiver, tags in [(router, host, [10]), (host, router, [])]:
        trace = network.trace(sender, ethernet(receiver.mac, sender.mac, vlans=tags))
        assert ([one.host for one in trace.deliveries], trace.packet_ins) == ([receiver], [])


def test_a_switch_that_cannot_see_under_our_tag_is_named_and_leaks_nothing():
    network = Watched("ring:3", replace(quick(), vlans={End(d, 1): access(10) for d in (1, 2, 3)}))
    network.switches[2].has_groups = False
    network.announce()
    network.run(4)
    (warning,) = network.controller.state()["warnings"]
    assert "s2 cannot match a VLAN" in warning
    network.cut(link := min(network.tree))
    network.converge()
    network.repair(link)
    network.converge()


def test_a_reload_moves_a_port_at_once_and_costs_the_others_nothing():
    network = with_vlans()
    host = network.hosts[0]
    for new in (access(20), trunk(10, 20), None, trunk(20, native=10), access(10)):
        with network.lossless():
            set_vlans(network, {host.at: new})
            network.run(0.1)
            network.invariants.check_delivery()
        check_every_frame(network)
        network.announce()


def test_a_trunk_that_gains_a_vlan_loses_no_frame_of_the_others():
    network = with_vlans()
    router, host = network.hosts[2], network.hosts[0]

    def still_talk():
        assert network.trace(host, router).copies(router) == network.trace(host).copies(router) == 1
        assert network.trace(router, ethernet(host.mac, router.mac, vlans=[10])).copies(host) == 1

    network.hooks.append(still_talk)
    for new in (trunk(*range(8, 16)), trunk(10), trunk(*range(1, 4095))):
        set_vlans(network, {router.at: new})
        network.converge()


def test_a_restart_changes_no_rule_and_follows_a_new_config():
    network = with_vlans()
    rules = network.rules()
    with network.lossless():
        network.controller.start()
        network.converge()
    assert network.rules() == rules
    network.controller.kill()
    set_vlans(network, {End(1, 1): access(20)})
    with network.lossless():
        network.controller.start()
        network.converge()
    check_every_frame(network)


def test_an_upgrade_brings_vlans_in():
    network = left_by("04e79d0-divert")
    with network.lossless():
        set_vlans(network, {End(dpid, 1): access(10 * (1 + dpid % 2)) for dpid in (1, 2, 3, 4)})
        network.controller.start()
        network.announce()
        network.converge()
    check_every_frame(network)


def test_a_bond_gets_each_frame_once_and_none_back():
    members = End(1, 1), End(1, 2)
    vlans = {**dict.fromkeys(members, trunk(10, native=20)), End(2, 1): access(10)}
    settings = replace(quick(), vlans=vlans, bonds=dict.fromkeys(members, "server"))
    network = Watched("ring:3", settings, hosts_per_switch=2, watch=False)
    network.settle()
    bond, outsider = network.hosts[:2], network.hosts[3]
    for tags, copies in [([10], 1), ([20], 1), ([30], 0), ([], 0)]:
        trace = network.trace(outsider, ethernet(BROADCAST, outsider.mac, vlans=tags))
        assert sum(map(trace.copies, bond)) == copies
    for member, tags in product(bond, ([], [10])):
        trace = network.trace(member, ethernet(BROADCAST, STATION, vlans=tags))
        assert (sum(map(trace.copies, bond)), trace.copies(outsider)) == (0, 1)


@pytest.mark.parametrize("by_reload", [False, True])
def test_no_link_crosses_an_ordinary_switch_that_is_in_a_vlan(by_reload):
    uplinks = {End(1, 3): access(10), End(3, 3): access(10)}
    vlans = {End(1, 1): access(10), End(2, 1): access(20), End(3, 1): access(20)}
    network = Watched("line:3", replace(quick(), vlans=vlans if by_reload else vlans | uplinks))
    network.add_ordinary_switch([1, 3])
    network.run(3)
    set_vlans(network, uplinks)
    network.run(3)
    network.invariants.check_delivery()
    network.cut(network.link(1, 2))
    network.run(8)
    assert not any(link["shared"] for link in network.controller.state()["links"])
    assert network.trace(network.hosts[1]).copies(network.hosts[3]) == 0


@pytest.mark.parametrize("dpid", [1, 3])
def test_a_restart_may_put_either_end_of_a_shared_link_in_a_vlan(dpid):
    network = Watched("line:3")
    network.add_ordinary_switch([1, 3])
    assert any(link["shared"] for link in network.announce()["links"])
    network.controller.kill()
    network.controller.settings = replace(quick(), vlans={End(dpid, 3): access(10)})
    network.controller.start()
    network.run(5)
    assert not any(link["shared"] for link in network.controller.state()["links"])
    assert network.trace(network.hosts[0]).copies(network.hosts[2]) == 1


def test_a_cable_that_lost_probes_and_passed_for_an_ordinary_switch_becomes_a_link_again():
    network = Watched("ring:3", replace(quick(), vlans={End(1, 2): access(10)}), watch=False)
    link = network.link(1, 2)
    network.filter(link, lambda frame: int.from_bytes(frame[:6], "big") != NEAR)
    network.run(5)
    assert network.link_state(link) is None and network.controller.state()["segments"]
    network.hooks.append(network.invariants.check_safe)
    network.repair(link)
    network.time_until(lambda: network.link_state(link) == "up", limit=4)
    assert not network.announce()["segments"]
    network.converge()


def test_rules_do_not_grow_with_ports_times_vlans():
    scattered = range(3, 603, 3)
    vlans = {End(1, port): trunk(*scattered) for port in range(1, 25)}
    vlans |= {End(1, port): access(3 * port) for port in range(25, 48)}
    vlans[End(1, 48)] = trunk(*range(1, 4095))
    settings = replace(quick(), vlans=vlans)
    network = Watched("line:2", settings, hosts_per_switch=48, seed=None, watch=False)
    network.settle()
    own, other = (len(network.switches[dpid].flows) for dpid in (1, 2))
    assert other < 100 and own - other < 4 * len(scattered)


def test_a_station_that_tags_for_priority_alone_is_the_untagged_host():
    network = running("ring:3")
    peer = network.hosts[0]
    for place in network.hosts[1:]:
        network.send(place, ethernet(BROADCAST, STATION, vlans=[5 << 13]))
        network.run(0.2)
        for tags in ([], [5 << 13]):
            trace = network.trace(peer, ethernet(STATION, peer.mac, vlans=tags))
            assert ([one.host for one in trace.deliveries], trace.packet_ins) == ([place], [])
    assert network.controller.state()["hosts"] == 4


def test_a_reload_may_follow_another_before_a_switch_has_heard_of_it():
    network = running("ring:3", timing=Timing(latency=0.08))
    set_vlans(network, {host.at: trunk(10) for host in network.hosts})
    network.announce()
    set_vlans(network, {network.hosts[0].at: access(10)})
    network.run(0.001)
    set_vlans(network, {network.hosts[0].at: trunk(10, 2049)})
    network.converge()


@pytest.mark.parametrize("new", [None, access(10)])
def test_a_restart_in_the_midst_of_a_ports_change_keeps_its_hosts(new):
    network = with_vlans("line:2", [access(10) if new is None else None, None, trunk(10), None])
    switch = network.switches[1]
    old = [flow for flow in switch.flows.values() if flow.table == tables.DELIVER]
    set_vlans(network, {End(1, 1): new})
    network.converge()
    network.controller.kill()
    for flow in [flow for flow in old if flow.key not in switch.flows]:
        switch.apply(AddFlow(flow))  # as if it had yet to be deleted
    network.hooks.clear()
    network.controller.start()
    network.run(3)
    network.converge()


def test_a_switch_without_select_groups_keeps_its_detours_also_over_a_restart():
    vlans = {End(dpid, 1): access(10) for dpid in (1, 2, 3)}
    network = Watched("ring:3", replace(quick(), vlans=vlans))
    network.switches[1].has_select_groups = False
    network.switches[1].datapath.parsed_tags = 8
    network.announce()
    network.cut(link := min(network.tree))
    network.run(0.01)
    with network.lossless():
        network.controller.start()
        network.converge()
        network.repair(link)
        assert all(row["protected"] for row in network.converge()["swaps"])


def test_the_invariants_notice_a_leak():
    network = with_vlans()
    switch = network.switches[1]
    flood = next(f for f in switch.flows.values() if f.table == tables.DELIVER and not f.match)
    leaky = next(f for f in network.switches[2].flows.values() if f.key == flood.key)
    switch.apply(AddFlow(leaky._replace(priority=20)))
    with pytest.raises(InvariantError, match=r"leaves its VLAN|changed"):
        network.invariants.check_safe()


def test_the_state_shows_each_ports_vlans_and_a_switch_that_keeps_old_ones(capsys):
    network = with_vlans()
    assert network.switch_state(3)["port_vlans"] == [
        {"port": 1, "vlan": 20, "vlans": "10"},
        {"port": 2, "vlan": 2049, "vlans": None},
    ]
    write_status(from_json(network.controller.state()), sys.stdout)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["s2", "10,20,2049", "1"] in lines and ["s2", "all", "2"] in lines
    network.controller.disconnect(3)
    network.run(0.1)
    set_vlans(network, {End(3, 2): access(10)})
    network.run(0.5)
    assert "keep their old VLANs" in network.controller.state()["warnings"][0]
    network.controller.connect(3)
    assert network.converge()["warnings"] == []
