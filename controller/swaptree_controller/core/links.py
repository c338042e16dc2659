"""Links as immutable pairs of ports."""

from __future__ import annotations

from typing import NamedTuple


class End(NamedTuple):
    dpid: int
    port: int

    def __str__(self) -> str:
        return f"{self.dpid}:{self.port}"


class Link(NamedTuple):
    """The lower end comes first: build one with `between`."""

    a: End
    b: End

    @staticmethod
    def between(one: End, other: End) -> Link:
        return Link(one, other) if one < other else Link(other, one)

    def other(self, end: End) -> End:
        return self.b if end == self.a else self.a

    def end_at(self, dpid: int) -> End:
        return self.a if self.a.dpid == dpid else self.b

    def __str__(self) -> str:
        (a, a_port), (b, b_port) = self
        return f"{a}:{a_port}-{b}:{b_port}"
