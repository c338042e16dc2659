"""Change the untagged routes to the tree, in steps that can loop no frame.

Every route changes at once that cannot close a loop with any route still possible. The others
first drop their frames, until that is certain. Frames may be lost meanwhile, so this serves
where they are being lost anyway, or where an overlay carries them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from swaptree_controller.core.changes import LabelsAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest, switches_of
from swaptree_controller.core.values.forwarding import (
    DROP,
    EVERY_LABEL,
    LOCAL,
    LabelSet,
    Routes,
    routes_along,
)
from swaptree_controller.core.values.views import SwitchView


class Router:
    def __init__(self, context: Context, draft: Draft, topology: Topology, labels: Labels) -> None:
        self._draft, self._topology, self.labels = draft, topology, labels
        self._forest = Forest((), ())
        self._inbox = context.changes.subscribe(LabelsAltered)
        self._target: dict[int, Routes] = {}
        self.subtrees: dict[int, LabelSet] = {}
        self._unfinished: set[int] = set()  # any other switch is certain to have its routes
        self.done = True  # every switch in reach has been given its routes

    def follow(self, forest: Forest, touched: set[int]) -> set[int]:
        """Returns the switches that are to have other routes now."""
        self._unfinished |= touched
        old, same_labels = self._forest, not self._inbox.read()
        if forest is old and same_labels:
            return set()
        if same_labels and forest.root == old.root:
            cycles = forest.on_cycles(old.links - forest.links)
            changed = switches_of(cycles)
        else:
            changed, self.subtrees, self._target = set(forest.ports), {}, {}
        self._forest = forest
        self._unfinished |= changed
        own = {dpid: {LOCAL: self.labels.delivered_at(dpid)} for dpid in changed}
        self._target.update(routes_along(forest, own, self.subtrees))
        return changed

    def routes_over(self, cycles: Forest, leaving: frozenset[Link]) -> dict[int, Routes]:
        """The routes of a move's switches, if frames keep to these links between them."""
        inside = {end for link in cycles.links | leaving for end in link}
        exits = {
            dpid: {p: labels for p, labels in self._target[dpid].items() if (dpid, p) not in inside}
            for dpid in cycles.ports
        }
        return dict(routes_along(cycles, exits, {}))

    def step(self) -> None:
        astray = self._astray()
        proposed = {
            switch.dpid: self._target[switch.dpid]
            for switch in astray
            if switch.reachable and switch.wanted.routes != self._target[switch.dpid]
        }
        looping = self._looping(astray, proposed, ()) if proposed else 0
        self.done = True
        for dpid, target in proposed.items():
            routes = _without(self._draft[dpid].wanted.routes, target, looping)
            self._draft.change(dpid, routes=routes)
            self.done &= not self._wrong_labels(dpid, routes, target)
        if not self.done:
            self._close_spare_links([switch for switch in astray if switch.is_presumed])

    def _close_spare_links(self, presumed: list[SwitchView]) -> None:
        """Nothing else can rule out a loop through a switch whose routes we have never read."""
        for switch in [one for one in presumed if len(self._forest.ports[one.dpid]) > 1]:
            for link in self._topology.links_of(switch.dpid) - self._forest.links:
                dpid, port = link.other(link.end_at(switch.dpid))
                if dpid in self._forest.ports and self._draft[dpid].reachable:
                    self._draft.change(
                        dpid, open_ports=self._draft[dpid].wanted.open_ports - {port}
                    )

    def step_overlay(self, targets: Mapping[int, Routes]) -> dict[int, Routes]:
        """As much of a move's routes as is safe now, for its switches that are in reach."""
        held = {d: self._draft[d].wanted.overlay for d in targets if self._draft[d].reachable}
        if not any(held.values()):
            # Both trees lead a label to the same exit, unless its untagged routes are changing.
            changing = 0
            for dpid in targets:
                for state in self._draft[dpid].possible:
                    changing |= _difference(state.routes, self._target[dpid])
            return {dpid: _without({}, targets[dpid], changing) for dpid in held}
        old = {dpid: overlay.routes if overlay else {} for dpid, overlay in held.items()}
        proposed = {dpid: targets[dpid] for dpid in old if old[dpid] != targets[dpid]}
        looping = self._looping(self._astray(), proposed, ()) if proposed else 0
        return {**old, **{d: _without(old[d], targets[d], looping) for d in proposed}}

    def is_certain(self, switch: SwitchView) -> bool:
        dpid, target = switch.dpid, self._target[switch.dpid]
        return not any(self._wrong_labels(dpid, state.routes, target) for state in switch.possible)

    def _wrong_labels(self, dpid: int, routes: Routes, target: Routes) -> LabelSet:
        """Only the labels of its own part count: frames for the others are lost anyway."""
        if routes is target:
            return 0
        return _difference(routes, target) & self.subtrees[self._forest.root[dpid]]

    def misrouted(self, dpid: int, routes: Routes, target: Routes) -> LabelSet:
        """The wrong labels that frames may be addressed to."""
        return self._wrong_labels(dpid, routes, target) & ~self.labels.unannounced

    def misroutes_transit(self, dpid: int) -> bool:
        if len(self._forest.ports.get(dpid, ())) <= 1:
            return False
        switch = self._draft.acting(dpid)
        states = [switch.acknowledged] if switch.has_room else switch.possible
        return any(self.misrouted(dpid, state.routes, self._target[dpid]) for state in states)

    @property
    def unfinished(self) -> list[SwitchView]:
        return [self._draft[dpid] for dpid in self._unfinished]

    def unrouted(self) -> LabelSet:
        """The labels that some switch may fail to pass on. An away leaf passes nothing on."""
        labels = 0
        for switch in self.unfinished:
            if switch.reachable or len(self._forest.ports[switch.dpid]) > 1:
                target = self._target[switch.dpid]
                for state in switch.possible:
                    labels |= self._wrong_labels(switch.dpid, state.routes, target)
        return labels

    def may_open(self, ends: Iterable[End]) -> bool:
        """Whether these ports can take frames in without letting a stale route loop them."""
        return not self._looping(self._astray(), {}, ends)

    def _astray(self) -> list[SwitchView]:
        switches = (self._draft[dpid] for dpid in sorted(self._unfinished & self._target.keys()))
        astray = [
            s
            for s in switches
            if not s.settled
            or s.is_presumed
            or s.wanted.overlay
            or s.wanted.routes != self._target[s.dpid]
        ]
        self._unfinished = {switch.dpid for switch in astray}
        return astray

    def _looping(
        self, astray: list[SwitchView], proposed: Mapping[int, Routes], opening: Iterable[End]
    ) -> LabelSet:
        """The labels that some mix of the possible and the proposed routes sends round a cycle.

        A link that is down counts until it is closed for certain: it may come back at any time,
        and its detour may be carrying its frames.
        """
        draft, forest, opening = self._draft, self._forest, set(opening)

        def accepts(end: End) -> bool:
            return end in opening or draft[end.dpid].may_accept(end.port)

        def routes(dpid: int, port: int) -> LabelSet:
            return draft[dpid].may_route(port) | proposed.get(dpid, {}).get(port, 0)

        extras: set[Link] = set()
        for switch in astray:
            for port, link in self._topology.link_at.get(switch.dpid, {}).items():
                peer = link.other(End(switch.dpid, port))
                if peer.dpid not in forest.ports:
                    if switch.may_accept(port):
                        return EVERY_LABEL  # nothing is known of the routes beyond it
                elif link not in forest.links and accepts(peer) and routes(switch.dpid, port):
                    extras.add(link)
        hops: dict[int, dict[int, tuple[End, LabelSet]]] = {}
        for link in extras | forest.on_cycles(extras):
            for (dpid, port), peer in (link, link[::-1]):
                if (labels := routes(dpid, port)) and accepts(peer):
                    hops.setdefault(dpid, {})[port] = peer, labels
        return _endless(hops, sorted(hops, key=forest.depth.__getitem__))


