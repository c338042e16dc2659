"""With `paths: shortest`, unicast takes every shortest path, and the tree is its way out."""

import random
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from itertools import combinations, permutations

import networkx as nx
import pytest

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves import path_choice, path_steps, paths
from swaptree_controller.core.openflow import PATH_GROUP_IDS
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.kinds import note_of
from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.shortest_paths import PathProblem, solve_paths
from swaptree_lab.sim import InvariantError
from swaptree_lab.sim.frames import ethernet
from tests.scenarios.support import Watched, quick, running

SHORTEST = replace(quick(), paths="shortest")


def reload(network, **changes):
    network.controller.reconfigure(replace(network.controller.settings, **changes))


def paths_between(network, host, peer, connections=1):
    """The model hashes addresses, so each source address stands for a connection."""
    frames = (ethernet(peer.mac, host.mac + (n << 16)) for n in range(connections))
    traces = [network.trace(host, frame) for frame in frames]
    assert all(trace.copies(peer) == 1 for trace in traces)
    return Counter(tuple(trace.links) for trace in traces)


def check_shortest(network, but=()):
    weight = {row["id"]: row["weight"] for row in network.controller.state()["links"]}
    graph = nx.MultiGraph()
    for link in filter(network.fabric.works, set(network.links) - set(but)):
        graph.add_edge(link.a.dpid, link.b.dpid, weight=weight[str(link)])
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    for host, peer in permutations(network.hosts, 2):
        if peer.at.dpid in distance.get(host.at.dpid, ()):
            for path in paths_between(network, host, peer, 3):
                length = sum(weight[str(link)] for link in path)
                assert length == pytest.approx(distance[host.at.dpid][peer.at.dpid])
                assert set(path).isdisjoint(but)


def check_on_tree(network):
    tree = network.tree
    for host, peer in permutations(network.hosts, 2):
        assert all(tree.issuperset(path) for path in paths_between(network, host, peer))


def spare_link(network):
    return min(set(network.links) - network.tree)


def links_of(network, dpid):
    return [link for link in network.links if dpid in (link.a.dpid, link.b.dpid)]


@pytest.mark.parametrize("seed", range(30))
def test_the_next_hops_are_the_first_links_of_all_shortest_paths(seed):
    rng, nodes = random.Random(seed), range(1, 7)
    pairs = [sorted(rng.sample(nodes, 2)) for _ in range(rng.randint(0, 10))]
    tenths = {Link(End(a, n), End(b, n)): rng.randint(1, 3) for n, (a, b) in enumerate(pairs, 1)}
    weights = tuple((link, weight / 10) for link, weight in tenths.items())
    hops = solve_paths(PathProblem(tuple((d, 1 << d) for d in nodes), weights)).hops
    graph = nx.MultiGraph((link.a.dpid, link.b.dpid, link.a.port, {}) for link in tenths)
    graph.add_nodes_from(nodes)
    length = {link.a.port: weight for link, weight in tenths.items()}
    for start, goal in permutations(nodes, 2):
        ways = [[key for *_, key in way] for way in nx.all_simple_edge_paths(graph, start, goal)]
        least = min((sum(map(length.get, way)) for way in ways), default=0)
        expected = {way[0] for way in ways if sum(map(length.get, way)) == least}
        found = [ports for ports, labels in hops.get(start, {}).items() if labels >> goal & 1]
        assert found == ([tuple(sorted(expected))] if expected else [])


def test_every_path_is_a_shortest_one_and_again_after_each_cut_and_repair():
    network = running("abilene", SHORTEST)
    check_shortest(network)
    for link in network.links[::6]:
        network.cut(link)
        network.run(0.01)
        with network.lossless():
            network.converge()
            check_shortest(network)
            network.repair(link)
            network.converge()
        check_shortest(network)


def test_two_stages_of_choice_use_all_four_paths_and_floods_keep_to_the_tree():
    network = running("fat-tree:4", SHORTEST, watch=False)
    graph = nx.Graph((a.dpid, b.dpid) for a, b in network.links)
    far = [(h, p) for h, p in combinations(network.hosts, 2) if
           len(list(nx.all_shortest_paths(graph, h.at.dpid, p.at.dpid))) == 4]  # fmt: skip
    assert far
    for host, peer in far[::5]:
        used = paths_between(network, host, peer, 128)
        assert len(used) == 4
        assert min(used.values()) >= 12
    assert set(network.trace(network.hosts[0]).links) == network.tree


