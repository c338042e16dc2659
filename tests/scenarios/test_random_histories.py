"""Random failures, repairs and restarts, with the invariants checked after every message."""

import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

from swaptree import CRITERIA
from swaptree_controller.core.effects import Send
from swaptree_controller.core.engine import Core
from swaptree_controller.core.links import End
from swaptree_controller.core.moves import overlay
from swaptree_controller.core.openflow import Barrier
from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import PATHS, LinkName, LinkWeight
from swaptree_controller.core.values.views import SwitchView
from swaptree_lab.sim import InvariantError, Timing
from tests.scenarios import support
from tests.scenarios.filters import no_multicast, no_probe_type
from tests.scenarios.support import Watched, access, links_of, quick, set_vlans, survives, trunk

PAUSES = [0, 0.001, 0.004, 0.02, 0.06, 0.15, 0.35, 0.5]


def random_graph(rng, spare, paths="tree"):
    heaviest = 4 if paths == "tree" else rng.randint(1, 3)  # or few paths would be equal
    nodes = range(1, rng.randint(3, 7) + 1)
    graph = nx.MultiGraph()
    graph.add_nodes_from(nodes)
    ends = [(node, rng.randrange(1, node)) for node in nodes[1:]]
    ends += [rng.sample(nodes, 2) for _ in range(spare)]
    for a, b in ends:
        graph.add_edge(a, b, weight=rng.randint(1, heaviest))
    return graph


class History:
    def __init__(self, seed, paths="tree"):
        self.rng = rng = random.Random(seed)
        self.paths = paths
        timing = Timing(
            latency=rng.choice([0.001, 0.01, 0.08]),
            cache_lag=rng.choice([0, 0.045]),
            solve=rng.choice([0.005, 0.3]),
        )
        settings = quick(lasting=rng.choice([1, 300]), forget=rng.choice([4, 3600, 3600]))
        graph = random_graph(rng, rng.randint(1, 5), paths)
        self.network = Watched(graph, replace(settings, paths=paths), seed=seed, timing=timing)
        for switch in self.network.switches.values():
            switch.has_groups = rng.random() < 0.93
            switch.reports_live = rng.random() < 0.93
            switch.has_select_groups = paths == "tree" or rng.random() < 0.95
        self.log = []

    def play(self, rounds=5):
        try:
            self.network.announce()
            for _ in range(rounds):
                for _ in range(self.rng.randint(1, 5)):
                    self.disturb()
                    self.network.run(self.rng.choice(PAUSES))
                if self.rng.random() < 0.15:
                    self.network.run(3)  # long enough to carry on without a stalled switch
                self.restore_control()
                self.network.announce()  # hosts may have moved, or gone with a reboot
                self.network.converge()
                self.repair_some()
        except AssertionError:
            print(*map(str, self.network.links))
            print(*self.log, sep="\n")
            raise

    def do(self, step, *arguments):
        self.log.append(f"{self.network.now:.4f} {step.__name__} {' '.join(map(str, arguments))}")
        step(*arguments)

    def disturb(self):
        rng, network, controller = self.rng, self.network, self.network.controller
        link, dpid = rng.choice(network.links), rng.choice(list(network.switches))
        broken = [one for one in network.links if not network.fabric.works(one)]
        noticed_after = rng.choice([0, 0, 0.5])
        is_off = dpid in network.fabric.powered_off
        power = (network.power_on, dpid) if is_off else (network.power_off, dpid, noticed_after)
        # Once a silent link is forgotten, nothing tells its ports from two host ports.
        silent = controller.settings.timers.forget > 60
        steps = {
            (network.cut, link): 6,
            (network.silence, link): silent,
            (network.silence, link, rng.choice(link).dpid): silent,
            (network.lose_liveness, link): silent,
            (network.repair, rng.choice(broken or [link])): 6,
            power: 1,
            (controller.disconnect, dpid, noticed_after): 1,
            (controller.connect, dpid): 1,
            (controller.kill,): 1,
            (controller.start,): 2,
            (controller.pause,): 1,
            (controller.resume,): 1,
            (controller.stop_reading, dpid): 0.5,
            (controller.resume_reading, dpid): 0.5,
            (network.move_host, rng.choice(network.hosts), dpid): 0.5,
            (self.reload,): 0.5,
            (self.spoil, link): 1.5,
            (network.send, rng.choice(network.hosts)): 1,
        }
        self.do(*rng.choices(list(steps), list(steps.values()))[0])

    def spoil(self, link):
        """Make the link's probes late or lost."""
        shapes = {"loss": 0.2}, {"delay": 0.004, "loss": 0.05}, {"queue": 0.2, "overload": 3}, {}
        self.network.shape(link, **self.rng.choice(shapes))

    def reload(self):
        rng, controller = self.rng, self.network.controller
        a, b = rng.choice(self.network.links)
        choices = {
            "criterion": rng.choice(CRITERIA),
            "root": rng.choice(list(self.network.switches)),
            "protection": rng.random() < 0.8,
            "drained_links": rng.choice([(), (LinkName(a.dpid, b.dpid),)]),
        }
        choices["paths"] = self.paths if self.paths == "tree" else rng.choice([*PATHS, self.paths])
        controller.reconfigure(replace(controller.settings, **choices))

    def restore_control(self):
        network, controller = self.network, self.network.controller
        self.do(controller.resume if controller.core else controller.start)
        for dpid in network.switches:
            controller.resume_reading(dpid)
        for dpid in sorted(set(network.switches) - controller.connected):
            self.do(controller.connect, dpid)
            stays_off = len(network.fabric.powered_off) == 1 and self.rng.random() < 0.5
            if dpid in network.fabric.powered_off and not stays_off:
                self.do(network.power_on, dpid)

    def repair_some(self):
        """Repairs and new links within a part, reloads and restarts lose no frame."""
        network = self.network
        working = nx.Graph((a.dpid, b.dpid) for a, b in filter(network.fabric.works, network.links))
        part = {dpid: min(nodes) for nodes in nx.connected_components(working) for dpid in nodes}
        with network.lossless():
            for link in network.links:
                inside = part.get(link.a.dpid, "a") == part.get(link.b.dpid, "b")
                if inside and not network.fabric.works(link) and self.rng.random() < 0.7:
                    self.do(network.repair, link)
                    network.run(self.rng.choice(PAUSES))
            if self.rng.random() < 0.15:
                self.do(self.reload)
                network.run(self.rng.choice(PAUSES))
            if self.rng.random() < 0.15 and part:
                dpid = self.rng.choice(sorted(part))
                self.do(network.add_link, dpid, part[dpid])
                network.run(self.rng.choice(PAUSES))
            if self.rng.random() < 0.3:
                self.do(network.controller.start)
            network.converge()


