"""Rules for single hosts and ports: learning, locators and delivery."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.openflow import (
    GROUP_BIT,
    VLAN_ID,
    Action,
    Field,
    Flow,
    FlowKey,
    Match,
)
from swaptree_controller.core.rules.fields import POP, REPORT, done, in_port, matched, output
from swaptree_controller.core.rules.host_floods import HIGHEST_FLOOD
from swaptree_controller.core.rules.kinds import EntryKind, Kind, note_of
from swaptree_controller.core.rules.probes import BROADCAST_PROBE, PROBE_PRIORITY
from swaptree_controller.core.rules.tables import (
    DELIVER,
    DESTINATION,
    FILTER,
    INGRESS,
    LIMIT,
    ROUTE,
    SNOOP,
    SOURCE,
)
from swaptree_controller.core.rules.vlans import LINK_LOCAL
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values import entries, locators
from swaptree_controller.core.vlans import Egress

_MUTE_PRIORITY, _HOST_PRIORITY, _OVERRIDING = 1, 2, 3
_NO_SLOT, _ANY_VLAN, _ONE_VLAN, _NO_RETURN = range(HIGHEST_FLOOD + 1, HIGHEST_FLOOD + 5)
_HAS_VLAN = 1 << 16  # in a delivery's note, above the VLAN
_ANY_PROBE = Field("eth_dst", probes.HELLO & probes.ADDRESS_MASK, probes.ADDRESS_MASK)


class NewSources(Kind, number=20, table=SOURCE):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, do=(REPORT,), goto=SNOOP)


class Sources(EntryKind, number=21, table=SOURCE):
    entry_type = entries.Source

    def flows(self, entry: entries.Source) -> Iterator[Flow]:
        match = Field("eth_src", entry.mac), in_port(entry.port), *_in_vlan(entry.vlan)
        priority = _HOST_PRIORITY if entry.vlan is None else _OVERRIDING
        yield self.flow(priority, *match, goto=SNOOP, idle_timeout=entry.age)

    def entry(self, flow: Flow) -> entries.Source:
        return expired_source(flow.key)._replace(age=flow.idle_timeout)


def expired_source(key: FlowKey) -> entries.Source:
    """No other flow of ours has an idle timeout."""
    flow = Flow(*key)
    return entries.Source(matched(flow, "in_port"), matched(flow, "eth_src"), _vlan_of(flow), 0)


class MuteExemptions(EntryKind, number=22, table=SOURCE):
    entry_type = entries.MuteExemption

    def flows(self, entry: entries.MuteExemption) -> Iterator[Flow]:
        match = Field("eth_src", entry.mac), *_in_vlan(entry.vlan)
        yield self.flow(_HOST_PRIORITY, *match, do=(REPORT,), goto=SNOOP)


class OtherDestinations(Kind, number=23, table=DESTINATION):
    def render(self) -> Iterator[Flow]:
        yield self.flow(_OVERRIDING, Field("eth_dst", GROUP_BIT, GROUP_BIT), goto=LIMIT)
        yield self.flow(0, do=(REPORT,), goto=LIMIT)


class Destinations(EntryKind, number=24, table=DESTINATION):
    entry_type = entries.Destination

    def flows(self, entry: entries.Destination) -> Iterator[Flow]:
        match = Field("eth_dst", entry.mac), *_in_vlan(entry.vlan)
        yield self.flow(_HOST_PRIORITY, *match, do=(Action("eth_dst", entry.locator),), goto=ROUTE)

    def entry(self, flow: Flow) -> entries.Destination | None:
        mac, locator = matched(flow, "eth_dst"), done(flow.actions, "eth_dst")
        return entries.Destination(mac, _vlan_of(flow), locator) if locator else None


class EmptySlots(Kind, number=19, table=DELIVER):
    def render(self) -> Iterator[Flow]:
        yield self.flow(_NO_SLOT, locators.ANY)


class Deliveries(EntryKind, number=25, table=DELIVER):
    entry_type = entries.Delivery

    def flows(self, entry: entries.Delivery) -> Iterator[Flow]:
        untag = (POP,) if entry.egress is Egress.UNTAGGED else ()
        deliver = Action("eth_dst", entry.mac), *untag, output(entry.port)
        note = 0 if entry.vlan is None else _HAS_VLAN | entry.vlan
        if entry.egress is Egress.AS_IT_IS:
            yield self.flow(_ANY_VLAN, _slot(entry.slot), do=deliver, note=note)
        else:
            match = _slot(entry.slot), *_in_vlan(entry.vlan)
            yield self.flow(_ONE_VLAN, *match, do=deliver, note=note)

    def entry(self, flow: Flow) -> entries.Delivery | None:
        port, mac = done(flow.actions, "output"), done(flow.actions, "eth_dst")
        vlan = entries.vlan_of(note_of(flow)) if note_of(flow) & _HAS_VLAN else None
        how = Egress.TAGGED if _vlan_of(flow) else Egress.AS_IT_IS
        how = Egress.UNTAGGED if POP in flow.actions else how
        return entries.Delivery(port, mac, vlan, _slot_of(flow), how) if port and mac else None


class NoReturns(EntryKind, number=26, table=DELIVER):
    entry_type = entries.NoReturn

    def flows(self, entry: entries.NoReturn) -> Iterator[Flow]:
        yield self.flow(_NO_RETURN, _slot(entry.slot), in_port(entry.port))

    def entry(self, flow: Flow) -> entries.NoReturn:
        return entries.NoReturn(matched(flow, "in_port"), _slot_of(flow))


class MutedProbes(EntryKind, number=27, table=INGRESS):
    entry_type = entries.Mute

    def flows(self, entry: entries.Mute) -> Iterator[Flow]:
        if entry.kind is entries.Report.PROBE:
            yield self.flow(PROBE_PRIORITY + 1, _ANY_PROBE, in_port(entry.port))
            # BPDUs must go on, unreported. The filter drops the rest.
            yield self.flow(PROBE_PRIORITY + 1, LINK_LOCAL, in_port(entry.port), goto=FILTER)
        elif entry.kind is entries.Report.LOOP_PROBE:
            yield self.flow(PROBE_PRIORITY + 1, *BROADCAST_PROBE, in_port(entry.port))


class MutedSources(EntryKind, number=28, table=SOURCE):
    entry_type = entries.Mute

    def flows(self, entry: entries.Mute) -> Iterator[Flow]:
        if entry.kind is entries.Report.NEW_SOURCE:
            yield self.flow(_MUTE_PRIORITY, in_port(entry.port), goto=SNOOP)


class MutedDestinations(EntryKind, number=29, table=DESTINATION):
    entry_type = entries.Mute

    def flows(self, entry: entries.Mute) -> Iterator[Flow]:
        if entry.kind is entries.Report.UNKNOWN_DESTINATION:
            yield self.flow(_MUTE_PRIORITY, in_port(entry.port), goto=LIMIT)


def _in_vlan(vlan: int | None) -> Match:
    if vlan is None:
        return ()
    return (Field("vlan_vid", vlan) if vlan else Field("vlan_vid", 0, VLAN_ID),)


def _vlan_of(flow: Flow) -> int | None:
    return next((entries.vlan_of(one.value) for one in flow.match if one.name == "vlan_vid"), None)


def _slot(slot: int) -> Field:
    return Field("eth_dst", locators.PREFIX | slot, locators.PREFIX_MASK | locators.SLOTS - 1)


def _slot_of(flow: Flow) -> int:
    return matched(flow, "eth_dst") % locators.SLOTS
