"""Find the link that a user names on the command line."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from itertools import product

from swaptree_topologies import Topology
from swaptree_topologies.documents import suggestion

_MARKS = (",", "-", "–", " ", ":")
_SPACED_MARK = re.compile(r"\s*([-–,])\s*")


def find_link(topology: Topology, typed: str) -> int:
    """Takes `s1,s2`, `s1-s2`, ends with ports, one such end, or `s1,s2,2` for a parallel link.

    The name that `swaptree solve` prints for a link is among them.
    """
    spellings = _spellings(topology)
    found = spellings.get(_plain(typed), set())
    if len(found) == 1:
        return min(found)
    if found:
        a, b, _ = topology.links[min(found)]
        raise ValueError(f"--link: {typed!r} fits {len(found)} links; say which, as '{a},{b},1'")
    pairs = [f"{a},{b}" for link in topology.links for a, b in (link[:2], link[1::-1])]
    hint = suggestion(typed, pairs) or f"; give a link's two switches, such as {pairs[0]!r}"
    raise ValueError(f"--link: {topology.name} has no link {typed!r}{hint}")


def _spellings(topology: Topology) -> dict[str, set[int]]:
    """Names may hold any mark, so a text cannot be split; it is looked up whole."""
    spellings = defaultdict(set)
    seen: Counter[frozenset[str]] = Counter()
    for number, link in enumerate(topology.links):
        pair = frozenset(link[:2])
        seen[pair] += 1
        a_end, b_end = link.ends()
        texts = list({a_end, b_end} - pair)
        for a, b in product({link.a, a_end}, {link.b, b_end}):
            texts += [mark.join(ends) for mark in _MARKS for ends in ((a, b), (b, a))]
            texts += [f"{x}{dash}{y} (link {number})" for dash in "-–" for x, y in ((a, b), (b, a))]
            texts += [f"{a},{b},{seen[pair]}", f"{b},{a},{seen[pair]}"]
        for text in texts:
            spellings[_plain(text)].add(number)
    return spellings


def _plain(text: str) -> str:
    return _SPACED_MARK.sub(r"\1", text.strip())
