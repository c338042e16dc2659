"""Whether a frame reaches its destination, and if not, where it ends and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import GROUP_BIT, mac_text
from swaptree_controller.core.rules.flooding import Floods
from swaptree_controller.core.rules.kinds import kind_of
from swaptree_controller.core.state.trace import Hop, Question, Stop, Trace
from swaptree_controller.core.trace.endpoints import Frame, endpoint, frame_for
from swaptree_controller.core.trace.hops import doubts, end_hop, onward_hop
from swaptree_controller.core.trace.reasons import link_fault, vlan_name, why_dropped, why_left_out
from swaptree_controller.core.trace.walk import Exit, Visit, Walk
from swaptree_controller.core.trace.ways import Way, ways_to
from swaptree_controller.core.values.slices import Sliced, collect

_MOST_NOTES = 8
_Ending = tuple[Visit, "Exit | None", Stop]


def trace(stages: Stages, question: Question) -> Sliced[Trace]:
    """Raises BadQuestion if an end is not understood, or not known."""
    frame = yield from frame_for(stages, question)
    walk = Walk(stages)
    fault = walk.port_fault(frame.at)
    visits = [] if fault else (yield from walk.follow(frame.at, frame.header))
    verdict = _Verdict(stages, frame, walk, visits)
    if fault:
        verdict.stops = [Stop(frame.at.dpid, stages.context.log.port(frame.at), fault)]
    else:
        yield from verdict.reach()
    source = endpoint(stages, question.source, frame.source)
    destination = endpoint(stages, question.destination, frame.destination)
    hops = yield from collect(verdict.hops())
    notes = yield from collect(verdict.notes())
    more = [f"and {len(notes) - _MOST_NOTES} more notes"] if len(notes) > _MOST_NOTES else []
    return Trace(
        verdict.outcome, verdict.summary(), source, destination, frame.vlan or None, hops,
        verdict.is_flooded, tuple(verdict.stops), (*notes[:_MOST_NOTES], *more),
    )  # fmt: skip


class _Verdict:
    def __init__(self, stages: Stages, frame: Frame, walk: Walk, visits: list[Visit]) -> None:
        self._stages, self._log, self._ports = stages, stages.context.log, stages.sensing.ports
        self._frame, self._walk, self._visits = frame, walk, visits
        self._target = frame.destination.at
        flows = [flow for one in visits[:1] for outcome in one.outcomes for flow in outcome.flows]
        self.is_flooded = any(isinstance(kind_of(flow), Floods) for flow in flows)
        self.outcome = "dropped"
        self.stops: list[Stop] = []
        self._shown: set[Visit] = set()
        self._last: dict[Visit, list[Exit]] = {}  # the exits in which the shown ways end
        self._arrived: list[End] = []

    def reach(self) -> Sliced[None]:
        for visit in self._visits:
            for exit in visit.exits:
                if exit.reaches_hosts and self._is_target(End(visit.at.dpid, exit.port)):
                    self._last.setdefault(visit, []).append(exit)
                    self._arrived.append(End(visit.at.dpid, exit.port))
            yield
        if circling := (yield from _circling(self._visits)):
            self.outcome, self._last = "loops", {circling: circling.exits}
            self.stops = [self._stop(circling, "it comes back to this port, again and again")]
        elif self._arrived and self.is_flooded:
            self.outcome = "delivered" if self._target else "flooded"
        else:
            if self.is_flooded:
                self._end([(yield from self._end_of_flood())])
            else:
                self._end((yield from collect(self._unicast_endings())))
                if self.outcome == "dropped" and self._target:
                    yield from self._name_split(self._target)
        waiting = list(self._last)
        while waiting:
            if (visit := waiting.pop()) not in self._shown:
                self._shown.add(visit)
                waiting += visit.causes
                yield

    def _is_target(self, end: End) -> bool:
        target, bonds = self._target, self._stages.context.settings.bonds
        if target is None or end == target:
            return True
        segment = self._ports.segment_of.get(end)
        is_bonded = end.dpid == target.dpid and end in bonds and bonds[end] == bonds.get(target)
        return is_bonded or (segment is not None and target in segment.members)

    def _end(self, endings: Iterable[_Ending]) -> None:
        are_known = []
        for visit, exit, stop in endings:
            self._last.setdefault(visit, []).extend([exit] if exit else [])
            self.stops += [] if stop in self.stops else [stop]
            is_border = exit and End(visit.at.dpid, exit.port) in self._ports.borders
            are_known.append(bool(visit.outcomes) and not (is_border and exit and not exit.loss))
        self.outcome = "dropped" if any(are_known) else "unknown" if are_known else "delivered"

    def _unicast_endings(self) -> Iterator[_Ending]:
        for visit in self._visits:
            if not visit.exits and not self._is_stray(visit):
                yield visit, None, self._dead_end(visit)
            for exit in visit.exits:
                end = End(visit.at.dpid, exit.port)
                if exit.loss or (exit.reaches_hosts and not self._is_target(end)):
                    yield visit, exit, self._left(visit, exit)

    def _is_stray(self, visit: Visit) -> bool:
        """An ordinary switch also passes a frame to ports that it was not meant for."""
        exits = [one for cause in visit.causes for one in cause.exits if visit in one.arrivals]
        return bool(exits) and all(
            one.reaches_hosts or (one.link is not None and visit.at not in one.link)
            for one in exits
        )

    def _stop(self, visit: Visit, reason: str, link: Link | None = None) -> Stop:
        return Stop(visit.at.dpid, self._log.name(visit.at.dpid), reason, link and str(link))

    def _dead_end(self, visit: Visit) -> Stop:
        if not visit.outcomes:
            return self._stop(visit, "it is away, and its rules are unknown: it was never read")
        return self._stop(visit, why_dropped(self._stages, visit, visit.outcomes[0]))

    def _left(self, visit: Visit, exit: Exit) -> Stop:
        end = End(visit.at.dpid, exit.port)
        if exit.loss:
            return self._stop(visit, exit.loss, exit.link)
        why = "for bridges that run STP" if end in self._ports.borders else "the wrong one"
        return self._stop(visit, f"it leaves by port {self._log.port(end)}, {why}")

    def _end_of_flood(self) -> Sliced[_Ending]:
        """Of all its branches, the one that comes nearest to the destination."""
        first, target = self._visits[0], self._target
        if target is None and not first.exits:
            return first, None, self._stop(first, "it has no other port to flood to")
        ways = yield from ways_to(self._stages.sensing.topology, (target or first.at).dpid)
        no_way = Way(len(ways), None, None)
        visit = min(
            (one for one in self._visits if not self._is_stray(one)),
            key=lambda one: (ways.get(one.at.dpid, no_way).rank, not one.exits, one.step),
        )
        onward = ways.get(visit.at.dpid, no_way).link
        flows = [flow for outcome in visit.outcomes for flow in outcome.flows]
        is_flooded_here = any(isinstance(kind_of(flow), Floods) for flow in flows)
        if is_flooded_here and target and visit.at.dpid == target.dpid:
            why = self._walk.port_fault(target) or why_left_out(
                self._stages, self._frame, visit.at, target
            )
            return visit, None, self._stop(visit, why)
        for other in self._visits:
            if not other.outcomes:
                return other, None, self._dead_end(other)
            for exit in other.exits:
                if exit.reaches_hosts and End(other.at.dpid, exit.port) in self._ports.borders:
                    return other, exit, self._left(other, exit)
            yield
        if lost := [exit for exit in visit.exits if exit.loss and exit.link == onward]:
            return visit, lost[0], self._left(visit, lost[0])
        if not visit.exits and not is_flooded_here:
            return visit, None, self._dead_end(visit)
        why = "no link is known that leads to the destination's switch"
        if onward:
            why = f"{link_fault(self._stages, onward)}, and the flood finds no other way"
        return visit, None, self._stop(visit, why, onward)

    def _name_split(self, target: End) -> Sliced[None]:
        """If no links in service join the two switches, that is the cause behind the reason."""
        ways, stop = (yield from ways_to(self._stages.sensing.topology, target.dpid)), self.stops[0]
        failed = ways[stop.dpid].failed if stop.dpid in ways else None
        if failed and stop.link is None:
            reason = f"{stop.reason}; the network is split, as {link_fault(self._stages, failed)}"
            self.stops[0] = stop._replace(reason=reason, link=str(failed))

    def hops(self) -> Iterator[Hop]:
        for visit in filter(self._shown.__contains__, self._visits):
            last = self._last.get(visit, [])
            exits = [
                one
                for one in visit.exits
                if any(one is end for end in last) or not self._shown.isdisjoint(one.arrivals)
            ]
            yield from (onward_hop(self._stages, visit, one) for one in exits)
            if not exits:
                yield end_hop(self._stages, visit, "dropped" if visit.outcomes else "unknown")

    def summary(self) -> str:
        if self.stops:
            _, place, reason, _ = self.stops[0]
            openings = {"dropped": "Dropped at", "loops": "Loops at", "unknown": "Not known beyond"}
            some = " Other equal paths deliver it." * bool(
                self._arrived and self.outcome != "loops"
            )
            return f"{openings[self.outcome]} {place}: {reason}.{some}"
        places = list(dict.fromkeys(self._arrived))
        if self.outcome == "flooded":
            return f"Flooded to {len(places):,} host port{'s' * (len(places) > 1)}."
        return f"Delivered to {self._log.port(places[0])}{', by flooding' * self.is_flooded}."

    def notes(self) -> Iterator[str]:
        source, destination = self._frame.source, self._frame.destination
        for party in (source, destination):
            if party.is_gone and party.mac and party.at:
                where = self._log.port(party.at)
                yield f"{mac_text(party.mac)} is not known any more; it was last seen at {where}"
        if destination.vlan not in (None, self._frame.vlan):
            ours, theirs = vlan_name(self._frame.vlan), vlan_name(destination.vlan or 0)
            yield f"the destination has been seen in {theirs}, and not in {ours}"
        elif self.is_flooded and destination.mac is None:
            yield "no host is known on the destination's port, so this is a broadcast"
        elif self.is_flooded and not (destination.mac or 0) & GROUP_BIT:
            first = self._log.name(self._frame.at.dpid)
            yield f"{first} has no rule for the destination, so it floods the frame"
        if self.is_flooded and max(Counter(self._arrived).values(), default=0) > 1:
            yield "it arrives more than once"
        if any(outcome.meter for visit in self._visits[:1] for outcome in visit.outcomes):
            yield f"port {self._log.port(self._frame.at)} drops floods beyond its limit"
        for dpid in dict.fromkeys(one.at.dpid for one in self._visits if one in self._shown):
            yield from doubts(self._stages, dpid)


def _circling(visits: list[Visit]) -> Sliced[Visit | None]:
    """A visit that causes itself, if there is one."""
    causes = {visit: len(visit.causes) for visit in visits}
    done = [visit for visit in visits if not visit.causes]
    for visit in done:
        if visit.is_circling:
            return visit
        del causes[visit]
        for after in (one for exit in visit.exits for one in exit.arrivals):
            causes[after] -= 1
            done += [] if causes[after] else [after]
        yield
    return next(iter(causes), None)
