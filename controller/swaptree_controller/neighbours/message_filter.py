"""Hold back those messages of other applications that would loop frames or unseat the leader."""

from __future__ import annotations

import inspect
from typing import Any

from swaptree_controller.framework import App, ofproto
from swaptree_controller.logs import RateLimitedLog

_FLOODS = {ofproto.OFPP_FLOOD: "FLOOD", ofproto.OFPP_ALL: "ALL", ofproto.OFPP_NORMAL: "NORMAL"}
_OURS_ALONE = {
    ofproto.OFPT_ROLE_REQUEST: "asks for a controller role",
    ofproto.OFPT_SET_ASYNC: "changes which events a switch reports",
}
_MOST_REMEMBERED = 1024


class MessageFilter:
    def __init__(self) -> None:
        self.forwarders: set[str] = set()  # applications that get no more of our packet-ins
        self._forwarded: dict[tuple[int, bytes], None] = {}  # oldest first
        self._errors = RateLimitedLog()

    def note_forwarded(self, dpid: int, frame: bytes) -> None:
        """Our rules have passed this frame on, and sent us only a copy."""
        self._forwarded[dpid, frame] = None
        if len(self._forwarded) > _MOST_REMEMBERED:
            del self._forwarded[next(iter(self._forwarded))]

    def allows(self, dpid: int, message: Any) -> bool:
        kind = message.cls_msg_type
        floods = [_FLOODS[port] for port in _outputs(message) if port in _FLOODS]
        is_packet_out = kind == ofproto.OFPT_PACKET_OUT
        if floods:
            offence = f"floods by itself (output to {floods[0]}), which would loop frames"
        elif is_packet_out and (dpid, bytes(message.data or b"")) in self._forwarded:
            offence = "floods or forwards frames that swaptree has forwarded already"
        elif kind in _OURS_ALONE:
            offence = _OURS_ALONE[kind]
        else:
            return True
        if is_packet_out:
            self.forwarders.add(_caller())
        self.refuse(dpid, offence)
        return False

    def refuse(self, dpid: int, offence: str) -> None:
        name = _caller()
        text = f"conflict with the application {name} on switch {dpid}: it {offence}; not sent"
        self._errors.log("neighbour-conflict", (name, offence), text)


def _outputs(message: Any) -> list[int]:
    """The ports in a packet-out, a flow's instructions or a group's buckets."""
    holders = [message]
    for name in ("instructions", "buckets"):
        holders += getattr(message, name, None) or ()
    actions = [action for holder in holders for action in getattr(holder, "actions", None) or ()]
    return [action.port for action in actions if action.type == ofproto.OFPAT_OUTPUT]


def _caller() -> str:
    """A datapath is not told who uses it, but the stack shows it."""
    frame = inspect.currentframe()
    while frame is not None:
        if isinstance(app := frame.f_locals.get("self"), App):
            return app.name
        frame = frame.f_back
    return "(unknown)"
