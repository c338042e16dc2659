"""A trace says where frames really go, and why they stop."""

import itertools
import random
from dataclasses import replace

import pytest

from swaptree_controller.core.events import Connected
from swaptree_controller.core.openflow import IN_PORT, Action, AddFlow, DeleteFlow, mac_text
from swaptree_controller.core.state.trace import Question
from swaptree_controller.core.trace.endpoints import BadQuestion
from swaptree_controller.core.values.slices import finish
from swaptree_controller.core.vlans import PortVlans
from swaptree_lab.sim import Timing
from tests.scenarios.addressing import arp, say
from tests.scenarios.support import Watched, quick, running
from tests.views.networks import cut_beside_an_away_switch


def ask(network, source, destination, vlan=None):
    ends = (one if isinstance(one, str) else mac_text(one.mac) for one in (source, destination))
    return finish(network.controller.core.trace(Question(*ends, vlan)))


def ring(size=4, **options):
    return running(f"ring:{size}", watch=False, **options)


def tree_link(network):
    """With the hosts at its ends."""
    link = min(network.tree)
    return link, *(network.hosts[end.dpid - 1] for end in link)


def check_agreement(network, pairs):
    """Returns the ways and outcomes that it saw."""
    seen = set()
    for host, peer in pairs:
        real = network.trace(host, peer)
        told = ask(network, *("{:#x}:{}".format(*one.at) for one in (host, peer)))
        if told.destination.mac is None:
            real = network.trace(host)
        assert (told.outcome == "delivered") == (real.copies(peer) == 1), told
        crossed = [hop.link for hop in told.hops if hop.link and "lost" not in (hop.note or "")]
        if told.flooded:
            assert set(crossed) <= set(map(str, real.links)), told
        else:
            assert crossed == list(map(str, real.links)), told
        assert bool(told.stops) == (told.outcome != "delivered")
        seen |= {told.outcome, *(hop.way for hop in told.hops)}
    return seen


@pytest.mark.parametrize("name", ["grid:2x3", "abilene"])
def test_traces_agree_with_the_frames_through_random_faults(name):
    chance, seen = random.Random(name), set()
    network = running(name, watch=False, timing=Timing(cache_lag=0))
    pairs = list(itertools.permutations(network.hosts, 2))
    for _ in range(3):
        broken = [chance.choice(sorted(network.tree)), *chance.sample(network.links, 3)]
        for link in dict.fromkeys(broken):
            if chance.random() < 0.25:
                network.silence(link)
                network.settle()
            else:
                network.cut(link)
            for _ in range(5):  # on the detour, in each part of the move, and after it
                network.run(0.06)
                network.time_until(lambda: network.controller.idle)
                seen |= check_agreement(network, chance.sample(pairs, 8))
        for link in set(broken):
            network.repair(link)
        network.announce()
    assert seen >= {"delivered", "dropped", "tree", "detour", "new tree"}


def test_every_equal_path_is_shown_and_the_tree_as_the_way_out():
    network = running("grid:2x3", replace(quick(), paths="shortest"), watch=False)
    network.run(2)
    first, last = network.hosts[0], network.hosts[-1]
    told = ask(network, first, last)
    assert told.outcome == "delivered" and told.hops[0].note == "one of 2 equal ways"
    assert {(hop.way, hop.around) for hop in told.hops if hop.link} == {("shortest path", ())}
    chance, crossed = random.Random(1), set()
    for _ in range(100):
        for switch in network.switches.values():
            switch.datapath.hash = lambda _: chance.randrange(256)
            for port in switch.ports:
                switch.datapath.forget_port(port)
        crossed |= set(map(str, network.trace(first, last).links))
    assert {hop.link for hop in told.hops} - {None} == crossed == set(map(str, network.links))
    cut_beside_an_away_switch(network, link := network.link(1, 2))
    pair = network.hosts[:2]
    assert check_agreement(network, [pair]) >= {"delivered"}
    assert ask(network, *pair).hops[0].around == (str(link),)


def test_a_path_by_any_kind_of_name():
    network = running("line:3", watch=False)
    first, _, last = network.hosts
    say(network, last, arp(last, "10.0.0.3"))
    told = ask(network, first, "10.0.0.3")
    assert told.summary == "Delivered to s3:1." and not told.notes and not told.flooded
    assert [(h.switch, h.in_port, h.out_port, h.to, h.way) for h in told.hops] == [
        ("s1", 1, 2, "s2:2", "tree"),
        ("s2", 2, 3, "s3:2", "tree"),
        ("s3", 2, 1, None, "host port"),
    ]
    for ends in [("s1:1", "0x3:1"), ("1:1", "02-00-00-00-00-03"), ("0200.0000.0001", "s3:1")]:
        assert ask(network, *ends).hops == told.hops
    assert ask(network, first, "ff:ff:ff:ff:ff:ff").summary == "Flooded to 2 host ports."
    assert "no rule for the destination" in ask(network, first, "02:00:00:00:09:09").notes[0]
    assert "both ends are behind" in ask(network, first, first).summary
    for source, words in [
        ("10.0.0.1", "no host has shown 10.0.0.1"),
        ("02:00:00:00:09:09", "give its port instead"),
        ("s1:9", "switch s1 has no port '9'"),
        ("s9:1", "'s9:1' is not a MAC address"),
    ]:
        with pytest.raises(BadQuestion, match=words):
            ask(network, source, last)


