"""Number the switches, so that a subtree is a run of labels and needs few route rules."""

from __future__ import annotations

from swaptree_controller.core.changes import Changes, LabelsAltered, Relabelled, TreeAltered
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.forwarding import LOCAL, LabelSet
from swaptree_controller.core.values.views import SwitchView

_MOST_RUNS = 8
_UNKNOWN_LABELS = 8192  # presumed switches may have so many, beyond the highest that we know


class Labels:
    """Renumbering loses nothing: route the new labels, switch hosts over, drop the old labels."""

    def __init__(self, changes: Changes) -> None:
        self._changes, self._inbox = changes, changes.subscribe(LabelsAltered, TreeAltered)
        self.current: dict[int, int] = {}  # the one that a switch's hosts are addressed by
        self.owned: dict[int, LabelSet] = {}
        # New labels that some switch may not route yet. Frames for their hosts are flooded.
        self.unannounced: LabelSet = 0
        self.presumed: dict[int, LabelSet] = {}  # the labels that are sent to such a switch
        self._upcoming: dict[int, int] = {}

    @property
    def may_advance(self) -> bool:
        return bool(self._inbox)

    @property
    def _renumbering(self) -> bool:
        return any(labels & labels - 1 for labels in self.owned.values())

    def delivered_at(self, dpid: int) -> LabelSet:
        return self.owned[dpid] if dpid in self.owned else self.presumed[dpid] & ~self._taken()

    def adopt(self, switches: list[SwitchView]) -> None:
        taken = self._taken()
        for switch in switches:
            found = switch.wanted
            if switch.is_presumed or self.presumed.pop(switch.dpid, None) is not None:
                self._changes.publish(LabelsAltered())
            if switch.is_presumed:
                self.presumed[switch.dpid] = found.routes.get(LOCAL, 0)
            labels = max(found.routes.get(LOCAL, 0), 0) & ~taken
            if found.label is not None and (labels >> found.label & 1 or not labels):
                labels |= 1 << found.label & ~taken
                if labels:
                    self.current[switch.dpid], self.owned[switch.dpid] = found.label, labels
                    taken |= labels
                    self._changes.publish(LabelsAltered())

    def cover(self, forest: Forest) -> None:
        """Keep a label for exactly the forest's switches."""
        self.presumed = {d: labels for d, labels in self.presumed.items() if d in forest.ports}
        if self.current.keys() == forest.ports.keys() - self.presumed.keys():
            return
        for dpid in self.current.keys() - forest.ports.keys():
            del self.current[dpid], self.owned[dpid]
            self._upcoming.pop(dpid, None)
        unlabelled = [d for d in _order(forest) if d not in self.current and d not in self.presumed]
        for label, dpid in enumerate(unlabelled, self._free_run(len(unlabelled))):
            self.current[dpid], self.owned[dpid] = label, 1 << label
            self.unannounced |= 1 << label
        self._changes.publish(LabelsAltered())

    def announce(self, but: LabelSet) -> None:
        routed, self.unannounced = self.unannounced & ~but, self.unannounced & but
        if dpids := tuple(d for d, label in self.current.items() if routed >> label & 1):
            self._changes.publish(Relabelled(dpids))

    def advance(self, forest: Forest, subtrees: dict[int, LabelSet]) -> bool:
        """Take one step of renumbering, if the labels are scattered. The last must be complete."""
        if self._upcoming:
            self.current.update(self._upcoming)
            self._changes.publish(Relabelled(tuple(self._upcoming)))
            self._upcoming = {}
            return True
        self._inbox.read()
        if self._renumbering:
            self.owned = {dpid: 1 << label for dpid, label in self.current.items()}
        elif any(locators.run_count(one) > _MOST_RUNS for one in subtrees.values()):
            for label, dpid in enumerate(_order(forest), self._free_run(len(forest.preorder))):
                self._upcoming[dpid] = label
                self.owned[dpid] |= 1 << label
        else:
            return False
        self._changes.publish(LabelsAltered())
        return True

    def _taken(self) -> LabelSet:
        return sum(self.owned.values())

    def _free_run(self, size: int) -> int:
        taken = self._taken()
        start = taken.bit_length() + _UNKNOWN_LABELS if self.presumed else 0
        start *= start + size < 1 << locators.LABEL_BITS
        while clash := taken >> start & (1 << size) - 1:
            start += clash.bit_length()
        return start


def _order(forest: Forest) -> list[int]:
    """A preorder that depends on the wiring alone."""
    return Forest(forest.ports, sorted(forest.links)).preorder
