"""Recognise the header of a table of links."""

from __future__ import annotations

import re
from typing import NamedTuple

_FILLER = re.compile(r"node|switch|site|side|device|router|vertex|city|endpoint|dpid|name|id|[\W_]")
_END_WORDS = (
    (("source", "src", "origin"), ("target", "destination", "dest", "dst", "tgt")),
    (("from",), ("to",)),
    (("start",), ("end",)),
    (("local",), ("remote", "peer", "neighbor", "neighbour")),
    (("aend", "enda"), ("bend", "zend", "endb", "endz")),
)
# These are as likely to be the names of two switches.
_DOUBTFUL_END_WORDS = ((("a",), ("b", "z")), (("u",), ("v",)), (("1",), ("2",)))
_DEVICE = re.compile(r"(switch|device|router|node|host)([\W_]?(name|id))?", re.IGNORECASE)
_FAR_WORDS = ("remote", "peer", "neighbor", "neighbour", "uplink", "connectedto")
_SITE = re.compile(r"site|city", re.IGNORECASE)


class Ends(NamedTuple):
    """The columns that hold a link's two switches."""

    a: int
    b: int
    doubtful: bool = False


def end_columns(cells: list[str]) -> Ends | None:
    """Where a header such as `Source Node, Target Node, Cost` has the ends; None for other rows."""
    words = ["" if cell.isdigit() else _FILLER.sub("", cell.casefold()) for cell in cells]
    for pair in (*_END_WORDS, *_DOUBTFUL_END_WORDS):
        a, b = ([index for index, word in enumerate(words) if word in side] for side in pair)
        if a and b:
            # Of `Site A` and `Device A`, the device is the switch.
            first_a, first_b = (
                min(side, key=lambda index: bool(_SITE.search(cells[index]))) for side in (a, b)
            )
            return Ends(first_a, first_b, doubtful=pair in _DOUBTFUL_END_WORDS)
    near = [index for index, cell in enumerate(cells) if _DEVICE.fullmatch(cell)]
    far = [index for index, word in enumerate(words) if word in _FAR_WORDS]
    if near and far:
        return Ends(near[0], far[0])
    return None
