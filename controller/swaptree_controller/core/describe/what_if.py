"""What a failure would do now, which the swap table does not always say.

The table is solved without the links that are avoided, though they take over if nothing else can.
And it takes the tree as it stands, though a failed link may be waiting there on its detour.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import Link
from swaptree_controller.core.solving import RiskFailure, Swap
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.slices import Sliced, collect, sort


class WhatIf(NamedTuple):
    swaps: Mapping[Link, Swap]  # empty while the table is being solved
    risks: Mapping[str, RiskFailure]
    stand_ins: Mapping[Link, Link]  # of a failed tree link: the spare link that its detour takes
    detoured_over: frozenset[Link] = frozenset()  # all the links of those detours


def what_if(stages: Stages) -> Sliced[WhatIf]:
    active, table = stages.tree.active, stages.tree.table
    swaps, risks = table.swaps if table.is_current else {}, table.risks
    failed = active.out_of_service
    if not failed and not active.avoided:
        return WhatIf(swaps, risks, {})

    forest, stand_ins = active.forest, {}
    for link in failed:
        if stand_in := _stand_in(stages, forest, link):
            stand_ins[link] = stand_in
        forest = forest.replace(link, stand_in)
        yield
    in_use = frozenset(hop for k in stand_ins for hop in stages.moves.coverage.installed_path(k))
    if not swaps:
        return WhatIf(swaps, risks, stand_ins, in_use)

    others = stages.sensing.topology.in_service - forest.links
    ranks = yield from collect((active.preference(k), k) for k in others if active.usable(k))
    spares = [link for _, link in (yield from sort(ranks))]
    covers = yield from collect(_first_covers(forest, spares))
    first = {link: spare for spare, links in zip(spares, covers) for link in links}
    amended = yield from collect(
        (link, _amended(stages, forest, link, swaps.get(link), first.get(link)))
        for link in forest.links
    )
    waiting = {link: _swap(stages, forest, link, stand_ins.get(link)) for link in failed}
    outcomes = dict(risks)
    for name, risk in risks.items():
        if failed or risk.cut_off:
            outcomes[name] = yield from _risk_failure(stages, forest, spares, name, risk)
    return WhatIf({**dict(amended), **waiting}, outcomes, stand_ins, in_use)


def _stand_in(stages: Stages, forest: Forest, failed: Link) -> Link | None:
    detours = stages.moves.coverage
    if not detours.is_intact(failed):
        return None
    below = forest.below(failed)
    hops = detours.installed_path(failed)
    return next((hop for hop in hops if (hop.a.dpid in below) != (hop.b.dpid in below)), None)


def _first_covers(forest: Forest, spares: Iterable[Link]) -> Iterator[list[Link]]:
    """For each spare link, the tree links on its cycle that are on no earlier one's."""
    skip: dict[int, int] = {}  # from a switch, up over links that are covered already

    def top(dpid: int) -> int:
        while dpid in skip:
            skip[dpid] = dpid = skip.get(skip[dpid], skip[dpid])
        return dpid

    for (a, _), (b, _) in spares:
        covered = []
        while forest.root[a] == forest.root[b] and top(a) != top(b):
            lower = max(top(a), top(b), key=forest.depth.__getitem__)
            skip[lower], port = forest.up[lower]
            covered.append(forest.ports[lower][port])
        yield covered


def _amended(
    stages: Stages, forest: Forest, link: Link, solved: Swap | None, first: Link | None
) -> Swap:
    """The table's choice if it still fits, or else the one that the controller falls back on."""
    if not (solved and solved.link and first and _can_replace(forest, solved.link, link)):
        return _swap(stages, forest, link, first)
    is_intact = stages.sensing.topology.in_service.issuperset(solved.detour)
    return solved if is_intact else _swap(stages, forest, link, solved.link)


def _can_replace(forest: Forest, swap: Link, link: Link) -> bool:
    is_within = forest.root[swap.a.dpid] == forest.root[swap.b.dpid]
    return is_within and swap != link and link in forest.tree_path(swap)


def _swap(stages: Stages, forest: Forest, link: Link, swap: Link | None) -> Swap:
    if swap is None:
        return Swap(None, None, ())
    risks = stages.context.settings.link_risks
    shared = tuple(name for name in risks(link) if name in risks(swap))
    is_waiting = link not in forest.links
    detour = stages.moves.coverage.installed_path(link) if is_waiting else forest.detour(link, swap)
    return Swap(swap, None, tuple(detour), shared)


def _risk_failure(
    stages: Stages, forest: Forest, spares: list[Link], name: str, solved: RiskFailure
) -> Sliced[RiskFailure]:
    """Join the pieces that the risk leaves: by the table's choices first, and then by any link."""
    risks = stages.context.settings.link_risks
    lost = set((yield from collect(k for k in (*forest.links, *spares) if name in risks(k))))
    piece: dict[int, int] = {}
    for dpid in forest.preorder:
        parent, port = forest.up.get(dpid, (None, 0))
        piece[dpid] = dpid if parent is None or forest.ports[dpid][port] in lost else piece[parent]
    leader = {top: top for top in piece.values()}
    offers = [*(link for link in solved.replacements if link in spares), *spares]
    replacements = []
    for link in (yield from collect(k for k in offers if piece[k.a.dpid] != piece[k.b.dpid])):
        one, other = leader[piece[link.a.dpid]], leader[piece[link.b.dpid]]
        if one != other and link not in lost:
            leader = {top: one if led == other else led for top, led in leader.items()}
            replacements.append(link)
    part = {dpid: leader[top] for dpid, top in piece.items()}
    largest: dict[int, int] = {}
    for top, _ in Counter(part.values()).most_common():
        largest.setdefault(forest.root[top], top)
    cut_off = sorted(dpid for dpid in part if part[dpid] != largest[forest.root[dpid]])
    return RiskFailure(tuple(sorted(lost)), tuple(replacements), tuple(cut_off))
