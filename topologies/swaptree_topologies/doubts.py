"""Notice a network that is unlikely to be the one that its file means."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .documents.errors import quote
from .draft import Draft
from .topology import Link

_TINY = 3


def note_doubts(draft: Draft, switches: Sequence[str], links: Sequence[Link]) -> None:
    sizes = _piece_sizes(switches, links)
    tiny = [size for size in sizes if size <= _TINY]
    if sizes == [2, 2] or (len(sizes) > 2 and sum(tiny) > len(switches) / 2):
        draft.notes.append(
            f"this looks wrong: the network is in {len(sizes):,} pieces, and the largest has "
            f"{max(sizes):,} of its {len(switches):,} switches; check that a switch has the same "
            "name in all its links, with no port in it"
        )
    ports = Counter(
        (switch, port)
        for link in links
        if link.a_port or link.b_port
        for switch, port in ((link.a, link.a_port), (link.b, link.b_port))
        if port
    )
    for (switch, port), count in ports.most_common(1):
        if count > 1:
            draft.notes.append(
                f"this looks wrong: the port {quote(port)} of {quote(switch)} has {count:,} links"
            )


def _piece_sizes(switches: Sequence[str], links: Sequence[Link]) -> list[int]:
    pieces = {switch: [switch] for switch in switches}
    for a, b, _ in links:
        small, large = pieces[a], pieces[b]
        if small is not large:
            if len(small) > len(large):
                small, large = large, small
            large += small
            pieces.update(dict.fromkeys(small, large))
    return [len(piece) for switch, piece in pieces.items() if piece[0] == switch]
