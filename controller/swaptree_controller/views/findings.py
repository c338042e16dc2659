"""The answer, in sentences: is the network whole, what has no backup, what would cost most."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Union

from .overview import Link, Overview, Plan, Switch
from .wording import counted, figure, listed


@dataclass(frozen=True)
class Name:
    """On a page it selects a link, switch or risk. A command is only set apart."""

    kind: str
    id: str
    name: str


_Words = Union[str, Name]


@dataclass(frozen=True)
class Finding:
    level: str  # bad, warning or plain
    words: Sequence[_Words]

    def __str__(self) -> str:
        return "".join(word if isinstance(word, str) else word.name for word in self.words)


_MOST_LISTED = 4
_USUAL_ADDRESS = "127.0.0.1:6653"


def findings(view: Overview) -> list[Finding]:
    """The first is the headline."""
    if view.role == "standby":
        found = [_say("plain", "This controller stands by.")]
    elif not view.switches:
        found = list(_how_to_connect(view.listen or _USUAL_ADDRESS))
    elif view.is_old:
        opening = "No switch is connected, so the state of the network is not known."
        found = [_say("bad", opening), _say("plain", "All that is shown is as it was last seen.")]
    elif view.status == "discovering":
        found = [_say("plain", "Looking for links. No tree is installed yet.")]
    else:
        found = [_headline(view), *_troubles(view), *_borders(view)]
        found += [*_link_failures(view), *_switch_losses(view), *_risks(view)]
        if view.status in ("ready", "degraded"):
            found += _without_controller(view)
    found[1:1] = [_say("bad", f"warning: {text}") for text in view.warnings]
    if view.config_error:
        text = f"The config was refused, so the one before it still applies: {view.config_error}"
        found.insert(1, _say("bad", text))
    return found


def _how_to_connect(listen: str) -> Iterator[Finding]:
    host, _, port = listen.rpartition(":")
    here = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host) + f":{port}"
    option = "" if here == _USUAL_ADDRESS else f" --controller {shlex.quote(here)}"
    yield _say("plain", "No switch has connected yet.")
    yield _say("plain", f"This controller listens for switches on {listen}. On its machine:")
    yield _say("plain", "To connect Open vSwitch: ", _command(f"attach BRIDGE{option}"))
    yield _say("plain", "For a network to try: ", _command(f"mininet abilene{option}"))


def _headline(view: Overview) -> Finding:
    switches = view.switches
    failed = [_link(link) for link in view.links.values() if link.state not in ("up", "loop")]
    cause = [" Out of service: ", *_listed(failed), "."] if failed else []
    lost = [_switch(switches[dpid]) for dpid in view.lost]
    loss = [*_listed(lost), " is lost, with its" if len(lost) == 1 else " are lost, with their"]
    loss += [" own hosts."]
    if view.parts:
        large, *small = view.parts
        apart = [_switch(switches[dpid]) for part in small for dpid in part if dpid in switches]
        rest = f"the other {len(large):,} switches" if len(large) > 1 else switches[large[0]].name
        opening = f"The network is split in {len(view.parts):,} parts: "
        verb = "is" if len(apart) == 1 else "are"
        cause = [" ", *loss, *cause] if lost else cause
        return _say("bad", opening, *_listed(apart), f" {verb} cut off from {rest}.", *cause)
    is_known = all(row.connected or row.id in view.lost for row in switches.values())
    if lost:
        rest = f" {'The' if is_known else 'As far as is known, the'} rest is in one piece."
        return _say("bad", "Switch " if len(lost) == 1 else "Switches ", *loss, rest, *cause)
    whole = f"{'The' if is_known else 'As far as is known, the'} network is in one piece, with"
    if failed:
        count = counted(len(failed), "link", "links")
        opening = f"{whole} {count} out of service: "
        return _say("warning", opening, *_listed(failed), ".")
    size = counted(len(switches), "switch", "switches"), counted(len(view.links), "link", "links")
    return _say("plain" if is_known else "warning", f"{whole} {' and '.join(size)}.")


def _link_failures(view: Overview) -> Iterator[Finding]:
    tree = [(link, link.plan) for link in view.links.values() if link.plan]
    alone = [(link, plan) for link, plan in tree if plan.no_backup]
    backed = [(link, plan, view.links[plan.swap]) for link, plan in tree if plan.swap]
    unsure = [(link, plan) for link, plan, _ in backed if plan.waits_for]
    backed = [row for row in backed if not row[1].waits_for]
    if alone:
        alone.sort(key=lambda row: -row[1].paths.smaller_side)
        yield _some("warning", "link has", "links have", "no backup", [_link(x) for x, _ in alone])
        link, plan = alone[0]
        lost = counted(plan.paths.smaller_side, "switch", "switches")
        yield _say("plain", "Losing ", _link(link), f" would cost most: it cuts off {lost}.")
    elif tree and len(backed) == len(tree) and not view.parts:
        are_all_up = all(link.state == "up" for link in view.links.values())
        yield _say("plain", f"Every link {'' if are_all_up else 'in service '}has a backup.")
    if unsure:
        away = listed(list(dict.fromkeys(name for _, plan in unsure for name in plan.waits_for)))
        what = f"a backup that may not work without {away}"
        yield _some("warning", "link has", "links have", what, [_link(x) for x, _ in unsure])
    if last_resorts := [_link(link) for link, _, swap in backed if swap.avoided]:
        what = "only a drained or poor link as backup"
        yield _some("warning", "link has", "links have", what, last_resorts)
    if backed:
        link, plan, swap = max(backed, key=lambda row: _cost(row[1]))
        before, after = figure(plan.paths.longest_before), figure(plan.paths.longest_after or 0)
        change = f"stays at {before}" if before == after else f"goes from {before} to {after}"
        yield _say(
            "plain",
            "Of the other links, losing " if alone or unsure else "Losing ",
            _link(link),
            " would cost most: ",
            _link(swap),
            f" takes over, and the longest path {change} {view.unit or 'by link weight'}.",
        )


def _cost(plan: Plan) -> tuple[float, int]:
    """Of two that leave the same longest path, the one that reroutes more switches costs more."""
    return float(f"{plan.paths.longest_after:.9g}"), plan.paths.smaller_side


def _switch_losses(view: Overview) -> Iterator[Finding]:
    switches = view.switches.values()
    are_all_sure = all(row.connected and row.no_backup is False for row in switches)
    if alone := [row for row in switches if row.no_backup]:
        alone.sort(key=lambda row: -(row.cuts_off or 0))
        yield _some(
            "warning", "switch has", "switches have", "no backup", list(map(_switch, alone))
        )
        if alone[0].cuts_off:
            lost = counted(alone[0].cuts_off, "other switch", "other switches")
            yield _say("plain", "Losing ", _switch(alone[0]), f" would cut off {lost}.")
    elif len(switches) > 1 and not view.parts and are_all_sure:
        yield _say("plain", "No switch's loss would cut off another.")


def _risks(view: Overview) -> Iterator[Finding]:
    if splitting := [Name("risk", risk.name, risk.name) for risk in view.risks if risk.splits]:
        yield _some("warning", "shared risk", "shared risks", "would split the network", splitting)
    elif view.risks:
        yield _say("plain", "No shared risk would split the network.")
    if exposed := [_link(x) for x in view.links.values() if x.plan and x.plan.shared_risks]:
        what = "a risk with " + ("its swap link" if len(exposed) == 1 else "their swap links")
        yield _some("warning", "link shares", "links share", what, exposed)


def _without_controller(view: Overview) -> Iterator[Finding]:
    """What has a backup, but one that the switches cannot turn to by themselves."""
    plans = [(_link(x), x.plan) for x in view.links.values() if x.plan and x.plan.swap]
    switches = view.switches.values()
    if links := [link for link, plan in plans if not plan.protected]:
        yield _some("warning", "link needs", "links need", "the controller to fail over", links)
    if links := [link for link, plan in plans if plan.second_failure_note]:
        what = "the controller if a second link fails too"
        yield _some("plain", "link needs", "links need", what, links)
    if lost := [_switch(x) for x in switches if x.protected is False and not x.no_backup]:
        yield _some("warning", "switch needs", "switches need", "the controller if lost", lost)


def _troubles(view: Overview) -> Iterator[Finding]:
    switches = view.switches.values()
    if troubled := [_switch(row) for row in switches if row.trouble]:
        yield _some("bad", "switch needs", "switches need", "attention", troubled)
    for row in [row for row in view.failovers if row.waiting][:_MOST_LISTED]:
        failed, swap = Name("link", row.link, row.name), Name("link", row.swap or "", row.swap_name)
        yield _say(
            "warning", failed, " is on its detour, over ", swap, f". The swap {row.waiting}."
        )
    if blocking := [_switch(row) for row in switches if any(port.reason for port in row.blocked)]:
        yield _say("warning", "Ports are blocked on ", *_listed(blocking), ".")
    for drain in view.drains[:_MOST_LISTED]:
        subject = Name(drain.kind, drain.id, drain.name)
        if drain.state == "refused":
            yield _say("warning", subject, f" cannot be drained: {drain.reason}.")
        elif drain.state == "safe":
            yield _say("plain", subject, " is drained, and safe to unplug.")
        else:
            why = f" ({drain.reason})" if drain.reason else ""
            yield _say("plain", subject, f" is being drained{why}: do not unplug it yet.")


def _borders(view: Overview) -> Iterator[Finding]:
    ports = [
        Name("switch", row.id, f"{row.name}:{port}")
        for row in view.switches.values()
        for port in row.border_ports
    ]
    if ports:
        caveat = ". Ways through them are not shown, and do not count as backups."
        yield _say("plain", "Bridges that run STP are behind ", *_listed(ports), caveat)


def _say(level: str, *words: _Words) -> Finding:
    return Finding(level, words)


def _some(level: str, one: str, many: str, what: str, things: Sequence[Name]) -> Finding:
    """As in "2 links have no backup: a – b, b – c."."""
    return _say(level, f"{counted(len(things), one, many)} {what}: ", *_listed(things), ".")


def _link(link: Link) -> Name:
    return Name("link", link.id, link.name)


def _switch(row: Switch) -> Name:
    return Name("switch", row.id, row.name)


def _command(words: str) -> Name:
    return Name("command", "", f"sudo swaptree {words}")


def _listed(things: Sequence[Name]) -> list[_Words]:
    words: list[_Words] = []
    for thing in things[:_MOST_LISTED]:
        words += [", ", thing]
    if len(things) > _MOST_LISTED:
        words.append(f" and {len(things) - _MOST_LISTED:,} more")
    return words[1:]
