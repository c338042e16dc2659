"""Find the member of a bond on which its peer listens. With active-backup, there is only one."""

from __future__ import annotations

from swaptree_controller.core.changes import PortAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import ReadCounters
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.entries import Source

_SILENCE = 1.0  # of the sender, while frames arrive by another member
_RECOUNT = 0.05


class Bonds:
    def __init__(self, context: Context, ports: Ports, sender: Sender) -> None:
        self._context, self._ports, self._sender = context, ports, sender
        self._have_spoken: set[End] = set()
        self._chosen_at: dict[End, float] = {}

    def note_host_frame(self, at: End) -> None:
        if at in self._context.settings.bonds:
            self._have_spoken.add(at)
            if at not in self._ports.active_members:
                self._context.agenda.set_by(self._context.now + _RECOUNT, self._recount, at.dpid)

    def _recount(self, dpid: int) -> None:
        self._sender.batch.ask(dpid, ReadCounters())

    def review(self, dpid: int) -> None:
        """Call it when the switch's counters have been read."""
        switch, bonds = self._context.switches.get(dpid), dict[int, list[End]]()
        for port, sending in sorted(switch.wanted.bonds.items()) if switch else ():
            if self._ports.works(End(dpid, port)):
                bonds.setdefault(sending, []).append(End(dpid, port))
        for port, members in bonds.items():
            if len(members) > 1 and (sender := End(dpid, port)) in members:
                self._activate(self._choose(sender, members), members)

    def _choose(self, sender: End, members: list[End]) -> End:
        counters, now = self._ports.counters, self._context.now
        chosen_at, traffic = self._chosen_at.setdefault(sender, now), counters.get(sender)
        if not any(map(self._has_spoken, members)):
            # A peer that only answers must be asked on each member in turn.
            is_due = now >= chosen_at + _SILENCE
            return members[(members.index(sender) + is_due) % len(members)]
        loudest = max(members, key=counters.heard_at)
        if traffic is None or traffic.read_at < counters.heard_at(loudest):
            return sender
        is_silent = counters.heard_at(loudest) > traffic.rose_at + _SILENCE
        return loudest if is_silent else sender

    def _has_spoken(self, end: End) -> bool:
        inherited = self._context.switches[end.dpid].inherited
        return end in self._have_spoken or any(
            isinstance(entry, Source) and entry.port == end.port for entry in inherited
        )

    def _activate(self, chosen: End, members: list[End]) -> None:
        if chosen not in self._ports.active_members:
            self._ports.active_members.difference_update(members)
            self._ports.active_members.add(chosen)
            self._chosen_at[chosen] = self._context.now
            self._context.changes.publish(PortAltered(chosen))
