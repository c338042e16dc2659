"""A lab result as tables for a terminal."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swaptree_controller.views.wording import link_names
from swaptree_lab import summary
from swaptree_lab.faults import FAULTS
from swaptree_lab.hosts import further_hosts
from swaptree_lab.results import LabResult, Measurement, Run, Trial
from swaptree_lab.summary import counted, quantity

_UNBOUNDED = 400  # columns, when the output is no terminal
_ROOMY = 100
_NOTHING = "–"


class _Column(NamedTuple):
    title: str
    cell: Callable[[Trial], str]
    numeric: bool = True


def write_text(result: LabResult, stream: TextIO) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _UNBOUNDED
    console = Console(file=stream, width=width, markup=False, emoji=False, highlight=False)
    topology = result.topology
    kind = (
        f"Open vSwitch's {result.datapath or 'userspace'} datapath"
        if result.backend == "ovs"
        else "model switches"
    )
    links = len(topology.links)
    size = f"{len(topology.switches)} switches, {links} link{'s' * (links != 1)}"
    if count := len(further_hosts(topology)):
        size += f", {count} host{'s' * (count != 1)} of its own"
    console.print(f"{topology.name}: {size}, on {kind}", style="bold")
    for run in result.runs:
        _write_run(console, result, run)
    if len(result.runs) > 1:
        console.print()
        console.print(_comparison(result))
    _write_verdict(console, result)


def _write_verdict(console: Console, result: LabResult) -> None:
    first = result.runs[0]
    splits = summary.splits(first)
    lines = [summary.headline(result, first), *(f"  {line}" for line in splits)]
    console.print("\n".join(["", *lines, " ".join(summary.coverage(result))]), soft_wrap=True)
    failed = sum(not trial.passed for trial in first.trials)
    done = counted(
        len(first.trials) if first.events is None else first.events, summary.unit(result)
    )
    if result.seed is not None:
        done += f" of seed {result.seed}"
    if len(result.runs) > 1:
        done += f" of {first.controller}"
    if result.passed:
        but = " but those cut off" * bool(splits)
        console.print(
            f"PASS: {done}, no duplicate, no host left unreachable{but}", style="bold green"
        )
    else:
        console.print(f"FAIL: {done}, {failed} failed" if failed else f"FAIL: {done}", style="red")


def _write_run(console: Console, result: LabResult, run: Run) -> None:
    who = f"swaptree ({result.criterion})" if run.controller == "swaptree" else run.controller
    if result.mode == "faults":
        for fault, trials in _by_fault(run).items():
            meaning = f": {FAULTS[fault].summary}" if fault in FAULTS else ""
            console.print(f"\n{who}, {fault}{meaning}", style="bold")
            _write_trials(console, result, trials)
            _write_outages(console, run, fault)
    elif result.mode == "scenario":
        console.print(f"\n{who}", style="bold")
        _write_trials(console, result, run.trials)
    else:
        _write_chaos(console, result, run, who)
    if result.mode == "chaos" and (loads := _loads(run.trials)):
        console.print(f"load: {loads}")
    for trial in run.trials:
        for problem in trial.problems:
            console.print(f"{trial.title}, {trial.subject}: {problem}", style="red", soft_wrap=True)
    for problem in run.problems:
        console.print(problem, style="red", soft_wrap=True)


def _write_chaos(console: Console, result: LabResult, run: Run, who: str) -> None:
    console.print(f"\n{who}, by kind of event (a burst is two or three at once)", style="bold")
    real = result.backend == "ovs"
    table = _table(["event"], ["times", "outage" if real else "most messages", "duplicates"])
    for group in summary.groups(run):
        cost = group.outage if real else max(each.messages or 0 for each in group.measurements)
        duplicates = sum(trial.duplicates for trial in group.trials)
        cells = group.label, len(group.trials), _NOTHING if cost is None else cost, duplicates
        table.add_row(*map(str, cells))
    console.print(table)
    if run.events and len(run.trials) * 3 < run.events:
        console.print(f"the table covers {len(run.trials)} bursts: the first, and any that failed")
    if sizes := run.memory_mb:
        middle = f"{median(sizes):.1f} MB median, {max(sizes):.1f} MB at most"
        console.print(f"memory: {sizes[0]:.1f} MB at first, {middle}, {sizes[-1]:.1f} MB at last")


def _write_trials(console: Console, result: LabResult, trials: Sequence[Trial]) -> None:
    names = link_names(result.topology, "–")
    by_fault = result.mode == "faults"
    columns = [] if by_fault else [_Column("step", lambda t: t.title, False)]
    columns += [
        _Column("failed" if by_fault else "of", lambda t: t.subject, False),
        _Column("swap link", lambda t: t.describe_swaps(names) or _NOTHING, False),
    ]
    if any(trial.value is not None for trial in trials):
        columns += [_Column("value", lambda t: _NOTHING if t.value is None else _value(t.value))]
    if result.backend == "ovs":
        columns += [
            _Column("outage\nms", lambda t: _ms(t.failure.outage_ms, t.failure)),
            _Column("b'cast\nms", lambda t: _ms(t.failure.broadcast_pause_ms, t.failure)),
            _Column("lost", lambda t: str(t.failure.lost)),
        ]
        if _loads(trials):
            columns += [_Column("load\nMbit/s", lambda t: _mbps(t.failure.load_mbps))]
        on_repair = _Column("repair\nlost", lambda t: str(t.repair and t.repair.lost))
    else:
        columns += [
            _Column("messages", lambda t: str(t.failure.messages)),
            _Column("unreached", lambda t: str(t.failure.unreachable)),
        ]
        on_repair = _Column("repair\nmessages", lambda t: str(t.repair and t.repair.messages))
    columns += [on_repair] * by_fault + [_Column("dups", lambda t: str(t.duplicates))]

    titles = [[column.title for column in columns if column.numeric is n] for n in (False, True)]
    table = _table(*titles)
    table.add_column("", no_wrap=True)
    if console.width < _ROOMY:
        table.padding = 0
    for trial in trials:
        verdict = Text("ok", "green") if trial.passed else Text("FAIL", "bold red")
        if trial.passed and trial.needed_controller:
            verdict = Text("needed the controller", "yellow")
        table.add_row(*(Text(column.cell(trial)) for column in columns), verdict)
    console.print(table)


def _write_outages(console: Console, run: Run, fault: str) -> None:
    for group in summary.groups(run):
        if group.fault == fault and group.outage:
            kind = f", {group.kind}" if group.kind else ""
            pause = "" if group.kind else _repair_pause(group.trials)
            console.print(f"outage{kind} ({group.outage.trials}): {group.outage}{pause}")


def _comparison(result: LabResult) -> Table:
    table = _table(["outage", *(run.controller for run in result.runs)], [])
    outages = [{g.label: g.outage for g in summary.groups(run) if g.outage} for run in result.runs]
    for label in dict.fromkeys(label for each in outages for label in each):
        table.add_row(label, *(str(each.get(label, _NOTHING)) for each in outages))
    if _loads(result.runs[0].trials):
        table.add_row("load", *(_loads(run.trials) for run in result.runs))
    totals = (sum(trial.duplicates for trial in run.trials) for run in result.runs)
    table.add_row("duplicates", *map(str, totals))
    return table


def _table(words: Sequence[str], numbers: Sequence[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for title in words:
        table.add_column(Text(title), overflow="fold")
    for title in numbers:
        table.add_column(title, justify="right", no_wrap=True)
    return table


def _by_fault(run: Run) -> dict[str, list[Trial]]:
    groups: dict[str, list[Trial]] = {}
    for trial in run.trials:
        groups.setdefault(trial.fault, []).append(trial)
    return groups


def _loads(trials: Sequence[Trial]) -> str:
    rates = [t.failure.load_mbps for t in trials if t.failure.load_mbps is not None]
    return f"median {_mbps(median(rates))} Mbit/s, least {_mbps(min(rates))}" if rates else ""


def _mbps(rate: float | None) -> str:
    return _NOTHING if rate is None else f"{rate:.1f}"


def _repair_pause(trials: Sequence[Trial]) -> str:
    pause = summary.Spread.of((t.repair for t in trials if t.repair), "broadcast_pause_ms")
    return (
        f"; a repair pauses broadcasts for a median {quantity(pause.median, 'ms')}" if pause else ""
    )


def _ms(figure: float | None, measurement: Measurement) -> str:
    if figure is None:
        return _NOTHING
    return f"{figure:.0f}" if measurement.recovered else f">{figure:.0f}"


def _value(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:,.0f}"
