"""Find links that fail silently, with echo probes that the far switch sends straight back.

A probe counts as missed only once its switch has answered a barrier sent after it. So neither
a slow controller nor a slow switch can make a healthy link look dead, and a link can be checked
from one end when the other has lost its control connection.
"""

from __future__ import annotations

from dataclasses import dataclass

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.timing import Agenda, Clock
from swaptree_controller.core.values.views import SwitchViews

# Shares of the probe budget.
_TREE_SHARE, _SPARE_SHARE, HELLO_SHARE = 0.7, 0.2, 0.1

_MISSES = 3
_TICK = 0.01  # probes leave in bunches, to save wake-ups
_FENCE_CHECK = 0.005
_FENCE_PATIENCE = 0.25
_SHORTEST_HELLO_INTERVAL = 0.25
_OLDEST_ECHO = 5.0
_PROBES_A_POLL = 128


@dataclass
class _Watch:
    sent: float
    serial: int = 0  # of the newest probe that came back
    answered: bool = True
    round_trip: float = 0.0
    turn: int = 0  # which end sends
    checks: int = 0  # barriers answered since a probe last came back
    fence: int | None = None


class Liveness:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, switches: SwitchViews, ports: Ports,
        topology: Topology, signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._switches = settings, clock, switches
        self._ports, self._topology, self._signer = ports, topology, signer
        self._tree: frozenset[Link] = frozenset()
        self._watches: dict[Link, _Watch] = {}
        self._agenda: Agenda[Link] = Agenda()

    @property
    def next_time(self) -> float:
        return self._agenda.next

    def watch_new_links(self, dpids: frozenset[int]) -> None:
        for dpid in sorted(dpids):
            for link in self._topology.link_at.get(dpid, {}).values():
                if link not in self._watches:
                    self._watches[link] = _Watch(self._clock.now)
                    self._agenda.set(link, self._clock.now)

    def follow(self, tree: frozenset[Link]) -> None:
        if tree is not self._tree:
            for link in tree - self._tree:
                if link in self._watches and self._watches[link].answered:
                    self._agenda.set(link, self._clock.now + _TICK)
            self._tree = tree

    def interval(self, for_tree: bool) -> float:
        settings = self._settings()
        shortest, budget = settings.timers.probe_interval, settings.limits.probes_per_second
        tree_interval = max(shortest, len(self._tree) / (_TREE_SHARE * budget))
        if for_tree:
            return tree_interval
        spare = len(self._topology.links) - len(self._tree)
        return max(2 * shortest, tree_interval, spare / (_SPARE_SHARE * budget))

    def detection_time(self, for_tree: bool) -> float:
        return self.interval(for_tree) + _MISSES * self._settings().timers.probe_interval

    def hear(
        self, probe: probes.Probe, arrival: End, frame: bytes, probing: probes.Probing
    ) -> None:
        link = self._topology.link(arrival)
        age = self._clock.now - probe.sent
        if (
            link is None
            or link not in self._watches
            or probe.origin not in link
            or age > _OLDEST_ECHO
        ):
            return
        watch = self._watches[link]
        if probe.serial <= max(watch.serial, self._topology.links[link].serial):
            return
        if arrival != probe.origin:
            # The far switch passed it up, and did not reflect it.
            probing.send(arrival, probes.reflect(frame))
            return
        watch.serial, watch.answered, watch.checks, watch.fence = probe.serial, True, 0, None
        watch.round_trip = max(age, 0.8 * watch.round_trip)
        self._topology.echo(link, watch.round_trip)

    def run_timers(self, probing: probes.Probing) -> None:
        for link in self._agenda.due(self._clock.now, _PROBES_A_POLL):
            state = self._topology.links.get(link)
            if state is None:
                del self._watches[link]
            elif state.status in ("up", "hold-down"):
                self._agenda.set(link, self._check(link, self._watches[link], probing))
            else:
                self._search(link, probing)

    def _check(self, link: Link, watch: _Watch, probing: probes.Probing) -> float:
        """Take the next step in checking a working link. Returns when to take another."""
        now = self._clock.now
        patience = max(self._settings().timers.probe_interval, 1.5 * watch.round_trip)
        interval = self.interval(link in self._tree)
        if watch.answered and now < _on_tick(watch.sent + interval):
            return _on_tick(watch.sent + interval)
        if watch.fence is not None:
            switch = self._switches.get(link[watch.turn].dpid)
            if switch and switch.answered >= watch.fence:
                watch.fence = None
                watch.checks += 1
                if watch.checks < _MISSES:
                    return now + patience
                self._topology.fail(link, "silent")
                return now
            if now - watch.sent < _FENCE_PATIENCE:
                return now + _FENCE_CHECK
            watch.fence = None
        usable = [turn for turn in (1 - watch.turn, watch.turn) if self._can_probe(link[turn])]
        if not usable:
            watch.answered, watch.checks = True, 0
            return now + interval
        watch.turn, watch.sent = usable[0], now
        origin = link[watch.turn]
        probing.send(origin, self._signer.build(probes.ECHO, origin, now))
        if watch.answered:
            watch.answered = False
            return _on_tick(now + patience)
        watch.fence = self._switches[origin.dpid].asked + 1
        probing.fence(origin.dpid)
        return now + _FENCE_CHECK

    def _can_probe(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.listens

    def _search(self, link: Link, probing: probes.Probing) -> None:
        """A link that is down must show, by hellos, that it still joins the same two ports."""
        now = self._clock.now
        self._watches[link] = _Watch(now)
        for end in link:
            if self._can_probe(end) and self._ports.has_carrier(end):
                probing.send(end, self._signer.build(probes.HELLO, end, now))
        interval = max(_SHORTEST_HELLO_INTERVAL, 2 * self.interval(False))
        self._agenda.set(link, _on_tick(now + interval))


def _on_tick(when: float) -> float:
    return round(when / _TICK + 0.4) * _TICK
