"""What the rules keep in the metadata and in tags, and the words to write and read it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from swaptree_controller.core.openflow import (
    CONTROLLER,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Field,
    Flow,
)
from swaptree_controller.core.values.forwarding import DETOUR_TAGS, OVERLAID

Masked = tuple[int, int]  # a value and its mask
_CACHED = 4096  # rules share these parts, which saves time and memory


class Bits(NamedTuple):
    """A part of the metadata. Call it with a value, to match or write that."""

    lowest: int
    width: int

    def __call__(self, value: int) -> Masked:
        return value << self.lowest, (1 << self.width) - 1 << self.lowest

    def of(self, metadata: int) -> int:
        return metadata >> self.lowest & (1 << self.width) - 1


FROM = Bits(0, 16)  # the index of the link port that a frame counts as coming from; 0 for a host
TO = Bits(16, 16)  # and of the port that its route chose
PLANE = Bits(32, 3)  # the set of routes that it follows
ADMITTED = Bits(35, 1)  # it came in on a host port
PROFILE = Bits(36, 18)  # the VLANs of that port; 0 for all
SLOT = Bits(54, 10)  # the stand-in that has it
CHOICE = SLOT  # of next hops; a stand-in's frames never get to those tables

TREE, OVERLAY = 0, 1  # the planes


class PortIndices(dict[int, int]):
    """Small numbers for one switch's ports. Most are their own; no other is ever given twice."""

    FIRST_GIVEN = 1 << FROM.width - 1

    def __missing__(self, port: int) -> int:
        if port < self.FIRST_GIVEN:
            return port
        self[port] = max(self.values(), default=self.FIRST_GIVEN) + 1
        return self[port]


def together(*parts: Masked) -> Masked:
    return sum(value for value, _ in parts), sum(mask for _, mask in parts)


@lru_cache(maxsize=_CACHED)
def metadata(*parts: Masked) -> Field:
    return Field("metadata", *together(*parts))


@lru_cache(maxsize=_CACHED)
def in_port(port: int) -> Field:
    return Field("in_port", port)


@lru_cache(maxsize=_CACHED)
def tag(number: int) -> Field:
    return Field("vlan_vid", VLAN_PRESENT | number)


TAG_PRIORITY = 7
OUR_TAGS = (
    Field("vlan_pcp", TAG_PRIORITY),
    Field("vlan_vid", VLAN_PRESENT | DETOUR_TAGS.start, VLAN_PRESENT | DETOUR_TAGS.start),
)
POP = Action("pop_vlan")
REPORT = Action("output", CONTROLLER)


@lru_cache(maxsize=_CACHED)
def push(number: int) -> tuple[Action, ...]:
    return (
        Action("push_vlan", 0x8100),  # the one tag that links make room for
        retag(number),
        Action("vlan_pcp", TAG_PRIORITY),
    )


def in_plane(number: int, plane: int) -> int:
    """A tunnel's tag, for frames of this plane."""
    return number | OVERLAID if plane == OVERLAY else number


@lru_cache(maxsize=_CACHED)
def retag(number: int) -> Action:
    return Action("vlan_vid", VLAN_PRESENT | number)


@lru_cache(maxsize=_CACHED)
def output(port: int, came_in_on: int | None = None) -> Action:
    """A switch ignores output to the ingress port, unless it is spelt IN_PORT."""
    return Action("output", IN_PORT if port == came_in_on else port)


# Someone may have changed a flow and left its cookie, so what is missing reads as 0.


def matched(flow: Flow, name: str) -> int:
    return next((field.value for field in flow.match if field.name == name), 0)


def matched_tag(flow: Flow) -> int:
    return matched(flow, "vlan_vid") & ~VLAN_PRESENT


def tag_set_by(actions: tuple[Action, ...]) -> int:
    return done(actions, "vlan_vid") & ~VLAN_PRESENT


def written(flow: Flow, part: Bits) -> int:
    return part.of(flow.metadata[0]) if flow.metadata else 0


def done(actions: tuple[Action, ...], kind: str) -> int:
    """The value of the first action of this kind."""
    return next((action.value for action in actions if action.kind == kind), 0)
