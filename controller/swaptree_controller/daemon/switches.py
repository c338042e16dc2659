"""The connected switches: who is admitted, what they say, and who has stopped listening."""

from __future__ import annotations

import struct
from collections.abc import Callable

from swaptree_controller.cluster.leadership import Leadership
from swaptree_controller.config import Config
from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Connected, Disconnected, Event, Refused
from swaptree_controller.daemon.channel import Channel
from swaptree_controller.daemon.logs import Complaints
from swaptree_controller.daemon.metrics import Metrics
from swaptree_controller.daemon.packet_ins import PacketIns
from swaptree_controller.neighbours.relay import Relay
from swaptree_controller.wire import decode, encode, layout, roles
from swaptree_controller.wire.conversation import Conversation, ProtocolError

_ECHO = encode.message(layout.ECHO_REQUEST)
_ANSWERS = (layout.ECHO_REPLY, layout.BARRIER_REPLY, layout.MULTIPART_REPLY)
_ECHOES_PER_TIMEOUT = 4
_SHIFTS = 16  # the switches take turns, so that their echoes come in no burst


class _Switch:
    def __init__(self, dpid: int, channel: Channel, shift: int) -> None:
        self.dpid = dpid
        self.channel = channel
        self.shift = shift
        self.conversation: Conversation | None = None  # while the core may use the switch
        self.unanswered = 0


class Switches:
    def __init__(
        self,
        config: Config,
        handle: Callable[[Event], None],
        metrics: Metrics,
        leadership: Leadership,
        relay: Relay | None,
    ) -> None:
        self._handle = handle
        self._leadership = leadership
        self._relay = relay
        self._metrics = metrics
        self._complaints = Complaints()
        self._packet_ins = PacketIns(handle, metrics)
        self._by_dpid: dict[int, _Switch] = {}
        self._by_channel: dict[Channel, _Switch] = {}
        self._admitted = self._shift = 0
        self._next_shift = 0.0
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config = config
        self._packet_ins.configure(config.settings)
        for switch in list(self._by_dpid.values()):
            if not config.allows(switch.dpid):
                self._drop(switch, "it is no longer among the allowed switches")

    @property
    def wakeup(self) -> float:
        return 0.0 if self._packet_ins.waiting else self._next_shift

    @property
    def dpids(self) -> list[int]:
        return sorted(self._by_dpid)

    def connected(self, channel: Channel, dpid: int) -> None:
        if not self._config.allows(dpid):
            self._refuse(channel, dpid, "it is not among the allowed switches")
        elif dpid in self._by_dpid:
            holder = self._by_dpid[dpid].channel
            self._refuse(channel, dpid, f"its datapath id is already in use from {holder.peer}")
            holder.write(_ECHO)  # if that switch has rebooted, this ends its old connection
        else:
            self._admitted += 1
            switch = _Switch(dpid, channel, self._admitted % _SHIFTS)
            self._by_dpid[dpid] = self._by_channel[channel] = switch
            self._leadership.connected(dpid)

    def serve(self, dpid: int) -> None:
        """Hand a switch to the core, and to the other applications."""
        switch = self._by_dpid[dpid]
        if switch.conversation is None:
            switch.conversation = Conversation(dpid)
            self._handle(Connected(dpid))
            if self._relay:
                self._relay.opened(switch.channel)

    def serve_none(self) -> None:
        for switch in self._by_dpid.values():
            self._withdraw(switch)

    def _withdraw(self, switch: _Switch) -> None:
        if switch.conversation is not None:
            switch.conversation = None
            self._packet_ins.flush(switch.dpid)
            self._handle(Disconnected(switch.dpid))
            if self._relay:
                self._relay.closed(switch.channel)

    def disconnected(self, channel: Channel) -> None:
        channel.hang_up()
        switch = self._by_channel.pop(channel, None)
        if switch is not None:
            del self._by_dpid[switch.dpid]
            self._leadership.disconnected(switch.dpid)
            self._withdraw(switch)

    def received(self, channel: Channel, messages: list[bytes]) -> None:
        switch = self._by_channel.get(channel)
        if switch is None:
            return
        self._metrics.received += len(messages)
        offer = self._packet_ins.offer
        try:
            for data in messages:
                if data[1] != layout.PACKET_IN:
                    self._translate(switch, data)
                elif switch.conversation and (found := decode.packet_in(data)):
                    offer(switch.dpid, found[0], found[1])
            if self._relay and switch.conversation:
                self._relay.received(channel, messages)
        except ProtocolError as error:
            self._drop(switch, str(error))
        except (struct.error, ValueError):
            self._drop(switch, f"it sent a malformed message of type {data[1]}")

    def _translate(self, switch: _Switch, data: bytes) -> None:
        if data[1] in _ANSWERS:
            switch.unanswered = 0
        if roles.is_about_roles(data):
            if (answer := roles.answer(data)) is not None:
                self._leadership.hear(switch.dpid, answer)
            return
        event = switch.conversation.decode(data) if switch.conversation else None
        if isinstance(event, Refused):
            self._metrics.error("refused")
        if event is not None:
            self._packet_ins.flush(switch.dpid)
            self._handle(event)

    def write(self, dpid: int, data: bytes) -> None:
        self._by_dpid[dpid].channel.write(data)
        self._metrics.sent += 1

    def send(self, send: Send) -> None:
        switch = self._by_dpid.get(send.dpid)
        if switch is None or switch.conversation is None:
            return
        if switch.channel.backlog > self._config.send_queue_bytes:
            self._drop(switch, f"it has stopped reading, and {switch.channel.backlog} bytes wait")
            return
        try:
            switch.channel.write(switch.conversation.encode(send.messages))
        except Exception:
            self.disconnected(switch.channel)  # later messages must not arrive without these
            raise
        self._metrics.sent += len(send.messages)

    def turn(self, now: float) -> None:
        self._packet_ins.turn(now)
        if now >= self._next_shift:
            self._next_shift = now + self._config.switch_timeout / _ECHOES_PER_TIMEOUT / _SHIFTS
            self._shift = (self._shift + 1) % _SHIFTS
            for switch in [each for each in self._by_dpid.values() if each.shift == self._shift]:
                self._check(switch)

    def _check(self, switch: _Switch) -> None:
        # Echoes are counted, not timed, so that a pause of our own costs no switch its connection.
        if switch.unanswered >= _ECHOES_PER_TIMEOUT:
            seconds = self._config.switch_timeout
            self._drop(switch, f"it has stopped reading: no answer for {seconds:g} s")
        else:
            switch.unanswered += 1
            switch.channel.write(_ECHO)
            self._metrics.sent += 1

    def _refuse(self, channel: Channel, dpid: int, why: str) -> None:
        self._complain("switch-refused", "refused", channel, dpid, why)
        channel.hang_up()

    def _drop(self, switch: _Switch, why: str) -> None:
        self._complain("switch-dropped", "dropped", switch.channel, switch.dpid, why)
        self.disconnected(switch.channel)

    def _complain(self, kind: str, verb: str, channel: Channel, dpid: int, why: str) -> None:
        self._metrics.error("connection")
        name = self._config.settings.names.get(dpid, dpid)
        text = f"{verb} switch {name} ({dpid:#x}) at {channel.peer}: {why}"
        self._complaints.log(kind, (dpid, why), text)
