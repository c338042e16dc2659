"""What the core asks its driver to do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

from swaptree_controller.core.openflow import Message
from swaptree_controller.core.shortest_paths import PathProblem
from swaptree_controller.core.solving import Problem


@dataclass(frozen=True)
class Send:
    """Send these to a switch, in order. If any must be dropped, drop the connection."""

    dpid: int
    messages: tuple[Message, ...]


@dataclass(frozen=True)
class Solve:
    """Run `solving.solve` off the event path, and answer with Solved or SolveFailed.

    The core asks for one of each kind at a time.
    """

    problem: Problem | PathProblem


@dataclass(frozen=True)
class Log:
    level: int  # as in the logging module
    kind: str  # a fixed word, such as link-down, for machines to match
    text: str
    switch: int | None = None  # what it is about
    port: int | None = None
    link: str | None = None


@dataclass(frozen=True)
class Failover:
    """A finished failover. Times count from the moment the failure was known."""

    link: str
    swap: str | None  # None if no link could replace it
    value: float | None  # None if the swap did not come from the table
    cause: str  # carrier, liveness or silent
    at: float  # on the driver's clock
    unicast_seconds: float  # until the switches had confirmed a way round, for unicast
    total_seconds: float  # and for flooded frames too
    messages: int
    swap_seconds: float = 0.0  # until the swap link had taken over from the detour
    switch: int | None = None  # the lost switch that the link led to


@dataclass(frozen=True)
class TreeChanged:
    tree: tuple[str, ...]  # the ids of the links that are to forward


@dataclass(frozen=True)
class LinkChanged:
    """A link has entered service, or left it."""

    link: str
    up: bool


Effect = Union[Send, Solve, Log, Failover, TreeChanged, LinkChanged]
