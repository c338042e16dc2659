"""Which probes leave, when, and from where."""

import random
from collections import Counter

import networkx as nx
import pytest

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import Audit
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.walks import lay_walks
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.values.slices import finish
from tests.scenarios.support import Watched, failures, record_probes, running


def echoes(network, seconds):
    sent = record_probes(network, seconds)
    return [(End(d, p), frame) for d, p, frame in sent if probes.address(frame) == probes.ECHO]


def test_hellos_and_audits_leave_with_the_rounds_so_that_switches_wake_no_more_often():
    network, sent = running("ring:7", Settings(), watch=False), []
    network.run(2)
    network.controller.taps.append(lambda effect: sent.append((network.now, effect)))
    network.run(6)
    sends = [(when, effect) for when, effect in sent if isinstance(effect, Send)]
    assert len({when for when, _ in sends}) == pytest.approx(6 / 0.025, abs=1)
    audits = Counter(send.dpid for _, send in sends if isinstance(send.messages[0], Audit))
    assert list(audits.values()) == [5] * 7


def test_echoes_leave_by_the_end_that_hears_them():
    network = running("line:2", Settings(), watch=False)
    network.run(2)
    deaf, core = echoes(network, 0.1)[0][0], network.controller.core

    def handle(event, now, handle=core.handle):
        is_reply = isinstance(event, FrameIn) and probes.address(event.frame) == probes.REPLY
        if not (is_reply and event.dpid == deaf.dpid):
            handle(event, now)

    core.handle = handle
    network.run(1.5)
    assert {end for end, _ in echoes(network, 2)} == {network.links[0].other(deaf)}
    assert not failures(network)


def test_hosts_never_see_the_echo_that_vouches_for_other_links():
    network = Watched("line:3", watch=False)
    network.add_ordinary_switch([1, 3])
    network.run(4)
    cables = {end for link in network.links[:2] for end in link}
    sent = echoes(network, 1)
    on_cables = [frame for end, frame in sent if end in cables]
    in_the_open = {frame for end, frame in sent if end not in cables}
    assert len(set(on_cables)) < len(on_cables)
    assert in_the_open
    assert in_the_open.isdisjoint(on_cables)


@pytest.mark.parametrize("seed", range(20))
def test_walks_cross_each_link_once_each_way(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(30, rng.randrange(1, 200), seed)
    links, hops = [Link.between(End(a, b + 1), End(b, a + 1)) for a, b in graph.edges], seed + 3
    rng.shuffle(links)
    link_at, exits = {end: link for link in links for end in link}, []
    for walk in finish(lay_walks(links, hops)):
        taken = [walk.origin]
        for at in range(2, len(walk.tags), 4):
            port, arrival = int.from_bytes(walk.tags[at : at + 2], "big"), taken[-1]
            arrival = link_at[arrival].other(arrival)
            taken.append(arrival if port == probes.TURN_BACK else End(arrival.dpid, port))
        assert len(taken) <= hops
        assert {link_at[end] for end in taken} == walk.links
        exits += taken
    assert sorted(exits) == sorted(link_at)