class AwayHistory(History):
    """All the same faults, while switches are away or slow, and in each step of a move."""

    def play(self, rounds=3):
        try:
            self.network.announce()
            for _ in range(rounds):
                self.play_round()
        except AssertionError:
            print(*map(str, self.network.links))
            print(*self.log, sep="\n")
            raise

    def play_round(self):
        rng, network, controller = self.rng, self.network, self.network.controller
        if rng.random() < 0.25:
            self.do(network.slow_down, rng.choice(list(network.switches)), 0.3, network.now + 2)
        if rng.random() < 0.6 and network.swaps:
            self.do(network.cut, rng.choice(list(network.swaps)))
            self.do(self.wait_for, rng.choice(list(overlay.NEXT_STEP)))
        for dpid in rng.sample(list(network.switches), rng.choice([0, 1, 1, 1, 2])):
            self.do(controller.disconnect, dpid)
        for _ in range(rng.randint(0, 3)):
            self.do(controller.start) if rng.random() < 0.25 else self.disturb()
            network.run(rng.choice([*PAUSES, 3.5]))
        self.do(controller.resume if controller.core else controller.start)
        for dpid in network.switches:
            controller.resume_reading(dpid)
        self.do(self.wait_until_quiet)
        if rng.random() < 0.1:
            self.do(self.wait_for_minutes)
        self.restore_control()
        network.announce()
        network.converge()
        self.repair_some()

    def wait_for(self, step):
        end = self.network.now + 2
        while self.network.now < end and all(m.step is not step for m in self.network.moves()):
            self.network.run(0.005)

    def wait_until_quiet(self):
        network, controller = self.network, self.network.controller
        for link in network.links:
            network.shape(link)
        network.run(4)
        for host in network.hosts:
            network.send(host)
        network.run(1)
        if controller.connected:
            network.time_until(lambda: controller.core.status() != "updating", limit=30)
        if self.is_all_seen():
            network.invariants.check_truth()

    def is_all_seen(self):
        """Nobody can tell the controller of a fault between two switches that are away."""
        network = self.network
        failed = (link for link in network.links if not network.fabric.works(link))
        away = network.switches.keys() - network.controller.connected
        return all(not away >= {a.dpid, b.dpid} for a, b in failed)

    def wait_for_minutes(self):
        controller = self.network.controller
        settings = controller.settings
        seldom = replace(settings.limits, probes_per_second=20)  # probes would take all the time
        controller.reconfigure(replace(settings, limits=seldom))
        self.network.run(130)
        controller.reconfigure(settings)
        self.wait_until_quiet()