def _difference(routes: Routes, target: Routes) -> LabelSet:
    return sum(labels & ~routes.get(port, 0) for port, labels in target.items())


def _without(old: Routes, new: Routes, looping: LabelSet) -> Routes:
    """The new routes, but that looping labels are dropped where their route changes."""
    if not looping:
        return new
    routes = {port: labels & (~looping | old.get(port, 0)) for port, labels in new.items()}
    routes[DROP] = routes.get(DROP, 0) | ~sum(routes.values())
    return {port: labels for port, labels in routes.items() if labels}


def _endless(hops: dict[int, dict[int, tuple[End, LabelSet]]], order: list[int]) -> LabelSet:
    """Strike out each hop's labels that have no next hop, short of turning back, until none do."""
    while True:
        shrunk, endless = False, 0
        for dpid in order:
            for port, (peer, labels) in list(hops[dpid].items()):
                onward = 0
                for next_port, (_, next_labels) in hops.get(peer.dpid, {}).items():
                    if next_port != peer.port:
                        onward |= next_labels
                endless |= labels & onward
                if labels & ~onward:
                    shrunk = True
                    hops[dpid][port] = peer, labels & onward
        if not shrunk or not endless:
            return endless
        order.reverse()  # sweeps down and up the tree in turn need few rounds
