"""Hold back those messages of other applications that would loop or lose frames, or unseat us."""

from __future__ import annotations

import inspect
from typing import Any

from swaptree_controller.core.rules.tables import APPS
from swaptree_controller.framework import App, app_manager, ofproto
from swaptree_controller.logs import RateLimitedLog

_FLOODS = {ofproto.OFPP_FLOOD: "FLOOD", ofproto.OFPP_ALL: "ALL", ofproto.OFPP_NORMAL: "NORMAL"}
_OURS_ALONE = {
    ofproto.OFPT_ROLE_REQUEST: "asks for a controller role",
    ofproto.OFPT_SET_ASYNC: "changes which events a switch reports",
}
_BLOCKING = ofproto.OFPPC_NO_RECV | ofproto.OFPPC_NO_FWD | ofproto.OFPPC_NO_PACKET_IN
_BPDU_ADDRESS = "01:80:c2:00:00:00"
_BPDU_START = bytes.fromhex(_BPDU_ADDRESS.replace(":", ""))
_OUR_PRIORITIES = (*range(1, 7), 65000, 65001)  # in table 0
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
        offence = self._offence(dpid, message)
        if offence is None:
            return True
        if message.cls_msg_type == ofproto.OFPT_PACKET_OUT:
            self.forwarders.update(app.name for app in _callers()[-1:])
        self.refuse(dpid, offence)
        return False

    def refuse(self, dpid: int, offence: str) -> None:
        apps = _callers()
        name = f"{apps[0].name} ({type(apps[0]).__module__})" if apps else "(unknown)"
        text = f"conflict with the application {name} on switch {dpid}: it {offence}; not sent"
        self._errors.log("neighbour-conflict", (name, offence), text, switch=dpid)

    def _offence(self, dpid: int, message: Any) -> str | None:
        kind = message.cls_msg_type
        if floods := [_FLOODS[port] for port in _outputs(message) if port in _FLOODS]:
            return f"floods by itself (output to {floods[0]}), which would loop frames"
        if kind == ofproto.OFPT_PACKET_OUT:
            frame = bytes(message.data or b"")
            if frame.startswith(_BPDU_START):
                return "sends BPDUs, to run a spanning tree protocol beside our tree"
            if (dpid, frame) in self._forwarded:
                return "floods or forwards frames that swaptree has forwarded already"
        if kind == ofproto.OFPT_PORT_MOD and message.mask & _BLOCKING:
            return "blocks or unblocks a port, as a spanning tree protocol does"
        if kind == ofproto.OFPT_FLOW_MOD and message.command == ofproto.OFPFC_ADD:
            return _flow_offence(message)
        if kind == ofproto.OFPT_FLOW_MOD and _empties_app_table(message):
            return f"deletes our flow in table {APPS} with its own; delete by cookie instead"
        return _OURS_ALONE.get(kind)


def _empties_app_table(flow: Any) -> bool:
    is_wide = not flow.cookie_mask and not list(flow.match.items())
    return flow.table_id == APPS and flow.command == ofproto.OFPFC_DELETE and is_wide


def _flow_offence(flow: Any) -> str | None:
    if flow.table_id == APPS and flow.priority < 2:
        return f"adds a flow to table {APPS} below priority 2, where no frame would reach it"
    if flow.table_id:
        return None
    if flow.priority in _OUR_PRIORITIES:
        return f"adds a flow to table 0 at priority {flow.priority}, which is ours"
    match = dict(flow.match.items())
    takes_our_frames = match.keys() == {"in_port"} or match.get("eth_dst") == _BPDU_ADDRESS
    if takes_our_frames and flow.priority > max(_OUR_PRIORITIES):
        return "adds a flow above ours, which would take a port's probes or the BPDUs"
    return None


def _outputs(message: Any) -> list[int]:
    """The ports in a packet-out, a flow's instructions or a group's buckets."""
    holders = [message]
    for name in ("instructions", "buckets"):
        holders += getattr(message, name, None) or ()
    actions = [action for holder in holders for action in getattr(holder, "actions", None) or ()]
    return [action.port for action in actions if action.type == ofproto.OFPAT_OUTPUT]


def _callers() -> list[Any]:
    """The sender. If it is a library, such as stplib, first the application that asked for it."""
    running = list(app_manager.SERVICE_BRICKS.values())
    caller = _app_on_stack(running)
    if caller is None:
        return []
    return [*(app for app in running if type(caller) in app._CONTEXTS.values()), caller]


def _app_on_stack(running: list[Any]) -> Any:
    """A datapath is not told who uses it. A helper's thread shows at least its module."""
    frame, modules = inspect.currentframe(), []
    while frame is not None:
        if isinstance(app := frame.f_locals.get("self"), App):
            return app
        modules.append(frame.f_globals.get("__name__"))
        frame = frame.f_back
    return next((app for app in running if type(app).__module__ in modules), None)