def test_parallel_links_share_the_load_and_one_takes_over_from_the_other():
    network = running(nx.MultiGraph([(1, 2)] * 3), SHORTEST)
    assert len(paths_between(network, *network.hosts, 64)) == 3
    network.controller.kill()
    network.cut(cut := min(network.links))
    network.run(0.01)
    assert set(paths_between(network, *network.hosts, 64)) == {
        (link,) for link in network.links if link != cut
    }


@pytest.mark.parametrize("topology", ["torus:3x3", "leaf-spine:2x4"])
def test_all_that_the_tree_survives_with_no_controller_is_survived(topology):
    def survived(settings):
        network = running(topology, settings, watch=False)
        network.controller.kill()
        rng = random.Random(1)
        failures = [[link] for link in network.links]
        failures += [links_of(network, dpid) for dpid in network.switches]
        failures += [rng.sample(network.links, 2) for _ in range(25)]
        arrived = set()
        for number, links in enumerate(failures):
            for link in links:
                network.cut(link)
            network.run(0.01)
            network.invariants.check_safe()
            pairs = permutations(network.hosts, 2)
            arrived |= {(number, h.mac, p.mac) for h, p in pairs if network.trace(h, p).copies(p)}
            for link in links:
                network.repair(link)
        return arrived

    assert survived(SHORTEST) >= survived(quick())


def test_a_silent_failure_is_mended_as_fast_off_the_tree_as_on_it():
    def outage(choose):
        network = running("ring:5", SHORTEST, watch=False)
        link = choose(network)
        host, peer = (h for h in network.hosts if h.at.dpid in (link.a.dpid, link.b.dpid))
        network.silence(link)
        assert not network.trace(host, peer).copies(peer)
        seconds = network.time_until(lambda: network.trace(host, peer).copies(peer))
        assert seconds < network.controller.state()["detection"]["tree_seconds"] + 0.07
        network.converge()
        check_shortest(network)
        return seconds

    assert outage(spare_link) <= outage(lambda network: min(network.tree)) + 0.04


def test_the_mtu_s_probes_do_not_make_a_link_look_loaded():
    network = running("ring:3", SHORTEST, watch=False)
    counters = network.controller.core._sensing.ports.counters
    before = network.switches[1].received_bytes[2] - 60 * network.switches[1].received[2]
    for _ in range(55):
        network.run(0.2)
        assert not any(counters.get(end).has_large_frames for k in network.links for end in k)
    assert (
        network.switches[1].received_bytes[2] - 60 * network.switches[1].received[2] > before + 1400
    )


def test_links_on_paths_are_probed_as_often_as_the_trees():
    network = running("ring:5", SHORTEST, watch=False)
    links = network.controller.core._sensing.topology.links
    before = {link: known.quality.answers for link, known in links.items()}
    network.run(2)
    answers = [known.quality.answers - before[link] for link, known in links.items()]
    assert min(answers) >= 0.9 * max(answers)


@pytest.mark.parametrize("skipped", [None, path_steps.withdraw])
def test_hops_that_turn_round_lose_frames_unless_the_old_ones_go_first(skipped, monkeypatch):
    monkeypatch.setattr(paths, "STEPS", [s for s in path_steps.STEPS if s is not skipped])
    network = running("ring:7", SHORTEST)
    (a, _), (b, _) = spare_link(network)
    with pytest.raises(InvariantError) if skipped else nullcontext(), network.lossless():
        reload(network, drained_links=(LinkName(a, b),))
        network.converge()


def test_a_select_group_is_certain_before_frames_use_it_and_outlasts_them():
    network = running("ring:4")
    seen, used = {}, {}

    def note():
        for dpid, switch in network.switches.items():
            for number in switch.groups.keys() & PATH_GROUP_IDS[1:-1]:
                seen.setdefault((dpid, number), []).append(network.now)
            for flow in switch.flows.values():
                if flow.table == tables.CHOOSE and flow.priority:
                    number = PATH_GROUP_IDS[note_of(flow)]
                    used.setdefault((dpid, number), []).append(network.now)

    network.hooks.append(note)
    for mode in ("shortest", "tree"):
        reload(network, paths=mode)
        network.converge()
    assert len(seen) == 4
    for group, times in seen.items():
        assert times[0] + SHORTEST.timers.guard <= used[group][0]
        assert used[group][-1] + SHORTEST.timers.guard <= times[-1]


def test_a_reload_switches_either_way_without_loss_and_leaves_nothing_behind():
    network = running("torus:3x3")
    before = network.rules()
    with network.lossless():
        reload(network, paths="shortest")
        assert network.converge()["paths"]["active"] == "shortest"
        check_shortest(network)
        reload(network, paths="tree")
        state = network.converge()
    assert network.rules() == before
    assert state["paths"]["active"] == "tree"
    assert not any(row["on_paths"] for row in state["links"])


