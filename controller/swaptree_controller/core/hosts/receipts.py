"""Follow entries to their switch, until it has confirmed them."""

from __future__ import annotations

from collections import deque
from typing import Generic, TypeVar

from swaptree_controller.core.values.views import SwitchView

Subject = TypeVar("Subject")


class Receipts(Generic[Subject]):
    """One switch's. Each subject waits for its own barrier, so later entries never hold it up."""

    def __init__(self) -> None:
        self._drafted: list[Subject] = []
        self._planned: list[Subject] = []
        self._sent: deque[tuple[int, list[Subject]]] = deque()  # with the token that covers them

    def all(self) -> list[Subject]:
        return [*(one for _, sent in self._sent for one in sent), *self._planned, *self._drafted]

    def __bool__(self) -> bool:
        return bool(self._drafted or self._planned or self._sent)

    def add(self, subject: Subject) -> None:
        self._drafted.append(subject)

    def hand_over(self) -> None:
        """The draft is about to become a plan."""
        self._planned += self._drafted
        self._drafted = []

    def take_confirmed(self, switch: SwitchView) -> list[Subject]:
        if not switch.reachable:  # whatever was on its way will be sent again
            self._planned[:0] = [one for _, sent in self._sent for one in sent]
            self._sent.clear()
        elif switch.sent and self._planned:
            self._sent.append((0 if switch.confirmed else switch.asked, self._planned))
            self._planned = []
        confirmed = []
        while self._sent and self._sent[0][0] <= switch.answered:
            confirmed += self._sent.popleft()[1]
        return confirmed
