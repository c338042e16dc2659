"""With no controller, a lost switch or any two lost links are survived, and nothing loops."""

import itertools
import random
import re
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from swaptree import best_swaps, node_swaps
from swaptree_controller.core.moves import tunnel_choice
from swaptree_controller.core.moves.overlay import NEXT_STEP, Step
from swaptree_controller.core.moves.stand_ins import StandIns
from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.values.forest import switches_of
from swaptree_lab.sim import InvariantError, Timing
from swaptree_topologies import load
from tests.scenarios.support import Watched, failures, links_of, quick, running, survives


def campus(access):
    """Cores 1 and 2."""
    graph = nx.Graph([(1, 2)])
    graph.add_edges_from((core, node) for node in range(3, 3 + access) for core in (1, 2))
    return graph


def stopped(topology, **options):
    network = Watched(topology, watch=False, **options)
    network.announce()
    network.controller.kill()
    return network


NETWORKS = {
    "abilene": lambda: load("abilene"),
    "nobel-eu": lambda: load("sndlib/nobel-eu"),
    "fat tree": lambda: load("fat-tree:4"),
    "campus": lambda: campus(6),
    "ring": lambda: load("ring:5"),
    "parallel links": lambda: nx.MultiGraph(
        [(1, 2), (1, 2), (2, 3), (2, 3), (3, 4), (4, 1), (3, 4)]
    ),
}


@pytest.fixture(scope="module", params=NETWORKS)
def network(request):
    return stopped(NETWORKS[request.param]())


def test_every_switch_may_be_lost(network):
    assert sum(survives(network, links_of(network, dpid), dpid) for dpid in network.switches) > 3


def test_every_pair_of_links_may_be_lost(network):
    check = survives if len(network.switches) < 15 else survives_from_a_few
    outcomes = [check(network, pair) for pair in itertools.combinations(network.links, 2)]
    assert any(outcomes) or len(network.links) == len(network.switches)


def survives_from_a_few(network, pair):
    """As `survives`, but only the hosts at the links' ends send, and one more."""
    rest = nx.Graph((a.dpid, b.dpid) for a, b in network.links if (a, b) not in pair)
    is_whole = len(rest) == len(network.switches) and nx.is_connected(rest)
    dpids = switches_of(pair) | {1 + (pair[0].a.dpid + pair[1].b.dpid) % len(network.switches)}
    senders = [host for host in network.hosts if host.at.dpid in dpids]
    for link in pair:
        network.cut(link)
    network.run(network.timing.latency)
    for host in senders:
        others = [one for one in network.hosts if one is not host]
        unicasts = [(network.trace(host, one), [one]) for one in senders if one is not host]
        for trace, owed in [(network.trace(host), others), *unicasts]:
            reached = Counter(delivery.host for delivery in trace.deliveries)
            assert not trace.looped and not reached - Counter(owed)
            assert len(reached) == len(owed) or not is_whole
    for link in pair:
        network.repair(link)
    return is_whole


def test_no_set_of_failures_loops_a_frame_or_duplicates_it(network):
    rng = random.Random(1)
    for _ in range(20):
        lost = rng.sample(sorted(network.switches), rng.randint(0, 2))
        links = {link for dpid in lost for link in links_of(network, dpid)}
        links.update(rng.sample(network.links, rng.randint(1, 5)))
        for link in links:
            network.cut(link)
        network.run(0.01)
        network.invariants.check_safe()
        for link in links:
            network.repair(link)
        network.run(0.01)


def test_the_state_says_what_each_link_and_switch_is_protected_against():
    graph = campus(3)
    graph.add_edges_from([(3, 6), (6, 7)])
    state = Watched(graph, watch=False).announce()
    switches = {row["dpid"]: (row["protected"], row["unprotected"]) for row in state["switches"]}
    assert switches[hub(state)] == (True, None)
    assert (switches[6], switches[7]) == ((False, "it has no backup"), (None, None))
    for row in state["swaps"]:
        expected = (False, "it has no backup") if row["bridge"] else (True, None)
        assert (row["survives_second_failure"], row["second_failure_note"]) == expected


