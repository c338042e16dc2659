"""Recognise the header of a table of links."""

from __future__ import annotations

import re
from typing import NamedTuple

_FILLER = re.compile(r"node|switch|site|device|router|vertex|city|endpoint|dpid|name|id|[\W_]")
_END_WORDS = (
    (("source", "src", "origin"), ("target", "destination", "dest", "dst", "tgt")),
    (("from",), ("to",)),
    (("start",), ("end",)),
    (("local",), ("remote", "peer", "neighbor", "neighbour")),
    (("aend", "enda"), ("bend", "zend", "endb", "endz")),
)
# These are as likely to be the names of two switches.
_DOUBTFUL_END_WORDS = ((("a",), ("b", "z")), (("u",), ("v",)), (("1",), ("2",)))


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
            return Ends(a[0], b[0], doubtful=pair in _DOUBTFUL_END_WORDS)
    return None
