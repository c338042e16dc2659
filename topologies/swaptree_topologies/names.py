"""Give every switch of a draft a name of its own."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

from .documents.errors import quote, suggestion
from .draft import Draft, counted, some

_SERIAL_ID = re.compile(r"(n[0-9]+::)*n?[0-9]+")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SEPARATOR = re.compile(r"[ ,;]+")
# Between digits a mark matters: 10.1.11.1 is not 10.11.1.1.
_EASILY_MISSED = re.compile(
    r"""[\s\xad\u200b-\u200f\u2060]|(?<![0-9])[.,;:_'"-]|[.,;:_'"-](?![0-9])"""
)
_DOMAIN = re.compile(r"(?<=\w)(\.[a-z][a-z0-9-]{1,62}){2,9}\.?$")


def switch_names(draft: Draft) -> dict[str, str]:
    """The name for each switch id: listed switches first, then those that only links mention."""
    labels = node_labels(draft)
    names = _distinct(draft, labels) if labels else {switch: switch for switch in draft.switches}
    lines = {switch: listed.line for switch, listed in draft.switches.items()}
    for link in draft.links:
        for end in link.a, link.b:
            if end in names:
                continue
            if labels or draft.ids_are_internal:
                raise draft.error(
                    link.line, f"this link ends at {quote(end)}, which is no node's id"
                )
            names[end], lines[end] = end, link.line

    draft.check_switch_count(len(names))
    for switch, name in names.items():
        check_name(name, lines[switch], draft)
    if draft.switches and len(names) > len(draft.switches):
        unlisted = list(names)[len(draft.switches) :]
        draft.notes.append(
            f"added {counted(len(unlisted), 'switch')} that only links mention, the first "
            f"{quote(unlisted[0])} on line {lines[unlisted[0]]}"
            + suggestion(unlisted[0], draft.switches)
        )
    if not labels:
        _note_look_alikes(draft, lines)
        _note_run_together(draft, lines)
    return names


def check_name(name: str, line: int | None, draft: Draft) -> None:
    """Refuse here what every terminal and page would otherwise have to cut or escape."""
    draft.check_length(name, line)
    if _UNPRINTABLE.search(name):
        raise draft.error(line, f"the name {quote(name)} has a control character or a line break")


def node_labels(draft: Draft) -> dict[str, str]:
    """Each switch's label, if labels are to be the names: ids such as 0 or n0 mean nothing."""
    if not draft.ids_are_internal and not all(map(_SERIAL_ID.fullmatch, draft.switches)):
        return {}
    labels = {
        switch: " ".join((attributes.get("label") or attributes.get("name", "")).splitlines())
        for switch, (attributes, _) in draft.switches.items()
    }
    if not any(labels.values()):
        return {}
    return {switch: label or switch for switch, label in labels.items()}


def _distinct(draft: Draft, labels: dict[str, str]) -> dict[str, str]:
    uses = Counter(labels.values())
    taken = set(uses)
    names = dict(labels)
    renamed = []
    for switch, name in labels.items():
        if uses[name] > 1:
            while name in taken:
                name = f"{name}#{switch}"
            taken.add(name)
            names[switch] = name
            renamed.append(name)
    if renamed:
        draft.notes.append(
            f"{len(renamed):,} switches share labels, so their ids were added: {some(renamed)}"
        )
    return names


def _note_look_alikes(draft: Draft, lines: dict[str, int | None]) -> None:
    first_spellings: dict[str, str] = {}
    for name, line in lines.items():
        look = _EASILY_MISSED.sub("", unicodedata.normalize("NFKC", name).casefold())
        first = first_spellings.setdefault(look, name)
        if first == name and "." in name and (short := _DOMAIN.sub("", name)) in lines:
            first = short
        if first != name:
            draft.notes.append(
                f"{quote(name)} on line {line} and {quote(first)} on line {lines[first]} "
                "look alike, but were kept as two switches"
            )
            return


def _note_run_together(draft: Draft, lines: dict[str, int | None]) -> None:
    """A forgotten comma makes `[s1 s2, 3]` a link between switches named "s1 s2" and "3"."""
    for name, line in lines.items():
        parts = _SEPARATOR.split(name)
        if len(parts) > 1 and name not in draft.switches and all(part in lines for part in parts):
            draft.notes.append(
                f"{quote(name)} on line {line} was taken as one switch; is a separator missing?"
            )
            return
