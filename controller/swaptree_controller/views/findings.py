"""The answer, in sentences: is the network whole, what has no backup, what would cost most."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Union

Row = Mapping[str, Any]
_Words = Union[str, Row]  # text, or {"text": ...} with a "link", "switch", "risk" or "command"

_MOST_LISTED = 4
_HOW_TO_CONNECT: list[tuple[_Words, ...]] = [
    ("To connect Open vSwitch: ", {"text": "sudo swaptree attach BRIDGE", "command": True}),
    ("For a network to try: ", {"text": "sudo swaptree mininet abilene", "command": True}),
    ("If the controller does not listen on 127.0.0.1:6653, add --controller HOST:PORT.",),
]


def findings(view: Row) -> list[Row]:
    """Each has a `level` (bad, warning or plain) and `words`. The first is the headline."""
    if view["role"] == "standby":
        found = [_say("plain", "This controller stands by.")]
    elif not view["switches"]:
        found = [_say("plain", *w) for w in [("No switch has connected yet.",), *_HOW_TO_CONNECT]]
    elif view["status"] == "discovering":
        found = [_say("plain", "Looking for links. No tree is installed yet.")]
    else:
        found = [_headline(view), *_what_if(view), *_troubles(view)]
    found[1:1] = [_say("bad", f"warning: {text}") for text in view["warnings"]]
    return found


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def _headline(view: Row) -> Row:
    switches = view["switches"]
    failed = [link for link in view["links"].values() if not link["up"] and link["state"] != "loop"]
    if view["parts"]:
        *small, large = sorted(view["parts"], key=len)
        apart = [_switch(switches[dpid]) for part in small for dpid in part if dpid in switches]
        rest = (
            f"the other {len(large):,} switches" if len(large) > 1 else switches[large[0]]["name"]
        )
        opening = f"The network is split in {len(view['parts']):,} parts: "
        verb = "is" if len(apart) == 1 else "are"
        return _say("bad", opening, *_listed(apart), f" {verb} cut off from {rest}.")
    if failed:
        opening = (
            f"The network is in one piece, with {_count(failed, 'link', 'links')} out of service: "
        )
        return _say("warning", opening, *_listed(list(map(_link, failed))), ".")
    size = f"{_count(switches, 'switch', 'switches')} and {_count(view['links'], 'link', 'links')}"
    return _say("plain", f"The network is in one piece, with {size}.")


def _what_if(view: Row) -> Iterator[Row]:
    tree = [link for link in view["links"].values() if link["plan"]]
    alone = [link for link in tree if link["plan"]["no_backup"]]
    backed = [link for link in tree if link["plan"]["swap"]]
    if alone:
        alone.sort(key=lambda link: -link["plan"]["smaller_side"])
        opening = f"{_count(alone, 'link has', 'links have')} no backup: "
        yield _say("warning", opening, *_listed(list(map(_link, alone))), ".")
        lost = _count(range(alone[0]["plan"]["smaller_side"]), "switch", "switches")
        yield _say("plain", "Losing ", _link(alone[0]), f" would cost most: it cuts off {lost}.")
    elif tree and len(backed) == len(tree):
        yield _say("plain", "Every link has a backup.")
    if backed:
        worst = max(backed, key=_cost)
        before, after = (figure(worst["plan"][f"longest_{when}"]) for when in ("before", "after"))
        change = f"stays at {before}" if before == after else f"goes from {before} to {after}"
        yield _say(
            "plain",
            "Of the links with a backup, losing " if alone else "Losing ",
            _link(worst),
            " would cost most: ",
            _link(view["links"][worst["plan"]["swap"]]),
            f" takes over, and the longest path {change} ",
            "hops." if view["in_hops"] else "by link weight.",
        )
    splitting = [{"text": r["name"], "risk": r["name"]} for r in view["risks"] if r["splits"]]
    if splitting:
        opening = f"{_count(splitting, 'shared risk', 'shared risks')} would split the network: "
        yield _say("warning", opening, *_listed(splitting), ".")
    elif view["risks"]:
        yield _say("plain", "No shared risk would split the network.")
    if exposed := [_link(link) for link in backed if link["plan"]["shared_risks"]]:
        opening = f"{_count(exposed, 'link shares', 'links share')} a risk with the only backups: "
        yield _say("warning", opening, *_listed(exposed), ".")


def _cost(link: Row) -> tuple[float, int]:
    """Of two that leave the same longest path, the one that reroutes more switches costs more."""
    return float(f"{link['plan']['longest_after']:.9g}"), link["plan"]["smaller_side"]


def _troubles(view: Row) -> Iterator[Row]:
    switches = view["switches"].values()
    if troubled := [_switch(row) for row in switches if row["trouble"]]:
        opening = f"{_count(troubled, 'switch needs', 'switches need')} attention: "
        yield _say("bad", opening, *_listed(troubled), ".")
    if blocking := [_switch(row) for row in switches if any(b["reason"] for b in row["blocked"])]:
        yield _say("warning", "Ports are blocked on ", *_listed(blocking), ".")
    for drain in view["drains"][:_MOST_LISTED]:
        subject = {**drain, "text": drain["name"]}
        if drain["state"] == "refused":
            yield _say("warning", subject, f" cannot be drained: {drain['reason']}.")
        elif drain["state"] == "safe":
            yield _say("plain", subject, " is drained, and safe to unplug.")
        else:
            yield _say("plain", subject, " is being drained: do not unplug it yet.")


def _say(level: str, *words: _Words) -> Row:
    return {"level": level, "words": words}


def _link(link: Row) -> Row:
    return {"text": link["name"], "link": link["id"]}


def _switch(row: Row) -> Row:
    return {"text": row["name"], "switch": row["id"]}


def _listed(things: Sequence[Row]) -> list[_Words]:
    words: list[_Words] = [each for thing in things[:_MOST_LISTED] for each in (", ", thing)]
    if len(things) > _MOST_LISTED:
        words.append(f" and {len(things) - _MOST_LISTED:,} more")
    return words[1:]


def _count(things: Any, one: str, many: str) -> str:
    return f"{len(things):,} {one if len(things) == 1 else many}"
