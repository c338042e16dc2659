"""Find the links that drop a host's largest frame once it has the shortest paths' tag.

OpenFlow 1.3 tells no MTU. So an echo of that size is sent, and a small one behind it.
"""

from __future__ import annotations

from dataclasses import dataclass

from swaptree_controller.core.changes import LinkChange, MtusAltered, SettingsChanged, SwitchRead
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import TAG_TYPES
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.sender import Sender

_TAG, _HEADER = 4, 14  # Linux lets a link carry one tag beyond its MTU
_OUR_TAG = probes.tags([0])
_SIGNED = slice(6, 64)  # of a tagged probe
_MISSES, _TRIES = 12, 30
_PAUSE, _LINKS_AT_A_TIME = 0.02, 32
_RETEST, _RETEST_A_LINK = 10.0, 0.01


@dataclass
class _Test:
    is_first: bool
    tries: int = 0
    misses: int = 0  # small echoes that came back without the large one


class Mtus:
    """It sends nothing unless the config asks for shortest paths."""

    def __init__(self, context: Context, topology: Topology, sender: Sender) -> None:
        self._context, self._topology, self._sender = context, topology, sender
        self.needed: int | None = None
        self.short: set[Link] = set()
        self._has_tagged_hosts = False
        self._tested: set[Link] = set()
        self._tests: dict[Link, _Test] = {}
        self._out: dict[bytes, tuple[Link, bool]] = {}  # each echo's link, and whether it is large
        self._inbox = context.changes.subscribe(
            LinkChange, MtusAltered, SettingsChanged, SwitchRead
        )

    @property
    def is_measuring(self) -> bool:
        """Whether a link in service has yet to get its first verdict."""
        in_service = self._topology.in_service
        return any(test.is_first and link in in_service for link, test in self._tests.items())

    def note_host_frame(self, frame: bytes) -> None:
        if not self._has_tagged_hosts and int.from_bytes(frame[12:14], "big") in TAG_TYPES:
            self._has_tagged_hosts = True
            self._context.changes.publish(MtusAltered())

    def step(self) -> None:
        if not self._inbox:
            return
        context, topology = self._context, self._topology
        for change in self._inbox.read():
            if isinstance(change, SwitchRead) and change.dpid in context.switches:
                entries = context.switches[change.dpid].inherited
                self._has_tagged_hosts |= any(getattr(one, "vlan", 0) for one in entries)
        settings = context.settings
        mtu = settings.limits.host_mtu + _TAG * (self._has_tagged_hosts or bool(settings.vlans))
        needed = mtu if settings.paths == "shortest" else None
        if needed is None and self.needed is None:
            return
        working = set(filter(topology.works, topology.links if needed else ()))
        if needed != self.needed:
            self.needed, self._tested, self._tests, self._out = needed, set(), {}, {}
        for link in self.short - working:
            self._conclude(link, is_short=False)
        self._tested &= working
        self._tests = {link: test for link, test in self._tests.items() if link in working}
        for link in sorted(working - self._tested - self._tests.keys()):
            self._tests[link] = _Test(is_first=True)
            context.agenda.set_by(context.now, self._send)

    def hear(self, frame: bytes) -> bool:
        """Was it one of these echoes?"""
        if not self._out or frame[_SIGNED] not in self._out:
            return False
        link, is_large = self._out.pop(frame[_SIGNED])
        if test := self._tests.get(link):
            test.misses += not is_large
            if is_large or test.misses >= _MISSES:
                self._conclude(link, is_short=not is_large)
        return True

    def _send(self) -> None:
        context, now = self._context, self._context.now
        for link in [] if self._sender.is_paused else list(self._tests)[:_LINKS_AT_A_TIME]:
            test = self._tests[link] = self._tests.pop(link)  # to the back of the queue
            known = self._topology.links.get(link)
            origin = next(filter(self._can_probe, link), None) if known else None
            # A full queue drops large frames first.
            is_busy = known and not test.is_first and known.quality.is_busy(now)
            if origin is None or is_busy or test.tries >= _TRIES:
                self._conclude(link, is_short=link in self.short)
                continue
            for is_large in (True, False) if test.tries else (True,):
                frame = self._sender.build(probes.ECHO, origin, now, _OUR_TAG)
                self._out[frame[_SIGNED]] = link, is_large
                size = _HEADER + _TAG + (self.needed or 0) if is_large else 0
                self._sender.batch.send(origin, frame.ljust(size, b"\0"))
                for traffic in filter(None, map(self._topology.ports.counters.get, link)):
                    traffic.discount(size)
            test.tries += 1
        if self._tests:
            context.agenda.set(now + _PAUSE, self._send)
        else:
            pause = max(_RETEST, _RETEST_A_LINK * len(self._tested))
            context.agenda.set_by(now + pause, self._retest)

    def _retest(self) -> None:
        """No port status tells of a changed MTU."""
        self._out.clear()
        for link in sorted(self._tested):
            self._tests.setdefault(link, _Test(is_first=False))
            self._context.agenda.set_by(self._context.now, self._send)

    def _can_probe(self, end: End) -> bool:
        switch = self._context.switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.listens

    def _conclude(self, link: Link, is_short: bool) -> None:
        log, test = self._context.log, self._tests.pop(link, None)
        self._tested.add(link)
        if is_short != (link in self.short):
            self.short ^= {link}
            self._context.changes.publish(MtusAltered())
            self._context.plan_again_at(self._context.now)
        elif test and test.is_first and not self.is_measuring:
            self._context.plan_again_at(self._context.now)
        if is_short:
            text = f"link {log.link(link)} is on no shortest path: it needs an MTU of {self.needed}"
            log.warn("link-mtu", link, f"{text}, and drops such frames; see 'limits: host_mtu'")
        else:
            log.withdraw("link-mtu", link)
