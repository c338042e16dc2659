"""For other Ryu or os-ken applications: events, a call and two tables. See docs/dev/plugin.md.

A link is named by its two ends, each as datapath id and port: "1:2-2:2".
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from swaptree_controller.core.rules import tables
from swaptree_controller.framework import EventBase, app_manager, handler

__all__ = [
    "APP_TABLE",
    "PASS_ON_TABLE",
    "EventFailover",
    "EventLinkDown",
    "EventLinkUp",
    "EventTreeChanged",
    "Swap",
    "Tree",
    "current_tree",
]

APP_TABLE = tables.APPS  # each host's frame comes here once, as it was sent
PASS_ON_TABLE = tables.PASS_ON  # go to this one, and swaptree forwards the frame

handler.register_service("swaptree_controller.app")  # whoever wants these events gets it loaded


@dataclass(frozen=True)
class EventTreeChanged(EventBase):
    links: tuple[str, ...]  # those that now make up the tree


@dataclass(frozen=True)
class EventLinkDown(EventBase):
    link: str


@dataclass(frozen=True)
class EventLinkUp(EventBase):
    link: str


@dataclass(frozen=True)
class EventFailover(EventBase):
    """A tree link has failed, and the switches have confirmed the move to its swap link."""

    link: str
    swap: str | None  # None if the link had no backup
    value: float | None  # None also if the swap link did not come from the table


class Swap(NamedTuple):
    """Both are None for a link that has no backup, or whose swap link is not yet solved."""

    link: str | None
    value: float | None


@dataclass(frozen=True)
class Tree:
    links: tuple[str, ...]
    swaps: Mapping[str, Swap]  # for each of the links
    _flooding: frozenset[tuple[int, int]] = field(repr=False)

    def floods(self, dpid: int, port: int) -> bool:
        """Whether broadcasts leave by this port."""
        return (dpid, port) in self._flooding


def current_tree() -> Tree:
    """The tree at this moment, which on a standby is empty.

    Raises ConnectionError if the controller does not answer.
    """
    app = app_manager.lookup_service_brick("SwapTree")
    answer = app.ask_for_tree() if app else "swaptree_controller.app is not loaded"
    if isinstance(answer, str):
        raise ConnectionError(answer)
    swaps = {link: Swap(*swap) for link, swap in answer["swaps"].items()}
    return Tree(tuple(swaps), swaps, frozenset(answer["flooding"]))
