"""Make one link of a cable that is listed from both its ends, and keep parallel links apart."""

from __future__ import annotations

import re
from collections import defaultdict, deque

from .documents.errors import quote
from .draft import Draft, counted
from .topology import Link

# A switch says Gi0/1 of its own port, and its neighbour says GigabitEthernet0/1.
_LONG_PORT_NAME = re.compile(r"^(et|fa|gi|te|tw|fo|hu)[a-z]* ?(?=[0-9])")


def join_directions(draft: Draft, links: list[Link]) -> list[Link]:
    """`links`, which are in step with the draft's, without the second listing of any cable."""
    repeats = _repeats_by_port(draft, links)
    settled = {*repeats, *repeats.values()}
    portless = [
        index
        for index, link in enumerate(links)
        if not (link.a_port and link.b_port) and index not in settled
    ]
    directed = [index for index in portless if draft.links[index].directed]
    if directed:
        opposites = _opposites(draft, links, directed)
        note = "the graph is directed, but every link was taken to work both ways"
        if opposites:
            note += f", and {counted(len(opposites), 'pair')} of opposite edges as one link each"
        draft.notes.append(note)
        repeats.update(opposites)
    if not draft.as_written:
        plain = [index for index in portless if not draft.links[index].directed]
        repeats.update(_repeats_by_guess(draft, links, plain))
    listings = defaultdict(list)
    for repeat, first in repeats.items():
        listings[first].append(links[repeat])
    for first, others in listings.items():
        links[first] = _merged(links[first], others)
    return [link for index, link in enumerate(links) if index not in repeats]


def _merged(first: Link, repeats: list[Link]) -> Link:
    """What only a later listing says is kept too."""
    details = {}
    for link in *reversed(repeats), first:
        turned = {"a_port": "b_port", "b_port": "a_port"} if link.a != first.a else {}
        details.update({turned.get(name, name): value for name, value in vars(link).items()})
    if "risks" in details:
        details["risks"] = tuple(dict.fromkeys(r for link in (first, *repeats) for r in link.risks))
    return first._replace(**details) if details else first


def _repeats_by_port(draft: Draft, links: list[Link]) -> dict[int, int]:
    """Each listing of the same ports but the first, and that first: a port holds one cable."""
    plugs = {
        index: frozenset(
            (switch, _LONG_PORT_NAME.sub(r"\1", port.casefold()), peer)
            for switch, port, peer in ((link.a, link.a_port, link.b), (link.b, link.b_port, link.a))
            if port
        )
        for index, link in enumerate(links)
        if (link.a_port or link.b_port) and (draft.links[index].directed or not draft.as_written)
    }
    cables: dict[frozenset[tuple[str, str, str]], int] = {}
    repeats = {}
    for index in sorted(plugs, key=lambda index: -len(plugs[index])):
        if (first := cables.setdefault(plugs[index], index)) != index:
            if links[first].weight != links[index].weight:
                raise _unequal(draft, links, first, index)
            repeats[index] = first
        for plug in plugs[index]:  # for listings that know only one port
            cables.setdefault(frozenset({plug}), first)
    if unexpected := [index for index in repeats if not draft.links[index].directed]:
        draft.notes.append(
            f"ignored {counted(len(unexpected), 'repeat')} of a link between the same two ports, "
            f"the first on line {draft.links[unexpected[0]].line}"
        )
    return repeats


def _repeats_by_guess(draft: Draft, links: list[Link], indexes: list[int]) -> dict[int, int]:
    """If most neighbours are listed both ways, that is the file's habit and not a second cable."""
    ends = {links[index][:2] for index in indexes}
    mirrored = sum((b, a) in ends for a, b in ends) // 2
    if not mirrored:
        return {}
    weighted = {links[index][:3] for index in indexes}
    # In a table of each switch's neighbours, those with no rows of their own cannot answer.
    listers = {a for a, _ in ends}
    answerable = sum(b in listers for _, b in ends) if draft.is_table else len(ends)
    is_habit = mirrored > (answerable - mirrored) / 2 and (
        mirrored > 1 or (draft.is_table and not draft.is_undirected)
    )
    if is_habit and any((b, a, weight) in weighted for a, b, weight in weighted):
        repeats = _opposites(draft, links, indexes)
        draft.notes.append(
            f"took {counted(len(repeats), 'link')} listed in both directions as one link each; "
            "--as-written takes each pair as two parallel links"
        )
        return repeats
    if is_habit or not draft.is_undirected:
        first = next(index for index in indexes if (links[index].b, links[index].a) in ends)
        draft.notes.append(
            f"{quote(links[first].a)} - {quote(links[first].b)} on line {draft.links[first].line} "
            "is also listed the other way round, and such pairs were taken as parallel links; "
            "list a link once if it is one cable"
        )
    return {}


def _opposites(draft: Draft, links: list[Link], indexes: list[int]) -> dict[int, int]:
    """Each edge that answers an earlier one of the same weight, and that one."""
    repeats = {}
    unanswered: defaultdict[tuple[str, str, float], deque[int]] = defaultdict(deque)
    for index in indexes:
        a, b, weight = links[index]
        if opposites := unanswered.get((b, a, weight)):
            repeats[index] = opposites.popleft()
        else:
            unanswered[a, b, weight].append(index)
    one_way = {(a, b): waiting[0] for (a, b, _), waiting in unanswered.items() if waiting}
    for (a, b), index in one_way.items():
        if (b, a) in one_way:
            raise _unequal(draft, links, index, one_way[b, a])
    return repeats


def _unequal(draft: Draft, links: list[Link], first: int, second: int) -> ValueError:
    a, b, weight = links[first]
    other = "the way back" if links[second].a == b else "the same link"
    parallel = "" if draft.links[first].directed else ", or --as-written for two parallel links"
    return draft.error(
        draft.links[first].line,
        f"{quote(a)} to {quote(b)} weighs {weight:g}, but {other} on line "
        f"{draft.links[second].line} weighs {links[second].weight:g}; make them equal, or give "
        f"--weight hops{parallel}",
    )
