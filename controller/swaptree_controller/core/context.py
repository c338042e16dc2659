"""What every stage shares: the settings, the time, the timers, the changes and the way out."""

from __future__ import annotations

from collections.abc import Callable

from swaptree_controller.core.changes import Changes, WaitEnded
from swaptree_controller.core.effects import Effect
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.values.timing import Agenda, Clock
from swaptree_controller.core.values.views import SwitchView, SwitchViews


class Context:
    def __init__(self, settings: Settings, switch_name: Callable[[int], str]) -> None:
        self.settings = settings  # a reload replaces them
        self.clock = Clock()
        self.agenda = Agenda(self.clock)
        self.changes = Changes()
        self.effects: list[Effect] = []
        self.log = Journal(self.effects.append, switch_name)
        self.views: dict[int, SwitchView] = {}  # only the switches stage writes here
        self.switches: SwitchViews = self.views

    @property
    def now(self) -> float:
        return self.clock.now

    def plan_again_at(self, when: float) -> None:
        """Run the tree and the moves again by then. Each run must ask anew."""
        self.agenda.set_by(when, self._end_wait)

    @property
    def is_waiting(self) -> bool:
        return self.agenda.has(self._end_wait)

    def stop_waiting(self) -> None:
        self.agenda.cancel(self._end_wait)

    def _end_wait(self) -> None:
        self.changes.publish(WaitEnded())
