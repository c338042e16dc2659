"""What a result comes to. The text, the page and the JSON all show this one account."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from swaptree_controller.views import wording
from swaptree_controller.views.wording import listed
from swaptree_lab.faults import FAULTS
from swaptree_lab.hosts import HostVlans
from swaptree_lab.results import LabResult, Measurement, Run, Trial

_MOST_SPLITS = 10  # that are spelled out
_KINDS = ("", "split", "needed the controller", "leaves", "spare links")


def quantity(value: float, unit: str, at_least: bool = False) -> str:
    if unit == "ms" and value >= 1000:
        value, unit = value / 1000, "s"
    digits = f"{value:,.0f}" if value >= 100 else f"{round(value, 1):g}"
    return f"{'≥ ' * at_least}{digits} {unit}".strip()


def counted(number: int, noun: str) -> str:
    return wording.counted(number, noun, f"{noun}s")


class Spread(NamedTuple):
    """Of times in milliseconds."""

    trials: int
    median: float
    worst: float
    unrecovered: int  # these lasted at least as long as was measured

    @staticmethod
    def of(measurements: Iterable[Measurement], figure: str = "outage_ms") -> Spread | None:
        timed = [each for each in measurements if getattr(each, figure) is not None]
        times = [getattr(each, figure) for each in timed]
        stuck = sum(not each.recovered for each in timed)
        return Spread(len(times), median(times), max(times), stuck) if times else None

    def __str__(self) -> str:
        text = f"median {quantity(self.median, 'ms')}, worst {quantity(self.worst, 'ms')}"
        return f"{text}; {self.unrecovered} had not recovered by then" if self.unrecovered else text


class Group(NamedTuple):
    """Trials whose figures belong in one median. Only those of no `kind` are plain failovers."""

    fault: str  # or "repair"
    kind: str
    trials: Sequence[Trial]
    measurements: Sequence[Measurement]

    @property
    def label(self) -> str:
        return f"{self.fault}, {self.kind}" if self.kind else self.fault

    @property
    def outage(self) -> Spread | None:
        return Spread.of(self.measurements)


def groups(run: Run) -> list[Group]:
    """Fault by fault, and then the repairs."""
    failures: dict[str, list[tuple[Trial, Measurement]]] = {}
    for trial in run.trials:
        failures.setdefault(trial.title, []).append((trial, trial.failure))
    # A scenario's own `repair` steps are repairs too.
    repairs = failures.pop("repair", []) + [(t, t.repair) for t in run.trials if t.repair]
    found = []
    for fault, members in [*failures.items(), ("repair", repairs)]:
        for kind in _KINDS:
            if chosen := [member for member in members if _kind(member[0], fault) == kind]:
                found.append(Group(fault, kind, [t for t, _ in chosen], [m for _, m in chosen]))
    return found


def _kind(trial: Trial, fault: str) -> str:
    if trial.bridge:
        return "split"
    if trial.needed_controller and fault != "repair":
        return "needed the controller"
    return ("leaves" if trial.switches else "spare links") if trial.spare else ""


def unit(result: LabResult) -> str:
    return {"faults": "trial", "scenario": "step", "chaos": "event"}[result.mode]


def headline(result: LabResult, run: Run) -> str:
    passed = sum(trial.passed for trial in run.trials)
    split = sum(trial.bridge for trial in run.trials)
    needy = sum(trial.needed_controller for trial in run.trials)
    if run.events is not None:
        score = f"{counted(run.events, 'random event')}, {len(run.trials) - passed:,} failed"
    else:
        score = f"{passed:,} of {counted(len(run.trials), unit(result))} passed"
    sentences = [f"{score}."]
    if split:
        sentences.append(f"{counted(split, unit(result))} split the network.")
    if needy:
        sentences.append(
            f"In {counted(needy, unit(result))}, traffic stayed out until the controller "
            "continued: its state had not promised more."
        )
    if spread := Spread.of(trial.failure for trial in run.trials if not trial.needed_controller):
        among = " between hosts that stayed joined" * bool(split)
        longest = quantity(spread.worst, "ms", bool(spread.unrecovered))
        sentences.append(f"The longest {'other ' * bool(needy)}outage{among} was {longest}.")
    return " ".join(sentences)


def splits(run: Run) -> list[str]:
    """Whom each split cut off, once for faults that did the same at the same place."""
    faults: dict[tuple[str, tuple[str, ...]], dict[str, None]] = {}
    for trial in run.trials:
        if trial.bridge:
            faults.setdefault((trial.subject, trial.cut_off), {})[trial.title] = None
    lines = [
        f"{subject} ({', '.join(titles)}) "
        + (f"cut off the hosts of {listed(cut_off)}" if cut_off else "split the network")
        for (subject, cut_off), titles in faults.items()
    ]
    if len(lines) > _MOST_SPLITS:
        lines[_MOST_SPLITS:] = [f"and {len(lines) - _MOST_SPLITS:,} more"]
    return lines


def switches_tried(run: Run) -> set[str]:
    return {switch for trial in run.trials for switch in trial.switches}


def links_tried(result: LabResult, run: Run) -> set[int]:
    """Those that failed themselves, and did not only go down with a switch."""
    links = result.topology.links
    by_themselves = {
        link
        for trial in run.trials
        for link in trial.links
        if not any(end in trial.switches for end in links[link][:2])
    }
    switches = switches_tried(run)
    return {n for n in run.tried if n in by_themselves or switches.isdisjoint(links[n][:2])}


def coverage(result: LabResult) -> list[str]:
    """What the controller on trial saw fail, and what it did not."""
    topology, run = result.topology, result.runs[0]
    lines = [_link_coverage(result, run), "No switch was failed."]
    if tried := switches_tried(run):
        lines[1] = f"Switches tried: {len(tried):,} of {len(topology.switches):,}."
        if untried := [switch for switch in topology.switches if switch not in tried]:
            lines[1] += f" Not tried: {listed(untried)}."
    by_pair = (t for t in run.trials if t.fault in FAULTS and FAULTS[t.fault].strikes == "pair")
    if pairs := {frozenset(trial.links) for trial in by_pair}:
        lines.append(
            f"Pairs of links tried: {len(pairs):,} of {math.comb(len(topology.links), 2):,}."
        )
    return lines


def _link_coverage(result: LabResult, run: Run) -> str:
    count, tried = len(result.topology.links), links_tried(result, run)
    if not tried:
        return "Links failed only with their switches." if run.tried else "No link was failed."
    untried = set(range(count)) - tried
    in_tree = len(untried.intersection(run.tree))
    kinds = (in_tree, "tree link"), (len(untried) - in_tree, "spare link")
    counts = " and ".join(counted(number, kind) for number, kind in kinds if number)
    return f"Links tried: {len(tried):,} of {count:,}." + f" Not tried: {counts}." * bool(untried)


def meaning_of_pass(result: LabResult) -> str:
    what = "burst of events" if result.mode == "chaos" else unit(result)
    timing = "Times fail nothing" + " unless a step sets a limit" * (result.mode == "scenario")
    return f"A {what} passes if {'; '.join(_conditions(result))}. {timing}."


def _conditions(result: LabResult) -> Iterator[str]:
    run = result.runs[0]
    unless = " (with the controller stopped, only where its state promised that)"
    needy = any(trial.needed_controller for trial in run.trials)
    yield "no frame is duplicated"
    if HostVlans(result.topology):
        yield "no frame leaves its VLAN"
    yield "hosts that a path still joins reach each other" + unless * needy
    if run.controller == "swaptree":
        yield "no working link is declared down"
        if any(trial.value is not None for trial in run.trials):
            yield "the predicted swap link takes over"
        if any(trial.repair for trial in run.trials):
            yield "the repair loses no frame"
    if result.mode == "scenario":
        yield "the network splits only if the step expects it"
        yield "its limits hold, and no command fails"
