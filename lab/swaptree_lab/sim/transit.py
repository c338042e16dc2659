"""Real frames in virtual time: they are counted, and shaped links delay or lose them."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable

from swaptree_controller.core.datapath.header import split
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import CONTROLLER, TABLE
from swaptree_lab.sim.clock import Clock, Lane
from swaptree_lab.sim.errors import InvariantError
from swaptree_lab.sim.fabric import Arrival, Cable, Fabric, Shape, Trace

# A busy link carries this much other traffic: full-size frames at about 10 Mbit/s.
_LOAD_FRAMES, _LOAD_SECONDS, _FULL_SIZE = 4, 0.005, 1514
_TUNNEL_COUNTS = 0.5  # seconds between two updates of its counters

_Leg = Callable[[Trace], None]  # told of each stretch that a frame covers in no time


class Transit:
    def __init__(
        self,
        fabric: Fabric,
        clock: Clock,
        seed: int | None,
        packet_in: Callable[[End, bytes, bool], None],
    ) -> None:
        self._fabric = fabric
        self._clock = clock
        self._random = random.Random(seed or 0)
        self._packet_in = packet_in
        self._lanes: defaultdict[End, Lane] = defaultdict(lambda: Lane(clock))
        self._loaded: set[End] = set()

    def shape(self, cable: Cable, sender: End, shape: Shape) -> None:
        # The entry stays even if the shape is perfect, so that no frame overtakes a queued one.
        cable.shapes[sender] = shape
        if shape.queue and sender not in self._loaded:
            self._loaded.add(sender)
            far = cable.link.other(sender)
            for step in range(round(shape.queue / _LOAD_SECONDS)):  # what is in the queue already
                wait = shape.delay + step * _LOAD_SECONDS
                self._lanes[sender].after(wait, self._unload, cable, far, _LOAD_FRAMES)
            self._load(sender)

    def from_controller(self, end: End, frame: bytes) -> None:
        def check(leg: Trace) -> None:
            if leg.looped:
                raise InvariantError(f"the controller's frame out of {end} loops: {frame.hex()}")
            for link in leg.links:
                self._fabric.cables[link.a].probed = True

        if end.port == TABLE:
            self._travel(self._fabric.enter(End(end.dpid, CONTROLLER), frame), check)
            return
        self._count_sent(end)
        self._travel(self._fabric.leave(end, frame), check)

    def from_host(self, end: End, frame: bytes, laps: int) -> Trace:
        """Returns a trace that grows as the frame gets on."""
        whole = Trace(frame)

        def extend(leg: Trace) -> None:
            nonlocal laps
            if leg.held and laps > 0:
                laps -= len(leg.held)
                leg.held = [(place, None) for place, _ in leg.held]  # they forget their way so far
            whole.deliveries += leg.deliveries
            whole.links += leg.links
            whole.packet_ins += leg.packet_ins
            whole.snooped += leg.snooped
            whole.looped |= leg.looped

        arrival = (end, split(frame)[0]), None
        self._travel(self._fabric.resume(frame, arrival, self._clock.now), extend)
        return whole

    def carry(self, trace: Trace) -> None:
        """Make a traced frame real: it is counted, keeps flows alive and causes packet-ins."""
        for (dpid, in_port), (_, outcome) in zip(trace.entered, trace.outcomes):
            switch = self._fabric.switches[dpid]
            self._count_received(End(dpid, in_port), len(trace.frame))
            for flow in outcome.flows:
                if flow.idle_timeout:
                    switch.last_used[flow.key] = self._clock.now
                    switch.used[flow.key] = None
            for port, _ in outcome.outputs:
                if port != CONTROLLER:
                    self._count_sent(End(dpid, port))
        for end, frame in trace.packet_ins:
            self._packet_in(end, frame, False)
        for end, frame in trace.snooped:
            self._packet_in(end, frame, True)

    def _travel(self, leg: Trace, tell: _Leg) -> None:
        tell(leg)
        self.carry(leg)
        for arrival in leg.held or ():
            far = arrival[0][0]
            cable = self._fabric.cables[far]
            sender = cable.link.other(far)
            shape = cable.shapes[sender]
            chance = (1 - shape.loss) / (shape.overload if shape.queue else 1)
            if self._random.random() < chance:
                self._lanes[sender].after(
                    shape.queue + shape.delay, self._arrive, cable, leg.frame, arrival, tell
                )

    def _arrive(self, cable: Cable, frame: bytes, arrival: Arrival, tell: _Leg) -> None:
        if self._still_plugged(cable):
            leg = self._fabric.resume(frame, arrival, self._clock.now)
            leg.links.insert(0, cable.link)
            self._travel(leg, tell)

    def _load(self, sender: End) -> None:
        cable = self._fabric.cables.get(sender)
        shape = cable.shapes.get(sender) if cable else None
        if cable is None or shape is None or not shape.queue:
            self._loaded.discard(sender)
            return
        self._clock.after(_LOAD_SECONDS, self._load, sender)
        self._count_sent(sender, round(_LOAD_FRAMES * shape.overload))
        if self._fabric.has_carrier(cable.link) and sender not in cable.silent_from:
            frames = sum(self._random.random() >= shape.loss for _ in range(_LOAD_FRAMES))
            far = cable.link.other(sender)
            self._lanes[sender].after(shape.queue + shape.delay, self._unload, cable, far, frames)

    def _unload(self, cable: Cable, far: End, frames: int) -> None:
        if self._still_plugged(cable):
            self._count_received(far, _FULL_SIZE, frames)

    def _still_plugged(self, cable: Cable) -> bool:
        """A cut loses what is on its way. A silent failure does not: it is before the queue."""
        link = cable.link
        return self._fabric.cables.get(link.a) is cable and self._fabric.has_carrier(link)

    def _count_received(self, end: End, size: int, frames: int = 1) -> None:
        cable, receive = self._fabric.cables.get(end), self._fabric.switches[end.dpid].receive
        if cable and cable.kind == "tunnel":
            wait = _TUNNEL_COUNTS - self._clock.now % _TUNNEL_COUNTS
            self._clock.after(wait, receive, end.port, size, frames)
        else:
            receive(end.port, size, frames)

    def _count_sent(self, end: End, frames: int = 1) -> None:
        switch = self._fabric.switches[end.dpid]
        port = switch.ports.get(end.port)
        if port and port.carrier:
            switch.sent[end.port] += frames