def hub(state):
    ends = [
        link[end]["dpid"] for link in state["links"] if link["id"] in state["tree"] for end in "ab"
    ]
    return max(sorted(set(ends)), key=ends.count)


def test_access_switches_reach_each_other_when_their_core_loses_power_with_no_controller():
    network = Watched(campus(6), watch=False)
    core = hub(network.announce())
    network.controller.kill()
    network.power_off(core)
    network.run(0.01)
    network.invariants.check_delivery()
    one, other = network.hosts[-2:]
    last_hops = [link for link in network.trace(one, other).links if link.b.dpid == other.at.dpid]
    assert last_hops == [network.link(3 - core, other.at.dpid)]
    assert len(network.trace(one, other).links) <= 4  # it is routed, and not sent to all


@pytest.mark.parametrize(("topology", "noticed_after"), [(campus(4), 5), ("abilene", 0)])
def test_the_tree_moves_off_a_lost_switch_to_the_best_set_and_back_without_loss(
    topology, noticed_after
):
    network = running(topology)
    home, lost = network.tree, hub(network.controller.state())
    best = node_swaps(graph_of(network, network.links), graph_of(network, home))[lost]
    network.controller.logs.clear()
    network.power_off(lost, noticed_after)
    network.run(0.003)
    with network.lossless():
        took = network.time_until(lambda: told(network, "switch-lost"))
        assert network.tree - home == {network.links[key] for *_, key in best.edges}
        network.converge()
    (line,) = told(network, "switch-lost")
    assert not told(network, "failover") + told(network, "partition")
    assert line.count("-") == len(best.edges) and f"stretch {best.value:.4g}" in line
    unicast, _, done = map(float, re.findall(r"([\d.]+) ms", line))
    assert unicast < 20 and abs(done - 1000 * took) < 20 and took < 1
    assert {row["switch"] for row in network.controller.state()["failovers"]} == {lost}
    keep_checking_all_but(network, lost)
    network.power_on(lost)
    network.announce()
    assert (network.converge()["status"], network.tree) == ("ready", home)


def graph_of(network, links):
    graph = nx.MultiGraph()
    graph.add_nodes_from(network.switches)
    weights = {row["id"]: row["weight"] for row in network.controller.state()["links"]}
    for link in links:
        graph.add_edge(
            link.a.dpid, link.b.dpid, network.links.index(link), weight=weights[str(link)]
        )
    return graph


def told(network, kind):
    return [log.text for log in network.controller.logs if log.kind == kind]


def test_a_switch_that_hangs_with_its_carriers_up_gets_the_same_attempts_by_force():
    network = running(campus(4))
    home, hung = network.tree, hub(network.controller.state())
    network.controller.solver = never  # so the tree stays, and the attempts alone must serve
    network.controller.stop_reading(hung)
    for link in links_of(network, hung):
        network.silence(link)
    network.time_until(lambda: len(failures(network)) == len(links_of(network, hung)))
    network.run(0.06)
    assert network.tree == home
    with network.lossless():
        network.time_until(lambda: told(network, "switch-lost"), limit=3)


def never(problem):
    raise ValueError("it is broken")


def test_after_a_link_and_its_swap_the_criterion_chooses_and_nothing_is_lost():
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        [(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1), (5, 6, 1), (2, 4, 2), (3, 5, 3), (1, 6, 2.5)]
    )
    network = running(graph, replace(quick(), criterion="diameter"))
    changed = 0
    for link, swap in network.swaps.items():
        home, left = network.tree, set(network.links) - {swap}
        table = best_swaps(graph_of(network, left), graph_of(network, home), "diameter")
        if (best := table[link.a.dpid, link.b.dpid, network.links.index(link)].edge) is None:
            continue
        network.cut(link)
        network.cut(swap)
        network.run(0.003)
        with network.lossless():
            network.converge()
            assert network.tree - home == {network.links[best[-1]]}
            changed += 1
            network.repair(link)
            network.repair(swap)
            network.converge()
    assert changed > 1


