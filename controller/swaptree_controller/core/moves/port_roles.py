"""Tell each switch which of its ports face hosts, and which links may bring frames in."""

from __future__ import annotations

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import LinkRecord
from swaptree_controller.core.vlans import PortVlans


class PortRoles:
    """Spare links stay open, with no route over them, so that a swap need only change routes."""

    def __init__(self, context: Context, draft: Draft, sensing: Sensing, router: Router) -> None:
        self._context, self._draft, self._router = context, draft, router
        self._ports, self._topology = sensing.ports, sensing.topology
        self._segments = sensing.segments
        self._unfinished: set[int] = set()

    def step(self, target: Target, touched: set[int], leaving: frozenset[Link]) -> None:
        """A switch's ports stay closed until `TreeKeeper._admit` has taken it into the forest."""
        draft = self._draft
        self._unfinished = (self._unfinished | touched) & target.forest.ports.keys()
        ready = [dpid for dpid in self._unfinished if draft[dpid].reachable]
        self._unfinished.difference_update(ready)
        for dpid in touched:
            self._warn_of_old_vlans(dpid)
        doubtful, flood_limit = [], self._context.settings.flood_limit_of
        for dpid in ready:
            links = self._topology.link_at.get(dpid, {})
            records = {
                port: LinkRecord(link.other(End(dpid, port)), link in target.home)
                for port, link in links.items()
            }
            was_open = draft[dpid].wanted.open_ports
            open_ports = frozenset(
                port
                for port, link in links.items()
                if link in leaving
                or self._carries(link, target)
                or (port in was_open and self._is_relied_on(records[port].peer, target))
            )
            for port in open_ports - was_open:
                peer = records[port].peer
                if draft[peer.dpid].may_route(peer.port):
                    open_ports -= {port}
                    doubtful.append(End(dpid, port))
            wanted = self._ports.host_ports[dpid]
            host_ports = frozenset(port for port in wanted if self._may_serve(End(dpid, port)))
            is_lenient = any(not self._carries(links[port], target) for port in open_ports)
            if is_lenient or len(host_ports) < len(wanted):
                self._unfinished.add(dpid)
            vlans = self._vlans(dpid, host_ports)
            self._context.log.withdraw("old-vlans", dpid)
            draft.change(
                dpid,
                host_ports=host_ports,
                shared_ports=self._shared_ports(dpid),
                bonds=self._bonds(dpid, host_ports),
                flood_limits={p: rate for p in host_ports if (rate := flood_limit(End(dpid, p)))},
                vlans=vlans,
                reparses=bool(vlans) and draft[dpid].has_select_groups,
                bpdu_ports=self._ports.bpdu_ports(dpid, host_ports),
                lease=self._context.settings.timers.stp_lease if self._ports.is_beside_stp else 0,
                links=records,
                open_ports=open_ports,
                label=self._router.labels.current[dpid],
            )
        for dpid, port in doubtful:
            if self._router.may_open([End(dpid, port)]):
                draft.change(dpid, open_ports=draft[dpid].wanted.open_ports | {port})
            else:
                self._unfinished.add(dpid)

    def _is_relied_on(self, peer: End, target: Target) -> bool:
        """An away switch may still send over a failed link, or its detour.

        A leaf loops nothing, unless an ordinary switch gives it a second way in.
        """
        if peer.dpid not in target.forest.ports or len(target.forest.ports[peer.dpid]) > 1:
            return False
        switch = self._draft[peer.dpid]
        may_share = switch.is_presumed or any(state.shared_ports for state in switch.possible)
        return not switch.reachable and not may_share and bool(switch.may_route(peer.port))

    def _vlans(self, dpid: int, ports: frozenset[int]) -> dict[int, PortVlans]:
        named = self._context.settings.vlans
        return {port: named[End(dpid, port)] for port in ports if End(dpid, port) in named}

    def _warn_of_old_vlans(self, dpid: int) -> None:
        switch, log = self._draft[dpid], self._context.log
        if switch.reachable or switch.is_presumed:
            return
        if switch.wanted.vlans == self._vlans(dpid, switch.wanted.host_ports):
            log.withdraw("old-vlans", dpid)
        else:
            text = f"switch {log.name(dpid)} is out of reach, so its ports keep their old VLANs"
            log.warn("old-vlans", dpid, text)

    def _shared_ports(self, dpid: int) -> frozenset[int]:
        links = self._topology.link_at.get(dpid, {})
        members = (
            p.number for p in self._ports.of(dpid) if self._segments.get(End(dpid, p.number))
        )
        return frozenset([*members, *(p for p, k in links.items() if self._topology.is_shared(k))])

    def _may_serve(self, end: End) -> bool:
        """A segment's port opens only once no other can bring the same frames in."""
        draft, link = self._draft, self._topology.link(end)
        if end.port in draft[end.dpid].wanted.host_ports:
            return True
        others = self._segments.others(end) | ({end} if link else set())
        return not any(draft[dpid].may_flood(port) for dpid, port in others)

    def _bonds(self, dpid: int, host_ports: frozenset[int]) -> dict[int, int]:
        """Every member of a bond takes frames in. One sends, while the peer listens to it."""
        names, before = self._context.settings.bonds, self._draft[dpid].wanted.bonds
        members: dict[str, list[int]] = {}
        for port in sorted(host_ports) if names else ():
            if (name := names.get(End(dpid, port))) is not None:
                members.setdefault(name, []).append(port)

        def unfitness(port: int) -> tuple[bool, ...]:
            end, ports = End(dpid, port), self._ports
            return not ports.works(end), end not in ports.active_members, before.get(port) != port

        return {port: min(ports, key=unfitness) for ports in members.values() for port in ports}

    def _carries(self, link: Link, target: Target) -> bool:
        if link in target.forest.links:
            return True
        members = target.forest.ports
        return link in self._topology.in_service and all(dpid in members for dpid, _ in link)
