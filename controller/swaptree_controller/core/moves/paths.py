"""Take the switches through the steps to the shortest paths, each certain before the next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from zlib import crc32

from swaptree_controller.core.changes import (
    Admitted,
    Afresh,
    LabelsAltered,
    LinkChange,
    LinkDown,
    MtusAltered,
    SettingsChanged,
    SwitchAway,
    SwitchBack,
    SwitchChange,
    SwitchForgotten,
    SwitchRead,
    WeightsChanged,
    named_switches,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.moves.path_choice import PathChooser
from swaptree_controller.core.moves.path_steps import STEPS, Step
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.shortest_paths import Hops
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import Paths
from swaptree_controller.core.values.timing import FAILING_OVER
from swaptree_controller.core.values.views import SwitchView


class PathMover:
    """Every pass starts from what is possible on the switches, so a restart is nothing special."""

    def __init__(self, context: Context, draft: Draft, sensing: Sensing, labels: Labels) -> None:
        self._context, self._draft, self._switches = context, draft, context.switches
        self._topology, self._mtus = sensing.topology, sensing.mtus
        self.chooser = PathChooser(context, sensing, labels)
        self.is_changing = False
        self._is_in_use = False  # the config asks for paths, or some switch may hold them
        self._avoided: frozenset[Link] = frozenset()
        self._uncertain: set[int] = set()
        self._drained_at = math.inf
        self._failed_at = -math.inf
        self._inbox = context.changes.subscribe(
            Admitted, LabelsAltered, LinkChange, MtusAltered, SettingsChanged, SwitchAway,
            SwitchBack, SwitchForgotten, SwitchRead, WeightsChanged,
        )  # fmt: skip

    def fail(self, detail: str) -> None:
        self.chooser.fail(detail)
        self._inbox.put(Afresh())
        self._context.plan_again_at(self._context.now)

    def step(self, target: Target, is_calm: bool) -> set[int]:
        """Returns the switches whose hops have changed. The tree, their way out, must be calm."""
        if self._inbox or target.avoided != self._avoided or self.chooser.fallback:
            self._review(target)
        if not self.is_changing:
            return set()
        self.chooser.ask()
        hops = self.chooser.hops
        if not self._is_step_over() or hops is None or not is_calm or self._mtus.is_measuring:
            return set()
        for step in STEPS:
            if changed := self._take(step, hops):
                return changed
        self._stop_accepting()
        return set()

    def _review(self, target: Target) -> None:
        changes, self._avoided = self._inbox.read(), target.avoided
        news = {change.dpid for change in changes if isinstance(change, SwitchChange)}
        news = set(self._switches) if Afresh() in changes else news & self._switches.keys()
        self._is_in_use |= self._context.settings.paths == "shortest" or any(
            state.paths for dpid in news for state in self._switches[dpid].possible
        )
        if not self._is_in_use:
            return
        if any(isinstance(change, LinkDown) for change in changes):
            self._failed_at = self._context.now
        before = self.chooser.members
        self.chooser.review(target)
        if changes or self.chooser.members != before or not self.chooser.fallback:
            self.is_changing = True
            self._await(news | named_switches(changes))
        for dpid in news | (self.chooser.members ^ before):
            if dpid in self._switches and self._draft[dpid].reachable:
                self._accept(self._draft[dpid])

    def _accept(self, switch: SwitchView) -> None:
        """Take tagged frames in. That is safe at any time, and a neighbour may be sending them."""
        dpid, held = switch.dpid, switch.wanted.paths
        is_member = dpid in self.chooser.members
        if held or is_member or any(port in peer.path_ports for peer, port in self._peers(dpid)):
            seed = crc32(dpid.to_bytes(8, "big"))
            self._change(dpid, Paths(seed, is_member, held.choices if held else {}))

    def _stop_accepting(self) -> None:
        for switch in self._in_reach():
            if switch.wanted.paths and switch.dpid not in self.chooser.members:
                peers = self._peers(switch.dpid)
                if not any(peer.is_presumed or port in peer.path_ports for peer, port in peers):
                    self._change(switch.dpid, None)
        self.is_changing = False
        self._is_in_use = any(self._draft[dpid].wanted.paths for dpid in self._switches)
        self._is_in_use |= self._context.settings.paths == "shortest"

    def _take(self, step: Step, hops: Mapping[int, Hops]) -> set[int]:
        changed = set()
        for switch in self._in_reach():
            if paths := switch.wanted.paths:
                choices = step(paths, hops.get(switch.dpid, {}))
                if choices != paths.choices:
                    self._change(switch.dpid, paths._replace(choices=choices))
                    changed.add(switch.dpid)
        return changed

    def _change(self, dpid: int, paths: Paths | None) -> None:
        if paths != self._draft[dpid].wanted.paths:
            self._draft.change(dpid, paths=paths)
            self._await([dpid])

    def _await(self, dpids: Iterable[int]) -> None:
        self._uncertain.update(dpids)
        if self._uncertain:
            self._drained_at = math.inf

    def _is_step_over(self) -> bool:
        """It is certain, and a frame that took an old hop has had the time to cross its link."""
        context = self._context
        known = self._uncertain & self._switches.keys()
        self._uncertain = {dpid for dpid in known if not _is_certain(self._draft[dpid])}
        if self._uncertain:
            return False
        if self._drained_at == math.inf:
            peaks = (known.quality.peak for known in self._topology.links.values())
            self._drained_at = context.now + max(peaks, default=0.0)
        ends = max(self._drained_at, self._failed_at + FAILING_OVER)
        if ends > context.now:
            context.plan_again_at(ends)
        return ends <= context.now

    def _in_reach(self) -> list[SwitchView]:
        return [
            switch for switch in map(self._draft.__getitem__, self._switches) if switch.reachable
        ]

    def _peers(self, dpid: int) -> list[tuple[SwitchView, int]]:
        """Each neighbour, with its port to this switch."""
        ends = (link.other(link.end_at(dpid)) for link in self._topology.links_of(dpid))
        return [(self._draft[peer], port) for peer, port in ends if peer in self._switches]


def _is_certain(switch: SwitchView) -> bool:
    """No path leads to a switch that is out of reach, so it holds up nothing."""
    paths, links = switch.wanted.paths, switch.wanted.links.keys()
    return not switch.reachable or all(
        state.paths == paths and state.links.keys() == links for state in switch.possible[:-1]
    )
