"""What is plugged into each port, and every change in a link's state."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal

from swaptree_controller.core.changes import (
    LinkAltered,
    LinkDown,
    LinkUp,
    PortAltered,
    SwitchForgotten,
    WeightsChanged,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import LinkChanged
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.gauge import Gauge
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.probes import Signer
from swaptree_controller.core.values.forest import longest_way
from swaptree_controller.core.values.views import in_reach

Status = Literal["up", "down", "silent", "hold-down", "loop"]

_FLAP_MEMORY = 5  # hold-downs of service after which a failure is not a flap
_RECABLED = 3.0
_BOOTED = 60.0  # for a switch to connect, once its ports have carrier
_UNCONFIRMED = 10.0
_REMOVED = 2.0  # for a deleted port to come back under its number
_LONGEST_TRIP = 1.0
_PLAIN_HELLOS = 8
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
class LinkState:
    status: Status
    serial: int  # only later probes say anything about the link
    since: float  # when it last entered or left service
    cause: str = "carrier"
    gauge: Gauge = field(default_factory=Gauge)  # kept across failures
    medium: Medium = Medium.UNKNOWN
    plain_hellos: int = 0  # heard while the medium is unknown
    proven: bool = True  # it has worked both ways at some time
    flaps: int = -1
    working_since: float = 0.0  # in hold-down
    heard_from: set[End] = field(default_factory=set)
    hello_serial: int = 0
    unheard_hellos: int = 0
    answers_at_hello: int = 0
    heard_at: float = 0.0
    replugged: dict[End, float] = field(default_factory=dict)
    removed_at: float = math.inf  # when one of its ports was deleted


class Topology:
    """A port with carrier has a link, or hosts, or is blocked until one of the two is known.

    Only where a link leads through an ordinary switch may one of its ends have hosts too.
    """

    def __init__(self, context: Context, ports: Ports, signer: Signer) -> None:
        self._context, self._journal, self._switches = context, context.log, context.switches
        self._ports, self._signer, self._publish = ports, signer, context.changes.publish
        self.links: dict[Link, LinkState] = {}
        self.link_at: dict[int, dict[int, Link]] = {}
        self.host_ports: dict[int, dict[int, float]] = {}  # and since when
        self.in_service: set[Link] = set()
        self.working_version = 0  # counts the changes in which links work, in service or held down
        self.grown_at = 0.0
        self._weights: dict[Link, float] = {}

    def link(self, end: End) -> Link | None:
        return self.link_at.get(end.dpid, {}).get(end.port)

    def is_host_port(self, end: End) -> bool:
        return end.port in self.host_ports.get(end.dpid, ())

    def has_hosts(self, end: End) -> bool:
        """An edge port is a host port even while it has no carrier."""
        return self.is_host_port(end) and self._ports.has_carrier(end)

    def oldest_host_port(self, ends: Iterable[End]) -> End | None:
        ends = sorted(filter(self.is_host_port, ends))
        return min(ends, key=lambda end: self.host_ports[end.dpid][end.port], default=None)

    def is_shared(self, link: Link) -> bool:
        return link in self.links and self.links[link].medium is Medium.SHARED

    def set_host_port(self, end: End, is_host: bool) -> None:
        if is_host != self.is_host_port(end):
            ports = self.host_ports.setdefault(end.dpid, {})
            if ports.pop(end.port, None) is None:
                ports[end.port] = self._context.now
            self._publish(PortAltered(end))

    def touch(self, *ends: End) -> None:
        for end in ends:
            self._publish(PortAltered(end))

    def time_to_cross(self, links: Iterable[Link]) -> float:
        """Long enough for a frame to take any way over these links."""
        states = {link: self.links.get(link) for link in links}
        peaks = {link: state.gauge.peak if state else 0.0 for link, state in states.items()}
        unmeasured = any(
            one and one.gauge.round_trip is None and one.status == "up" for one in states.values()
        )
        return longest_way(peaks) + _LONGEST_TRIP * unmeasured

    def meet(self, dpid: int) -> None:
        self.grown_at = self._context.now
        self.host_ports[dpid] = {}

    def drop(self, dpid: int) -> None:
        del self.host_ports[dpid]
        self.link_at.pop(dpid, None)
        self._publish(SwitchForgotten(dpid))

    def is_lost(self, dpid: int) -> bool:
        since = self._switches[dpid].away_since if dpid in self._switches else -math.inf
        return (
            since is not None and self._context.now - since > self._context.settings.timers.forget
        )

    def add(self, link: Link, serial: int, *, proven: bool) -> None:
        for end in link:
            if old := self.link(end):
                self.forget(old, "one of its ports has another link now")
        serving = self.oldest_host_port(link)  # its hosts are real, if the link proves shared
        for end in link:
            self.link_at.setdefault(end.dpid, {})[end.port] = link
            self.set_host_port(end, end == serving)
        self.grown_at = now = self._context.now
        self.links[link] = state = LinkState("silent", serial, now, proven=proven, heard_at=now)
        self._publish(LinkAltered(link))
        if link.a.dpid == link.b.dpid:
            state.status = "loop"

    def set_medium(self, link: Link, medium: Medium) -> None:
        state = self.links[link]
        if medium is state.medium:
            return
        if Medium.SHARED in (medium, state.medium) and link in self.in_service:
            self._publish(WeightsChanged())
        state.medium, state.plain_hellos = medium, 0
        self._publish(LinkAltered(link))
        if medium is Medium.CABLE:
            for end in link:
                self.set_host_port(end, False)
            if state.status == "loop":
                text = "joins a switch to itself; it is blocked"
                self._log(logging.WARNING, "link-loop", link, text)

    def forget(self, link: Link, why: str) -> None:
        self._leave_service(link)
        del self.links[link]
        self._weights.pop(link, None)
        self._journal.withdraw_all(link)
        for end in link:
            del self.link_at[end.dpid][end.port]
        self._publish(LinkAltered(link))
        self._log(logging.INFO, "link-forgotten", link, f"is forgotten: {why}")

    def fail(self, link: Link, cause: str) -> None:
        state = self.links[link]
        if (state.cause, cause) == ("liveness", "carrier"):
            state.cause = cause  # a cut shows as lost liveness first
        if state.status == "loop":
            if cause == "carrier":
                self.forget(link, "it was unplugged")
            return
        if state.status in ("up", "hold-down"):
            calm = _FLAP_MEMORY * self._context.settings.timers.hold_down
            was_calm = state.status == "up" and self._context.now - state.since > calm
            state.flaps = 0 if was_calm else state.flaps + 1
            state.cause = cause
            self.working_version += 1
            self._log(logging.WARNING, "link-down", link, f"is down: {_CAUSES[cause]}")
        self._leave_service(link)
        state.status = "silent" if cause == "silent" else "down"
        state.serial = self._signer.serial
        state.heard_from.clear()
        state.gauge.expect_nothing()

    def replug(self, link: Link, end: End) -> None:
        self.links[link].replugged[end] = self._context.now
        if self.links[link].medium is Medium.CABLE:
            self.set_medium(link, Medium.UNKNOWN)

    def remove_port(self, link: Link) -> None:
        self.links[link].removed_at = self._context.now

    def miss_hello(self, link: Link) -> None:
        """It counts only if other probes have come back since the last: then it is no queue."""
        state = self.links[link]
        state.unheard_hellos += state.gauge.answers != state.answers_at_hello
        state.answers_at_hello = state.gauge.answers

    def hear(self, link: Link, origin: End, serial: int) -> None:
        """A hello has crossed the link."""
        state = self.links[link]
        if serial > state.serial:
            state.heard_from.add(origin)
            if serial > state.hello_serial:
                state.hello_serial, state.heard_at = serial, self._context.now
                state.unheard_hellos = 0
            self.recover(link)

    def count_plain_hello(self, link: Link) -> bool:
        """Have so many hellos come without their twin for cables that the link must be shared?"""
        state = self.links[link]
        state.plain_hellos += state.medium is Medium.UNKNOWN
        return state.plain_hellos >= _PLAIN_HELLOS

    def hear_reflection(self, link: Link, origin: End, serial: int) -> None:
        """A hello has come back. That must do where the far switch cannot report it."""
        state = self.links[link]
        if serial > state.serial and state.proven and self._is_away(link.other(origin).dpid):
            state.heard_from.update(link)
            self.recover(link)

    def _is_away(self, dpid: int) -> bool:
        return dpid in self._switches and self._switches[dpid].away_since is not None

    def recover(self, link: Link) -> None:
        """Start the hold-down, if the link is out of service and works both ways."""
        state = self.links[link]
        is_heard = len(state.heard_from) == len(link)
        works = (self._ports.works(end) or (is_heard and self._is_away(end.dpid)) for end in link)
        if state.status not in ("down", "silent") or not all(works):
            return
        if not is_heard or (not state.proven and state.medium is Medium.UNKNOWN):
            state.status = "silent"
        elif state.proven:
            state.status, state.working_since = "hold-down", self._context.now
            state.removed_at = math.inf
            self.working_version += 1
            state.replugged.clear()
            text = f"works again; holding it down for {self._hold_down(state):g} s"
            self._log(logging.INFO, "link-hold-down", link, text)
        else:
            self.enter_service(link)

    def echo(self, link: Link) -> None:
        """A probe has gone over the link and back."""
        state = self.links[link]
        if state.status == "hold-down" and self._worked_for(state) >= self._hold_down(state):
            self.enter_service(link)

    def held_down(self, for_at_least: float) -> list[Link]:
        return [
            link
            for link, state in self.links.items()
            if state.status == "hold-down" and self._worked_for(state) >= for_at_least
        ]

    def enter_service(self, link: Link) -> None:
        state = self.links[link]
        state.status, state.since, state.proven = "up", self._context.now, True
        self.in_service.add(link)
        self._changed(link)
        self._log(logging.INFO, "link-up", link, "is in service")

    def _leave_service(self, link: Link) -> None:
        if link in self.in_service:
            self.in_service.remove(link)
            self.links[link].since = self._context.now
            self._changed(link)

    def _changed(self, link: Link) -> None:
        self.working_version += 1
        self._context.effects.append(LinkChanged(str(link), link in self.in_service))
        self._publish((LinkUp if link in self.in_service else LinkDown)(link))

    def expired(self, but: frozenset[Link]) -> list[tuple[Link, str]]:
        """The links that are gone for good, and how we know."""
        gone = []
        for link in self.links.keys() - self.in_service - but:
            if why := self._why_gone(link, self.links[link]):
                gone.append((link, why))
        return gone

    def _why_gone(self, link: Link, state: LinkState) -> str | None:
        now, ports = self._context.now, self._ports
        if state.status == "hold-down":
            return None
        if now - state.removed_at > _REMOVED:
            return "one of its ports was deleted"
        if not state.proven and state.status != "loop" and now - state.heard_at > _UNCONFIRMED:
            return "it never worked both ways"
        for end, when in state.replugged.items():
            peer = link.other(end)
            if in_reach(self._switches, peer.dpid):
                # An ordinary switch keeps its other uplink's carrier up.
                is_elsewhere = not ports.has_carrier(peer) or state.medium is Medium.SHARED
                is_reused = is_elsewhere and now - when > _RECABLED
            else:
                is_reused = state.cause == "carrier" and now - when > _BOOTED
            if is_reused and ports.works(end):
                return f"something else is plugged into {self._journal.port(end)}"
        # A silent link that nobody has touched is still a cable between two switches. Were its
        # ports taken for host ports, it would close a loop when it heals.
        untouched = not state.replugged and all(
            not self.is_lost(end.dpid) and ports.has_carrier(end) for end in link
        )
        if (
            not untouched
            and now - max(state.since, state.heard_at) > self._context.settings.timers.forget
        ):
            return "it has been down for too long"
        return None

    def weight(self, link: Link) -> float:
        if link not in self._weights:
            self._weights[link] = self._given_weight(link)
        return self._weights[link]

    def reweigh(self) -> None:
        self._weights.clear()
        self._publish(WeightsChanged())

    def _given_weight(self, link: Link) -> float:
        settings = self._context.settings
        given = settings.link_weight(link)
        if given is not None:
            return given
        ports = map(self._ports.get, link)
        speeds = [port.speed_kbps for port in ports if port and port.speed_kbps]
        if settings.reference_mbps and speeds:
            return settings.reference_mbps * 1000 / min(speeds)
        return 1.0

    def _worked_for(self, state: LinkState) -> float:
        return self._context.now - state.working_since

    def _hold_down(self, state: LinkState) -> float:
        timers = self._context.settings.timers
        doubled = timers.hold_down * (1 << min(max(state.flaps, 0), 30))
        return max(timers.hold_down, min(doubled, timers.hold_down_max))

    def _log(self, level: int, kind: str, link: Link, text: str) -> None:
        self._journal.write(level, kind, f"link {self._journal.link(link)} {text}", link)
