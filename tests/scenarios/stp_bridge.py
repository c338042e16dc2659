"""A model bridge that runs classic STP. It floods, and its hosts' ports always forward."""

import math
import struct
from typing import NamedTuple

from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import CONTROLLER, Action, AddFlow, Field, Flow
from swaptree_controller.core.sensing import probes
from swaptree_lab.sim import ethernet

HELLO, MAX_AGE, FORWARD_DELAY = 2, 6, 2
MENDING = MAX_AGE + 2 * FORWARD_DELAY + HELLO

_HEAD = bytes([0x42, 0x42, 3, 0, 0, 0])
_BODY = struct.Struct("!BQIQH4H")
_CONFIGURATION, _NOTIFICATION = 0, 0x80
_TICK = 0.05


class Offer(NamedTuple):
    vector: tuple  # root, cost, bridge and port
    expires: float


class StpBridge:
    """The earliest one is the root. `gaps` replace its first hello times."""

    def __init__(self, network, uplinks, hosts=1, gaps=()):
        self._network, self._gaps = network, list(gaps)
        self.dpid = network.add_ordinary_switch(uplinks, hosts)
        self._heard, self._opens_at, self._forwarding = {}, {}, None
        self._root, self._root_port = (self.dpid, 0), None
        self._changed_until, self._must_notify = -math.inf, False
        self._add(0, (), ())
        self._add(2, (Field("eth_dst", probes.BPDU, 0xFFFFFFFFFFF0),), ())
        self._add(3, (Field("eth_dst", probes.BPDU),), [CONTROLLER])
        report = network._agents.report

        def listen(dpid, event):
            if dpid == self.dpid and isinstance(event, FrameIn):
                network.clock.after(0.001, self._hear, event.port, event.frame)
            else:
                report(dpid, event)

        network._agents.report = listen
        self._tick()
        network.clock.after(0.001, self._say_hello)

    def _add(self, priority, match, ports):
        actions = tuple(Action("output", port) for port in ports)
        self._network.switches[self.dpid].apply(
            AddFlow(Flow(0, priority, match, actions, cookie=0))
        )

    def _ports(self):
        fabric = self._network.fabric
        cables = ((end, cable) for end, cable in fabric.cables.items() if end.dpid == self.dpid)
        return sorted(end.port for end, cable in cables if fabric.has_carrier(cable.link))

    def _own(self, port):
        return (*self._root, self.dpid, port)

    def _tick(self):
        self._network.clock.after(_TICK, self._tick)
        self._choose_roles()

    def _choose_roles(self):
        now, ports = self._network.now, self._ports()
        heard = {p: one for p, one in self._heard.items() if p in ports and one.expires > now}
        ways = [(one.vector, p) for p, one in heard.items() if one.vector[0] < self.dpid]
        vector, self._root_port = min((w for w in ways if w[0][2] != self.dpid), default=(0, None))
        self._root = (vector[0], vector[1] + 1) if vector else (self.dpid, 0)
        self._heard = {p: one for p, one in heard.items() if one.vector < self._own(p)}
        active = (p for p in ports if p == self._root_port or p not in self._heard)
        self._opens_at = {p: self._opens_at.get(p, now + 2 * FORWARD_DELAY) for p in active}
        hosts = [end.port for end in self._network.fabric.hosts if end.dpid == self.dpid]
        self._forward([*hosts, *(p for p, when in self._opens_at.items() if when <= now)])

    def _forward(self, ports):
        if ports == self._forwarding:
            return
        if self._forwarding is not None:
            self._note_change()
        self._forwarding = ports
        for port in self._network.switches[self.dpid].ports:
            others = [other for other in ports if other != port] if port in ports else ()
            self._add(1, (Field("in_port", port),), others)
        self._network._changed()

    def _note_change(self):
        if self._root_port is None:
            self._changed_until = self._network.now + MAX_AGE + FORWARD_DELAY
        else:
            self._must_notify = True

    def _say_hello(self):
        self._network.clock.after(self._gaps.pop(0) if self._gaps else HELLO, self._say_hello)
        if self._root_port is None:
            self._offer(self._ports())
        elif self._must_notify:
            self._must_notify = False
            self._send(self._root_port, bytes([_NOTIFICATION]))

    def _offer(self, ports):
        now, way = self._network.now, self._heard.get(self._root_port)
        age = round(256 * (MAX_AGE - (way.expires - now))) + 1 if way else 0
        times = age, *(256 * time for time in (MAX_AGE, HELLO, FORWARD_DELAY))
        for port in ports:
            if port not in self._heard:
                body = _BODY.pack(now < self._changed_until, *self._own(port), *times)
                self._send(port, bytes([_CONFIGURATION]) + body)

    def _send(self, port, body):
        frame = ethernet(probes.BPDU, 0x0A0000000000 + self.dpid, _HEAD + body, ethertype=38)
        self._network._agents.transit.from_controller(End(self.dpid, port), frame)

    def _hear(self, port, frame):
        now, kind = self._network.now, frame[14 + len(_HEAD)]
        if kind == _NOTIFICATION and port not in self._heard:
            self._note_change()
        if kind != _CONFIGURATION:
            return
        flags, *vector, age, max_age, _, _ = _BODY.unpack_from(frame, 15 + len(_HEAD))
        if tuple(vector) > (self._heard[port].vector if port in self._heard else self._own(port)):
            self._offer([port])
            return
        self._heard[port] = Offer(tuple(vector), now + (max_age - age) / 256)
        self._choose_roles()
        if port == self._root_port:
            self._changed_until = now + _TICK if flags & 1 else -math.inf
            self._offer(self._ports())
