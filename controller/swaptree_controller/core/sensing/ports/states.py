"""The states of a port, and the one table that changes them. docs/dev/states.md draws it."""

from __future__ import annotations

from enum import Enum, auto


class PortState(Enum):
    DOWN = auto()  # it has no carrier, or is switched off
    EDGE_DOWN = auto()  # the same, but it has a host port's rules already
    PROBING = auto()  # blocked, until hellos have shown what is behind it
    HOST = auto()
    LOOPED = auto()  # blocked, since hosts' frames would come back in by it
    LINKED = auto()  # a cable or an ordinary switch joins it to another of our ports
    SERVING = auto()  # the same, and it serves the hosts that may be in between


class PortEvent(Enum):
    CARRIER_UP = auto()
    CARRIER_LOST = auto()
    NO_ANSWER = auto()  # to a whole burst of hellos
    TRUSTED = auto()  # it is marked as an edge, or its switch's rules serve hosts there
    DOUBTED = auto()  # that is no longer so, or a switch answers on an edge port
    CLOSES_LOOP = auto()
    LOOP_ENDS = auto()
    JOINED = auto()  # it has a link, or is in a segment
    PARTED = auto()  # it has neither any more
    CHOSEN = auto()  # to serve its segment's hosts
    RELIEVED = auto()  # another port serves them, or its link is a plain cable


_UP = {PortEvent.CARRIER_LOST: PortState.DOWN}

# An event that a state does not list is ignored.
TRANSITIONS: dict[PortState, dict[PortEvent, PortState]] = {
    PortState.DOWN: {
        PortEvent.CARRIER_UP: PortState.PROBING,
        PortEvent.TRUSTED: PortState.EDGE_DOWN,
    },
    PortState.EDGE_DOWN: {
        PortEvent.CARRIER_UP: PortState.HOST,
        PortEvent.DOUBTED: PortState.DOWN,
    },
    PortState.PROBING: {
        **_UP,
        PortEvent.NO_ANSWER: PortState.HOST,
        PortEvent.TRUSTED: PortState.HOST,
        PortEvent.CLOSES_LOOP: PortState.LOOPED,
        PortEvent.JOINED: PortState.LINKED,
    },
    PortState.HOST: {
        **_UP,
        PortEvent.DOUBTED: PortState.PROBING,
        PortEvent.CLOSES_LOOP: PortState.LOOPED,
        PortEvent.JOINED: PortState.SERVING,
    },
    PortState.LOOPED: {
        **_UP,
        PortEvent.LOOP_ENDS: PortState.PROBING,
        PortEvent.JOINED: PortState.LINKED,
    },
    PortState.LINKED: {
        **_UP,
        PortEvent.CHOSEN: PortState.SERVING,
        PortEvent.PARTED: PortState.PROBING,
    },
    PortState.SERVING: {
        **_UP,
        PortEvent.RELIEVED: PortState.LINKED,
        PortEvent.PARTED: PortState.HOST,
    },
}

TAKES_HOSTS = (PortState.EDGE_DOWN, PortState.HOST, PortState.SERVING)
