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
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.forwarding import DROP, EVERY_LABEL, LOCAL, LabelSet, Routes
from swaptree_controller.core.values.views import SwitchView


class Router:
    def __init__(self, context: Context, draft: Draft, topology: Topology, labels: Labels) -> None:
        self._draft, self._topology, self.labels = draft, topology, labels
        self._forest = Forest((), ())
        self._inbox = context.changes.subscribe(LabelsAltered)
        self._target: dict[int, dict[int, LabelSet]] = {}
        self.subtrees: dict[int, LabelSet] = {}
        self._unfinished: set[int] = set()  # any other switch is certain to have its routes
        self.done = True  # every switch in reach has been given its routes

    def follow(self, forest: Forest, touched: set[int]) -> None:
        self._unfinished |= touched
        old, same_labels = self._forest, not self._inbox.read()
        if forest is old and same_labels:
            return
        if same_labels and forest.root == old.root:
            cycles = forest.on_cycles(old.links - forest.links)
            changed = {end.dpid for link in cycles for end in link}
        else:
            changed, self.subtrees, self._target = set(forest.ports), {}, {}
        self._forest = forest
        self._unfinished |= changed
        for dpid in sorted(changed, key=forest.depth.__getitem__, reverse=True):
            port_up = forest.up[dpid][1] if dpid in forest.up else DROP
            routes = {LOCAL: self.labels.owned[dpid]}
            for port, link in forest.ports[dpid].items():
                if port != port_up:
                    routes[port] = self.subtrees[link.other(End(dpid, port)).dpid]
            self.subtrees[dpid] = sum(routes.values())
            self._target[dpid] = {**routes, port_up: ~self.subtrees[dpid]}

    def routes(self, dpid: int) -> Routes:
        return self._target[dpid]

    def step(self, held: frozenset[int]) -> None:
        astray = self._astray()
        behind = [s for s in astray if s.reachable and s.wanted.routes != self._target[s.dpid]]
        proposed = {s.dpid: self._target[s.dpid] for s in behind if s.dpid not in held}
        looping = self._looping(astray, proposed, ()) if proposed else 0
        for dpid in proposed:
            self._draft.change(dpid, routes=self._without(dpid, looping))
        self.done = all(self._draft[s.dpid].wanted.routes == self._target[s.dpid] for s in behind)

    def has_stale_transit(self) -> bool:
        """Whether the tree leads through a switch that may misroute and cannot be told."""
        ports = self._forest.ports
        return any(
            state.routes != self._target[dpid]
            for dpid in self._unfinished
            if len(ports.get(dpid, ())) > 1 and not self._draft[dpid].reachable
            for state in self._draft[dpid].possible
        )

    def may_open(self, ends: Iterable[End]) -> bool:
        """Whether these ports can take frames in without letting a stale route loop them."""
        return not self._looping(self._astray(), {}, ends)

    def _astray(self) -> list[SwitchView]:
        switches = (self._draft[dpid] for dpid in sorted(self._unfinished & self._target.keys()))
        astray = [s for s in switches if not s.settled or s.wanted.routes != self._target[s.dpid]]
        self._unfinished = {switch.dpid for switch in astray}
        return astray

    def _without(self, dpid: int, looping: LabelSet) -> Routes:
        """The tree's routes, but that looping labels are dropped where their route changes."""
        old, new = self._draft[dpid].wanted.routes, self._target[dpid]
        routes = {port: labels & (~looping | old.get(port, 0)) for port, labels in new.items()}
        routes[DROP] = routes.get(DROP, 0) | ~sum(routes.values())
        return {port: labels for port, labels in routes.items() if labels}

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

        extras: set[Link] = set()
        for switch in astray:
            for port, link in self._topology.link_at.get(switch.dpid, {}).items():
                peer = link.other(End(switch.dpid, port))
                if peer.dpid not in forest.ports:
                    if switch.may_accept(port):
                        return EVERY_LABEL  # nothing is known of the routes beyond it
                elif link not in forest.links and switch.may_route(port) and accepts(peer):
                    extras.add(link)
        hops: dict[int, dict[int, tuple[End, LabelSet]]] = {}
        for link in extras | forest.on_cycles(extras):
            for (dpid, port), peer in (link, link[::-1]):
                labels = draft[dpid].may_route(port) | proposed.get(dpid, {}).get(port, 0)
                if labels and accepts(peer):
                    hops.setdefault(dpid, {})[port] = peer, labels
        return _endless(hops, sorted(hops, key=forest.depth.__getitem__))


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
