"""The way to one switch. Nothing here may block the caller."""

from __future__ import annotations

from abc import ABC, abstractmethod

from swaptree_controller.config import Address


class Channel(ABC):
    peer: Address

    @property
    @abstractmethod
    def backlog(self) -> int:
        """The bytes that were written and still wait for the switch."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def hang_up(self) -> None: ...
