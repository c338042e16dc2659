"""Hold the switches as their master, or keep off them as a slave.

OpenFlow does not tell one controller of another, so they signal through the generation id. One
that was shut out and wants the switches back *knocks*, by making the id odd. A living master
answers by making it even again.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from swaptree_controller.cluster.terms import KNOCK, first_generation, is_newer, term_of
from swaptree_controller.wire import roles
from swaptree_controller.wire.roles import Role

_ASKED_AT_ONCE = 8


class RoleEvent(Enum):
    HELD = auto()  # the switch now takes our changes, and no earlier leader's
    UNFENCED = auto()  # it knows no roles, and takes anyone's
    DEPOSED = auto()  # it has a newer leader
    RIVAL = auto()  # another controller has knocked, or has answered our knock


class Fence:
    def __init__(self, write: Callable[[int, bytes], None]) -> None:
        self.term: int | None = None  # ours, while we lead
        self.newest: int | None = None  # the newest term that a switch has shown
        self._write = write
        self._knocking = False
        self._switches: deque[int] = deque()
        self._generations: dict[int, int] = {}
        self._held: set[int] = set()
        self._unfenced: set[int] = set()

    @property
    def switch_count(self) -> int:
        return len(self._switches)

    def connected(self, dpid: int) -> None:
        self._switches.append(dpid)
        self._write(dpid, roles.GREETING)

    def disconnected(self, dpid: int) -> None:
        self._switches.remove(dpid)
        self._generations.pop(dpid, None)
        self._held.discard(dpid)
        self._unfenced.discard(dpid)

    def lead(self, term: int) -> list[int]:
        """Claim every switch. Returns those that cannot be claimed, as they know no roles."""
        self.term, self._knocking, self._held = term, False, set()
        self._write_to_all(roles.request(Role.MASTER, first_generation(term)))
        return sorted(self._unfenced)

    def stand_by(self, knock: bool = False) -> None:
        if (self.term, self._knocking) != (None, knock):
            self.term, self._knocking, self._held = None, knock, set()
            self._write_to_all(roles.QUESTION)

    def ask_some(self) -> None:
        """A switch does not say by itself that its generation id has changed."""
        for _ in range(min(_ASKED_AT_ONCE, len(self._switches))):
            self._switches.rotate(-1)
            if self._switches[-1] in self._generations:
                self._write(self._switches[-1], roles.QUESTION)

    def hear(self, dpid: int, answer: roles.Answer) -> RoleEvent | None:
        if isinstance(answer, roles.RoleRefused):
            self._write(dpid, roles.QUESTION)
            return RoleEvent.DEPOSED if dpid in self._held and answer.is_slave else None
        if isinstance(answer, roles.BarrierReply):
            if dpid in self._generations:
                return None
            self._unfenced.add(dpid)
            return RoleEvent.UNFENCED
        role, generation = answer
        before = self._generations.get(dpid)
        self._generations[dpid] = generation or 0
        if generation and (self.newest is None or is_newer(term_of(generation), self.newest)):
            self.newest = term_of(generation)
        if self.term is None:
            return self._keep_off(dpid, role, generation or 0, before)
        return self._hold(dpid, role, generation, self.term)

    def _hold(self, dpid: int, role: Role, generation: int | None, term: int) -> RoleEvent | None:
        if dpid in self._held and role != Role.MASTER:
            return RoleEvent.DEPOSED
        if not generation or is_newer(term, term_of(generation)):
            self._write(dpid, roles.request(Role.MASTER, first_generation(term)))
        elif term_of(generation) != term:
            return RoleEvent.DEPOSED
        elif role != Role.MASTER:
            self._write(dpid, roles.request(Role.MASTER, generation))
        elif dpid not in self._held:
            self._held.add(dpid)
            return RoleEvent.HELD
        elif generation & KNOCK:
            self._write(dpid, roles.request(Role.MASTER, (generation + 1) % 2**64))
            return RoleEvent.RIVAL
        return None

    def _keep_off(
        self, dpid: int, role: Role, generation: int, before: int | None
    ) -> RoleEvent | None:
        wanted = generation | KNOCK if self._knocking else generation
        if role != Role.SLAVE or wanted != generation:
            self._write(dpid, roles.request(Role.SLAVE, wanted))
        is_answered = before is not None and before | KNOCK != generation | KNOCK
        return RoleEvent.RIVAL if self._knocking and is_answered else None

    def _write_to_all(self, data: bytes) -> None:
        for dpid in self._switches:
            if dpid not in self._unfenced:
                self._write(dpid, data)
