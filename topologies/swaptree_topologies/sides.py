"""Which end of a link a column or an attribute is about: `src_port`, `Peer Type`, `node1`."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .draft import NOT_A_SCALAR, Draft, DraftLink

FAR_WORDS = ("remote", "peer", "neighbor", "neighbour", "uplink", "connectedto")
CLEAR_SIDES = (
    (("source", "src", "origin"), ("target", "destination", "dest", "dst", "tgt")),
    (("from",), ("to",)),
    (("start",), ("end",)),
    (("local",), FAR_WORDS[:4]),
    (("aend", "enda"), ("bend", "zend", "endb", "endz")),
)
DOUBTFUL_SIDES = ((("a",), ("b", "z")), (("u",), ("v",)), (("1",), ("2",)))
"""In a header, these are as likely to be the names of two switches."""

# Each word's pair and side. Where a link has several, the earlier pair counts.
_SIDES = {
    word: (rank, side)
    for rank, pair in enumerate((*DOUBTFUL_SIDES, *CLEAR_SIDES, (("",), FAR_WORDS[4:])))
    for side, words in enumerate(pair)
    for word in words
}
SITE = re.compile(r"site|city", re.IGNORECASE)
_LONGEST_KEY = 100
_FILLER = re.compile(r"node|switch|site|side|device|router|vertex|city|endpoint|dpid|name|id|[\W_]")


def side_word(text: str) -> str:
    """`source` for `Source Node ID`."""
    return _FILLER.sub("", text.casefold()) if len(text) <= _LONGEST_KEY else text


def sided_keys(keys: Iterable[str], subject: re.Pattern[str]) -> dict[str, tuple[int, int]]:
    """The pair and the side, 0 or 1, of each key that is a side's word and the `subject`."""
    words = {key: side_word(subject.sub("", key, count=1)) for key in keys if subject.search(key)}
    sided = {key: _SIDES[word] for key, word in words.items() if word in _SIDES}
    # A bare `port` belongs to the first end only beside a key for the other's.
    has_far = any(side for _, side in sided.values())
    return {key: place for key, place in sided.items() if words[key] or has_far}


def values_at_ends(draft: Draft, subject: re.Pattern[str]) -> tuple[list[list[str]], set[str]]:
    """What each link says of the `subject` at `a` and at `b`, and the keys that this came from.

    The list is empty if no link has such a key.
    """
    keys = draft.link_keys()
    sided = sided_keys([*keys, *draft.columns], subject)
    if not sided:
        return [], set()
    owners = {
        key: _SIDES[word]
        for key in keys
        if (word := side_word(key)) in _SIDES and word and not SITE.search(key)
    }
    values, used = [], set()
    for link in draft.links:
        found = ["", ""]
        crossed = _crossed_pairs(link, owners, draft) if owners else ()
        for (pair, side), key in sorted((sided[k], k) for k in link.attributes if k in sided):
            end, text = side ^ (pair in crossed), link.attributes[key]
            if text != NOT_A_SCALAR and found[end] in ("", text):
                found[end] = text
                used.add(key)
        values.append(found)
    return values, used


def _crossed_pairs(link: DraftLink, owners: dict[str, tuple[int, int]], draft: Draft) -> set[int]:
    """networkx may turn an edge round. `node1` and `node2` then tell whose `port1` is."""
    names = [
        (end, draft.switches[end].attributes.get("label") if end in draft.switches else None)
        for end in link[:2]
    ]
    claims = [(*owners[key], text) for key, text in link.attributes.items() if key in owners]
    straight = {pair for pair, side, text in claims if text in names[side]}
    return {pair for pair, side, text in claims if text in names[1 - side]} - straight
