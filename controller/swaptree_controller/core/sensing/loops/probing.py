"""Send probes that look like hosts' frames, and see where they come back in.

Each leaves by one port only, and holds a number that cannot be guessed. So a host hears only those
of its own port, and can bring them back in nowhere else.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import islice
from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.timing import TICK
from swaptree_controller.core.vlans import Egress, egress

_LIFE = 1.5
_MOST_VLANS, _MOST_TRUNK_VLANS = 2, 4


class Path(NamedTuple):
    """What leaves by one port comes back in by another, or by the same."""

    origin: End
    arrival: End | None  # None if a switch has sent it back, and may not have been able to tell us
    tags: tuple[int, int] | None = None  # its VLAN id out and in, if they differ; 0 for no tag

    @property
    def ends(self) -> tuple[End, ...]:
        """The arrival first."""
        return tuple(dict.fromkeys(filter(None, (self.arrival, self.origin))))

    @property
    def key(self) -> Hashable:
        """The same for both directions."""
        return frozenset(zip((self.origin, self.arrival), self.tags or (None, None)))


class _Sent(NamedTuple):
    origin: End
    disguise: probes.Disguise
    serial: int
    at: float


class LoopProbes:
    def __init__(self, context: Context, sender: Sender) -> None:
        self._context, self._sender = context, sender
        self._sent: dict[bytes, _Sent] = {}  # by nonce
        self._seen: dict[Path, tuple[int, float]] = {}  # the serial when first seen; when last seen
        self._host_tags: dict[bytes, None] = {}  # the latest last
        context.agenda.every(TICK, self._drop_old)

    def _drop_old(self) -> None:
        oldest = self._context.now - _LIFE
        self._sent = {nonce: sent for nonce, sent in self._sent.items() if sent.at > oldest}
        self._seen = {path: seen for path, seen in self._seen.items() if seen[1] > oldest}

    def note_host_frame(self, frame: bytes) -> None:
        if tag := probes.Disguise.of(frame).tag:
            self._host_tags.pop(tag, None)
            self._host_tags = dict.fromkeys([*self._host_tags, tag][-_MOST_VLANS:])

    def send_usual(self, end: End) -> None:
        """What a firewall or a trunk is likeliest to pass."""
        vlans = self._context.settings.vlans.get(end)
        ids = [1, *islice(vlans.trunk_ids if vlans else (), _MOST_TRUNK_VLANS)]
        for tag in dict.fromkeys([b"", *(probes.tags([one]) for one in ids), *self._host_tags]):
            self.send(end, probes.Disguise(tag))

    def send_in_vlan(self, end: End, disguise: probes.Disguise) -> None:
        """As the port sends the VLAN that the disguise's tag names, if it does."""
        how = egress(self._context.settings.vlans.get(end), disguise.vlan)
        if how is not None:
            self.send(end, disguise._replace(tag=b"") if how is Egress.UNTAGGED else disguise)

    def send(self, end: End, disguise: probes.Disguise) -> None:
        nonce = self._sender.nonce()
        self._sent[nonce] = _Sent(end, disguise, self._sender.serial, self._context.now)
        for frame in disguise.frames(nonce):
            self._sender.batch.send(end, frame)

    def hear(self, at: End, frame: bytes) -> tuple[Path, probes.Disguise] | None:
        """One probe may be a replay. A path counts once a later one has followed it."""
        sent, is_reply = (
            self._sent.get(probes.nonce_of(frame)),
            probes.address(frame) == probes.REPLY,
        )
        if sent is None or (is_reply and at != sent.origin):
            return None
        tags = sent.disguise.vlan, probes.Disguise.of(frame).vlan
        is_retagged = not is_reply and tags[0] != tags[1]
        path = Path(sent.origin, None if is_reply else at, tags if is_retagged else None)
        is_new = path not in self._seen
        first, _ = self._seen.get(path, (self._sender.serial, 0))
        self._seen[path] = first, self._context.now
        if is_new:
            self.send(sent.origin, sent.disguise)
        return (path, sent.disguise) if sent.serial > first else None
