"""Rocketfuel's maps (.cch) and its lists of weights or latencies (.intra)."""

from __future__ import annotations

import re
from pathlib import Path

from ..draft import Draft
from ..weights import WEIGHT
from .lines import records, unexpected

_NEIGHBOUR = re.compile(r"<([0-9]+)>")
_OUTSIDE = re.compile(r"-[0-9]+")


def read_rocketfuel(text: str, draft: Draft) -> None:
    (_read_map if "->" in text else _read_weights)(text, draft)


def _read_weights(text: str, draft: Draft) -> None:
    are_delays = "latenc" in Path(draft.source).name.lower()
    for line, words in records(text, draft):
        if len(words) != 3:
            raise unexpected(words, "two routers and a number", line, draft)
        a, b, weight = words
        attributes = {WEIGHT: weight, "delay": f"{weight}ms"} if are_delays else {WEIGHT: weight}
        draft.add_link(a, b, attributes, line, directed=True)


def _read_map(text: str, draft: Draft) -> None:
    """Lines are `uid @place ... -> <uid> <uid> {-outside} =name rN`."""
    outside = []
    for line, words in records(text, draft):
        if _OUTSIDE.fullmatch(words[0]):
            outside.append(line)
            continue
        record = " ".join(words)
        if not words[0].isdigit() or "->" not in record:
            raise unexpected(words, "`uid @place (count) -> <uid> ...`", line, draft)
        draft.add_switch(words[0], {}, line)
        for neighbour in _NEIGHBOUR.findall(record):
            draft.add_link(words[0], neighbour, {}, line, directed=True)
    draft.note_ignored(outside, "router", "of other networks")
