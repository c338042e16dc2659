"""The states of a switch, and the one table that changes them. docs/dev/states.md draws it."""

from __future__ import annotations

from enum import Enum, auto


class SwitchState(Enum):
    AWAY = auto()  # it has no connection, and forwards by the rules that it has
    READING = auto()  # we must read its rules before we change them
    READY = auto()  # the only state in which it is told anything: it is *in reach*
    STALLED = auto()
    UNFIT = auto()  # it cannot hold the pipeline


class SwitchEvent(Enum):
    CONNECTS = auto()
    DISCONNECTS = auto()
    LISTS_RULES = auto()
    RULES_IN_DOUBT = auto()  # it refused one, an audit failed, or it is time to ask it for more
    STOPS_ANSWERING = auto()
    ANSWERS = auto()
    LACKS_TABLES = auto()


_CONNECTED = {
    SwitchEvent.CONNECTS: SwitchState.READING,
    SwitchEvent.DISCONNECTS: SwitchState.AWAY,
}
_FIT = {
    **_CONNECTED,
    SwitchEvent.LISTS_RULES: SwitchState.READY,
    SwitchEvent.RULES_IN_DOUBT: SwitchState.READING,
    SwitchEvent.LACKS_TABLES: SwitchState.UNFIT,
}

# An event that a state does not list is ignored.
TRANSITIONS: dict[SwitchState, dict[SwitchEvent, SwitchState]] = {
    SwitchState.AWAY: {SwitchEvent.CONNECTS: SwitchState.READING},
    SwitchState.READING: _FIT,
    SwitchState.READY: {**_FIT, SwitchEvent.STOPS_ANSWERING: SwitchState.STALLED},
    SwitchState.STALLED: {**_FIT, SwitchEvent.ANSWERS: SwitchState.READY},
    SwitchState.UNFIT: _CONNECTED,
}
