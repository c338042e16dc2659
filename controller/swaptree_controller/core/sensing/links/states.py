"""The states of a link, and the one table that changes them. docs/dev/states.md draws it."""

from __future__ import annotations

from enum import Enum, auto


class LinkState(Enum):
    UNKNOWN = auto()  # before it is found, and once it is forgotten
    NEW = auto()  # it has never worked both ways
    UP = auto()  # in service
    DOWN = auto()  # one of its ports has no carrier, or is not live
    SILENT = auto()  # its ports work, but hellos have yet to cross it both ways
    HOLD_DOWN = auto()  # it works again, and must show that it will last
    LOOP = auto()  # it joins a switch to itself, and stays blocked


class LinkEvent(Enum):
    FOUND = auto()
    FOUND_ON_ONE_SWITCH = auto()
    READ_BACK = auto()  # a switch's rules speak of it
    HEARD_BOTH_WAYS = auto()
    PORT_FAILS = auto()
    PORTS_WORK = auto()
    FALLS_SILENT = auto()
    LASTS = auto()  # for the whole hold-down
    NEEDED = auto()  # nothing else connects, or the switches' rules use it already
    FORGOTTEN = auto()


_KNOWN = {LinkEvent.FORGOTTEN: LinkState.UNKNOWN}
_WORKING = {
    **_KNOWN,
    LinkEvent.PORT_FAILS: LinkState.DOWN,
    LinkEvent.FALLS_SILENT: LinkState.SILENT,
}

# An event that a state does not list is ignored.
TRANSITIONS: dict[LinkState, dict[LinkEvent, LinkState]] = {
    LinkState.UNKNOWN: {
        LinkEvent.FOUND: LinkState.NEW,
        LinkEvent.FOUND_ON_ONE_SWITCH: LinkState.LOOP,
        LinkEvent.READ_BACK: LinkState.SILENT,
    },
    LinkState.NEW: {**_KNOWN, LinkEvent.HEARD_BOTH_WAYS: LinkState.UP},
    LinkState.UP: _WORKING,
    LinkState.DOWN: {
        **_KNOWN,
        LinkEvent.PORTS_WORK: LinkState.SILENT,
        LinkEvent.HEARD_BOTH_WAYS: LinkState.HOLD_DOWN,
    },
    LinkState.SILENT: {
        **_KNOWN,
        LinkEvent.PORT_FAILS: LinkState.DOWN,
        LinkEvent.HEARD_BOTH_WAYS: LinkState.HOLD_DOWN,
        LinkEvent.NEEDED: LinkState.UP,
    },
    LinkState.HOLD_DOWN: {
        **_WORKING,
        LinkEvent.LASTS: LinkState.UP,
        LinkEvent.NEEDED: LinkState.UP,
    },
    LinkState.LOOP: _KNOWN,
}

WORKS = (LinkState.UP, LinkState.HOLD_DOWN)