def half_moved(step, seed):
    """The controller dies while it moves the tree off a drained link, in mid-step."""
    network = Watched("torus:3x3", watch=False, seed=seed, timing=Timing(0.01, cache_lag=0.02))
    network.announce()
    a, b = sorted(network.tree)[seed % len(network.tree)]
    drain = (LinkName(a.dpid, b.dpid),)
    network.controller.reconfigure(replace(network.controller.settings, drained_links=drain))
    network.run_until_step(step)
    network.run(0.0025 * (seed % 3))
    network.controller.kill()
    network.run(0.05)
    return network


@pytest.mark.parametrize(("seed", "step"), list(enumerate(NEXT_STEP)))
def test_a_move_that_a_dead_controller_left_half_done_survives_as_much(step, seed):
    network = half_moved(step, seed)
    for dpid in network.switches:
        assert survives(network, links_of(network, dpid), dpid)
    pairs = list(itertools.combinations(network.links, 2))
    for pair in random.Random(seed).sample(pairs, 40):
        assert survives(network, pair)
    with network.lossless():
        network.controller.start()
        network.converge()


def test_the_tests_notice_a_stand_in_that_takes_no_part_in_the_move(monkeypatch):
    monkeypatch.setattr(StandIns, "_is_behind", lambda *_: False)
    monkeypatch.setattr(StandIns, "show_copies", lambda _: None)
    with pytest.raises(InvariantError):
        for step in NEXT_STEP:
            network = half_moved(step, 1)
            for dpid in network.switches:
                survives(network, links_of(network, dpid), dpid)


def test_a_move_goes_on_without_loss_when_a_link_of_its_cycle_fails():
    network = running("torus:3x3")
    a, b = min(network.tree)
    drain = (LinkName(a.dpid, b.dpid),)
    network.controller.reconfigure(replace(network.controller.settings, drained_links=drain))
    network.run_until_step(Step.REWIRE)
    network.cut(min(network.moves()[0].entering))
    network.run(0.003)
    with network.lossless():
        network.converge()


@pytest.mark.parametrize("seed", range(3))
def test_an_away_stand_in_holds_up_no_move_and_loops_nothing_with_its_outdated_copy(seed):
    network = running("torus:3x3", seed=seed)
    views = network.controller.core._context.switches
    away = [dpid for dpid, view in views.items() if view.wanted.stand_ins][seed % 2]
    lost = min(views[away].wanted.stand_ins)
    link = next(
        k
        for k in network.swaps
        if lost in (k.a.dpid, k.b.dpid) and away not in (k.a.dpid, k.b.dpid)
    )
    network.controller.disconnect(away)
    network.run(0.1)
    drain = (LinkName(link.a.dpid, link.b.dpid),)
    with network.lossless():
        network.controller.reconfigure(replace(network.controller.settings, drained_links=drain))
        network.time_until(lambda: link not in network.tree and not network.moves(), limit=1.5)
    network.controller.kill()
    for one in links_of(network, lost):
        network.cut(one)
    network.run(0.1)


@pytest.mark.parametrize("which", [0, 1])
def test_an_away_switchs_outdated_detour_loops_nothing_when_its_silent_link_loses_carrier(which):
    network = running("complete:4")
    away = hub(network.controller.state())
    network.controller.disconnect(away)
    link = sorted(network.tree.intersection(links_of(network, away)))[which]
    network.silence(link)
    network.time_until(lambda: link not in network.tree, limit=10)
    network.run(1)
    network.controller.kill()
    network.cut(link)
    network.run(0.1)
    for dpid in set(network.switches) - {away}:
        links = links_of(network, dpid)
        for one in links:
            network.cut(one)
        network.run(0.01)
        for one in set(links) - {link}:
            network.repair(one)
        network.run(0.01)


def test_where_tags_run_out_the_last_attempts_go_first(monkeypatch):
    monkeypatch.setattr(tunnel_choice, "_SPARE_TAGS", 3)
    monkeypatch.setattr(tunnel_choice, "_MOST_SENT_BACK", 1)
    network = Watched("grid:3x3", watch=False)
    state = network.announce()
    assert all(row["protected"] for row in state["swaps"])
    assert any("short of tags" in (row["second_failure_note"] or "") for row in state["swaps"])
    assert any("tags" in (row["unprotected"] or "") for row in state["switches"])
    network.controller.kill()
    for row in state["swaps"]:
        link = network.link(row["link"])
        for other in network.links if row["survives_second_failure"] else [link]:
            if other == link or str(other) not in state["tree"]:
                survives(network, [link, other])
    for row in state["switches"]:
        if row["protected"]:
            survives(network, links_of(network, row["dpid"]), row["dpid"])