def away_history(seed, paths="tree"):
    history = AwayHistory(seed, paths)
    history.play()
    check_against_scratch(history.network)


class FilteredHistory(History):
    """All the same faults, while links start and cease to drop our probes.

    Such a link can close a loop unnoticed. That must end within 2 s of the hosts' next frames.
    """

    def play(self, rounds=3):
        network, rng = self.network, self.rng
        network.hooks.clear()
        for _ in range(rng.randint(1, 3)):
            link = network.add_link(*rng.choices(list(network.switches), k=2))
            self.do(self.add_filter, link)
        try:
            for _ in range(rounds):
                for _ in range(rng.randint(1, 5)):
                    self.disturb()
                    network.run(rng.choice(PAUSES))
                if rng.random() < 0.5:
                    self.do(self.add_filter, rng.choice(network.links))
                self.restore_control()
                self.do(self.check)
        except AssertionError:
            print(*map(str, network.links))
            print(*self.log, sep="\n")
            raise

    def add_filter(self, link):
        self.network.filter(link, self.rng.choice([no_probe_type, no_multicast]))

    def spoil(self, link):
        self.network.shape(link, delay=self.rng.choice([0, 0.004]))

    def check(self):
        network = self.network
        network.run(4)
        for host in network.hosts:
            network.send(host)
        network.run(2)
        network.invariants.check_safe()
        network.run(3)  # for ports that need no longer be blocked
        network.announce()
        network.invariants.check_delivery()
        self.check_least_blocked()

    def check_least_blocked(self):
        """A filtered link that is not known as a link is named, and one end at most is blocked."""
        network = self.network
        for end, cable in network.fabric.cables.items():
            is_open = network.fabric.has_carrier(cable.link) and not cable.silent_from
            if cable.passes and is_open and network.link_state(cable.link) is None:
                reasons = [
                    one["reason"]
                    for dpid, port in cable.link
                    for one in network.switch_state(dpid)["blocked"]
                    if one["port"] == port
                ]
                assert len(reasons) <= 1, f"both ends of {cable.link} are blocked"
                warned = " ".join(network.controller.state()["warnings"])
                assert f"{end.dpid}:{end.port} " in warned


def filtered_history(seed):
    FilteredHistory(seed).play()


def is_up_and_shared(row):
    return row["up"] and row["shared"]


def check_against_scratch(network):
    """A new controller works everything out from nothing, so it must find nothing to change."""

    def outcome():
        network.converge()
        network.run(0.3)  # a switch that has refused a group is read again
        state = network.converge()
        flows = [set(switch.flows.values()) for switch in network.switches.values()]
        # A host's old place is delivered to for a while.
        passing = {tables.DELIVER}
        if any(len(part) == 1 for part in state["parts"]):
            passing.add(tables.DESTINATION)  # nobody is told of a switch that was never joined
        rules = [{flow for flow in each if flow.table not in passing} for each in flows]
        groups = [dict(switch.groups) for switch in network.switches.values()]
        return state["tree"], state["swaps"], rules, groups

    # A cable that loses most probes may pass for an ordinary switch, until the right one arrives.
    for link in network.links:
        network.shape(link)
    network.time_until(
        lambda: not any(map(is_up_and_shared, network.controller.state()["links"])), 3
    )
    incremental = outcome()
    network.controller.logs.clear()
    network.controller.start()
    from_scratch = outcome()
    # A new controller may look for a better tree, and knows nothing of a switch that is off.
    is_new_tree = any(log.kind == "tree" for log in network.controller.logs)
    if not is_new_tree and not network.fabric.powered_off:
        assert from_scratch == incremental


