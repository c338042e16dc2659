"""The known links, and every change in a link's state."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import filterfalse

from swaptree_controller.core.changes import LinkAltered, LinkDown, LinkUp, WeightsChanged
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import LinkChanged
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.quality import Quality
from swaptree_controller.core.sensing.links.states import TRANSITIONS, WORKS, LinkEvent, LinkState
from swaptree_controller.core.sensing.ports.states import PortEvent
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.sensing.probes import Signer
from swaptree_controller.core.values.forest import longest_way
from swaptree_controller.core.values.views import in_reach

_FLAP_MEMORY = 5  # hold-downs of service after which a failure is not a flap
_LONGEST_TRIP = 1.0
_HELLOS_CHANCE = 1.5  # to cross a link whose carrier is back, and return
_CAUSES = {
    "carrier": "carrier lost",
    "liveness": "its port is no longer live",
    "silent": "probes go unanswered",
}


class Medium(Enum):
    UNKNOWN = auto()
    CABLE = auto()
    SHARED = auto()  # it leads through an ordinary switch, which may have hosts on it


@dataclass
class KnownLink:
    """A link's state, and the evidence from which its next events come."""

    serial: int  # only later probes say anything about the link
    since: float  # when it last entered or left service
    heard_at: float  # of the latest hello that has crossed it
    state: LinkState = LinkState.UNKNOWN
    cause: str = "carrier"  # of its latest failure
    flaps: int = -1
    held_since: float = 0.0
    quality: Quality = field(default_factory=Quality)  # kept across failures
    medium: Medium = Medium.UNKNOWN
    is_patch: bool | None = None  # for virtual ports, once a walk has shown it
    plain_hellos: int = 0  # heard while the medium is unknown
    heard_from: set[End] = field(default_factory=set)  # since its latest failure
    hello_serial: int = 0
    unheard_hellos: int = 0
    answers_at_hello: int = 0
    replugged: dict[End, float] = field(default_factory=dict)
    reread_at: float = -math.inf  # when a switch last came back, whose cables may have moved
    removed_at: float = math.inf  # when one of its ports was deleted


