"""The connected switches: who is admitted, what they say, and who has stopped listening."""

from __future__ import annotations

import math
import struct
from collections import OrderedDict
from collections.abc import Callable
from itertools import islice

from swaptree_controller.cluster.leadership import Leadership
from swaptree_controller.config import Config
from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Connected, Disconnected, Event, Refused
from swaptree_controller.daemon.channel import Channel
from swaptree_controller.daemon.metrics import Metrics
from swaptree_controller.daemon.packet_ins import PacketIns
from swaptree_controller.daemon.relay import Relay
from swaptree_controller.logs import RateLimitedLog
from swaptree_controller.wire import decode, encode, layout, roles
from swaptree_controller.wire.conversation import Conversation, ProtocolError

_ECHO = encode.message(layout.ECHO_REQUEST)
_ANSWERS = (layout.ECHO_REPLY, layout.BARRIER_REPLY, layout.MULTIPART_REPLY)
_ECHOES_PER_TIMEOUT = 4
_ECHOES_AT_ONCE = 16
_CHALLENGE_TICK, _CHALLENGE_TICKS = 0.1, 10  # for an old connection to show that it lives


class _Session:
    def __init__(self, dpid: int, channel: Channel) -> None:
        self.dpid = dpid
        self.channel = channel
        self.conversation: Conversation | None = None  # while the core may use the switch
        self.unanswered = 0