def test_switches_stay_protected_where_no_frame_may_be_sent_back(monkeypatch):
    monkeypatch.setattr(tunnel_choice, "_MOST_SENT_BACK", 0)
    network = stopped("torus:4x4")
    for dpid in network.switches:
        assert survives(network, links_of(network, dpid), dpid)


def test_a_switch_with_a_small_table_gives_up_further_attempts_and_keeps_its_detours():
    roomy = Watched("torus:3x3", watch=False)
    dpid = hub(roomy.announce())
    network = Watched("torus:3x3", watch=False)
    network.switches[dpid].table_size = len(roomy.switches[dpid].flows) - 12
    network.run(5)
    network.announce()
    network.run(5)
    state = network.converge()
    assert network.refusals
    assert all(row["protected"] for row in state["swaps"])
    assert any("lacks room" in (row["second_failure_note"] or "") for row in state["swaps"])
    network.controller.kill()
    for link in network.links:
        assert survives(network, [link])


def test_tunnels_follow_cables_that_have_traded_ends():
    network = Watched("complete:5", watch=False)
    centre = hub(network.announce())
    one, other = sorted(network.tree.intersection(links_of(network, centre)))[:2]
    ends = [(link.end_at(centre), link.other(link.end_at(centre))) for link in (one, other)]
    network.controller.pause()
    for link in (one, other):
        network.remove_link(link)
    network.add_link(ends[0][0], ends[1][1])
    network.add_link(ends[1][0], ends[0][1])
    network.controller.resume()
    network.run(5)
    network.converge()
    network.controller.kill()
    for dpid in network.switches:
        assert survives(network, links_of(network, dpid), dpid)


def keep_checking_all_but(network, dpid):
    others = [host for host in network.hosts if host.at.dpid != dpid][:4]

    def check():
        for one, other in itertools.permutations(others, 2):
            assert network.trace(one, other).copies(other) == network.trace(one).copies(other) == 1

    network.hooks.append(check)


@pytest.mark.parametrize("hold_down", [0.01, 2])
@pytest.mark.parametrize("step", list(NEXT_STEP)[:3])
def test_a_lost_switch_that_returns_blank_during_its_move_costs_the_others_nothing(step, hold_down):
    network = running("complete:4", quick(hold_down=hold_down, hold_down_max=hold_down))
    lost = hub(network.controller.state())
    network.power_off(lost)
    network.run_until_step(step)
    network.run(0.05)
    keep_checking_all_but(network, lost)
    network.power_on(lost)
    network.announce()
    network.converge()


@pytest.mark.parametrize(("role", "noticed_after"), [("hub", 0), ("leaf", 0), ("new relay", 5)])
@pytest.mark.parametrize("step", list(NEXT_STEP)[:4])
def test_a_switch_that_is_lost_in_its_own_move_costs_the_others_nothing(step, role, noticed_after):
    network = running("complete:4")
    centre = hub(network.controller.state())
    a, b = leaving = min(network.tree)
    drain = (LinkName(a.dpid, b.dpid),)
    network.controller.reconfigure(replace(network.controller.settings, drained_links=drain))
    network.run_until_step(step)
    (leaf,) = switches_of([leaving]) - {centre}
    (relay,) = network.moves()[0].switches - {centre, leaf}
    network.power_off({"hub": centre, "leaf": leaf, "new relay": relay}[role], noticed_after)
    network.run(0.003)
    with network.lossless():
        network.time_until(lambda: told(network, "switch-lost"), limit=4)
        network.converge()


def test_a_move_is_taken_back_if_its_new_link_fails_before_any_frame_takes_it():
    network = running("complete:4")
    link, swap = min(network.swaps.items())
    network.cut(link)
    network.run_until_step(Step.LAY)
    network.cut(swap)
    network.run(0.003)
    with network.lossless():
        network.converge()
    (failover,) = network.controller.failovers
    assert failover.link == str(link) and network.link(failover.swap) in network.tree
