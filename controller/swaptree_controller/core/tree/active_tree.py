"""The tree that should forward now, and the home tree that it returns to."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import filterfalse
from typing import NamedTuple

from swaptree_controller.core.changes import SwitchAway, SwitchBack, SwitchForgotten
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.presumed import is_unseen
from swaptree_controller.core.solving import Mending, Swap
from swaptree_controller.core.tree.adoption import FoundTree
from swaptree_controller.core.values.forest import Forest, extend_acyclic, switches_of
from swaptree_controller.core.values.switch_states import SwitchState
from swaptree_controller.core.values.views import DetourView, Progress, in_reach

_LONGEST_READING = 2.0


class Remedy(Enum):
    """What a failed tree link needs."""

    DETOUR = auto()  # its detour carries its frames, so there is time for a move
    REPLACE = auto()  # its frames are being lost, so the tree changes at once
    KEEP = auto()  # it is only silent, and nothing else connects: it keeps forwarding


class Mend(NamedTuple):
    link: Link
    swap: Link | None
    value: float | None


class ActiveTree:
    def __init__(self, context: Context, topology: Topology, detours: DetourView) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology, self._detours = topology, detours
        self.forest = Forest((), ())
        self.presumed: set[int] = set()
        self._progress = Progress()
        self.away: dict[int, float] = {}  # or out of reach for another reason, and since when
        self._inbox = context.changes.subscribe(SwitchAway, SwitchBack, SwitchForgotten)
        self.home: frozenset[Link] = frozenset()
        self._tidy = self.forest, self.home  # the latest that `tidy_home` has seen
        self.avoided: frozenset[Link] = frozenset()  # these forward only if nothing else connects
        self._costs: Counter[Link] = Counter()  # how much each of them is avoided
        self.failed: dict[Link, Remedy] = {}  # the failed links that are still in the tree

    @property
    def detoured(self) -> frozenset[Link]:
        return frozenset(link for link, remedy in self.failed.items() if remedy is Remedy.DETOUR)

    @property
    def is_partly_unknown(self) -> bool:
        """Whether working links lead to switches whose rules we have never read."""
        links = map(self._topology.links_of, self.presumed)
        return not all(map(self._topology.in_service.isdisjoint, links))

    @property
    def out_of_service(self) -> list[Link]:
        return sorted(filterfalse(is_unseen, self.forest.links - self._topology.in_service))

    def usable(self, link: Link) -> bool:
        return link in self._topology.in_service and self._among_members(link)

    def _among_members(self, link: Link) -> bool:
        return link.a.dpid in self.forest.ports and link.b.dpid in self.forest.ports

    def _in_reach(self, link: Link) -> bool:
        return in_reach(self._switches, link.a.dpid) and in_reach(self._switches, link.b.dpid)

    def _floods(self, link: Link) -> bool:
        """Whether it can carry broadcasts: an end that is out of reach must do so already."""
        ends = ((self._switches[dpid], port) for dpid, port in link)
        return all(s.reachable or port in s.acknowledged.flood_ports for s, port in ends)

    def follow(self, progress: Progress) -> None:
        self._progress = progress
        if self._inbox.read():
            away = (dpid for dpid, switch in self._switches.items() if not switch.reachable)
            self.away = {dpid: self.away.get(dpid, self._context.now) for dpid in away}

    def avoid(self, costs: Counter[Link]) -> None:
        self.avoided, self._costs = frozenset(costs), costs

    def drop(self, dpids: set[int]) -> None:
        links = (link for link in self.forest.links if dpids.isdisjoint((link.a.dpid, link.b.dpid)))
        self.forest = Forest(self.forest.ports.keys() - dpids, links)
        self.presumed -= dpids

    def adopt(self, dpids: list[int], found: FoundTree) -> None:
        self.presumed.update(dpid for dpid in dpids if self._switches[dpid].is_presumed)
        self.home = self.home.union(extend_acyclic(self.home, found.home))
        in_use = extend_acyclic(
            self.forest.links, [*found.overlaid, *found.flooding, *found.routing]
        )
        self.forest = Forest([*self.forest.ports, *dpids], self.forest.links.union(in_use))

    def make_home(self, links: frozenset[Link]) -> None:
        """Make a fresh tree the home tree."""
        # The topology's own objects: sets compare those far faster than the solver's copies.
        ours = (link for link in self._topology.in_service if link in links)
        self.home = frozenset(filter(self._among_members, ours))
        self.forest = Forest(self.forest.ports, self.home.union(filter(is_unseen, links)))

    def can_move_to(self, forest: Forest) -> bool:
        """A move changes every switch on the cycles."""
        progress, leaving = self._progress, self.forest.links - forest.links
        links = forest.in_place_of(leaving)
        is_free = progress.busy.isdisjoint(switches_of(links))
        is_free &= switches_of(leaving).isdisjoint(progress.moving - progress.frozen)
        return is_free and all(self.usable(link) and self._in_reach(link) for link in links)

    def mend(self, swaps: Mapping[Link, Swap], hold_down: float) -> list[Mend]:
        """Replace the failed tree links whose frames are being lost. See also `leave_detours`."""
        mends: list[Mend] = []
        self._take_back_moves()
        before, self.failed = self.failed, {}
        for link in self.out_of_service:
            remedy = self._remedy(link, before.get(link), hold_down)
            if remedy is Remedy.REPLACE:
                candidates = self._candidates(link, swaps.get(link))
                swap = _first_good(candidates, self._cycle_in_reach, self._floods)
                self.forest = self.forest.replace(link, swap)
            else:
                self.failed[link], swap = remedy, None
            if remedy is not Remedy.DETOUR and (swap or before.get(link) is not Remedy.KEEP):
                mends.append(self._mend(link, swap, {} if mends else swaps))
        return mends

    def _take_back_moves(self) -> None:
        """If a link fails just before it is put to use, the old tree still carries every frame."""
        for leaving, entering in self._progress.laying:
            if entering <= self.forest.links and not entering <= self._topology.in_service:
                kept, known = self.forest.links - entering, leaving & self._topology.links.keys()
                old = extend_acyclic(kept, sorted(filter(self._among_members, known)))
                self.forest = Forest(self.forest.ports, kept.union(old))

    def _remedy(self, link: Link, before: Remedy | None, hold_down: float) -> Remedy:
        if self._detours.carries(link):
            return Remedy.DETOUR
        known, was_kept = self._topology.links.get(link), before is Remedy.KEEP
        state = known.state if known else LinkState.DOWN
        if state is LinkState.DOWN or not (was_kept or state is LinkState.SILENT):
            return Remedy.REPLACE
        if self._topology.ports.is_beside_stp:
            return Remedy.REPLACE  # STP will join its sides, and it would close a loop on healing
        others = self._topology.in_service.union(self._topology.held_down(hold_down * was_kept))
        is_replaceable = any(map(self._floods, self._reconnecting(link, others - {link})))
        return Remedy.REPLACE if is_replaceable else Remedy.KEEP

    def _mend(self, link: Link, swap: Link | None, swaps: Mapping[Link, Swap]) -> Mend:
        best = swaps.get(link)
        return Mend(link, swap, best.value if best and best.link == swap else None)

    def _cycle_in_reach(self, swap: Link) -> bool:
        cycle = [swap, *self.forest.tree_path(swap)]
        is_frozen = not self._progress.frozen.isdisjoint(switches_of(cycle))
        return not is_frozen and all(map(self._in_reach, cycle))

    def _reconnecting(self, link: Link, others: Iterable[Link]) -> Iterator[Link]:
        below, root = self.forest.below(link), self.forest.root
        for swap in others:
            a, b = swap.a.dpid, swap.b.dpid
            if (a in below) != (b in below) and root.get(a) == root.get(b) and swap != link:
                yield swap

    def _candidates(self, link: Link, best: Swap | None) -> Iterator[Link]:
        """The links that can replace a tree link: by a look-up, unless that one is unusable."""
        # After a restart there is no table yet, but the detour shows what the last one held.
        known = [*([best.link] if best and best.link else []), *self._detours.installed_path(link)]
        yield from self._reconnecting(
            link, [k for k in known if self.usable(k) and k not in self.avoided]
        )
        yield from sorted(self._reconnecting(link, self._topology.in_service), key=self.preference)

    def preference(self, link: Link) -> tuple[bool, int, bool, bool, bool, float, Link]:
        is_away, weight = link not in self.home, self._topology.weight(link)
        is_shared = self._topology.is_shared(link)
        return (
            not self._floods(link),
            self._costs[link],
            not self._in_reach(link),
            is_shared,
            is_away,
            weight,
            link,
        )

    def join(self, shortest_hold_down: float) -> list[Link]:
        """Connect the components that a link can connect, even one in hold-down."""
        root = self.forest.root
        if len(root) - len(self.forest.links) <= 1:
            return []
        # A lost switch that is back waits for the end of the move that takes the tree off it.
        leaving = () if self._progress.frozen else self._progress.leaving
        waiting = {dpid for dpid in switches_of(leaving) if not self.forest.ports.get(dpid)}
        candidates: list[Link] = []
        for links in (self._topology.in_service, self._topology.held_down(shortest_hold_down)):
            among = filter(self._among_members, links)
            among = filter(lambda k: k.a.dpid not in waiting and k.b.dpid not in waiting, among)
            between = (link for link in among if root[link.a.dpid] != root[link.b.dpid])
            candidates += sorted(between, key=self.preference)
        joins = extend_acyclic(self.forest.links, candidates) if candidates else []
        if joins:
            self.forest = Forest(self.forest.ports, self.forest.links.union(joins))
        return joins

    def _is_due_back(self, dpid: int) -> bool:
        """One that is being read, and has room, is back sooner than a way round it would be."""
        switch = self._switches.get(dpid)
        is_reading = switch is not None and switch.state is SwitchState.READING and switch.has_room
        return is_reading and self._context.now < self.away[dpid] + _LONGEST_READING

    def route_round(self, misrouting: frozenset[int]) -> None:
        """Make leaves of these switches, and hang each away switch on a link that it floods."""
        links = self.forest.links
        away = [d for d in self.away if d not in self._progress.busy and not self._is_due_back(d)]
        misrouting = misrouting.intersection(away)
        deaf = {
            k for d in away for k in self.forest.ports.get(d, {}).values() if not self._floods(k)
        }
        deaf -= {k for k in self.detoured if self._leads_to_lost(k)}  # its stand-in floods them
        doubtful = deaf.union(k for d in misrouting for k in self.forest.ports.get(d, {}).values())
        doubtful = set(filterfalse(is_unseen, doubtful))
        if not doubtful:
            return

        def rank(link: Link) -> tuple[object, ...]:
            # Every away switch counts, or making a leaf of one and of another could go on for ever.
            crosses = len(self.away.keys() & switches_of([link]))
            return not self._floods(link), crosses, link not in links, self.preference(link)

        spare = filter(self._floods, filter(self.usable, self._topology.in_service - links))
        chosen = frozenset(extend_acyclic(links - doubtful, sorted([*doubtful, *spare], key=rank)))
        if chosen != doubtful:
            self.forest = Forest(self.forest.ports, links - doubtful | chosen)
            self.failed = {k: remedy for k, remedy in self.failed.items() if k in self.forest.links}
            text = "routing round a switch that is out of reach, since its rules are outdated"
            self._log.write(logging.WARNING, "switch-bypassed", text)

    def leave_detours(self, swaps: Mapping[Link, Swap], best: Mending) -> list[Mend]:
        """Replace the links that are on their detours, where a move can do it."""
        before = self.forest
        for mends in self._ways_off_detours(swaps, best):
            after, self.forest = self.forest, before
            if mends and self.can_move_to(after):
                self.forest = after
                self.failed = {k: remedy for k, remedy in self.failed.items() if k in after.links}
                return mends
        return []

    def _ways_off_detours(self, swaps: Mapping[Link, Swap], best: Mending) -> Iterator[list[Mend]]:
        """All at once, since one may lie on another's cycle. Or else any one that is free to go.

        Each leaves the forest as it would make it.
        """
        detoured = sorted(self.detoured)
        others = [link for link in detoured if not self._leads_to_lost(link)]
        if len(detoured) > 1 and best.links:
            yield self._replace_all(detoured, best)
        if others != detoured:
            yield self._replace_all(detoured, Mending())
        for group in [others, *([link] for link in others if len(others) > 1)]:
            mends: list[Mend] = []
            for link in group:
                if swap := self._movable_swap(link, swaps):
                    mends.append(self._mend(link, swap, {} if mends else swaps))
                    self.forest = self.forest.replace(link, swap)
            yield mends

    def _leads_to_lost(self, link: Link) -> bool:
        return any(self._detours.is_lost(dpid) for dpid, _ in link)

    def _replace_all(self, links: list[Link], best: Mending) -> list[Mend]:
        """A lost switch's last link needs no replacement."""
        mends = []
        for link in links:
            swap = next(self._reconnecting(link, filter(self.usable, best.links)), None)
            swap = swap or next(self._candidates(link, None), None)
            if swap or self._leads_to_lost(link):
                mends.append(Mend(link, swap, best.value))
                self.forest = self.forest.replace(link, swap)
        return mends

    def _movable_swap(self, link: Link, swaps: Mapping[Link, Swap]) -> Link | None:
        return next(filter(self._cycle_in_reach, self._candidates(link, swaps.get(link))), None)

    def must_wait(self, link: Link, swaps: Mapping[Link, Swap]) -> bool:
        """Whether every move that would replace the link needs a switch that is out of reach."""
        if self._leads_to_lost(link):
            is_away = any(not self._detours.is_lost(dpid) for dpid in self.away)
            return is_away and not self._progress.busy - self._progress.frozen
        return bool(self.away) and self._movable_swap(link, swaps) is None

    def leave_avoided(self, swaps: Mapping[Link, Swap]) -> None:
        for link in sorted(self.avoided & self.forest.links):
            candidates = (
                k
                for k in self._candidates(link, swaps.get(link))
                if self._costs[k] < self._costs[link]
            )
            swap = next(filter(self._is_movable, candidates), None)
            if swap and self._try_swap(link, swap):
                self._tell("link-avoided", "link {} takes over from {}", swap, link)

    def return_home(self) -> None:
        """Put repaired home links back in the place of their swap links."""
        for link in sorted(filter(self.usable, self.home - self.forest.links - self.avoided)):
            if self.forest.root[link.a.dpid] != self.forest.root[link.b.dpid]:
                continue  # it has yet to join
            away = [hop for hop in self.forest.tree_path(link) if hop not in self.home]
            if self._try_swap(swap := max(away, key=self.preference), link):
                self._tell(
                    "link-returned", "link {} returns to the tree, in place of {}", link, swap
                )

    def _is_movable(self, swap: Link) -> bool:
        return self._cycle_in_reach(swap) and all(map(self.usable, self.forest.tree_path(swap)))

    def _try_swap(self, old: Link, new: Link) -> bool:
        cycle = switches_of(self.forest.tree_path(new))
        if self._progress.busy.isdisjoint(cycle) and self._is_movable(new):
            self.forest = self.forest.replace(old, new)
        return new in self.forest.links

    def _tell(self, kind: str, text: str, *links: Link) -> None:
        self._log.write(logging.INFO, kind, text.format(*map(self._log.link, links)), links[0])

    def tidy_home(self) -> None:
        """Drop forgotten links from the home tree, and let it reach new switches."""
        topology = self._topology
        if gone := [k for k in self.home - topology.in_service if k not in topology.links]:
            self.home = self.home.difference(gone)
        # A gap in the home tree may be a link between switches whose rules we have yet to read.
        if self._tidy != (self.forest, self.home) and not self.is_partly_unknown:
            away = sorted(filterfalse(is_unseen, self.forest.links - self.home))
            new = away and extend_acyclic(self.home, away)
            if new and all(map(self._among_members, self.home)):
                self.home = self.home.union(new)
            self._tidy = self.forest, self.home


def _first_good(
    links: Iterable[Link], is_good: Callable[[Link], bool], will_do: Callable[[Link], bool]
) -> Link | None:
    """The first good link, or else the first that will do, or else the first."""
    others = []
    for link in links:
        if is_good(link):
            return link
        others.append(link)
    return max(others, key=will_do, default=None)
