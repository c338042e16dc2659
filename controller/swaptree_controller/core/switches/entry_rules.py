"""The flows for single hosts and ports, and the entries that such flows stand for."""

from __future__ import annotations

from swaptree_controller.core.openflow import COOKIE, COOKIE_MASK, Action, Field, Flow, Match
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.switches.pipeline import (
    DELIVER,
    DESTINATION,
    FLOOD,
    INGRESS,
    LINK_LOCAL,
    PROBE_PRIORITY,
    REPORT,
    ROUTE,
    SOURCE,
)
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.entries import (
    Delivery,
    Destination,
    Entry,
    Lookout,
    Mute,
    NoReturn,
    Report,
    Source,
)

_MUTE_PRIORITY, _HOST_PRIORITY, _OVERRIDING = 1, 2, 3
_HAS_VLAN = 1 << 16  # in a delivery's cookie, above the VLAN
_ANY_PROBE = Field("eth_dst", probes.HELLO & probes.ADDRESS_MASK, probes.ADDRESS_MASK)


def entry_flows(entry: Entry) -> tuple[Flow, ...]:
    if isinstance(entry, Source):
        match = (Field("eth_src", entry.mac), Field("in_port", entry.port), *_in_vlan(entry.vlan))
        priority = _HOST_PRIORITY if entry.vlan is None else _OVERRIDING
        return (Flow(SOURCE, priority, match, goto=DESTINATION, idle_timeout=entry.age),)
    if isinstance(entry, Destination):
        match = (Field("eth_dst", entry.mac), *_in_vlan(entry.vlan))
        locate = Action("eth_dst", entry.locator)
        return (Flow(DESTINATION, _HOST_PRIORITY, match, (locate,), goto=ROUTE),)
    if isinstance(entry, Delivery):
        deliver = Action("eth_dst", entry.mac), Action("output", entry.port)
        cookie = COOKIE if entry.vlan is None else COOKIE | _HAS_VLAN | entry.vlan
        return (Flow(DELIVER, _HOST_PRIORITY, (_slot(entry.slot),), deliver, cookie=cookie),)
    if isinstance(entry, NoReturn):
        return (Flow(DELIVER, _OVERRIDING, (_slot(entry.slot), Field("in_port", entry.port))),)
    if isinstance(entry, Lookout):
        match = (Field("eth_src", entry.mac), *_in_vlan(entry.vlan))
        return (Flow(SOURCE, _HOST_PRIORITY, match, (REPORT,), goto=DESTINATION),)
    return _mute_flows(entry)


def _mute_flows(mute: Mute) -> tuple[Flow, ...]:
    port = Field("in_port", mute.port)
    if mute.kind is Report.PROBE:
        addresses = _ANY_PROBE, LINK_LOCAL
        return tuple(Flow(INGRESS, PROBE_PRIORITY + 1, (to, port)) for to in addresses)
    if mute.kind is Report.NEW_SOURCE:
        return (Flow(SOURCE, _MUTE_PRIORITY, (port,), goto=DESTINATION),)
    return (Flow(DESTINATION, _MUTE_PRIORITY, (port,), goto=FLOOD),)


def _in_vlan(vlan: int | None) -> Match:
    return () if vlan is None else (Field("vlan_vid", vlan),)


def _slot(slot: int) -> Field:
    return Field("eth_dst", slot, locators.SLOTS - 1)


def read_entry(flow: Flow) -> Entry | None:
    """The entry that a host's flow stands for. Mutes and lookouts are not worth taking over."""
    match = {field.name: field.value for field in flow.match}
    values, vlan = [action.value for action in flow.actions], match.pop("vlan_vid", None)
    if flow.table == SOURCE and match.keys() == {"eth_src", "in_port"}:
        return Source(match["in_port"], match["eth_src"], vlan, flow.idle_timeout)
    if flow.table == DESTINATION and match.keys() == {"eth_dst"} and len(values) == 1:
        return Destination(match["eth_dst"], vlan, values[0])
    if flow.table == DELIVER and match.keys() == {"eth_dst"} and len(values) == 2:
        payload = flow.cookie & ~COOKIE_MASK
        vlan = payload % _HAS_VLAN if payload & _HAS_VLAN else None
        return Delivery(values[1], values[0], vlan, match["eth_dst"])
    if flow.table == DELIVER and match.keys() == {"eth_dst", "in_port"}:
        return NoReturn(match["in_port"], match["eth_dst"])
    return None