class VlanHistory(History):
    """Every port has VLANs of its own, also those of links and of future hosts, and they change."""

    PORTS = (access(10), access(2049), trunk(10), trunk(10, 2049), trunk(10, native=2049), None)

    def __init__(self, seed, paths):
        super().__init__(seed, paths)
        ends = [End(dpid, port) for dpid in self.network.switches for port in range(1, 9)]
        self.network.controller.settings = replace(
            self.network.controller.settings,
            vlans={end: one for end in ends if (one := self.rng.choice(self.PORTS))},
        )
        self.network.controller.start()
        self.network.invariants.forget_earlier_configs()
        for switch in self.network.switches.values():
            switch.has_select_groups &= self.rng.random() < 0.9
            if not (switch.has_groups and switch.has_select_groups):  # it is no Open vSwitch
                switch.datapath.parsed_tags = 8

    def disturb(self):
        if self.rng.random() < 0.15:
            self.do(self.reload)
        super().disturb()

    def reload(self):
        host = self.rng.choice(self.network.hosts)
        set_vlans(self.network, {host.at: self.rng.choice(self.PORTS)})


def vlan_history(seed, paths="tree"):
    history = VlanHistory(seed, paths)
    history.play(rounds=3)
    check_against_scratch(history.network)


def mixed_history(seed, paths="tree"):
    history = History(seed, paths)
    history.play()
    check_against_scratch(history.network)


def overlapping_updates(seed, paths="tree"):
    """Links fail and return faster than the switches can follow."""
    rng = random.Random(seed)
    settings = replace(quick(hold_down=0.01, hold_down_max=0.01), paths=paths)
    timing = Timing(latency=rng.choice([0.002, 0.02]), cache_lag=0.045)
    network = Watched(random_graph(rng, 5, paths), settings, seed=seed, timing=timing)
    network.announce()
    down = []
    for _ in range(40):
        if len(down) > rng.randrange(5):
            network.repair(down.pop(0))
        else:
            down.append(rng.choice(sorted(network.tree) or network.links))
            network.cut(down[-1])
        network.run(rng.choice(PAUSES[:5]))
    check_against_scratch(network)


def dropped_moves(seed):
    """With no detours, a failure ends a move to quite another tree, and all changes at once."""
    rng = random.Random(seed)
    settings = replace(quick(), protection=False, criterion="weight")
    network = Watched("complete:5", settings, seed=seed, timing=Timing(0.01, cache_lag=0.045))
    network.announce()
    for _ in range(3):
        weights = (LinkWeight(a.dpid, b.dpid, rng.random() + 0.01) for a, b in network.links)
        network.controller.reconfigure(replace(settings, weights=tuple(weights)))
        network.run(0.2)
        network.cut(link := rng.choice(sorted(network.tree)))
        network.converge()
        network.repair(link)
        network.converge()


def ordinary_switches(seed, paths="tree"):
    """Uplinks and cables fail and return, and hosts move on and off an ordinary switch."""
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.cycle_graph(range(1, rng.randint(4, 6))))
    timing = Timing(rng.choice([0.001, 0.01]), cache_lag=0.045)
    network = Watched(graph, replace(quick(), paths=paths), seed=seed, timing=timing)
    ours, cables = list(network.switches), list(network.links)
    ordinary = network.add_ordinary_switch(rng.choices(ours, k=rng.randint(2, 4)))
    uplinks = [link for link in network.links if link not in cables]
    network.run(3)
    for _ in range(3):
        failed = [rng.choice(links) for links in (cables, uplinks) if rng.random() < 0.7]
        for link in failed:
            network.cut(link)
            network.run(rng.choice(PAUSES))
        network.move_host(rng.choice(network.hosts), rng.choice([*ours, ordinary]))
        if rng.random() < 0.3:
            network.controller.start()
        network.run(2)
        network.announce()
        with network.lossless():
            for link in failed:
                network.repair(link)
                network.run(rng.choice(PAUSES))
            network.run(2)
            network.converge()


def moves_under_traffic(seed, paths="tree"):
    """Frames are on their way over long links while a repair moves the tree."""
    rng = random.Random(seed)
    settings = replace(quick(), paths=paths)
    network = Watched(f"ring:{rng.randint(3, 5)}", settings, seed=seed, watch=False)
    for link in network.links:
        network.shape(link, delay=rng.choice([0.01, 0.1]))
    network.announce()
    network.cut(link := rng.choice(sorted(network.tree)))
    network.settle()
    network.repair(link)
    sent = []
    while link not in network.tree or network.controller.core.status() != "ready":
        host, peer = rng.sample(network.hosts, 2)
        sent += [(peer, network.launch(host)), (peer, network.launch(host, peer))]
        network.run(0.01)
    network.run(1)
    if any(trace.copies(peer) != 1 for peer, trace in sent):
        raise InvariantError("a move has lost or duplicated a frame")


