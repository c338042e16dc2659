"""What the stages tell each other, and the one way to know what is stale.

Whatever keeps a result subscribes to the kinds of change that outdate it. A change that it has
read is dropped only once the poll's plan has been carried out. After an exception it is read
again, together with `Afresh`.

Publishing calls nobody: a subscriber reads its inbox when `Core._run_stages` comes to it. So the
changes that lead from an event to its rules say here who carries on.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.values.entries import Report


@dataclass(frozen=True)
class Change:
    @property
    def switches(self) -> tuple[int, ...]:
        """Those whose ports need planning again."""
        return ()


@dataclass(frozen=True)
class Afresh(Change):
    """Anything may have changed: trust no earlier result. Every subscriber gets this."""


@dataclass(frozen=True)
class Tick(Change):
    """Time has passed."""


@dataclass(frozen=True)
class WaitEnded(Change):
    """The tree or a move has waited for as long as it asked to."""


@dataclass(frozen=True)
class SettingsChanged(Change):
    pass


# From sensing.


@dataclass(frozen=True)
class WeightsChanged(Change):
    pass


@dataclass(frozen=True)
class MtusAltered(Change):
    """Links must carry larger frames, or one has proved that it does or does not."""


@dataclass(frozen=True)
class LinkChange(Change):
    link: Link

    @property
    def switches(self) -> tuple[int, ...]:
        return self.link.a.dpid, self.link.b.dpid


class LinkUp(LinkChange):
    """It has entered service. `TreeKeeper.step` may use it, and `PortRoles.step` opens it."""


class LinkDown(LinkChange):
    """It has left service.

    `Planner.repair` first forces its detour. Then `TreeKeeper.step` replaces it in the tree.
    """


class LinkAltered(LinkChange):
    """Out of service, it was found or forgotten, or changed its state. Or its medium is known."""


@dataclass(frozen=True)
class PortAltered(Change):
    """Its state, settings or liveness has changed. `PortRoles.step` plans its rules."""

    end: End

    @property
    def switches(self) -> tuple[int, ...]:
        return (self.end.dpid,)


@dataclass(frozen=True)
class BordersAltered(Change):
    """There is news of the bridges that run STP."""


@dataclass(frozen=True)
class PortFlushed(Change):
    """The addresses that were learned on it may have come round a loop, or STP has moved them."""

    end: End


@dataclass(frozen=True)
class PortMuted(Change):
    end: End
    kind: Report
    is_muted: bool


@dataclass(frozen=True)
class SwitchChange(Change):
    dpid: int


class SwitchRead(SwitchChange):
    """Its ports and rules have been read back."""

    @property
    def switches(self) -> tuple[int, ...]:
        return (self.dpid,)


class SwitchForgotten(SwitchChange):
    pass


class SwitchPresumed(SwitchRead):
    """It has not reconnected, so its rules have been worked out from its neighbours'."""


# From the tree.


@dataclass(frozen=True)
class SolverAnswered(Change):
    pass


@dataclass(frozen=True)
class Admitted(Change):
    """These switches have joined the forest, with whatever their rules hold."""

    dpids: tuple[int, ...]


@dataclass(frozen=True)
class TreeAltered(Change):
    """Other links are to forward."""


@dataclass(frozen=True)
class MoveDue(Change):
    """The tree has dropped links that still carry frames. `Mover.advance` begins the move."""

    leaving: frozenset[Link]
    entering: frozenset[Link]
    overlaid: frozenset[Link] = frozenset()  # of a move that an earlier controller began


# From the moves.


@dataclass(frozen=True)
class Progressed(Change):
    """The switches have followed the tree further than it knows, so another pass is due."""


@dataclass(frozen=True)
class Relabelled(Change):
    """These switches' hosts are to be addressed by their new labels."""

    dpids: tuple[int, ...]

    @property
    def switches(self) -> tuple[int, ...]:
        return self.dpids


@dataclass(frozen=True)
class LabelsAltered(Change):
    """Other labels need routes."""


@dataclass(frozen=True)
class Adopted(Change):
    """The moves have taken over the labels of newly admitted switches."""

    dpids: tuple[int, ...]


@dataclass(frozen=True)
class PortsPlanned(Change):
    """Its host ports may be others now. `HostTable.prune` forgets the hosts of the old ones."""

    dpid: int


# From the switches.


class SwitchAway(SwitchChange):
    """It cannot be told anything, and forwards by the rules that it has."""


class SwitchBack(SwitchChange):
    pass


class SwitchConfirmed(SwitchChange):
    """It has confirmed an update, or one has become certain. This brings on a move's next step."""


class Inbox:
    """One subscriber's changes, the latest last. It is true while some are unread."""

    def __init__(self, kinds: tuple[type[Change], ...], opened: list[Inbox]) -> None:
        self._opened = opened
        self.kinds: tuple[type[Change], ...] = (Afresh, *kinds)
        self._unread: dict[Change, None] = {}
        self._read: list[Change] = []

    def __bool__(self) -> bool:
        return bool(self._unread)

    def has_only(self, *kinds: type[Change]) -> bool:
        return all(isinstance(change, kinds) for change in reversed(self._unread))

    def put(self, change: Change) -> None:
        self._unread.pop(change, None)
        self._unread[change] = None

    def read(self) -> list[Change]:
        if not self._unread:
            return []
        self._opened.append(self)
        changes, self._unread = list(self._unread), {}
        self._read += changes
        return changes

    def drop_read(self) -> None:
        self._read.clear()

    def unread_all(self) -> None:
        for change in [*self._read, *self._unread]:
            self.put(change)
        self._read.clear()


class Changes:
    def __init__(self) -> None:
        self._inboxes: list[Inbox] = []
        self._readers: dict[type[Change], list[Inbox]] = {}
        self._opened: list[Inbox] = []  # since the last commit

    def subscribe(self, *kinds: type[Change]) -> Inbox:
        self._inboxes.append(inbox := Inbox(kinds, self._opened))
        self._readers.clear()
        return inbox

    def publish(self, change: Change) -> None:
        if (kind := type(change)) not in self._readers:
            self._readers[kind] = [one for one in self._inboxes if issubclass(kind, one.kinds)]
        for inbox in self._readers[kind]:
            inbox.put(change)

    def commit(self) -> None:
        """All that was read has been carried out."""
        while self._opened:
            self._opened.pop().drop_read()

    def start_afresh(self) -> None:
        for inbox in self._inboxes:
            inbox.unread_all()
        self.publish(Afresh())


def named_switches(changes: Iterable[Change]) -> set[int]:
    return {dpid for change in changes for dpid in change.switches}
