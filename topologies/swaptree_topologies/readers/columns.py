"""Recognise the header of a table of links."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..sides import CLEAR_SIDES, DOUBTFUL_SIDES, FAR_WORDS, SITE, side_word

_DEVICE = re.compile(r"(switch|device|router|node|host)([\W_]?(name|id))?", re.IGNORECASE)


class Ends(NamedTuple):
    """The columns that hold a link's two switches."""

    a: int
    b: int
    doubtful: bool = False


def end_columns(cells: list[str]) -> Ends | None:
    """Where a header such as `Source Node, Target Node, Cost` has the ends; None for other rows."""
    words = ["" if cell.isdigit() else side_word(cell) for cell in cells]
    for pair in (*CLEAR_SIDES, *DOUBTFUL_SIDES):
        a, b = ([index for index, word in enumerate(words) if word in side] for side in pair)
        if a and b:
            # Of `Site A` and `Device A`, the device is the switch.
            first_a, first_b = (
                min(side, key=lambda index: bool(SITE.search(cells[index]))) for side in (a, b)
            )
            return Ends(first_a, first_b, doubtful=pair in DOUBTFUL_SIDES)
    near = [index for index, cell in enumerate(cells) if _DEVICE.fullmatch(cell)]
    far = [index for index, word in enumerate(words) if word in FAR_WORDS]
    if near and far:
        return Ends(near[0], far[0])
    return None
