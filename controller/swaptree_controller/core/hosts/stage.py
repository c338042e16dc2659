"""Keep the hosts' rules in step with the switches, ports and labels that the moves have planned."""

from __future__ import annotations

from swaptree_controller.core.changes import (
    Adopted,
    Afresh,
    PortFlushed,
    PortsPlanned,
    Relabelled,
    SettingsChanged,
    SwitchForgotten,
    Tick,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.learning import Learner
from swaptree_controller.core.hosts.snooping import Snooper
from swaptree_controller.core.hosts.table import HostTable
from swaptree_controller.core.links import End
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.views import in_reach


class HostTracker:
    def __init__(
        self, context: Context, topology: Topology, draft: Draft, labels: Labels, first_slot: int
    ) -> None:
        self._switches, self._labels = context.switches, labels
        self.table = HostTable(context, topology, draft, labels, first_slot)
        self.snooper = Snooper(context, topology.ports, self.table)
        self._learner = Learner(context, draft, self.table)
        self._adopted: set[int] = set()
        self._ports = topology.ports
        self._forest: Forest | None = None  # whose components are the islands
        self._inbox = context.changes.subscribe(
            Adopted, PortFlushed, PortsPlanned, Relabelled, SettingsChanged, SwitchForgotten, Tick
        )

    def learn(self, at: End, frame: bytes) -> End | None:
        """Returns the port at which the frame's sender was known, if that is another."""
        if at.dpid in self._adopted and in_reach(self._switches, at.dpid):
            left = self._learner.see(at, frame)
            self.snooper.note_sender(at, frame, left)
            return left
        return None

    def step(self, forest: Forest) -> None:
        has_islands = self._ports.is_beside_stp or self._ports.is_bridged
        self._follow_islands(forest if has_islands else None)
        for change in self._inbox.read():
            if isinstance(change, Tick):
                self.table.review_old_places()
                self.snooper.drop_outdated()
            elif isinstance(change, PortFlushed):
                self.table.flush(change.end)
            elif isinstance(change, PortsPlanned):
                self.table.prune(change.dpid)
            elif isinstance(change, Relabelled):
                self.table.readdress(change.dpids)
            elif isinstance(change, SettingsChanged):
                self.table.follow_vlans()
            elif isinstance(change, Afresh):
                self.table.follow_vlans()
                self.table.rewrite()
            else:
                self._follow_switches()
        self._learner.step()
        self.table.await_receipts()

    def _follow_islands(self, forest: Forest | None) -> None:
        """With nothing else between them, the parts of a split network keep their hosts."""
        if forest is not self._forest:
            roots = forest.root if forest else {}
            first = min(roots, default=0)
            self.table.regroup({dpid: root for dpid, root in roots.items() if root != first})
            self._forest = forest

    def _follow_switches(self) -> None:
        for dpid in self._adopted - self._switches.keys():
            self.table.prune(dpid)
            self.table.make_room(dpid)
            self._adopted.remove(dpid)
        new = [d for d in self._labels.current if d not in self._adopted and d in self._switches]
        self._adopted.update(new)
        self.table.adopt([self._switches[dpid] for dpid in sorted(new)])
