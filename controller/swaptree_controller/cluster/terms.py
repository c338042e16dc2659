"""A term is one controller's spell as leader. Switches hold it in their generation id.

    generation id = term (44 bits) | knocks answered (19 bits) | a knock waits (1 bit)

A switch refuses a generation id older than its own, by a comparison that wraps round.
"""

from __future__ import annotations

import time

KNOCK = 1
_TERM_SHIFT = 20
_TERMS = 1 << 44


def term_of(generation: int) -> int:
    return generation >> _TERM_SHIFT


def first_generation(term: int) -> int:
    return term << _TERM_SHIFT


def is_newer(term: int, other: int) -> bool:
    return 0 < (term - other) % _TERMS < _TERMS // 2


def next_term(*known: int | None) -> int:
    """Newer than all that are known. The clock makes it likely to beat the unknown ones too."""
    term = int(1000 * time.time()) % _TERMS
    for other in known:
        if other is not None and not is_newer(term, other):
            term = (other + 1) % _TERMS
    return term
