"""A *VLAN bridge*, such as a firewall, brings one VLAN's frames back in another.

That is no loop, unless other VLAN bridges lead from there to the first VLAN again.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing.loops.probing import Path
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.vlans import PortVlans


class Leg(NamedTuple):
    """One side of a VLAN bridge."""

    end: End
    vlan: int


class VlanBridges:
    def __init__(self, context: Context, ports: Ports) -> None:
        self._context, self._ports = context, ports

    def keeps_a_vlan(self, path: Path) -> bool:
        """Whether frames may come back in their own VLAN. What changes no tag may pass them all."""
        legs = self._classify(path)
        if path.arrival is None or (legs and legs[0].vlan == legs[1].vlan):
            return True
        one, other = (self._vlans(end) for end in (path.origin, path.arrival))
        return not path.tags and bool((one.trunk if one else -1) & (other.trunk if other else -1))

    def repeats(self, path: Path) -> bool:
        """Whether anything may come back as it left. BPDUs are in no VLAN."""
        has_echo = any(end in self._ports.bpdu_echoes for end in path.ends)
        passes_bpdus = has_echo and self._context.settings.edge_ports.isdisjoint(path.ends)
        return passes_bpdus or self.keeps_a_vlan(path)

    def legs(self, path: Path) -> tuple[Leg, ...]:
        """The two of the VLAN bridge on this path, if there is one."""
        legs = self._classify(path)
        return legs if legs and legs[0].vlan != legs[1].vlan else ()

    def splits(self, ends: Collection[End]) -> bool:
        """Whether these ports fall into sets that have no VLAN in common."""
        ports = zip(ends, map(self._vlans, ends))
        carried = {end: port.trunk | port.untagged if port else -1 for end, port in ports}
        parts = _Parts((a, b) for a, b in combinations(ends, 2) if carried[a] & carried[b])
        return len(set(map(parts.find, ends))) > 1

    def _classify(self, path: Path) -> tuple[Leg, ...]:
        """Nothing if either port drops the frames that have the path's tags, or none."""
        legs = []
        for end, tag in zip((path.origin, path.arrival), path.tags or (0, 0)):
            port = self._vlans(end) if end else None
            if end is None or (port and not (port.trunk >> tag & 1 if tag else port.native)):
                return ()
            legs.append(Leg(end, tag or (port.native if port else 0)))
        return tuple(legs)

    def _vlans(self, end: End) -> PortVlans | None:
        switch = self._context.switches.get(end.dpid)
        if switch and not switch.reachable and end.port in switch.wanted.host_ports:
            return switch.wanted.vlans.get(end.port)
        return self._context.settings.vlans.get(end)

    def closing_loops(
        self, paths: Iterable[Path], island: Mapping[int, int], fittest_first: Iterable[End]
    ) -> Iterator[End]:
        """Bridges that share a leg are one device, which has a leg in each of its VLANs."""
        bridges = list(filter(None, map(self.legs, paths)))
        devices = _Parts((self._plug(one), self._plug(other)) for one, other in bridges)
        joined = _Parts()
        closes: dict[Hashable, bool] = {}
        for end in fittest_first:
            for leg in sorted({leg for legs in bridges for leg in legs if leg.end == end}):
                if (plug := self._plug(leg)) not in closes:
                    closes[plug] = not joined.join((island[end.dpid], leg.vlan), devices.find(plug))
                if closes[plug]:
                    yield end
                    break

    def _plug(self, leg: Leg) -> Hashable:
        """A bond is one port, and so is a segment."""
        bond = leg.end.dpid, self._context.settings.bonds.get(leg.end, leg.end.port)
        return self._ports.segment_of.get(leg.end, bond), leg.vlan

    def explain(self, path: Path) -> str:
        """Why a port of this path is blocked."""
        one, other = (
            f"{f'VLAN {vlan}' if vlan else 'untagged frames'} at port {self._context.log.port(end)}"
            for end, vlan in sorted(self.legs(path))
        )
        what = f"something bridges {one} and {other}"
        if self.repeats(path):
            return f"{what}, and BPDUs would circle through it; mark either port `edge: true`"
        return f"{what}, which other bridges join already"


class _Parts:
    """Things, and which of them have been joined."""

    def __init__(self, pairs: Iterable[tuple[Hashable, Hashable]] = ()) -> None:
        self._above: dict[Hashable, Hashable] = {}
        for pair in pairs:
            self.join(*pair)

    def find(self, thing: Hashable) -> Hashable:
        while thing in self._above:
            thing = self._above[thing]
        return thing

    def join(self, one: Hashable, other: Hashable) -> bool:
        """Were they apart?"""
        one, other = self.find(one), self.find(other)
        if one != other:
            self._above[one] = other
        return one != other
