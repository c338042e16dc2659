"""Rules by which a switch forwards for a lost one. They only swap tags, and reach no host.

The ports in their metadata and their notes are the lost switch's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

from swaptree_controller.core.openflow import IN_PORT, VLAN_PRESENT, Action, Field, Flow
from swaptree_controller.core.rules.fields import (
    FROM,
    OVERLAY,
    PLANE,
    SLOT,
    TO,
    TREE,
    PortIndices,
    done,
    in_plane,
    in_port,
    matched,
    matched_tag,
    metadata,
    output,
    retag,
    tag,
    tag_set_by,
    together,
    written,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.links import came_from
from swaptree_controller.core.rules.overlay import diverted_ports
from swaptree_controller.core.rules.routes import read_routes, route_matches
from swaptree_controller.core.rules.tables import DETOUR, RECORDS, STAND_IN, STAND_IN_OUTPUT
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import (
    DROP,
    OVERLAID,
    Forwarding,
    Hop,
    StandIn,
    Transit,
)

StandIns = Mapping[int, StandIn]
_TAGGED = Field("vlan_vid", VLAN_PRESENT, VLAN_PRESENT)  # or a switch refuses to change the tag


def _tagged_ports(stand_in: StandIn) -> frozenset[int]:
    return stand_in.transit.overlay.tagged_ports if stand_in.transit.overlay else frozenset()


def _send(stand_in: StandIn, port: int, plane: int, came_in_on: int | None) -> tuple[Action, ...]:
    outlet = stand_in.outlets[port]
    number = in_plane(outlet.tag, plane if port in _tagged_ports(stand_in) else TREE)
    return retag(number), output(outlet.port, came_in_on)


def _slot_and_plane(flow: Flow) -> tuple[int, int]:
    return SLOT.of(matched(flow, "metadata")), PLANE.of(matched(flow, "metadata"))


def _hops_sent_to(flow: Flow) -> Iterator[Hop]:
    """A tag alone names no outlet: those on different ports may share it."""
    for (_, number), (_, port) in zip(flow.actions[::2], flow.actions[1::2]):
        port = matched(flow, "in_port") if port == IN_PORT else port
        yield Hop(port, number & ~(VLAN_PRESENT | OVERLAID))


class Inlets(Kind, number=100, table=DETOUR, entrance=True):
    def render(self, stand_ins: StandIns, index: PortIndices) -> Iterator[Flow]:
        for one in stand_ins.values():
            for (came_in_on, number), port in one.inlets.items():
                source = came_from(port, index, diverted_ports(one.transit.overlay))
                goto = STAND_IN if port in one.transit.open_ports else None
                write = together(SLOT(one.slot), source)
                yield self.flow(
                    2, in_port(came_in_on), tag(number), write=write, goto=goto, note=port
                )
                if port in _tagged_ports(one):
                    match = in_port(came_in_on), tag(in_plane(number, OVERLAY))
                    write = together(SLOT(one.slot), came_from(port, index, [port]))
                    yield self.flow(2, *match, write=write, goto=STAND_IN, note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            one, port = found.stand_in(written(flow, SLOT)), note_of(flow)
            if matched_tag(flow) & OVERLAID:
                one.add_to_overlay(tagged_ports=[port])
                continue
            one.parts["inlets"][Hop(matched(flow, "in_port"), matched_tag(flow))] = port
            one.parts.setdefault("open_ports", set()).update([port] if flow.goto else [])
            if written(flow, PLANE) == OVERLAY:
                one.add_to_overlay(flood_ports=[port])
                one.overlay["in_use"] = True


class StandInRoutes(Kind, number=101, table=STAND_IN):
    def render(self, stand_ins: StandIns, index: PortIndices) -> Iterator[Flow]:
        for slot, _, _, (_, _, routes, overlay) in stand_ins.values():
            for plane, each in enumerate([routes, overlay.routes] if overlay else [routes]):
                ours = metadata(SLOT(slot), PLANE(plane))
                for port, labels in each.items():
                    note = max(port, 0)  # the lost switch's own hosts are behind no outlet
                    write, goto = TO(index[note]), None if port == DROP else STAND_IN_OUTPUT
                    for priority, block in route_matches(labels):
                        yield self.flow(priority, block, ours, write=write, goto=goto, note=note)

    def is_entrance(self, flow: Flow) -> bool:
        return locators.ANY in flow.match  # the default route

    def read(self, flows: list[Flow], found: Found) -> None:
        sets = defaultdict(list)
        for flow in flows:
            sets[_slot_and_plane(flow)].append(flow)
        for (slot, plane), each in sets.items():
            one = found.stand_in(slot)
            (one.parts if plane == TREE else one.overlay)["routes"] = read_routes(each)[0]


class StandInOutputs(Kind, number=102, table=STAND_IN_OUTPUT):
    def render(self, stand_ins: StandIns, index: PortIndices) -> Iterator[Flow]:
        for one in stand_ins.values():
            slot, in_ports = SLOT(one.slot), {hop.port for hop in one.inlets}
            for port, outlet in one.outlets.items():
                to_port = slot, TO(index[port])
                yield self.flow(5, metadata(*to_port, FROM(index[port])))  # never turn back
                ways = [(1, TREE, metadata(*to_port))]
                if port in _tagged_ports(one):
                    ways.append((3, OVERLAY, metadata(*to_port, PLANE(OVERLAY))))
                for priority, plane, match in ways:
                    onward = _send(one, port, plane, None)
                    yield self.flow(priority, match, _TAGGED, do=onward, note=port)
                    if outlet.port in in_ports:
                        back = _send(one, port, plane, outlet.port)
                        yield self.flow(priority + 1, match, _TAGGED, in_port(outlet.port), do=back)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in filter(note_of, flows):
            slot, plane = _slot_and_plane(flow)
            if plane == OVERLAY:
                found.stand_in(slot).add_to_overlay(tagged_ports=[note_of(flow)])
            elif port := done(flow.actions, "output"):
                outlet = Hop(port, tag_set_by(flow.actions))
                found.stand_in(slot).parts["outlets"][note_of(flow)] = outlet


class StandInFloods(Kind, number=103, table=STAND_IN):
    def render(self, stand_ins: StandIns, index: PortIndices) -> Iterator[Flow]:
        for one in stand_ins.values():
            _, plain, _, overlay = one.transit
            for plane, ports in enumerate([plain, overlay.flood_ports] if overlay else [plain]):
                for came_in_on, port in {(hop.port, port) for hop, port in one.inlets.items()}:
                    if port in ports:
                        others = sorted(ports.intersection(one.outlets) - {port})
                        sends = tuple(a for to in others for a in _send(one, to, plane, came_in_on))
                        source = metadata(SLOT(one.slot), FROM(index[port]), PLANE(plane))
                        yield self.flow(
                            0, in_port(came_in_on), source, _TAGGED, do=sends, note=port
                        )

    def read(self, flows: list[Flow], found: Found) -> None:
        """A port that floods either way counts, since the flows may be half changed."""
        for flow in flows:
            slot, plane = _slot_and_plane(flow)
            one = found.stand_in(slot)
            outlets, hops = one.parts["outlets"].items(), set(_hops_sent_to(flow))
            ports = {note_of(flow), *(port for port, hop in outlets if hop in hops)}
            if plane == TREE:
                one.parts.setdefault("flood_ports", set()).update(ports)
            else:
                one.add_to_overlay(flood_ports=ports)


class StandInRecords(Kind, number=104, table=RECORDS):
    """Which switch a slot is for. It is declared last, since it joins what the others have read."""

    def render(self, stand_ins: StandIns) -> Iterator[Flow]:
        for dpid, one in stand_ins.items():
            yield self.flow(2, Field("metadata", dpid), note=one.slot)

    def read(self, flows: list[Flow], found: Found) -> None:
        stand_ins = found.parts["stand_ins"] = {}
        for flow in flows:
            slot = note_of(flow) % (1 << SLOT.width)
            parts = found.stand_in(slot).parts
            transit = Transit(
                frozenset(parts.get("open_ports", ())),
                frozenset(parts.get("flood_ports", ())),
                parts.get("routes", Forwarding().routes),
                found.stand_in(slot).whole_overlay(),
            )
            stand_in = StandIn(slot, parts["inlets"], parts["outlets"], transit)
            stand_ins[matched(flow, "metadata")] = stand_in
