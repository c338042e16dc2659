"""Tell the tree how far the switches have followed it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from swaptree_controller.core.context import Context
from swaptree_controller.core.moves.coverage import Coverage
from swaptree_controller.core.moves.flooding import Flooder
from swaptree_controller.core.moves.overlay import Mover
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.views import Progress, SwitchView

_SETTLING = 1.5  # new detours leave changing switches in peace, unless one step takes this long


class ProgressTracker:
    def __init__(
        self, context: Context, draft: Draft, router: Router, flooder: Flooder, mover: Mover,
        coverage: Coverage,
    ) -> None:  # fmt: skip
        self._context, self._draft = context, draft
        self._router, self._flooder, self._mover = router, flooder, mover
        self._is_lost = coverage.is_lost  # it may be off, and no frame waits for it
        self._unconfirmed: set[int] = set()  # switches that have yet to confirm an urgent change
        self._changing_since = math.inf

    def expect(self, urgent: Iterable[int]) -> None:
        self._unconfirmed.update(urgent)

    def measure(self, urgent: list[int], untagged: Forest) -> Progress:
        """After a pass, in which the `urgent` switches were given changes."""
        router, moving, frozen = self._router, self._mover.switches, self._mover.frozen
        waited_for = self._unconfirmed.union(urgent).intersection(untagged.ports) - moving
        self._unconfirmed = set(filter(self._is_unconfirmed, waited_for))
        behind = self._behind(untagged, but=moving)
        changing = {switch.dpid for switch in behind if switch.reachable}
        outdated = frozenset(switch.dpid for switch in behind if not switch.reachable)
        if not (self._unconfirmed or moving - frozen or self._is_waiting(changing)):
            self._changing_since = math.inf
        elif urgent or self._changing_since == math.inf:
            self._changing_since = self._context.now
        routes = not self._unconfirmed and (router.done or not changing)
        since = self._changing_since
        return Progress(
            is_calm=not since <= self._context.now < since + _SETTLING,
            busy=moving | changing,
            moving=moving,
            frozen=frozen,
            outdated=outdated,
            misrouting=frozenset(filter(router.misroutes_transit, outdated)),
            leaving=self._mover.leaving,
            laying=self._mover.laying,
            stood_in=frozenset(self._draft.stood_in.keys() & self._mover.unfrozen_ends),
            routes_confirmed=routes,
            flooding_confirmed=routes and (self._flooder.done or not changing),
        )

    def _is_unconfirmed(self, dpid: int) -> bool:
        switch = self._draft[dpid]
        is_confirmed = switch.settled or switch.acknowledged is switch.wanted
        return switch.reachable and not is_confirmed and not self._is_lost(dpid)

    def _behind(self, forest: Forest, but: frozenset[int]) -> list[SwitchView]:
        """The switches that may not be following the forest."""
        unfinished = {switch.dpid: switch for switch in self._router.unfinished}
        unfinished.update((dpid, self._draft[dpid]) for dpid in self._flooder.unfinished)
        return [s for d, s in unfinished.items() if d not in but and not self._is_steady(s, forest)]

    def _is_steady(self, switch: SwitchView, forest: Forest) -> bool:
        return (
            self._router.is_certain(switch)
            and switch.is_certain_to_flood(forest.ports[switch.dpid].keys())
            and not any(state.overlay for state in switch.possible)
        )

    def _is_waiting(self, changing: set[int]) -> bool:
        """Whether time alone will take the change further."""
        unsettled = (dpid for dpid in changing if not self._draft[dpid].settled)
        return self._flooder.is_draining or not all(map(self._is_lost, unsettled))
