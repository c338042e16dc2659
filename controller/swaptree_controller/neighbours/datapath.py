"""A switch as the other applications see it: the framework's own class, with no socket."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from swaptree_controller.framework import Datapath, handler, ofp_event, ofproto_parser
from swaptree_controller.neighbours.message_filter import MessageFilter
from swaptree_controller.wire import decode, encode, layout


class _NoSocket:
    def setsockopt(self, *_: object) -> None:
        """The controller's process has the real one."""

    settimeout = setsockopt


class RelayedDatapath(Datapath):
    """The framework does its usual handshake with the switch, so its events all come as usual."""

    def __init__(
        self,
        address: tuple[str, int],
        write: Callable[[bytes], None],
        message_filter: MessageFilter,
    ) -> None:
        self._write = write
        self._filter = message_filter
        super().__init__(_NoSocket(), tuple(address))
        self.xid = layout.XID | 0xFFFF  # as far as can be from counting into ours
        self.deliver(encode.message(layout.HELLO))

    def send_msg(self, msg: Any, close_socket: bool = False) -> bool:
        return self._filter.allows(self.id, msg) and super().send_msg(msg)

    def send(self, buf: bytes, close_socket: bool = False) -> bool:
        if self.is_active:
            self._write(bytes(buf))
        return self.is_active

    def close(self) -> None:
        self._filter.refuse(self.id, "closes the connection")

    def end(self) -> None:
        self.is_active = False
        self.set_state(handler.DEAD_DISPATCHER)

    def deliver(self, data: bytes) -> None:
        message = ofproto_parser.msg(self, *layout.HEADER.unpack_from(data), bytearray(data))
        if message is None:
            return
        event, state, brick = ofp_event.ofp_msg_to_ev(message), self.state, self.ofp_brick
        is_copy = data[1] == layout.PACKET_IN and decode.packet_in(data) is not None
        if is_copy:
            self._filter.note_forwarded(self.id, bytes(message.data))
        for name in brick.get_observers(event, state):
            if not (is_copy and name in self._filter.forwarders):
                brick.send_event(name, event, state)
        for handle in brick.get_handlers(event, state):
            handle(event)
