"""Phrases that the pages, `swaptree status` and `swaptree solve` share, so that they agree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swaptree_topologies import Topology

_MOST_LISTED = 5

FAILOVER_TIMES = (
    "Way round: until the switches had confirmed some way round the failed link; 0 if their "
    "detour needed no message.",
    "Swap done: until the tree had moved to the swap link.",
    "Both run from when the controller noticed, so neither is the outage.",
)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(str, names[:_MOST_LISTED])) + more


def link_names(topology: Topology, dash: str, first: Mapping[int, str] | None = None) -> list[str]:
    """By link id, and no two alike. `first` gives the switch that some of them start with."""
    ends = [link.ends() for link in topology.links]
    for link_id, switch in (first or {}).items():
        if switch != topology.links[link_id].a:
            ends[link_id] = ends[link_id][::-1]
    cables = Counter(map(frozenset, ends))
    return [
        f"{a} {dash} {b}" + (f" (link {link_id})" if cables[frozenset((a, b))] > 1 else "")
        for link_id, (a, b) in enumerate(ends)
    ]


def risk_outcome(replacements: Sequence[str], cut_off: Sequence[object]) -> str:
    """From the names of the links that would join the tree, and of the switches cut off."""
    if cut_off:
        return f"splits the network: cuts off {listed(cut_off)}"
    return f"mended by {listed(replacements)}" if replacements else "the tree is untouched"