class Topology:
    def __init__(self, context: Context, ports: Ports, signer: Signer) -> None:
        self._context, self._switches, self._signer = context, context.switches, signer
        self.ports = ports
        self.links: dict[Link, KnownLink] = {}
        self.link_at: dict[int, dict[int, Link]] = {}
        self.in_service: set[Link] = set()
        self.kept_down = frozenset[int]()  # lost switches whose hold-downs cannot end yet
        self.grown_at = 0.0  # when the latest switch or link was found
        self._weights: dict[Link, float] = {}

    def on(self, link: Link, event: LinkEvent) -> None:
        """The one place that changes a link's state."""
        known, context = self.links[link], self._context
        before, after = known.state, TRANSITIONS[known.state].get(event)
        if after is None:
            return
        known.state = after
        if LinkState.UP in (before, after):
            known.since = context.now
            self.in_service ^= {link}
            context.effects.append(LinkChanged(str(link), after is LinkState.UP))
            context.changes.publish(LinkUp(link) if after is LinkState.UP else LinkDown(link))
        else:
            context.changes.publish(LinkAltered(link))
        if after is LinkState.UP:
            self._log(logging.INFO, "link-up", link, "is in service")
        elif after is LinkState.HOLD_DOWN:
            known.held_since, known.removed_at, known.replugged = context.now, math.inf, {}
            text = f"works again; holding it down for {self._hold_down(known):g} s"
            self._log(logging.INFO, "link-hold-down", link, text)

    def add(self, link: Link, how: LinkEvent) -> None:
        for end in link:
            if old := self.link(end):
                self.forget(old, "one of its ports has another link now")
        serving = self.ports.oldest_host_port(link)  # its hosts are real, if the link proves shared
        for end in link:
            self.link_at.setdefault(end.dpid, {})[end.port] = link
            self.ports.on(end, PortEvent.JOINED)
            if end != serving:
                self.ports.on(end, PortEvent.RELIEVED)
        self.grown_at = now = self._context.now
        self.links[link] = KnownLink(self._signer.serial, since=now, heard_at=now)
        self.on(link, LinkEvent.FOUND_ON_ONE_SWITCH if link.a.dpid == link.b.dpid else how)

    def forget(self, link: Link, why: str) -> None:
        self.on(link, LinkEvent.FORGOTTEN)
        del self.links[link]
        self._weights.pop(link, None)
        self._context.log.withdraw_all(link)
        for end in link:
            del self.link_at[end.dpid][end.port]
            if end not in self.ports.segment_of:
                self.ports.on(end, PortEvent.PARTED)
        self._log(logging.INFO, "link-forgotten", link, f"is forgotten: {why}")

    def fail(self, link: Link, cause: str) -> None:
        known = self.links[link]
        if (known.state, cause) == (LinkState.LOOP, "carrier"):
            self.forget(link, "it was unplugged")
            return
        if known.state in WORKS:
            calm = _FLAP_MEMORY * self._context.settings.timers.hold_down
            was_calm = known.state is LinkState.UP and self._context.now - known.since > calm
            known.flaps, known.cause = 0 if was_calm else known.flaps + 1, cause
            level = logging.INFO if self._context.settings.is_drained(link) else logging.WARNING
            self._log(level, "link-down", link, f"is down: {_CAUSES[cause]}")
        elif (known.cause, cause) == ("liveness", "carrier"):
            known.cause = cause  # a cut shows as lost liveness first
        known.serial, known.heard_from = self._signer.serial, set()
        known.quality.expect_nothing()
        self.on(link, LinkEvent.FALLS_SILENT if cause == "silent" else LinkEvent.PORT_FAILS)

    def recover(self, link: Link) -> None:
        """Take a link that is out of service as far back as its ports and the hellos allow."""
        known = self.links[link]
        is_heard = len(known.heard_from) == len(link)
        if all(self.ports.works(end) or (is_heard and self.is_away(end.dpid)) for end in link):
            is_clear = known.state is not LinkState.NEW or known.medium is not Medium.UNKNOWN
            event = LinkEvent.HEARD_BOTH_WAYS if is_heard and is_clear else LinkEvent.PORTS_WORK
            self.on(link, event)

    def replug(self, link: Link, end: End) -> None:
        self.links[link].replugged[end] = self._context.now
        if self.links[link].medium is Medium.CABLE:
            self.set_medium(link, Medium.UNKNOWN)

    def note_echo(self, link: Link) -> None:
        """From a link that is held down."""
        known = self.links[link]
        if self._has_lasted(link, self._hold_down(known)):
            self.on(link, LinkEvent.LASTS)

    def set_medium(self, link: Link, medium: Medium) -> None:
        known = self.links[link]
        if medium is known.medium:
            return
        if Medium.SHARED in (medium, known.medium) and link in self.in_service:
            self._context.changes.publish(WeightsChanged())
        known.medium, known.plain_hellos = medium, 0
        self._context.changes.publish(LinkAltered(link))
        if medium is Medium.CABLE:
            for end in link:
                self.ports.on(end, PortEvent.RELIEVED)
            if known.state is LinkState.LOOP:
                text = "joins a switch to itself; it is blocked"
                self._log(logging.WARNING, "link-loop", link, text)

    def link(self, end: End) -> Link | None:
        return self.link_at.get(end.dpid, {}).get(end.port)

    def links_of(self, dpid: int) -> set[Link]:
        return set(self.link_at.get(dpid, {}).values())

    def out_of_service(self) -> list[Link]:
        if len(self.links) == len(self.in_service):
            return []
        return sorted(filterfalse(self.in_service.__contains__, self.links))

    def works(self, link: Link) -> bool:
        return link in self.links and self.links[link].state in WORKS

    def is_silent(self, link: Link) -> bool:
        """Whether its switches cannot see its fault: it failed so, or only its carrier is back."""
        known, long_ago = self.links[link], self._context.now - _HELLOS_CHANCE
        is_unanswered = known.state is LinkState.SILENT and any(
            in_reach(self._switches, end.dpid) and max(when, known.reread_at) < long_ago
            for end, when in known.replugged.items()
        )
        return known.cause == "silent" or is_unanswered

    def is_shared(self, link: Link) -> bool:
        return link in self.links and self.links[link].medium is Medium.SHARED

    def is_away(self, dpid: int) -> bool:
        return dpid in self._switches and self._switches[dpid].away_since is not None

    def may_flood(self, link: Link) -> bool:
        """At both ends. A silent link that nothing can replace does, and may heal at any time."""
        return all(d not in self._switches or self._switches[d].may_flood(p) for d, p in link)

    def held_down(self, for_at_least: float) -> list[Link]:
        return [
            link
            for link, known in self.links.items()
            if known.state is LinkState.HOLD_DOWN and self._has_lasted(link, for_at_least)
        ]

    def time_to_cross(self, links: Iterable[Link]) -> float:
        """Long enough for a frame to take any way over these links."""
        known = {link: self.links.get(link) for link in links}
        peaks = {link: one.quality.peak if one else 0.0 for link, one in known.items()}
        up = (one for one in known.values() if one and one.state is LinkState.UP)
        return longest_way(peaks) + _LONGEST_TRIP * any(k.quality.round_trip is None for k in up)

    def weight(self, link: Link) -> float:
        if link not in self._weights:
            self._weights[link] = self._given_weight(link)
        return self._weights[link]

    def speed_kbps(self, link: Link) -> int:
        """The lower of its ports' speeds, or 0 if neither reports one."""
        ports = filter(None, map(self.ports.get, link))
        return min((port.speed_kbps for port in ports if port.speed_kbps), default=0)

    def reweigh(self) -> None:
        self._weights.clear()
        self._context.changes.publish(WeightsChanged())

    def _given_weight(self, link: Link) -> float:
        settings = self._context.settings
        given = settings.link_weight(link)
        if given is not None:
            return given
        if settings.reference_mbps and (speed := self.speed_kbps(link)):
            return settings.reference_mbps * 1000 / speed
        return 1.0

    def _has_lasted(self, link: Link, seconds: float) -> bool:
        is_free = self.kept_down.isdisjoint((link.a.dpid, link.b.dpid))
        return is_free and self._context.now - self.links[link].held_since >= seconds

    def _hold_down(self, known: KnownLink) -> float:
        timers = self._context.settings.timers
        doubled = timers.hold_down * (1 << min(max(known.flaps, 0), 30))
        return max(timers.hold_down, min(doubled, timers.hold_down_max))

    def _log(self, level: int, kind: str, link: Link, text: str) -> None:
        self._context.log.write(level, kind, f"link {self._context.log.link(link)} {text}", link)
