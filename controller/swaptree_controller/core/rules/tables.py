"""The tables' numbers, and where they go on a switch on which another application has them."""

from __future__ import annotations

from collections.abc import Iterator, Set

from swaptree_controller.core.openflow import Flow

INGRESS = 0
# A new table goes into a gap. First and last may be at most 38 apart, to fit below RESERVED.
DETOUR = 150
FILTER = 154
SOURCE = 158
DESTINATION = 162
LIMIT = 164
ROUTE = 166
OUTPUT = 170
DELIVER = 174
FLOOD = 178
RECORDS = 182
MOVABLE = (DETOUR, FILTER, SOURCE, DESTINATION, LIMIT, ROUTE, OUTPUT, DELIVER, FLOOD, RECORDS)

RESERVED = range(40, 49)  # earlier releases' rules are here, until they have been taken over


def shifts(table_count: int, taken: Set[int]) -> Iterator[int]:
    """What can be added to the movable tables' numbers on a switch, the least first."""
    for shift in sorted(range(1 - MOVABLE[0], table_count - MOVABLE[-1]), key=abs):
        if not any(table + shift in taken or table + shift in RESERVED for table in MOVABLE):
            yield shift


def shifted(flow: Flow, shift: int) -> Flow:
    def move(table: int) -> int:
        return table if table == INGRESS or table in RESERVED else table + shift

    return (
        flow._replace(table=move(flow.table), goto=flow.goto and move(flow.goto)) if shift else flow
    )