def attempts_history(seed):
    """The controller dies at any moment of a change. Then more fails, and a new one mends it."""
    rng = random.Random(seed)
    graph = random_graph(rng, spare=rng.randint(3, 7))
    timing = Timing(latency=rng.choice([0.001, 0.02]), cache_lag=rng.choice([0, 0.045]))
    network = Watched(graph, seed=seed, timing=timing)
    controller = network.controller

    def some_links(most):
        of_switch = links_of(network, rng.choice(list(network.switches)))
        return rng.choice([of_switch, rng.sample(network.links, rng.randint(1, most))])

    for _ in range(3):
        network.announce()
        a, b = rng.choice(sorted(network.tree))
        first = some_links(2) if rng.random() < 0.6 else []
        drained = () if first else (LinkName(a.dpid, b.dpid),)
        controller.reconfigure(replace(controller.settings, drained_links=drained))
        fail = rng.choice([network.cut, network.cut, network.silence])
        for link in first:
            fail(link)
        network.run(rng.uniform(0, 0.8))
        controller.kill()
        for link in (second := some_links(4)):
            network.cut(link)
        network.run(0.1)
        controller.start()
        network.converge()
        controller.reconfigure(replace(controller.settings, drained_links=()))
        for link in sorted({*first, *second}):
            network.repair(link)
        network.run(rng.choice(PAUSES))
    network.announce()
    check_against_scratch(network)
    controller.kill()
    for dpid in network.switches:
        survives(network, links_of(network, dpid), dpid)
    for pair in combinations(network.links, 2):
        survives(network, pair)


def restart_without_neighbours(seed):
    """Links between switches that stay away over a restart are in no rules that can be read."""
    rng = random.Random(seed)
    network = Watched(random_graph(rng, rng.randint(2, 6)), seed=seed)
    network.announce()
    network.cut(first := rng.choice(list(network.swaps)))
    network.run_until_step(rng.choice(list(overlay.NEXT_STEP)))
    (move,) = network.moves()
    network.run(rng.choice(PAUSES[:3]))
    unseen = rng.choice([first, *sorted(move.cycles.links), rng.choice(network.links)])
    network.repair(first) if rng.random() < 0.6 else None
    for dpid in (away := sorted({unseen.a.dpid, unseen.b.dpid, rng.randint(1, 12)})):
        network.controller.disconnect(dpid)
    network.controller.start()
    for link in rng.sample(network.links, 3):
        network.cut(link)
        network.run(rng.choice([0.1, 0.7]))
        if rng.random() < 0.4:
            network.repair(rng.choice([link, first]))
    network.run(2)
    for dpid in network.switches.keys() & away:
        network.controller.connect(dpid)
    network.converge()


def is_biconnected_without(network, link):
    return nx.is_biconnected(nx.Graph((a.dpid, b.dpid) for a, b in network.links if (a, b) != link))


def switch_lost_in_a_move(seed, paths="tree"):
    """Once its neighbours have noticed, the controller's steps lose no frame of the others."""
    rng = random.Random(seed)
    timing = Timing(latency=rng.choice([0.001, 0.02]), cache_lag=rng.choice([0, 0.045]))
    spared = []
    while not spared:  # every switch must have a stand-in before the repair
        if nx.is_biconnected(graph := random_graph(rng, rng.randint(3, 6), paths)):
            network = Watched(graph, replace(quick(), paths=paths), seed=seed, timing=timing)
            network.announce()
            spared = [k for k in sorted(network.tree) if is_biconnected_without(network, k)]
    network.cut(link := rng.choice(spared))
    network.converge()
    network.repair(link)
    network.run_until_step(rng.choice(list(overlay.NEXT_STEP)[1:]))
    network.run(rng.choice(PAUSES[:4]))
    network.power_off(lost := rng.choice(list(network.switches)), rng.choice([0, 0, 3]))
    network.run(timing.latency)
    with network.lossless():
        network.run(1)
        network.converge()
    network.power_on(lost)
    network.announce()
    check_against_scratch(network)


