"""Learn from packet-ins, and keep a flood of them from hiding a host's move."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from swaptree_controller.core.links import End
from swaptree_controller.core.moves.draft import Draft
from swaptree_controller.core.moves.hosts import Address, Hosts
from swaptree_controller.core.openflow import GROUP_BIT, VLAN_PRESENT
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.throttle import Throttle
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.entries import EntryChange, Lookout, Mute, Report
from swaptree_controller.core.values.timing import Clock

_TAG_TYPES = (b"\x81\x00", b"\x88\xa8")
_MOST_LOOKOUTS = 4096
_LOOKOUT = 10.0  # mutes come and go, and the lookouts stay between them


class Learner:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, draft: Draft, hosts: Hosts
    ) -> None:
        self._clock, self._draft, self._hosts = clock, draft, hosts
        self._throttle = Throttle(settings, clock, log)
        self._muted_at: dict[End, float] = {}  # ports whose new sources go unreported
        self._lookouts: dict[int, set[Address]] = {}

    def see(self, at: End, frame: bytes) -> tuple[End, ...]:
        """Learn from a frame whose source or destination its switch did not know."""
        mac = int.from_bytes(frame[6:12], "big")
        if len(frame) < 14 or not mac or mac & GROUP_BIT:
            return ()
        is_tagged = frame[12:14] in _TAG_TYPES
        vlan = VLAN_PRESENT | int.from_bytes(frame[14:16], "big") & 0xFFF if is_tagged else 0
        source, hosts = Address(mac, vlan), self._hosts
        flapping: tuple[End, ...] = ()
        if hosts.is_heard(source, at):
            if not self._throttle.allows(at, Report.UNKNOWN_DESTINATION):
                return ()
        elif not self._throttle.allows(at, Report.NEW_SOURCE) and source not in hosts:
            return ()
        elif full := hosts.lack_of_room(source, at):
            self._throttle.mute(at, Report.NEW_SOURCE, f"{full} has no room for another host")
            hosts.forget(source)  # flooding reaches it, and its old rules would not
        else:
            flapping = hosts.learn(source, at)
        hosts.tell(at.dpid, Address(int.from_bytes(frame[:6], "big"), vlan))
        return flapping

    def step(self, probe_mutes: Iterable[EntryChange], is_tick: bool) -> None:
        if is_tick:
            self._throttle.keep_house()
        has_news = is_tick
        for dpid, mute, is_wanted in (*probe_mutes, *self._throttle.take_changes()):
            if not is_wanted:
                self._draft.remove(dpid, mute)
            elif dpid in self._draft and self._draft[dpid].has_room:
                self._draft.put(dpid, mute)
                if isinstance(mute, Mute) and mute.kind is Report.NEW_SOURCE:
                    self._muted_at[End(dpid, mute.port)], has_news = self._clock.now, True
        if has_news and (self._muted_at or self._lookouts):
            self._post_lookouts()

    def _post_lookouts(self) -> None:
        """On a switch with a muted port, have the addresses that live elsewhere still reported."""
        oldest, draft = self._clock.now - _LOOKOUT, self._draft
        self._muted_at = {at: when for at, when in self._muted_at.items() if when > oldest}
        watched = {dpid for dpid, _ in self._muted_at if dpid in draft and draft[dpid].has_room}
        addresses = set(islice(self._hosts.not_on(self._muted_at), _MOST_LOOKOUTS))
        for dpid in watched | self._lookouts.keys():
            before, wanted = (
                self._lookouts.pop(dpid, set()),
                addresses if dpid in watched else set(),
            )
            for address in before - wanted:
                draft.remove(dpid, Lookout(*address))
            for address in wanted - before:
                draft.put(dpid, Lookout(*address))
            if wanted:
                self._lookouts[dpid] = wanted
