"""The flow tables: a switch's rules as a pure function of its Forwarding.

docs/architecture.md lists the tables. Restarted controllers read these rules back, so a change
to their shape needs a matching one in `readback`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, Union

from swaptree_controller.core.openflow import (
    CONTROLLER,
    COOKIE,
    GROUP_BIT,
    GROUP_IDS,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Bucket,
    Field,
    Flow,
    Group,
    Match,
)
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import (
    DETOUR_TAGS,
    DROP,
    LOCAL,
    Forwarding,
    Protection,
    Routes,
)

Rule = Union[Flow, Group]

# The later tables are numbered high, to leave the usual ones to other applications.
INGRESS = 0
DETOUR, FILTER, SOURCE, DESTINATION, ROUTE, OUTPUT, DELIVER, FLOOD, RECORDS = range(40, 49)

PROBE_PRIORITY = 65000
DEFAULT_ROUTE_PRIORITY = 1
OVERLAY_PRIORITY = 32  # added to a route's
HOST_PORT_PRIORITY = 4
SHARED_PORT_PRIORITY = 5

_TAG_PCP = 7
_TAGGED = (
    Field("vlan_pcp", _TAG_PCP),
    Field("vlan_vid", VLAN_PRESENT | DETOUR_TAGS.start, VLAN_PRESENT | DETOUR_TAGS.start),
)

# Metadata: the link port that a frame counts as having come from, 0 for a host, and the port
# that its route chose. One bit of the first marks the frames that follow the overlay.
FROM_MASK = 0xFFFFFFFF
OVERLAID = 1 << 31
TO_SHIFT = 32
_TO_MASK = FROM_MASK << TO_SHIFT

RECORD_HOME = 1 << 32  # in a record's cookie, above the peer's port

_CACHED = 1 << 15  # the rulebook skips a rule that is the very object it had before
_LOCATOR = Field("eth_dst", locators.PREFIX, locators.PREFIX_MASK)
_POP = Action("pop_vlan")
REPORT = Action("output", CONTROLLER)
_REFLECT = (Action("eth_dst", probes.REPLY), Action("output", IN_PORT))
_WALK = Field("eth_dst", probes.WALK)
LINK_LOCAL = Field("eth_dst", probes.BPDU, 0xFFFFFFFFFFF0)


def _walk_match(tag: int) -> Match:
    return _WALK, Field("vlan_vid", VLAN_PRESENT | tag)


BASE = (
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.HELLO),), (REPORT, *_REFLECT)),
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.ECHO),), _REFLECT),
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.REPLY),), (REPORT,)),
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.NEAR),), (REPORT,)),
    Flow(INGRESS, 6, (Field("eth_dst", probes.BPDU),), (REPORT,)),
    Flow(INGRESS, 6, (Field("eth_dst", probes.LACP),), (REPORT,)),
    Flow(INGRESS, 3, (_WALK, Field("vlan_vid", 0)), (REPORT,)),
    Flow(INGRESS, 3, _walk_match(probes.TURN_BACK), (_POP, Action("output", IN_PORT))),
    Flow(INGRESS, 3, _TAGGED, goto=DETOUR),
    Flow(INGRESS, 1),
    Flow(FILTER, 2, (_LOCATOR,)),
    Flow(FILTER, 2, (LINK_LOCAL,)),
    Flow(FILTER, 2, (Field("eth_src", GROUP_BIT, GROUP_BIT),)),
    Flow(SOURCE, 0, (), (REPORT,), goto=DESTINATION),
    Flow(DESTINATION, 3, (Field("eth_dst", GROUP_BIT, GROUP_BIT),), goto=FLOOD),
    Flow(DESTINATION, 0, (), (REPORT,), goto=FLOOD),
    Flow(ROUTE, 0, goto=FLOOD),
)


def _ingress(state: Forwarding) -> Iterator[Rule]:
    overlay = state.overlay
    in_use = overlay if overlay and overlay.in_use else None
    entering = in_use.flood_ports - in_use.tagged_ports if in_use else ()

    def came_from(port: int) -> tuple[int, int]:
        return port | OVERLAID * (port in entering), FROM_MASK

    from_host = (OVERLAID, FROM_MASK) if in_use else None
    yield Flow(FILTER, 1, _TAGGED, (Action("vlan_pcp", _TAG_PCP - 1),), from_host, SOURCE)
    yield Flow(FILTER, 0, (), (), from_host, SOURCE)
    for port in state.host_ports:
        cookie = COOKIE | state.bonds.get(port, 0)
        yield Flow(
            INGRESS, HOST_PORT_PRIORITY, (Field("in_port", port),), goto=FILTER, cookie=cookie
        )
    for port in state.shared_ports:
        yield Flow(INGRESS, SHARED_PORT_PRIORITY, (Field("in_port", port), *_TAGGED), goto=DETOUR)
        if port not in state.links:  # or it would answer for a dead end of the segment's link
            echo = Field("eth_dst", probes.ECHO), Field("in_port", port)
            yield Flow(INGRESS, PROBE_PRIORITY + 1, echo)
    for port in state.open_ports:
        yield Flow(INGRESS, 2, (Field("in_port", port),), (), came_from(port), ROUTE)
        if port < probes.TURN_BACK:
            yield Flow(INGRESS, 3, _walk_match(port), (_POP, Action("output", port)))
    for tag, (in_port, port) in state.arrivals.items():
        if port in state.open_ports and in_port in state.links:
            yield Flow(DETOUR, 1, _tag_match(in_port, tag), (_POP,), came_from(port), ROUTE)


def _overlay(state: Forwarding) -> Iterator[Rule]:
    if overlay := state.overlay:
        yield from _route_table(overlay.routes, OVERLAID)
        for port in overlay.flood_ports:
            yield Flow(OUTPUT, 6, (Field("metadata", port << TO_SHIFT | port | OVERLAID),))
        for port in overlay.tagged_ports:
            arrival = _tag_match(port, overlay.tag)
            yield Flow(DETOUR, 1, arrival, (_POP,), (port | OVERLAID, FROM_MASK), ROUTE)
            to_port = Field("metadata", port << TO_SHIFT | OVERLAID, _TO_MASK | OVERLAID)
            push = _push(overlay.tag)
            yield Flow(OUTPUT, 4, (to_port,), (*push, _output(port, None)))
            yield Flow(OUTPUT, 5, (Field("in_port", port), to_port), (*push, _output(port, port)))


def _push(tag: int) -> tuple[Action, ...]:
    return (
        Action("push_vlan", 0x8100),  # the one tag that links make room for
        Action("vlan_vid", VLAN_PRESENT | tag),
        Action("vlan_pcp", _TAG_PCP),
    )


def _relays(state: Forwarding) -> Iterator[Rule]:
    for tag, (one, other) in state.relays.items():
        if one in state.links and other in state.links:
            yield from _relay(tag, one, other)


@lru_cache(maxsize=_CACHED)
def _relay(tag: int, one: int, other: int) -> tuple[Flow, ...]:
    return (
        Flow(DETOUR, 1, _tag_match(one, tag), (Action("output", other),)),
        Flow(DETOUR, 1, _tag_match(other, tag), (Action("output", one),)),
    )


def _tag_match(in_port: int, tag: int) -> tuple[Field, ...]:
    return Field("in_port", in_port), Field("vlan_vid", VLAN_PRESENT | tag)


def _route_table(routes: Routes, plane: int = 0) -> Iterator[Rule]:
    for port, labels in routes.items():
        if labels < 0:
            yield _route(port, None, plane)
        else:
            yield from (_route(port, block, plane) for block in locators.blocks(labels))


@lru_cache(maxsize=_CACHED)
def _route(port: int, block: tuple[int, int] | None, plane: int) -> Flow:
    metadata = None if port in (DROP, LOCAL) else (port << TO_SHIFT, _TO_MASK)
    goto = None if port == DROP else DELIVER if port == LOCAL else OUTPUT
    match: Match = (locators.block_field(*block) if block else _LOCATOR,)
    priority = DEFAULT_ROUTE_PRIORITY + (locators.LABEL_BITS - block[1] if block else 0)
    if plane:
        match, priority = (*match, Field("metadata", plane, plane)), priority + OVERLAY_PRIORITY
    return Flow(ROUTE, priority, match, (), metadata, goto)


def _outputs(state: Forwarding) -> Iterator[Rule]:
    for port in state.open_ports:
        to_port = Field("metadata", port << TO_SHIFT, _TO_MASK)
        yield Flow(OUTPUT, 3, (Field("metadata", port << TO_SHIFT | port),))  # never turn back
        yield Flow(OUTPUT, 1, (to_port,), (_send(state, port, None),))
        in_ports = [port]
        if protection := _protection(state, port):
            in_ports.append(protection.exit_port)
            yield from (_group(port, protection, in_port) for in_port in (None, *in_ports))
        for in_port in in_ports:
            match = Field("in_port", in_port), to_port
            yield Flow(OUTPUT, 2, match, (_send(state, port, in_port),))


def _flooding(state: Forwarding) -> Iterator[Rule]:
    yield from _flood_table(state, 0, sorted(state.flood_ports), [], 0)
    if overlay := state.overlay:
        plain, tagged = overlay.flood_ports - overlay.tagged_ports, overlay.tagged_ports
        yield from _flood_table(state, OVERLAID, sorted(plain), sorted(tagged), overlay.tag)


def _flood_table(
    state: Forwarding, plane: int, plain: list[int], tagged: list[int], tag: int
) -> Iterator[Rule]:
    bonds, ports = state.bonds, plain + tagged
    senders = sorted({bonds.get(port, port) for port in state.host_ports})

    def actions(in_port: int | None, from_port: int) -> tuple[Action, ...]:
        as_it_is = [_send(state, port, in_port) for port in plain if port != from_port]
        to_hosts = [Action("output", port) for port in senders if port != bonds.get(in_port or 0)]
        under_tag = [_output(port, in_port) for port in tagged if port != from_port]
        return *as_it_is, *to_hosts, *(_push(tag) if under_tag else ()), *under_tag

    yield Flow(FLOOD, 1, (Field("metadata", plane, FROM_MASK),), actions(None, 0))
    for member in bonds:
        match = Field("in_port", member), Field("metadata", plane, FROM_MASK)
        yield Flow(FLOOD, 2, match, actions(member, 0))
    for in_port, port in {*zip(ports, ports), *state.arrivals.values()}:
        if port in ports:
            match = Field("in_port", in_port), Field("metadata", port | plane, FROM_MASK)
            yield Flow(FLOOD, 1, match, actions(in_port, port))


def _protection(state: Forwarding, port: int) -> Protection | None:
    protection = state.protections.get(port)
    usable = protection and port in state.open_ports and protection.exit_port in state.links
    return protection if usable else None


def _send(state: Forwarding, port: int, in_port: int | None) -> Action:
    protection = _protection(state, port)
    if protection is None:
        return _output(port, in_port)
    return Action("group", _group_id(port, protection, in_port))


def _output(port: int, in_port: int | None) -> Action:
    # A switch ignores output to the ingress port unless it is spelt IN_PORT. So each protected
    # port has three groups: for frames from itself, from its detour's exit, and from elsewhere.
    return Action("output", IN_PORT if port == in_port else port)


def _group_id(port: int, protection: Protection, in_port: int | None) -> int:
    variant = 1 if in_port == port else 2 if in_port == protection.exit_port else 0
    return GROUP_IDS.start + (protection.tag << 3 | variant)


def _group(port: int, protection: Protection, in_port: int | None) -> Group:
    exit_port = protection.exit_port
    detour = Bucket(exit_port, (*_push(protection.tag), _output(exit_port, in_port)))
    direct = Bucket(port, (_output(port, in_port),))
    buckets = (detour,) if protection.forced else (direct, detour)
    return Group(_group_id(port, protection, in_port), buckets)


def _records(state: Forwarding) -> Iterator[Rule]:
    """No frame reaches this table. It is the controller's memory across restarts."""
    if state.label is not None:
        yield Flow(RECORDS, 0, cookie=COOKIE | state.label)
    for port, (peer, home) in state.links.items():
        match = Field("in_port", port), Field("metadata", peer.dpid)
        yield Flow(RECORDS, 1, match, cookie=COOKIE | RECORD_HOME * home | peer.port)


