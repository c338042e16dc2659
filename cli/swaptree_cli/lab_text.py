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

from swaptree_lab.actions import name_links
from swaptree_lab.faults import FAULTS
from swaptree_lab.results import LabResult, Measurement, Run, Trial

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
        f"Open vSwitch's {result.datapath} datapath"
        if result.backend == "ovs"
        else "model switches"
    )
    links = len(topology.links)
    size = f"{len(topology.switches)} switches, {links} link{'s' * (links != 1)}"
    if count := len(topology.hosts):
        size += f", {count} host{'s' * (count != 1)} of its own"
    console.print(f"{topology.name}: {size}, on {kind}", style="bold")
    for run in result.runs:
        _write_run(console, result, run)
    if len(result.runs) > 1:
        console.print()
        console.print(_comparison(result))
    first = result.runs[0]
    failed = sum(not trial.passed for trial in first.trials)
    count = first.events if first.events is not None else len(first.trials)
    unit = {"faults": "trial", "scenario": "step", "chaos": "event"}[result.mode]
    done = f"{count:,} {unit}{'s' * (count != 1)}"
    if result.seed is not None:
        done += f" of seed {result.seed}"
    if len(result.runs) > 1:
        done += f" of {first.controller}"
    console.print(f"\n{result.coverage}")
    if result.passed:
        console.print(f"PASS: {done}, no duplicate, no host left unreachable", style="bold green")
    else:
        console.print(f"FAIL: {done}, {failed} failed" if failed else f"FAIL: {done}", style="red")


def _write_run(console: Console, result: LabResult, run: Run) -> None:
    who = f"swaptree ({result.criterion})" if run.controller == "swaptree" else run.controller
    if result.mode == "faults":
        for fault, trials in _by_fault(run).items():
            console.print(f"\n{who}, {fault}: {FAULTS[fault].summary}", style="bold")
            _write_trials(console, result, trials)
            if result.backend == "ovs":
                console.print(f"outage: {_spread(trials)}{_repair_pause(trials)}")
    elif result.mode == "scenario":
        console.print(f"\n{who}", style="bold")
        _write_trials(console, result, run.trials)
    else:
        _write_chaos(console, result, run, who)
    if result.mode == "chaos" and (loads := _loads(run.trials)):
        console.print(f"load: {loads}")
    for trial in run.trials:
        for problem in trial.problems:
            console.print(f"{trial.fault}, {trial.subject}: {problem}", style="red", soft_wrap=True)
    for problem in run.problems:
        console.print(problem, style="red", soft_wrap=True)


def _write_chaos(console: Console, result: LabResult, run: Run, who: str) -> None:
    console.print(f"\n{who}, by kind of event (a burst is two or three at once)", style="bold")
    real = result.backend == "ovs"
    table = _table(["event"], ["times", "outage" if real else "most messages", "duplicates"])
    for fault, trials in _by_fault(run).items():
        cost = _spread(trials) if real else str(max(t.failure.messages or 0 for t in trials))
        table.add_row(fault, str(len(trials)), cost, str(sum(map(_duplicates, trials))))
    console.print(table)
    if run.events and len(run.trials) * 3 < run.events:
        console.print(f"the table covers {len(run.trials)} bursts: the first, and any that failed")
    if sizes := run.memory_mb:
        middle = f"{median(sizes):.1f} MB median, {max(sizes):.1f} MB at most"
        console.print(f"memory: {sizes[0]:.1f} MB at first, {middle}, {sizes[-1]:.1f} MB at last")


def _write_trials(console: Console, result: LabResult, trials: Sequence[Trial]) -> None:
    def swap(trial: Trial) -> str:
        return name_links(result.topology, trial.swaps) or trial.why_no_swap or _NOTHING

    by_fault = result.mode == "faults"
    columns = [] if by_fault else [_Column("step", lambda t: t.fault, False)]
    columns += [
        _Column("failed" if by_fault else "of", lambda t: t.subject, False),
        _Column("swap link", swap, False),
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
    columns += [on_repair] * by_fault + [_Column("dups", lambda t: str(_duplicates(t)))]

    titles = [[column.title for column in columns if column.numeric is n] for n in (False, True)]
    table = _table(*titles)
    table.add_column("", no_wrap=True)
    if console.width < _ROOMY:
        table.padding = 0
    for trial in trials:
        verdict = Text("ok", "green") if trial.passed else Text("FAIL", "bold red")
        table.add_row(*(Text(column.cell(trial)) for column in columns), verdict)
    console.print(table)


def _comparison(result: LabResult) -> Table:
    table = _table(["outage", *(run.controller for run in result.runs)], [])
    groups = [_by_fault(run) for run in result.runs]
    for fault in groups[0]:
        table.add_row(fault, *(_spread(group.get(fault, [])) for group in groups))
    totals = (sum(map(_duplicates, run.trials)) for run in result.runs)
    if result.mode == "faults":
        repairs = (
            [t.repair for t in run.trials if t.repair and not t.spare] for run in result.runs
        )
        table.add_row("repair", *map(_spread_of, repairs))
    if _loads(result.runs[0].trials):
        table.add_row("load", *(_loads(run.trials) for run in result.runs))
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


def _spread(trials: Sequence[Trial]) -> str:
    """A spare link's fault is no failover, and would flatter the median."""
    failovers = [trial for trial in trials if not trial.spare]
    return _spread_of([trial.failure for trial in failovers or trials])


def _spread_of(measurements: Sequence[Measurement]) -> str:
    outages = [m.outage_ms for m in measurements if m.outage_ms is not None]
    if not outages:
        return _NOTHING
    stuck = sum(not measurement.recovered for measurement in measurements)
    text = f"median {median(outages):.0f} ms, worst {max(outages):.0f} ms"
    return f"{text}; {stuck} never recovered" if stuck else text


def _loads(trials: Sequence[Trial]) -> str:
    rates = [t.failure.load_mbps for t in trials if t.failure.load_mbps is not None]
    return f"median {_mbps(median(rates))} Mbit/s, least {_mbps(min(rates))}" if rates else ""


def _mbps(rate: float | None) -> str:
    return _NOTHING if rate is None else f"{rate:.1f}"


def _repair_pause(trials: Sequence[Trial]) -> str:
    pauses = [t.repair.broadcast_pause_ms or 0 for t in trials if t.repair and not t.spare]
    return f"; a repair pauses broadcasts for a median {median(pauses):.0f} ms" if pauses else ""


def _ms(figure: float | None, measurement: Measurement) -> str:
    if figure is None:
        return _NOTHING
    return f"{figure:.0f}" if measurement.recovered else f">{figure:.0f}"


def _value(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:,.0f}"


def _duplicates(trial: Trial) -> int:
    return trial.failure.duplicates + (trial.repair.duplicates if trial.repair else 0)