def test_a_detour_is_named_and_so_is_an_away_switch():
    network = ring()
    link, one, other = tree_link(network)
    cut_beside_an_away_switch(network, link)
    assert check_agreement(network, itertools.permutations(network.hosts, 2)) >= {"detour"}
    told = ask(network, one, other)
    assert [hop.way for hop in told.hops] == [*["detour"] * 3, "host port"]
    assert [hop.around for hop in told.hops] == [(str(link),), (), (), ()]
    assert told.notes[0].startswith(f"s{link.a.dpid} is away, so its rules are unknown")


def test_it_stops_at_a_switch_that_was_never_read():
    network = running("line:3", watch=False)
    network.controller.kill()
    network.controller.disconnect(2)
    network.controller.start()
    network.run(8)
    told = ask(network, "s1:1", "s3:1")
    assert (told.outcome, told.hops[-1].way, told.stops[0].dpid) == ("unknown", "unknown", 2)
    assert "its rules are unknown" in told.summary


def test_a_split_names_the_link_and_a_lost_host_its_port():
    network = running("line:3", watch=False)
    first, middle, last = network.hosts
    say(network, middle, arp(middle, "10.0.0.2"))
    network.cut(network.link(2, 3))
    network.move_host(middle, 2)
    network.settle()
    told = ask(network, first, last)
    assert told.outcome == "dropped" and "link s2:3-s3:2 is down" in told.summary
    told = ask(network, first, "10.0.0.2")
    assert told.summary == "Dropped at s2: port s2:1 has no carrier."
    assert told.notes[0].endswith("it was last seen at s2:1")


def test_vlans():
    network = Watched("line:2", hosts_per_switch=2, watch=False)
    red, trunk, also_red, blue = network.hosts
    vlans = {red.at: PortVlans(10), also_red.at: PortVlans(10), blue.at: PortVlans(20)}
    vlans[trunk.at] = PortVlans(0, 1 << 10 | 1 << 20)
    network.controller.reconfigure(replace(network.controller.settings, vlans=vlans))
    network.announce()
    for ends, vlan in [((red, also_red), 10), (("s1:2", blue), 20), ((blue, "s1:2"), 20)]:
        told = ask(network, *ends)
        assert (told.outcome, told.vlan) == ("delivered", vlan)
    why = "port s2:2 does not carry VLAN 10; the destination is in VLAN 20"
    assert ask(network, red, blue).summary == f"Dropped at s2: {why}."
    why = "port s1:2 does not carry VLAN 30"
    assert ask(network, "s1:2", blue, vlan=30).summary == f"Dropped at s1: {why}."


def test_through_an_ordinary_switch():
    network = Watched("line:2", watch=False)
    network.add_ordinary_switch([1, 2])
    network.run(5)
    network.announce()
    for host, peer in itertools.permutations(network.hosts, 2):
        assert network.trace(host, peer).copies(peer) == 1
        assert ask(network, host, peer).outcome == "delivered"
    network.cut(network.link(1, 2))
    network.announce()
    told = ask(network, *network.hosts[:2])
    assert (told.outcome, told.hops[0].note) == ("delivered", "through an ordinary switch")


@pytest.mark.parametrize("fault", ["dropped", "loops"])
def test_it_goes_by_the_rules_that_a_switch_lists_and_not_by_those_it_should_have(fault):
    network = running("line:3", watch=False)
    first, _, last = network.hosts
    for dpid in (2, 3):
        switch = network.switches[dpid]
        for flow in [one for one in switch.flows.values() if one.table == 0 and one.priority == 2]:
            turn = flow._replace(actions=(Action("output", IN_PORT),), goto=None, metadata=None)
            if fault == "dropped":
                switch.apply(DeleteFlow(flow))
            elif flow.match[0].value == {2: 3, 3: 2}[dpid]:
                switch.apply(AddFlow(turn))
    core = network.controller.core
    for dpid in (2, 3):
        core.handle(Connected(dpid), network.now)
        core.handle(network.switches[dpid].snapshot(), network.now)
    assert network.trace(first, last).looped == (fault == "loops")
    assert ask(network, first, last).outcome == fault
