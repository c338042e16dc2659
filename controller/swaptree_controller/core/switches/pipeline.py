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
)
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.entries import Delivery, Destination, Entry, Source
from swaptree_controller.core.values.forwarding import DROP, LOCAL, TAGS, Forwarding, Protection

Rule = Union[Flow, Group]

# The later tables are numbered high, to leave the usual ones to other applications.
INGRESS = 0
DETOUR, FILTER, SOURCE, DESTINATION, ROUTE, OUTPUT, DELIVER, FLOOD, RECORDS = range(40, 49)

PROBE_PRIORITY = 65000
DEFAULT_ROUTE_PRIORITY = 1
HOST_PRIORITY = 2

_TAG_PCP = 7
_TAGGED = (
    Field("vlan_pcp", _TAG_PCP),
    Field("vlan_vid", VLAN_PRESENT | TAGS.start, VLAN_PRESENT | TAGS.start),
)

# Metadata: the link port that a frame counts as having come from, 0 for a host, and the port
# that its route chose.
FROM_MASK = 0xFFFFFFFF
TO_SHIFT = 32
_TO_MASK = FROM_MASK << TO_SHIFT

RECORD_HOME = 1 << 32  # in a record's cookie, above the peer's port

_CACHED = 1 << 15  # the rulebook skips a rule that is the very object it had before
_LOCATOR = Field("eth_dst", locators.PREFIX, locators.PREFIX_MASK)
_REPORT = Action("output", CONTROLLER)
_REFLECT = (Action("eth_dst", probes.REPLY), Action("output", IN_PORT))

BASE = (
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.HELLO),), (_REPORT, *_REFLECT)),
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.ECHO),), _REFLECT),
    Flow(INGRESS, PROBE_PRIORITY, (Field("eth_dst", probes.REPLY),), (_REPORT,)),
    Flow(INGRESS, 3, _TAGGED, goto=DETOUR),
    Flow(INGRESS, 1),
    Flow(FILTER, 2, (_LOCATOR,)),
    Flow(FILTER, 2, (Field("eth_dst", 0x0180C2000000, 0xFFFFFFFFFFF0),)),  # link-local
    Flow(FILTER, 2, (Field("eth_src", GROUP_BIT, GROUP_BIT),)),
    Flow(FILTER, 1, _TAGGED, (Action("vlan_pcp", _TAG_PCP - 1),), goto=SOURCE),
    Flow(FILTER, 0, goto=SOURCE),
    Flow(SOURCE, 0, (), (_REPORT,), goto=DESTINATION),
    Flow(DESTINATION, 3, (Field("eth_dst", GROUP_BIT, GROUP_BIT),), goto=FLOOD),
    Flow(DESTINATION, 0, (), (_REPORT,), goto=FLOOD),
    Flow(ROUTE, 0, goto=FLOOD),
)


def _ingress(state: Forwarding) -> Iterator[Rule]:
    for port in state.host_ports:
        yield Flow(INGRESS, 4, (Field("in_port", port),), goto=FILTER)
    for port in state.open_ports:
        yield Flow(INGRESS, 2, (Field("in_port", port),), (), (port, FROM_MASK), ROUTE)
    for tag, (in_port, port) in state.arrivals.items():
        if port in state.open_ports and in_port in state.links:
            match = _tag_match(in_port, tag)
            yield Flow(DETOUR, 1, match, (Action("pop_vlan"),), (port, FROM_MASK), ROUTE)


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


def _routes(state: Forwarding) -> Iterator[Rule]:
    for port, labels in state.routes.items():
        if labels < 0:
            yield _route(port, None)
        else:
            yield from (_route(port, block) for block in locators.blocks(labels))


@lru_cache(maxsize=_CACHED)
def _route(port: int, block: tuple[int, int] | None) -> Flow:
    metadata = None if port in (DROP, LOCAL) else (port << TO_SHIFT, _TO_MASK)
    goto = None if port == DROP else DELIVER if port == LOCAL else OUTPUT
    if block is None:
        return Flow(ROUTE, DEFAULT_ROUTE_PRIORITY, (_LOCATOR,), (), metadata, goto)
    priority = DEFAULT_ROUTE_PRIORITY + locators.LABEL_BITS - block[1]
    return Flow(ROUTE, priority, (locators.block_field(*block),), (), metadata, goto)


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
    to_hosts = [Action("output", port) for port in sorted(state.host_ports)]
    ports = sorted(state.flood_ports)

    def actions(in_port: int | None, from_port: int) -> tuple[Action, ...]:
        return (*(_send(state, port, in_port) for port in ports if port != from_port), *to_hosts)

    yield Flow(FLOOD, 1, (Field("metadata", 0, FROM_MASK),), actions(None, 0))
    for in_port, port in {*zip(ports, ports), *state.arrivals.values()}:
        if port in state.flood_ports:
            match = Field("in_port", in_port), Field("metadata", port, FROM_MASK)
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
    return GROUP_IDS.start + (protection.tag << 3 | protection.forced << 2 | variant)


def _group(port: int, protection: Protection, in_port: int | None) -> Group:
    detour = Bucket(
        protection.exit_port,
        (
            Action("push_vlan", 0x8100),  # the one tag that links make room for
            Action("vlan_vid", VLAN_PRESENT | protection.tag),
            Action("vlan_pcp", _TAG_PCP),
            _output(protection.exit_port, in_port),
        ),
    )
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
    Section(_routes, lambda state: state.routes),
    Section(_ingress, lambda s: (s.host_ports, s.open_ports, s.arrivals, s.links)),
    Section(_relays, lambda s: (s.relays, s.links)),
    Section(_outputs, lambda s: (s.open_ports, s.protections, s.links)),
    Section(
        _flooding,
        lambda s: (s.host_ports, s.flood_ports, s.open_ports, s.arrivals, s.protections, s.links),
    ),
    Section(_records, lambda s: (s.label, s.links)),
)


def is_entrance(flow: Flow) -> bool:
    """Whether a flow must wait for the flows that its frames go on to, and go before them."""
    if flow.table == ROUTE:
        return flow.priority == DEFAULT_ROUTE_PRIORITY
    return flow.table <= DETOUR and bool(flow.match) and flow.match[0].name == "in_port"


def entry_flows(entry: Entry) -> tuple[Flow, ...]:
    if isinstance(entry, Source):
        source = Field("eth_src", entry.mac), Field("in_port", entry.port)
        return (Flow(SOURCE, HOST_PRIORITY, source, goto=DESTINATION, idle_timeout=entry.age),)
    if isinstance(entry, Destination):
        match, locate = (Field("eth_dst", entry.mac),), Action("eth_dst", entry.locator)
        return (Flow(DESTINATION, HOST_PRIORITY, match, (locate,), goto=ROUTE),)
    if isinstance(entry, Delivery):
        slot = Field("eth_dst", entry.slot, locators.SLOTS - 1)
        deliver = Action("eth_dst", entry.mac), Action("output", entry.port)
        return (Flow(DELIVER, HOST_PRIORITY, (slot,), deliver),)
    port = Field("in_port", entry.port)
    if entry.of_probes:
        any_probe = Field("eth_dst", probes.HELLO & probes.ADDRESS_MASK, probes.ADDRESS_MASK)
        return (Flow(INGRESS, PROBE_PRIORITY + 1, (any_probe, port)),)
    return Flow(SOURCE, 1, (port,), goto=DESTINATION), Flow(DESTINATION, 1, (port,), goto=FLOOD)