def test_the_tree_alone_takes_no_rule_of_the_paths():
    for flows, groups in running("ring:4").rules().values():
        assert all(tables.CHOOSE not in (flow.table, flow.goto) for flow in flows.values())
        assert not any(number in PATH_GROUP_IDS for number in groups)


def test_a_restart_changes_no_rule():
    network = running("torus:3x3", SHORTEST)
    network.controller.changes.clear()
    with network.lossless():
        network.controller.start()
        network.converge()
    assert not network.controller.changes


def test_a_drain_is_safe_only_once_no_path_takes_the_link():
    network = running("ring:5", SHORTEST)
    link = spare_link(network)
    with network.lossless():
        reload(network, drained_links=(LinkName(link.a.dpid, link.b.dpid),))
        network.time_until(
            lambda: [row["state"] for row in network.controller.state()["drains"]] == ["safe"]
        )
        for host, peer in permutations(network.hosts, 2):
            assert link not in network.trace(host, peer).links
        network.converge()
    check_shortest(network, but=[link])


def test_paths_avoid_an_away_switch_whose_outdated_hops_still_deliver():
    network = running("torus:3x3", SHORTEST)
    with network.lossless():
        network.controller.disconnect(5)
        state = network.converge()
        assert state["paths"]["left_out"] == [{"dpid": 5, "reason": "it is out of reach"}]
        check_shortest(network, but=links_of(network, 5))
        reload(network, paths="tree")
        network.converge()
        network.controller.start()  # now it is presumed
        network.run(5)
        network.controller.connect(5)
        network.converge()
    check_on_tree(network)
    assert not any(
        f.table == tables.CHOOSE for s in network.switches.values() for f in s.flows.values()
    )


def test_the_state_tells_of_an_away_switch_that_sends_into_a_silent_link():
    network = running("ring:5", SHORTEST)
    link = spare_link(network)
    network.controller.disconnect(link.a.dpid)
    network.silence(link)
    network.run(4)
    assert any("still take the silent link" in w for w in network.controller.state()["warnings"])
    network.invariants.check_truth()


def test_a_switch_without_select_groups_keeps_its_detours_and_follows_the_tree():
    network = Watched("torus:3x3")
    network.switches[5].has_select_groups = False
    network.announce()
    with network.lossless():
        reload(network, paths="shortest")
        network.run(1)
        state = network.converge()
    assert [row["dpid"] for row in state["paths"]["left_out"]] == [5]
    assert any("is on no shortest path" in warning for warning in state["warnings"])
    assert all(row["protected"] for row in state["swaps"])
    check_shortest(network, but=links_of(network, 5))


def test_beyond_the_limit_unicast_follows_the_tree(monkeypatch):
    monkeypatch.setattr(path_choice, "MOST_SWITCHES", 5)
    network = running("ring:5", SHORTEST)
    network.add_link(network.add_switch(), 1)
    state = network.announce()
    assert state["paths"]["fallback"] == "there are 6 switches, and shortest paths serve 5"
    assert state["warnings"] == [f"unicast follows the tree: {state['paths']['fallback']}"]
    check_on_tree(network)


def test_while_the_solver_fails_unicast_follows_the_tree():
    def broken(problem):
        raise ValueError("out of memory")

    network = running("ring:6", SHORTEST)
    working, network.controller.solver = network.controller.solver, broken
    with network.lossless():
        network.add_link(1, 4)
        network.run(1.8)
        assert network.controller.state()["paths"]["fallback"] == "the solver has failed"
        check_on_tree(network)
        network.controller.solver = working
        network.run(3)
        network.converge()
    check_shortest(network)


def test_a_link_too_small_for_the_tag_is_reported_and_left_to_the_tree():
    network = Watched("ring:5", SHORTEST, watch=False)
    network.announce()
    link, host = spare_link(network), network.hosts[0]
    network.filter(link, lambda frame: len(frame) <= 1518)  # an MTU of 1500
    network.run(11)
    assert network.controller.state()["warnings"] == []

    network.send(host, ethernet(0xFFFFFFFFFFFF, host.mac, vlans=[10]))
    network.run(1.5)
    state = network.controller.state()
    assert [f"needs an MTU of {state['paths']['mtu']}" in w for w in state["warnings"]] == [True]
    assert state["paths"]["mtu"] == 1504
    check_shortest(network, but=[link])

    network.repair(link)
    network.run(11)
    assert network.controller.state()["warnings"] == []
    check_shortest(network)
