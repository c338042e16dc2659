"""Random faults for as long as asked. They depend on the seed and the topology alone."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from swaptree_lab.actions import (
    ON_CLUSTER,
    Action,
    Damage,
    Do,
    Pair,
    flap,
    name_links,
    restart,
    wait,
)
from swaptree_lab.results import Run, Trial
from swaptree_lab.testbed import Testbed
from swaptree_lab.trials import Progress
from swaptree_topologies import Topology

_MOST_BROKEN = 6
_CLUSTER_SHARE = 0.25  # of the events
_KEPT_TRIALS = 1000  # after these, only failed ones
_MOST_FAILURES = 20
_MEMORY_SAMPLES = 200


class Event(NamedTuple):
    fault: str
    subject: str
    actions: Sequence[Action]
    links: tuple[int, ...] = ()


class Burst(NamedTuple):
    """Events that follow each other before the network has settled, and the hosts to watch."""

    events: list[Event]
    actions: list[Action]
    pairs: list[Pair]


def bursts(
    topology: Topology, seed: int, restarts: bool = True, cluster: bool = False
) -> Iterator[Burst]:
    chance = random.Random(seed)
    damage = Damage(topology)
    made = 0
    is_struck = False
    while True:
        events: list[Event] = []
        actions: list[Action] = []
        for _ in range(chance.choice((1, 1, 2, 3))):
            if cluster and chance.random() < _CLUSTER_SHARE:
                event, is_struck = _cluster_event(chance, is_struck), not is_struck
            else:
                event = _event(chance, damage, restarts and not cluster and _may_restart(made))
            made += 1
            for action in event.actions:
                damage.record(action)
            if events:
                actions.append(wait(chance.choice((0.0, 0.005, 0.02, 0.06, 0.2))))
            events.append(event)
            actions += event.actions
        ends = [topology.links[link][:2] for event in events for link in event.links]
        a, b = chance.sample(topology.switches, 2)
        yield Burst(events, actions, [*ends[:1], (a, b)])


def _may_restart(made: int) -> bool:
    """A restart hides a leak, so ever longer stretches have none: 100–999, 2,000–9,999, ..."""
    return made < 100 or (made >= 1000 and str(made).startswith("1"))


def _cluster_event(chance: random.Random, is_struck: bool) -> Event:
    """One thing is away at a time, so that there is always a standby and a way to elect it."""
    if is_struck:
        return Event("revive", "cluster", [Action(Do.REVIVE)])
    fault = chance.choice(list(ON_CLUSTER))
    return Event(fault, "cluster", [Action(ON_CLUSTER[fault])])


def _event(chance: random.Random, damage: Damage, may_restart: bool) -> Event:
    topology = damage.topology
    most_broken = max(1, min(_MOST_BROKEN, len(topology.links) // 3))
    room = 1 - len(damage.broken) / most_broken
    weights = {
        "cut": 6 * room,
        "silent": 2 * room,
        "one-way": 2 * room,
        "flap": 2 * room,
        "repair": 10 * (1 - room),
        "reconnect": 1.0,
        "restart": 1.0 * may_restart,
    }
    (fault,) = chance.choices(list(weights), list(weights.values()))
    if fault == "restart":
        return Event(fault, "controller", restart())
    if fault == "reconnect":
        switch = chance.choice(topology.switches)
        return Event(fault, switch, [Action(Do.RECONNECT, switch=switch)])
    links = (chance.choice(sorted(damage.broken) if fault == "repair" else damage.working()),)
    actions = {
        "cut": [Action(Do.CUT, links)],
        "silent": [Action(Do.SILENCE, links)],
        "one-way": [Action(Do.SILENCE, links, chance.choice(topology.links[links[0]][:2]))],
        "flap": flap(links, chance.randint(1, 4), chance.choice((0.005, 0.03, 0.1))),
        "repair": [Action(Do.REPAIR, links)],
    }
    return Event(fault, name_links(topology, links), actions[fault], links)


def run_chaos(
    testbed: Testbed,
    run: Run,
    seed: int,
    progress: Progress,
    *,
    seconds: float | None = None,
    events: int | None = None,
) -> None:
    """Go on until either limit is reached, and finish the burst that reaches it."""
    started = time.monotonic()
    memory = _Memory(testbed, run)
    run.events = failures = 0
    for burst in bursts(testbed.topology, seed, testbed.runs_swaptree, testbed.runs_cluster):
        by_time = (time.monotonic() - started) / seconds if seconds else 0.0
        done = max(by_time, run.events / events if events else 0.0)
        if done >= 1:
            break
        subject = "; ".join(f"{event.fault} {event.subject}" for event in burst.events)
        progress(done, f"event {run.events + 1}: {subject}")
        measurement, problems, *_ = testbed.measure(burst.actions, burst.pairs)
        if problems or len(run.trials) < _KEPT_TRIALS:
            run.trials.append(
                Trial(
                    burst.events[0].fault if len(burst.events) == 1 else "burst",
                    f"{run.events + 1}: {subject}",
                    tuple(link for event in burst.events for link in event.links),
                    measurement,
                    problems=tuple(problems),
                )
            )
        run.events += len(burst.events)
        memory.note(
            done, restarted=any(event.fault in ("restart", *ON_CLUSTER) for event in burst.events)
        )
        failures += bool(problems)
        if failures >= _MOST_FAILURES:
            run.problems.append(f"stopped after {failures} failures")
            break
    progress(1.0, "checking every pair of hosts")
    run.problems += [f"at the end, {p}" for p in testbed.survey(every_pair=True).problems]
    memory.judge()


class _Memory:
    """Samples the controller's memory, and judges each of its lives apart."""

    def __init__(self, testbed: Testbed, run: Run) -> None:
        self._testbed = testbed
        self._run = run
        self._life: list[float] = []

    def note(self, done: float, restarted: bool) -> None:
        if restarted:
            self.judge()
        due = len(self._run.memory_mb) <= done * _MEMORY_SAMPLES
        if due and (size := self._testbed.memory_mb()) is not None:
            self._run.memory_mb.append(round(size, 3))
            self._life.append(size)

    def judge(self) -> None:
        life, self._life = self._life, []
        quarter = len(life) // 4
        if quarter < 4:
            return
        # The first quarter is for warming up.
        early, late = median(life[quarter : 2 * quarter]), median(life[-quarter:])
        if late - early > max(early / 10, self._testbed.memory_noise_mb):
            self._run.problems.append(f"memory grew from {early:.1f} MB to {late:.1f} MB")
