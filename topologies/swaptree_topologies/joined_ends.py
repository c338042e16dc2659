"""Split ends such as `elm:eth1`, `of:00a1/2` and `s1-p3` into a switch and a port.

Switches have such names too. What tells a port from a switch is that it holds one cable.
"""

from __future__ import annotations

import re

from .documents.errors import quote
from .draft import Draft

_Splits = dict[str, tuple[str, str]]

_NUMBER = r"[0-9][0-9/.:-]{0,20}"
_INTERFACE = (
    r"(?:(?:[a-z]{0,15}ethernet|eth|swp|port|gig?|fa|(?:ten|forty|hundred)gige?)[ -]?"
    rf"{_NUMBER}|(?:ge|xe|et|te)-?[0-9]+/{_NUMBER}|en[ops][0-9][0-9a-z]{{0,9}})"
)
_PORT = rf"(?:{_INTERFACE}|(?:e|et|p|te|ge|xe)?{_NUMBER})"
_CLEARLY_A_PORT = re.compile(_INTERFACE, re.IGNORECASE)
MAY_BE_A_PORT = re.compile(_PORT, re.IGNORECASE)
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"([^:]*[^:\s]) ?: ?([^:\s].*)",
        r"(.*[^:\s]):([^:\s]+)",
        rf"(.+?)/({_PORT})",
        rf"(.+?)[ .:_@#-]({_INTERFACE})",
        r"(.+)-(p[0-9]+)",
        rf"(.+?) ?[\[(]({_PORT})[\])]",
    )
]
_NUMBERED = re.compile(r"(.+)[ ._#-]([0-9]+)")  # far more often a switch's whole name
_HAS_A_MARK = re.compile(r"[:/ ._@#\[(-]")


def split_ends(draft: Draft) -> None:
    ends = {link.a for link in draft.links if not link.a_port}
    ends.update(link.b for link in draft.links if not link.b_port)
    ends = {
        end for end in ends - draft.switches.keys() - draft.hosts.keys() if _HAS_A_MARK.search(end)
    }
    readings = [
        {end: (found[1], found[2]) for end in ends if (found := form.fullmatch(end))}
        for form in _FORMS
    ]
    splits = _of_listed_switches(draft, readings) if draft.switches else _best(draft, readings)
    if not splits and not draft.switches:
        splits = _numbered(draft, ends)
    if not splits:
        return
    first = next(end for link in draft.links for end in link[:2] if end in splits)
    switch, port = splits[first]
    draft.notes.append(
        f"ends such as {quote(first)} were taken as the switch {quote(switch)} and its port "
        f"{quote(port)}; --as-written keeps them whole"
    )
    for index, link in enumerate(draft.links):
        a, a_port = splits.get(link.a, (link.a, link.a_port))
        b, b_port = splits.get(link.b, (link.b, link.b_port))
        draft.links[index] = link._replace(a=a, b=b, a_port=a_port, b_port=b_port)


def _of_listed_switches(draft: Draft, readings: list[_Splits]) -> _Splits:
    return {
        end: (name, port)
        for splits in readings
        for end, (name, port) in splits.items()
        if (name in draft.switches or name in draft.hosts)
        and (MAY_BE_A_PORT.fullmatch(port) or end.startswith(f"{name}:"))
    }


def _best(draft: Draft, readings: list[_Splits]) -> _Splits:
    """Of the readings that hold up, the one that explains most ends with the fewest switches."""
    clear = {
        end: split
        for splits in readings
        for end, split in splits.items()
        if _CLEARLY_A_PORT.fullmatch(split[1])
    }
    return max(
        (splits for splits in (clear, *readings) if splits and _holds_up(draft, splits)),
        key=lambda splits: (len(splits), -len({switch for switch, _ in splits.values()})),
        default={},
    )


def _numbered(draft: Draft, ends: set[str]) -> _Splits:
    """`elm.1` is a port only if no two links would otherwise meet."""
    if len(ends) != 2 * len(draft.links):
        return {}
    splits = {end: (found[1], found[2]) for end in ends if (found := _NUMBERED.fullmatch(end))}
    switches = {switch for switch, _ in splits.values()}
    fits = len(splits) == len(ends) and 2 < len(switches) <= len(draft.links) + 1
    return splits if fits and _holds_up(draft, splits) else {}


def _holds_up(draft: Draft, splits: _Splits) -> bool:
    peers: dict[str, str] = {}
    misfits: set[str] = set()  # ends that would hold two cables, or a cable to their own switch
    whole_links = 0
    for a, b, *_ in draft.links:
        for end, peer in (a, b), (b, a):
            if end in splits and (
                peers.setdefault(end, peer) != peer
                or splits[end][0] == splits.get(peer, (peer,))[0]
            ):
                misfits.add(end)
        whole_links += a in splits and b in splits
    ports = [port for _, port in splits.values()]
    if all(map(_CLEARLY_A_PORT.fullmatch, ports)):
        return len(misfits) <= len(splits) / 4
    if misfits:
        return False
    if all(map(MAY_BE_A_PORT.fullmatch, ports)):
        return whole_links > 0
    switches = {switch for switch, _ in splits.values()}
    return whole_links == len(draft.links) and len(switches) < len(splits)
