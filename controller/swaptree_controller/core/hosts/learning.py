"""Learn from packet-ins, and keep a flood of them from hiding a host's move."""

from __future__ import annotations

from itertools import islice

from swaptree_controller.core.changes import PortMuted, Tick
from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.table import Address, HostTable
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import GROUP_BIT, TAG_TYPES
from swaptree_controller.core.sensing.ports.throttle import Throttle
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.entries import Mute, MuteExemption, Report, vlan_of

_MOST_EXEMPTIONS = 4096
_EXEMPTION_LIFE = 10.0  # mutes come and go, and the exemptions stay between them


class Learner:
    def __init__(self, context: Context, draft: Draft, hosts: HostTable) -> None:
        self._context, self._draft, self._hosts = context, draft, hosts
        self._throttle = Throttle(context)
        self._inbox = context.changes.subscribe(PortMuted, Tick)
        self._muted_at: dict[End, float] = {}  # ports whose new sources go unreported
        self._exemptions: dict[int, set[Address]] = {}

    def see(self, at: End, frame: bytes) -> End | None:
        """Learn from a frame whose source or destination its switch did not know."""
        mac = int.from_bytes(frame[6:12], "big")
        if len(frame) < 14 or not mac or mac & GROUP_BIT:
            return None
        is_tagged = int.from_bytes(frame[12:14], "big") in TAG_TYPES
        vlan = vlan_of(int.from_bytes(frame[14:16], "big")) if is_tagged else 0
        source, hosts = Address(mac, vlan), self._hosts
        if hosts.egress(at, vlan) is None:
            return None  # the port has left that VLAN since
        left = None
        if hosts.is_heard(source, at):
            if not self._throttle.allows(at, Report.UNKNOWN_DESTINATION):
                return None
        elif not self._throttle.allows(at, Report.NEW_SOURCE) and not hosts.knows(source, at.dpid):
            return None
        elif full := hosts.lack_of_room(source, at):
            self._throttle.mute(at, Report.NEW_SOURCE, f"{full} has no room for another host")
            hosts.forget(source, at.dpid)  # flooding reaches it, and its old rules would not
        else:
            left = hosts.learn(source, at)
        hosts.tell(at.dpid, Address(int.from_bytes(frame[:6], "big"), vlan))
        return left

    def step(self) -> None:
        has_news = False
        for change in self._inbox.read():
            if not isinstance(change, PortMuted):
                has_news = True
                continue
            dpid, mute = change.end.dpid, Mute(change.end.port, change.kind)
            if not change.is_muted:
                self._draft.remove(dpid, mute)
            elif dpid in self._draft and self._draft[dpid].has_room:
                self._draft.put(dpid, mute)
                if change.kind is Report.NEW_SOURCE:
                    self._muted_at[change.end], has_news = self._context.now, True
        if has_news and (self._muted_at or self._exemptions):
            self._update_exemptions()

    def _update_exemptions(self) -> None:
        """On a switch with a muted port, have the addresses that live elsewhere still reported."""
        oldest, draft = self._context.now - _EXEMPTION_LIFE, self._draft
        self._muted_at = {at: when for at, when in self._muted_at.items() if when > oldest}
        watched = {dpid for dpid, _ in self._muted_at if dpid in draft and draft[dpid].has_room}
        addresses = set(islice(self._hosts.not_on(self._muted_at), _MOST_EXEMPTIONS))
        for dpid in watched | self._exemptions.keys():
            before, wanted = (
                self._exemptions.pop(dpid, set()),
                addresses if dpid in watched else set(),
            )
            for address in before - wanted:
                draft.remove(dpid, MuteExemption(*address))
            for address in wanted - before:
                draft.put(dpid, MuteExemption(*address))
            if wanted:
                self._exemptions[dpid] = wanted
