"""What the tunnels that are in use do for a failed link, and what they would do for one."""

from __future__ import annotations

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.tunnel_choice import Chooser, Obstacle
from swaptree_controller.core.moves.tunnel_store import TunnelStore
from swaptree_controller.core.moves.tunnels import Tunnel, Way
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.timing import FAILING_OVER

_NO_WAY = Way((), (), None)


class Coverage:
    def __init__(
        self,
        context: Context,
        draft: Draft,
        topology: Topology,
        store: TunnelStore,
        chooser: Chooser,
    ) -> None:
        self._context, self._draft, self._topology = context, draft, topology
        self._store, self._chooser = store, chooser

    def is_lost(self, dpid: int) -> bool:
        """None of its links works."""
        return self._topology.in_service.isdisjoint(self._topology.link_at.get(dpid, {}).values())

    def may_be_lost(self, dpid: int) -> bool:
        """The news of a lost switch comes link by link."""
        topology = self._topology
        links = set(topology.link_at.get(dpid, {}).values()) - topology.in_service
        recent = [k for k in links if self._context.now < topology.links[k].since + FAILING_OVER]
        return len(recent) > 1 or self.is_lost(dpid)

    def _detour(self, end: End) -> Tunnel | None:
        return self._store.in_use(end, end.dpid)

    def _follow(self, tunnel: Tunnel | None) -> Way:
        if tunnel and tunnel.path and self._topology.in_service.issuperset(tunnel.path):
            return Way(tunnel.path, (), tunnel.goal)
        return tunnel.follow(self._is_dead) if tunnel else _NO_WAY

    def _is_dead(self, end: End) -> bool:
        return self._topology.link(end) not in self._topology.in_service

    def _ways(self, link: Link) -> list[Way]:
        """Those that take the link's frames, both ways. None, if that leaves some to be dropped."""
        ways = {end: self._follow(self._detour(end)) for end in link}
        if any(way.links for way in ways.values()) and all(
            self._arrives(link, *one) for one in ways.items()
        ):
            return list(ways.values())
        for end in link:
            inward = self._detour(link.other(end))
            if inward and ways[link.other(end)].goal is not None and self.may_be_lost(end.dpid):
                outlet = inward.stand_in and self._store.in_use(end, inward.stand_in)
                if outlet and (outward := self._follow(outlet)).goal is not None:
                    return [ways[link.other(end)], outward]
        return []

    def _arrives(self, link: Link, start: End, way: Way) -> bool:
        """A presumed switch is taken to do its part."""
        last = way.goal if way.links or way.passed_over else start.dpid
        is_presumed = last is not None and last in self._draft and self._draft[last].is_presumed
        return is_presumed or way.goal == link.other(start).dpid

    def installed_path(self, link: Link) -> tuple[Link, ...]:
        """The links that its frames take while it is down; or else its detour, if it has one."""
        a, b = map(self._detour, link)
        taken = tuple(dict.fromkeys(hop for way in self._ways(link) for hop in way.links))
        return taken or (a.path if a and b else ())

    def is_intact(self, link: Link) -> bool:
        return link in self._topology.links and bool(self._ways(link))

    def passed_over(self, link: Link) -> list[End]:
        return [*link, *(end for way in self._ways(link) for end in way.passed_over)]

    def carries(self, link: Link) -> bool:
        """Whether a failed link's frames get round it, or can be made to."""
        return self.is_intact(link) and all(map(self._passes_over, self.passed_over(link)))

    def _passes_over(self, end: End) -> bool:
        link = self._topology.link(end)
        if link is None or end.dpid not in self._draft:
            return link is None
        switch = self._draft[end.dpid]
        is_seen = not self._topology.is_silent(link)
        is_told = switch.reachable or end.port in switch.acknowledged.forced
        return is_told or is_seen or self.may_be_lost(end.dpid)

    def links_in_use(self) -> set[Link]:
        return {link for tunnel in self._store for link in tunnel.links}

    def obstacle(self, link: Link) -> Obstacle | None:
        return next(filter(None, map(self._chooser.obstacles.get, link)), None)

    def has_all_attempts(self, link: Link) -> bool:
        """Whether its frames would get round it and any one more link, unless the two are a cut."""
        in_service = self._topology.in_service
        tunnels = [self._detour(end) for end in link]
        return not self.obstacle(link) and all(
            one
            and one.is_whole
            and one.links <= in_service
            and (not one.gaps or self._chooser.is_chosen(one))
            for one in tunnels
        )

    def is_stood_in_for(self, dpid: int, links: list[Link]) -> bool:
        """Whether frames would get from each of these links to all others, with the switch lost."""
        around = {end for link in self._topology.links_of(dpid) for end in link}

        def is_dead(end: End) -> bool:
            return end in around or self._is_dead(end)

        holders = set()
        for link in links:
            inward = self._detour(link.other(link.end_at(dpid)))
            holder = inward.follow(is_dead).goal if inward else None
            outlet = None if holder is None else self._store.in_use(link.end_at(dpid), holder)
            if outlet is None or outlet.follow(is_dead).goal is None:
                return False
            holders.add(holder)
        return len(holders) == 1