HISTORIES = [(play, seed) for seed in range(16) for play in (overlapping_updates, mixed_history)]
FOUND = [(mixed_history, seed) for seed in (1561, 2590, 3801)]
DROPPED = [(dropped_moves, seed) for seed in range(3)]
MOVES = [(moves_under_traffic, seed) for seed in range(4)]
AWAY = [(away_history, seed) for seed in (*range(16), 1420, 1494, 2754, 3424)]
AWAY += [(restart_without_neighbours, seed) for seed in (0, 1, 86, 175)]
VLANS = [(vlan_history, seed) for seed in (*range(8), 304, 305, 4137)]
FILTERED = [(filtered_history, seed) for seed in (*range(8), 19, 52, 181)]
ATTEMPTS = [(attempts_history, seed) for seed in (*range(6), 300, 4608)]
ATTEMPTS += [(switch_lost_in_a_move, seed) for seed in range(4)]
SEGMENTS = [(ordinary_switches, seed) for seed in range(8)]
ON_SHORTEST_PATHS = HISTORIES[:10] + MOVES + AWAY[:6] + SEGMENTS[:2] + VLANS[:3]
ON_SHORTEST_PATHS += [(vlan_history, 2451), (mixed_history, 3605)]
ON_SHORTEST_PATHS += [(away_history, seed) for seed in (8, 10, 11, 18)]


@pytest.mark.parametrize(
    ("play", "seed"),
    HISTORIES + FOUND + DROPPED + MOVES + AWAY + VLANS + FILTERED + ATTEMPTS + SEGMENTS,
)
def test_the_invariants_hold(play, seed):
    play(seed)


@pytest.mark.parametrize(("play", "seed"), ON_SHORTEST_PATHS)
def test_the_invariants_hold_on_shortest_paths(play, seed):
    play(seed, "shortest")


def without_inner_barriers(monkeypatch):
    poll = Core.poll

    def careless_poll(core, now):
        return [
            Send(one.dpid, tuple(m for m in one.messages if m != Barrier()))
            if isinstance(one, Send)
            else one
            for one in poll(core, now)
        ]

    monkeypatch.setattr(Core, "poll", careless_poll)


def without_the_guard_time(monkeypatch):
    monkeypatch.setattr(support, "QUICK", replace(support.QUICK, guard=0))


def blind_to(question, answer):
    return lambda monkeypatch: monkeypatch.setattr(SwitchView, question, lambda *_: answer)


MUTANTS = {
    "barriers within an update": without_inner_barriers,
    "the guard time": without_the_guard_time,
    "flooding's break before make": blind_to("may_flood", False),
    "the loop check of a hurried move": blind_to("may_route", 0),
}


@pytest.mark.parametrize("removed", MUTANTS)
def test_the_histories_notice_a_missing_barrier_or_stage(removed, monkeypatch):
    MUTANTS[removed](monkeypatch)
    monkeypatch.setitem(globals(), "check_against_scratch", lambda _: None)  # frames must show it
    with pytest.raises(InvariantError):
        for play, seed in DROPPED + HISTORIES:
            play(seed)


def skipping(step):
    def skip(monkeypatch):
        before = next((one for one, after in overlay.NEXT_STEP.items() if after is step), None)
        if before:
            monkeypatch.setitem(overlay.NEXT_STEP, before, overlay.NEXT_STEP[step])
        else:
            monkeypatch.setattr(overlay, "FIRST_STEP", overlay.NEXT_STEP[step])

    return skip


def not_waiting_after(step):
    waits = overlay.WAITS_FOR_FRAMES - {step}
    return lambda monkeypatch: monkeypatch.setattr(overlay, "WAITS_FOR_FRAMES", waits)


MOVE_MUTANTS = {
    **{f"step {step.name}": skipping(step) for step in list(overlay.NEXT_STEP)[:4]},
    **{
        f"the wait after {step.name}": not_waiting_after(step)
        for step in list(overlay.NEXT_STEP)[1::2]
    },
}


@pytest.mark.parametrize("removed", MOVE_MUTANTS)
def test_the_histories_notice_a_missing_step_of_the_move(removed, monkeypatch):
    MOVE_MUTANTS[removed](monkeypatch)
    with pytest.raises(InvariantError):
        for play, seed in MOVES + HISTORIES[1::2]:
            play(seed)
