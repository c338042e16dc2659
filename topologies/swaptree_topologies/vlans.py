"""VLAN ids and ranges, as topologies and configs write them: `10`, `[10, 20-29]` or `10,20-29`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Set

from .documents.errors import quote
from .documents.values import Value

FIRST_VLAN, LAST_VLAN = 1, 4094

_RANGE = re.compile(r"([0-9]{1,9})(?: ?(?:[-–]|\.\.|to) ?([0-9]{1,9}))?")


class VlanSet(Set[int]):
    """A frozen set of VLAN ids, in order. A bit for each keeps a trunk of all of them small."""

    __slots__ = ("_bits",)

    def __init__(self, ids: Iterable[int] = ()) -> None:
        self._bits = sum(1 << vlan for vlan in set(ids))

    @classmethod
    def of_ranges(cls, ranges: Iterable[range]) -> VlanSet:
        vlans = cls()
        for ids in ranges:
            vlans._bits |= (1 << ids.stop) - (1 << ids.start)
        return vlans

    @classmethod
    def of_bits(cls, bits: int) -> VlanSet:
        vlans = cls()
        vlans._bits = bits
        return vlans

    @property
    def bits(self) -> int:
        return self._bits

    def ranges(self) -> list[range]:
        """The runs of consecutive ids."""
        return [range(*run.span()) for run in re.finditer("1+", f"{self._bits:b}"[::-1])]

    def __contains__(self, vlan: object) -> bool:
        return isinstance(vlan, int) and vlan >= 0 and bool(self._bits >> vlan & 1)

    def __iter__(self) -> Iterator[int]:
        return (vlan for ids in self.ranges() for vlan in ids)

    def __len__(self) -> int:
        return f"{self._bits:b}".count("1")

    def __eq__(self, other: object) -> bool:
        return self._bits == other._bits if isinstance(other, VlanSet) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __str__(self) -> str:
        """As `read_vlans` takes it: `10,20-29`."""
        return ",".join(f"{ids[0]}" + f"-{ids[-1]}" * (len(ids) > 1) for ids in self.ranges())

    def __repr__(self) -> str:
        return f"<VlanSet {self}>"


def read_vlan(value: Value) -> int:
    """The VLAN of an access port, or a trunk's native one."""
    return value.integer(minimum=FIRST_VLAN, maximum=LAST_VLAN)


def read_vlans(value: Value) -> VlanSet:
    """The VLANs of a trunk."""
    return VlanSet.of_ranges(read_ranges(value, "VLAN id", FIRST_VLAN, LAST_VLAN))


def read_ranges(value: Value, noun: str, minimum: int, maximum: int) -> list[range]:
    """One or more whole numbers and ranges, in a list or between commas. `noun` names a number."""
    subject = f"{quote(value.key)}: " if value.key else ""
    ranges = []
    for item in (value.content if isinstance(value.content, list) else None) or [value]:
        if not isinstance(item.content, str) or item.is_empty:
            raise item.error(
                f"{subject}expected a {noun}, a range such as 10-20, or a list of them"
            )
        for text in map(str.strip, item.content.split(",")):
            if not (found := _RANGE.fullmatch(text)):
                raise item.error(f"{subject}{quote(text)} is no {noun} or range such as 10-20")
            first, last = int(found[1]), int(found[2] or found[1])
            if first > last:
                raise item.error(f"{subject}{quote(text)} runs backwards; write {last}-{first}")
            if first < minimum or last > maximum:
                raise item.error(f"{subject}a {noun} is {minimum} to {maximum}, not {quote(text)}")
            ranges.append(range(first, last + 1))
    return ranges