class _Challenge:
    """A second connection with a datapath id: a switch that has rebooted, or a duplicate."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.ticks = 0


class Sessions:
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
        self._errors = RateLimitedLog()
        self._packet_ins = PacketIns(handle, metrics)
        self._by_dpid: dict[int, _Session] = {}
        self._by_channel: OrderedDict[Channel, _Session] = OrderedDict()  # the next to ask first
        self._challenges: dict[int, _Challenge] = {}
        self._next_echoes = self._next_challenge_tick = 0.0
        self.configure(config)

    def __len__(self) -> int:
        return len(self._by_dpid)

    def configure(self, config: Config) -> None:
        self._config = config
        self._packet_ins.configure(config.settings)
        for session in list(self._by_dpid.values()):
            if not config.allows(session.dpid):
                self._drop(session, "it is no longer among the allowed switches")

    @property
    def wakeup(self) -> float:
        if self._packet_ins.waiting:
            return 0.0
        return min(self._next_echoes, self._next_challenge_tick if self._challenges else math.inf)

    @property
    def dpids(self) -> list[int]:
        return sorted(self._by_dpid)

    def connected(self, channel: Channel, dpid: int) -> None:
        if not self._config.allows(dpid):
            self._refuse(channel, dpid, "it is not among the allowed switches")
        elif dpid in self._by_dpid:
            self._challenge(self._by_dpid[dpid], channel)
        else:
            self._by_dpid[dpid] = self._by_channel[channel] = _Session(dpid, channel)
            self._leadership.connected(dpid)

    def _challenge(self, holder: _Session, channel: Channel) -> None:
        """Only one from the same address waits, so that a stall lets no other switch in."""
        holder.channel.write(_ECHO)
        if channel.peer.host == holder.channel.peer.host and holder.dpid not in self._challenges:
            self._challenges[holder.dpid] = _Challenge(channel)
        else:
            self._refuse_duplicate(holder, channel)

    def _refuse_duplicate(self, holder: _Session, channel: Channel) -> None:
        why = f"its datapath id is already in use from {holder.channel.peer}"
        self._refuse(channel, holder.dpid, why)

    def serve(self, dpid: int) -> None:
        """Hand a switch to the core, and to the other applications."""
        session = self._by_dpid[dpid]
        if session.conversation is None:
            session.conversation = Conversation(dpid)
            self._handle(Connected(dpid))
            if self._relay:
                self._relay.opened(session.channel)

    def serve_none(self) -> None:
        for session in self._by_dpid.values():
            self._withdraw(session)

    def _withdraw(self, session: _Session) -> None:
        if session.conversation is not None:
            session.conversation = None
            self._packet_ins.flush(session.dpid)
            self._handle(Disconnected(session.dpid))
            if self._relay:
                self._relay.closed(session.channel)

    def disconnected(self, channel: Channel) -> None:
        channel.hang_up()
        session = self._by_channel.pop(channel, None)
        if session is None:
            self._challenges = {
                dpid: one for dpid, one in self._challenges.items() if one.channel is not channel
            }
            return
        del self._by_dpid[session.dpid]
        self._leadership.disconnected(session.dpid)
        self._withdraw(session)
        if challenge := self._challenges.pop(session.dpid, None):
            self.connected(challenge.channel, session.dpid)

    def received(self, channel: Channel, messages: list[bytes]) -> None:
        session = self._by_channel.get(channel)
        if session is None:
            return
        if challenge := self._challenges.pop(session.dpid, None):
            self._refuse_duplicate(session, challenge.channel)
        self._metrics.received += len(messages)
        offer = self._packet_ins.offer
        if session.conversation:
            messages = session.conversation.with_cookies(messages)
        try:
            for data in messages:
                if data[1] != layout.PACKET_IN:
                    self._translate(session, data)
                elif session.conversation and (found := decode.packet_in(data)):
                    offer(session.dpid, *found, decode.is_snooped(data))
            if self._relay and session.conversation:
                self._relay.received(channel, messages)
        except ProtocolError as error:
            self._drop(session, str(error))
        except (struct.error, ValueError):
            self._drop(session, f"it sent a malformed message of type {data[1]}")

    def _translate(self, session: _Session, data: bytes) -> None:
        if data[1] in _ANSWERS:
            session.unanswered = 0
        if roles.is_about_roles(data):
            if (answer := roles.answer(data)) is not None:
                self._leadership.hear(session.dpid, answer)
            return
        event = session.conversation.decode(data) if session.conversation else None
        if isinstance(event, Refused):
            self._metrics.error("refused")
        if event is not None:
            self._packet_ins.flush(session.dpid)
            self._handle(event)

    def write(self, dpid: int, data: bytes) -> None:
        self._by_dpid[dpid].channel.write(data)
        self._metrics.sent += 1

    def send(self, send: Send) -> None:
        session = self._by_dpid.get(send.dpid)
        if session is None or session.conversation is None:
            return
        if session.channel.backlog > self._config.send_queue_bytes:
            self._drop(session, f"it has stopped reading, and {session.channel.backlog} bytes wait")
            return
        try:
            session.channel.write(session.conversation.encode(send.messages))
        except Exception:
            self.disconnected(session.channel)  # later messages must not arrive without these
            raise
        self._metrics.sent += len(send.messages)

    def turn(self, now: float) -> None:
        self._packet_ins.turn(now)
        # Both are counted, not timed, so that a pause of our own costs no switch its connection.
        if now >= self._next_echoes:
            self._next_echoes = now + self._send_some_echoes()
        if self._challenges and now >= self._next_challenge_tick:
            self._next_challenge_tick = now + _CHALLENGE_TICK
            self._tick_challenges()

    def _tick_challenges(self) -> None:
        for dpid, challenge in list(self._challenges.items()):
            challenge.ticks += 1
            if challenge.ticks > _CHALLENGE_TICKS:
                why = "it has connected anew, and its old connection does not answer"
                self._drop(self._by_dpid[dpid], why)

    def _send_some_echoes(self) -> float:
        """The switches take turns, so that there is no burst. Returns the time until the next."""
        sessions = list(islice(self._by_channel.values(), _ECHOES_AT_ONCE))
        share = len(sessions) / len(self._by_channel) if sessions else 1
        for session in sessions:
            self._by_channel.move_to_end(session.channel)
            self._check(session)
        return share * self._config.switch_timeout / _ECHOES_PER_TIMEOUT

    def _check(self, session: _Session) -> None:
        if session.unanswered >= _ECHOES_PER_TIMEOUT:
            seconds = self._config.switch_timeout
            self._drop(session, f"it has stopped reading: no answer for {seconds:g} s")
            return
        if session.unanswered:  # most have just answered an audit, and need not be woken
            session.channel.write(_ECHO)
            self._metrics.sent += 1
        session.unanswered += 1

    def _refuse(self, channel: Channel, dpid: int, why: str) -> None:
        self._complain("switch-refused", "refused", channel, dpid, why)
        channel.hang_up()

    def _drop(self, session: _Session, why: str) -> None:
        self._complain("switch-dropped", "dropped", session.channel, session.dpid, why)
        self.disconnected(session.channel)

    def _complain(self, kind: str, verb: str, channel: Channel, dpid: int, why: str) -> None:
        self._metrics.error("connection")
        name = self._config.settings.names.get(dpid, dpid)
        text = f"{verb} switch {name} ({dpid:#x}) at {channel.peer}: {why}"
        self._errors.log(kind, (dpid, why), text, switch=dpid)