class Section(NamedTuple):
    """Some of the rules, and the parts of a Forwarding that they depend on."""

    render: Callable[[Forwarding], Iterator[Rule]]
    inputs: Callable[[Forwarding], Any]


SECTIONS = (
    Section(lambda s: _route_table(s.routes), lambda s: s.routes),
    Section(_ingress, lambda s: (_host_ports(s), s.open_ports, s.arrivals, s.links, s.overlay)),
    Section(_relays, lambda s: (s.relays, s.links)),
    Section(_outputs, lambda s: (s.open_ports, s.protections, s.links)),
    Section(_overlay, lambda s: s.overlay and s.overlay._replace(in_use=False)),
    Section(
        _flooding,
        lambda s: (
            _host_ports(s),
            s.flood_ports,
            s.open_ports,
            s.arrivals,
            _tunnels(s),
            s.links,
            s.overlay,
        ),
    ),
    Section(_records, lambda s: (s.label, s.links)),
)


def _host_ports(state: Forwarding) -> tuple[object, ...]:
    return state.host_ports, state.shared_ports, state.bonds


def _tunnels(state: Forwarding) -> dict[int, tuple[int, int]]:
    """Forcing a detour changes its groups alone, and is the one change that must be quick."""
    return {port: (one.tag, one.exit_port) for port, one in state.protections.items()}


def is_entrance(flow: Flow) -> bool:
    """Whether a flow must wait for the flows that its frames go on to, and go before them."""
    if flow.table == ROUTE:
        return flow.priority % OVERLAY_PRIORITY == DEFAULT_ROUTE_PRIORITY
    if flow.table == FILTER:
        return flow.goto is not None
    return flow.table <= DETOUR and bool(flow.match) and flow.match[0].name == "in_port"
