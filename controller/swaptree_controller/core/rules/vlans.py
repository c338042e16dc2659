"""Rules that put a host's frame in its VLAN, and find that VLAN again at the last switch.

Between switches a frame has its VLAN's tag, as if its host had sent it so. A port with VLANs gets
only frames whose tag a rule has matched, so a tag that stays hidden costs a frame and leaks none.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set

from swaptree_controller.core.openflow import (
    ANY_PORT,
    CONTROLLER,
    EXACT,
    GROUP_IDS,
    TAG_TYPES,
    VLAN_ID,
    VLAN_PRESENT,
    Action,
    Bucket,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.rules.fields import (
    POP,
    PROFILE,
    REPORT,
    in_port,
    matched,
    matched_tag,
    metadata,
    tag,
)
from swaptree_controller.core.rules.kinds import Found, Kind, Rule, derived, note_of
from swaptree_controller.core.rules.probes import PROBE_PRIORITY
from swaptree_controller.core.rules.tables import CLASSIFY, DELIVER, FILTER, INGRESS, REPARSE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.ports import tag_test
from swaptree_controller.core.values import locators
from swaptree_controller.core.vlans import PortVlans

LINK_LOCAL = Field("eth_dst", probes.BPDU, 0xFFFFFFFFFFF0)
REPARSE_GROUP = Group(GROUP_IDS[-1], (Bucket(ANY_PORT, ()),), is_select=True)

_UNTAGGED = Field("vlan_vid", 0)
_TEST_FRAME = Field("eth_dst", probes.REPLY), in_port(CONTROLLER)
_PROFILES = (1 << PROFILE.width) - 1


def vlan_blocks(vlans: int) -> Iterator[tuple[Field, int]]:
    """Matches that cover a set of VLANs, a bit each, with how many of an id's bits each fixes."""
    for first, free in locators.blocks(vlans):
        mask = VLAN_PRESENT | VLAN_ID >> free << free if free else EXACT
        yield Field("vlan_vid", VLAN_PRESENT | first, mask), VLAN_ID.bit_length() - free


class ProfileNumbers:
    """Ports with the same VLANs share a number, and so their rules.

    One switch's numbers are given in turn. So none comes to mean other VLANs while a port or a
    rule still has it.
    """

    def __init__(self, installed: Mapping[int, PortVlans] | None = None) -> None:
        self._meanings = dict(installed or {})
        self._last = max(self._meanings, default=0)

    def give(self, wanted: Set[PortVlans]) -> dict[PortVlans, int]:
        numbers = {one: number for number, one in self._meanings.items() if one in wanted}
        for profile in sorted(wanted - numbers.keys()):
            self._last = self._last % _PROFILES + 1
            while self._last in self._meanings:
                self._last = self._last % _PROFILES + 1
            numbers[profile] = self._last
        self._meanings = {number: profile for profile, number in numbers.items()}
        return numbers


@derived
def profiles(
    vlans: Mapping[int, PortVlans], profile_numbers: ProfileNumbers
) -> dict[PortVlans, int]:
    return profile_numbers.give(set(vlans.values()))


class Unclassified(Kind, number=13, table=CLASSIFY):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, metadata(PROFILE(0)), goto=FILTER)
        yield self.flow(2, LINK_LOCAL, goto=FILTER)  # these are in no VLAN


class Classifiers(Kind, number=14, table=CLASSIFY):
    """The note is the native VLAN. A frame that matches none is dropped."""

    def render(self, profiles: Mapping[PortVlans, int]) -> Iterator[Flow]:
        for (native, trunk), number in profiles.items():
            profile = metadata(PROFILE(number))
            for block, _ in vlan_blocks(trunk):
                yield self.flow(1, profile, block, goto=FILTER)
            if native:
                name = Action("vlan_vid", VLAN_PRESENT | native)
                push = Action("push_vlan", TAG_TYPES[0])
                yield self.flow(1, profile, _UNTAGGED, do=(push, name), goto=FILTER, note=native)
                yield self.flow(1, profile, tag(0), do=(name,), goto=FILTER, note=native)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            if not (number := PROFILE.of(matched(flow, "metadata"))):
                continue
            native, trunk = found.profiles.get(number, PortVlans())
            if note_of(flow):
                native = note_of(flow) & VLAN_ID
            else:
                mask = next((one.mask for one in flow.match if one.name == "vlan_vid"), EXACT)
                trunk |= (1 << (~mask & VLAN_ID) + 1) - 1 << matched_tag(flow)
            found.profiles[number] = PortVlans(native, trunk & (1 << VLAN_ID) - 2)


class Parsed(Kind, number=15, table=REPARSE):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, goto=DELIVER)


class Reparsing(Kind, number=16, table=REPARSE):
    """Open vSwitch reads one tag. Once ours is popped, the host's shows only as an EtherType.

    A select group, even one that does nothing, makes it hash the frame and parse it again. Raising
    its vlan-limit would do too, but a frame with two tags would then lose one under ours.
    """

    def render(self, reparses: bool) -> Iterator[Rule]:
        if reparses:
            yield REPARSE_GROUP
            reparse = Action("group", REPARSE_GROUP.id)
            for hidden in TAG_TYPES:
                yield self.flow(
                    1, _UNTAGGED, Field("eth_type", hidden), do=(reparse,), goto=DELIVER
                )

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["reparses"] = bool(flows)


class TagTestsIn(Kind, number=30, table=INGRESS, entrance=True):
    def render(self, vlans: Mapping[int, PortVlans]) -> Iterator[Flow]:
        if vlans:
            outer = tag(tag_test.OUTER)
            yield self.flow(PROBE_PRIORITY + 1, *_TEST_FRAME, outer, do=(POP,), goto=REPARSE)


class TagTestsOut(Kind, number=31, table=DELIVER):
    def render(self, vlans: Mapping[int, PortVlans]) -> Iterator[Flow]:
        if vlans:
            yield self.flow(PROBE_PRIORITY + 1, *_TEST_FRAME, tag(tag_test.INNER), do=(POP, REPORT))
            yield self.flow(PROBE_PRIORITY, *_TEST_FRAME)
