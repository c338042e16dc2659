"""Choose each link's tunnels, and each switch's stand-in. What is there and still good stays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from enum import Enum

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves import attempts
from swaptree_controller.core.moves.attempts import Arc, Wiring
from swaptree_controller.core.moves.tunnel_store import TunnelStore
from swaptree_controller.core.moves.tunnels import Sketch, Tunnel
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.forwarding import DETOUR_TAGS
from swaptree_controller.core.values.views import SwitchViews

# Detours come first. Frames are sent back over a link only if its tags would do for all of them
# twice, and other further attempts take a link only while it has tags to spare.
_MOST_SENT_BACK = len(DETOUR_TAGS) * 2 // 5
_SPARE_TAGS = len(DETOUR_TAGS) * 9 // 10


class Obstacle(Enum):
    """Why a link has fewer attempts than the wiring allows."""

    NO_TAG = "the switches on its detour have no free tag"
    FEW_TAGS = "the links on its detour are short of tags"
    BARRED = (
        "a further attempt would need a link that is avoided or shared, "
        "or a switch that is out of reach or lacks room or groups"
    )


class Chooser:
    def __init__(self, switches: SwitchViews, topology: Topology, store: TunnelStore) -> None:
        self._switches, self._topology, self._store = switches, topology, store
        self.paths: dict[Link, tuple[Link, ...]] = {}  # the links to protect; () for any way round
        self.detours: dict[End, Tunnel] = {}
        self.outlets: dict[End, Tunnel] = {}
        self.obstacles: dict[End, Obstacle] = {}
        self.cramped: set[int] = set()  # their tables have been full: they get first detours only
        self._load = Counter[Link]()
        self._work = 0
        self.survey({}, frozenset())

    def survey(self, members: Container[int], avoided: frozenset[Link]) -> None:
        """Take in the network as it is now."""
        topology, switches = self._topology, self._switches.values()
        self._avoided = avoided
        self._away = {s.dpid for s in switches if not s.reachable or s.dpid not in members}
        self._full = {s.dpid for s in switches if not s.has_room}
        self._groupless = {s.dpid for s in switches if not s.has_groups}
        self.cramped |= self._full
        barred = self._away | self.cramped

        def is_free(link: Link) -> bool:
            is_open = link in topology.in_service and link not in avoided
            ends = {link.a.dpid, link.b.dpid}
            is_known = self._switches.keys() >= ends
            return is_open and is_known and barred.isdisjoint(ends) and not topology.is_shared(link)

        self._wiring = Wiring(topology.link_at, is_free)
        self._all_wiring = Wiring(topology.link_at, topology.in_service.__contains__)
        self._store.forget_taken_tags()

    def adopt(self, tunnel: Tunnel) -> None:
        """What is found stays, until there is something better."""
        start, link = tunnel.start, self._topology.link(tunnel.start)
        (self.outlets if tunnel.is_outlet else self.detours).setdefault(start, tunnel)
        if link and not tunnel.is_outlet:
            path = tunnel.path if tunnel.is_known else ()
            self.paths.setdefault(link, path if start == link.a else path[::-1])

    def drop(self, tunnel: Tunnel) -> None:
        if self.is_chosen(tunnel):
            self._put(self.outlets if tunnel.is_outlet else self.detours, tunnel.start, None)

    def choose_all(
        self, paths: Mapping[Link, tuple[Link, ...]], kept: frozenset[Link]
    ) -> Iterator[int]:
        """Yields the work that each switch has taken. The `kept` links' tunnels stay."""
        self.paths = {
            link: path
            for link, path in paths.items()
            if path and not (self._full and any(d in self._full for hop in path for d, _ in hop))
        }
        # The solver cannot see the links between presumed switches, which these may take.
        unread = (k for k, path in paths.items() if not path and any(map(self._unread, k)))
        self.paths.update(dict.fromkeys(unread if self._away else (), ()))
        self._load = Counter(hop for path in self.paths.values() for hop in path)
        ends = {end for link in self.paths.keys() | kept for end in link}
        for chosen in (self.detours, self.outlets):
            for end in chosen.keys() - ends:
                self._put(chosen, end, None)
        self.obstacles = {end: why for end, why in self.obstacles.items() if end in ends}
        for dpid in sorted({end.dpid for end in ends}):
            self._work = 1
            self.choose_at(dpid, kept)
            yield self._work

    def choose_at(self, dpid: int, kept: frozenset[Link]) -> None:
        """The switch's stand-in, and the tunnels that lead to and from the two."""
        links = sorted(self._topology.link_at.get(dpid, {}).values())
        links = [link for link in links if link in self.paths or link in kept]
        free = [k for k in links if k not in kept and self._away.isdisjoint(d for d, _ in k)]
        stand_in = self._choose_stand_in(dpid, links) if free else None
        for link in free:
            end = link.end_at(dpid)
            self._put(self.outlets, end, self._outlet(end, link.other(end).dpid, stand_in))
            self._put(self.detours, link.other(end), self._detour(link, link.other(end), stand_in))

    def _put(self, chosen: dict[End, Tunnel], end: End, tunnel: Tunnel | None) -> None:
        old = chosen.pop(end, None)
        if tunnel:
            chosen[end] = tunnel
        if old is not tunnel:
            self._store.changed.update(one.origin for one in (old, tunnel) if one)

    def is_chosen(self, tunnel: Tunnel) -> bool:
        return (self.outlets if tunnel.is_outlet else self.detours).get(tunnel.start) is tunnel

    def _choose_stand_in(self, dpid: int, links: list[Link]) -> int | None:
        ends = {link.end_at(dpid): link.other(link.end_at(dpid)).dpid for link in links}
        if len(set(ends.values())) < 2:
            return None
        ends = {end: peer for end, peer in ends.items() if self._wiring.arcs(peer)}
        olds = {one.origin for end in ends for one in self._good(end) if one.is_outlet}
        for old in sorted(olds - self._away - self.cramped):
            if all(
                any(one.origin == old for one in self._good(end))
                or self._wiring.way_out(old, peer, dpid)
                for end, peer in ends.items()
            ):
                return old
        self._work += len(ends)
        peers = sorted(set(ends.values()))
        return self._wiring.centre(peers, dpid) if len(peers) > 1 else None

    def _good(self, start: End) -> Iterator[Tunnel]:
        """The known tunnels from this port that can be kept, the one in use first."""
        tunnels = self._store.starting_at(start)
        if len(tunnels) > 1:
            tunnels = sorted(tunnels, key=lambda t: self._store.in_use(start, t.origin) is not t)
        return filter(self._is_good, tunnels)

    def _is_good(self, tunnel: Tunnel) -> bool:
        link = self._topology.link(tunnel.start)
        extras = tunnel.links.difference(self.paths.get(link, ()) if link else ())
        if not (tunnel.is_known and tunnel.serves(link) and extras <= self._topology.in_service):
            return False
        if self._groupless and any(
            dpid in self._groupless and len(step) > 1 for (dpid, _), step in tunnel.steps.items()
        ):
            return False
        if self.cramped and any(end.dpid in self.cramped for hop in extras for end in hop):
            return False
        is_in_reach = not self._away or self._away.isdisjoint(tunnel.switches)
        return self._avoided.isdisjoint(extras) and (is_in_reach or self._store.is_certain(tunnel))

    def _outlet(self, end: End, peer: int, stand_in: int | None) -> Tunnel | None:
        if stand_in is None:
            return None
        if old := next((one for one in self._good(end) if one.origin == stand_in), None):
            return old
        self._work += 2
        way, link = self._wiring.way_out(stand_in, peer, end.dpid), self._topology.link(end)
        if not (way and link):
            return None
        sketch = attempts.plain(way, link.other(end))
        return self._store.create(end, stand_in, sketch) if self._fits(sketch, ()) else None

    def _detour(self, link: Link, start: End, stand_in: int | None) -> Tunnel | None:
        def lacks(tunnel: Tunnel) -> tuple[bool, int]:
            return tunnel.stand_in != stand_in, tunnel.gaps

        if start.dpid in self._groupless:
            return None
        if unread := self._unread(start):
            return unread
        path = self.paths[link] if start == link.a else self.paths[link][::-1]
        if self._away and any(dpid in self._away for hop in path for dpid, _ in hop):
            path = ()
        olds = (
            one
            for one in self._good(start)
            if not one.is_outlet and one.stand_in in (None, stand_in) and path in ((), one.path)
        )
        best = min(olds, key=lacks, default=None)
        was_short = self.obstacles.pop(start, None) is Obstacle.FEW_TAGS
        if best and lacks(best) == (False, 0):
            return best
        if best and was_short and best.stand_in == stand_in and any(map(self._is_one_way, path)):
            self.obstacles[start] = Obstacle.FEW_TAGS
            return best
        self._work += 8
        path = path or (best.path if best and self._away.isdisjoint(best.switches) else ())
        goal = link.other(start).dpid
        way = attempts.arcs_of(path, start.dpid) or self._wiring.shortest(
            [start.dpid], [goal], link
        )
        for sketch in self._sketches(link, way, stand_in) if way else ():
            if best and lacks(best) <= lacks(
                sketch.tunnel(start, start.dpid, [0, 1], self._topology.link)
            ):
                break
            if new := self._store.create(start, start.dpid, sketch):
                best = new
                break
            self.obstacles[start] = Obstacle.FEW_TAGS if best else Obstacle.NO_TAG
        if best:
            self._note_obstacle(link, best)
        return best

    def _unread(self, start: End) -> Tunnel | None:
        """The detour in use, if it leads into a presumed switch and is intact as far as we see."""
        tunnel = self._store.in_use(start, start.dpid) if self._away else None
        if not (tunnel and tunnel.is_partly_unread and tunnel.serves(self._topology.link(start))):
            return None
        is_intact = tunnel.links <= self._topology.in_service
        return tunnel if is_intact and self._avoided.isdisjoint(tunnel.links) else None

    def _sketches(self, link: Link, way: list[Arc], stand_in: int | None) -> Iterator[Sketch]:
        """With all attempts, and then with the last ones given up."""
        hops = [Link.between(*arc) for arc in way]
        one_way = [arc.far for arc, hop in zip(way, hops) if self._is_one_way(hop)]
        for one in dict.fromkeys([stand_in, None]):
            sketch = attempts.with_attempts(self._wiring, link, way, one, self._groupless, one_way)
            if self._fits(sketch, [end for arc in way for end in arc]):
                yield sketch
        yield attempts.plain(way, link.end_at(way[-1].far.dpid))

    def _is_one_way(self, link: Link) -> bool:
        is_cramped = not self.cramped.isdisjoint((link.a.dpid, link.b.dpid))
        return self._load[link] > _MOST_SENT_BACK or is_cramped or self._topology.is_shared(link)

    def _fits(self, sketch: Sketch, but: Iterable[End]) -> bool:
        for end in {End(dpid, hop.port) for dpid, hop in sketch.steps}.difference(but):
            link = self._topology.link(end)
            if link and self._store.further_load[end] + self._load[link] > _SPARE_TAGS:
                return False
        return True

    def _note_obstacle(self, link: Link, tunnel: Tunnel) -> None:
        self.obstacles.pop(tunnel.start, None)
        way = attempts.arcs_of(tunnel.path, tunnel.origin)
        if not (tunnel.gaps and way):
            return
        if tunnel.gaps > attempts.cuts(self._wiring, link, way):
            lacks_tags = not (self._groupless or self.cramped)
            self.obstacles[tunnel.start] = Obstacle.FEW_TAGS if lacks_tags else Obstacle.BARRED
        elif tunnel.gaps > attempts.cuts(self._all_wiring, link, way):
            self.obstacles[tunnel.start] = Obstacle.BARRED
