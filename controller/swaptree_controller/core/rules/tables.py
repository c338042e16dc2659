"""The tables' numbers, and where they go on a switch on which another application has them."""

from __future__ import annotations

from collections.abc import Iterator, Set

from swaptree_controller.core.openflow import Flow

INGRESS = 0
APPS = 48  # other applications see each host's frame here
PASS_ON = 49  # and send it here if we are to forward it
# A new table goes into a gap. First and last may be at most 38 apart, to fit below RESERVED.
DETOUR = 150
CLASSIFY = 151
STAND_IN = 152
STAND_IN_OUTPUT = 153
FILTER = 154
LEASE = 156
SOURCE = 158
SNOOP = 160
DESTINATION = 162
LIMIT = 164
ROUTE = 166
CHOOSE = 168
OUTPUT = 170
FLOOD = 174
REPARSE = 178
DELIVER = 180
RECORDS = 182
MOVABLE = (
    DETOUR,
    CLASSIFY,
    STAND_IN,
    STAND_IN_OUTPUT,
    FILTER,
    LEASE,
    SOURCE,
    SNOOP,
    DESTINATION,
    LIMIT,
    ROUTE,
    CHOOSE,
    OUTPUT,
    FLOOD,
    REPARSE,
    DELIVER,
    RECORDS,
)

SHARED = (INGRESS, APPS, PASS_ON)  # with other applications, so they never move
RESERVED = range(40, 50)  # earlier releases' rules are here too, until they have been taken over


def shifts(table_count: int, taken: Set[int]) -> Iterator[int]:
    """What can be added to the movable tables' numbers on a switch, the least first."""
    for shift in sorted(range(1 - MOVABLE[0], table_count - MOVABLE[-1]), key=abs):
        if not any(table + shift in taken or table + shift in RESERVED for table in MOVABLE):
            yield shift


def has_place(flow: Flow, shift: int) -> bool:
    """Frames only go to later tables. So a switch with ours below APPS has no place for apps."""
    return flow.table not in (APPS, PASS_ON) or CLASSIFY + shift > PASS_ON


def shifted(flow: Flow, shift: int) -> Flow:
    def move(table: int) -> int:
        return table if table == INGRESS or table in RESERVED else table + shift

    if not shift:
        return flow
    goto = CLASSIFY if flow.goto == APPS and CLASSIFY + shift < APPS else flow.goto
    return flow._replace(table=move(flow.table), goto=goto and move(goto))
