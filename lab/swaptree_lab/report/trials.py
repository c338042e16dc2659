"""The table of one controller's trials."""

from __future__ import annotations

from typing import Callable

from swaptree_controller.views.wording import link_names
from swaptree_lab.results import LabResult, Measurement, Run, Trial
from swaptree_lab.summary import quantity

from .markup import Markup, tag


def trial_table(result: LabResult, run: Run) -> Markup:
    failures = (trial.failure for each in result.runs for trial in each.trials)
    outages = ((failure.outage_ms or 0, not failure.recovered) for failure in failures)
    longest, is_open = max(outages, default=(0, False))

    def outage(trial: Trial) -> str:
        if trial.failure.outage_ms is None:
            return ""
        share = trial.failure.outage_ms / (longest or 1)
        bar = tag("span", tag("span", class_="bar", style=f"width:{share:.2%}"), class_="track")
        return tag("span", tag("span", _outage(trial.failure), class_="time"), bar, class_="outage")

    names = link_names(result.topology, "–")

    columns: dict[str, Callable[[Trial], str]] = {
        "Step" if result.mode == "scenario" else "Fault": lambda trial: trial.title,
        "Where": lambda trial: trial.subject,
        "Did": _actions,
        "Held to": lambda trial: "; ".join(trial.limits),
        "Swap link": lambda trial: trial.describe_swaps(names),
        "Cut off": lambda trial: ", ".join(trial.cut_off),
        f"Value ({result.criterion})": lambda trial: (
            "" if trial.value is None else f"{trial.value:.5g}"
        ),
    }
    if result.backend == "sim":
        columns["Messages"] = lambda trial: _count(trial.failure.messages)
        columns["Messages on repair"] = lambda trial: _count(
            trial.repair.messages if trial.repair else None
        )
    else:
        columns["Outage"] = outage
        columns["Lost of sent"] = lambda trial: _losses(trial.failure)
        columns["Broadcast pause"] = lambda trial: _time(trial.failure.broadcast_pause_ms)
        columns["Outage on repair"] = lambda trial: _outage(trial.repair) if trial.repair else ""
    columns["Duplicates"] = lambda trial: _count(trial.duplicates)
    columns["Result"] = _verdict

    shown = {name: cell for name, cell in columns.items() if any(map(cell, run.trials))}
    rows = [
        tag(
            "tr",
            *(tag("td", cell(trial) or "–", data_column=name) for name, cell in shown.items()),
            class_=_standing(trial),
        )
        for trial in run.trials
    ]
    head = tag("thead", tag("tr", *(tag("th", name) for name in shown)))
    scale = (
        f"Every bar on this page has one scale: a full one is {quantity(longest, 'ms', is_open)}."
    )
    caption = tag("caption", scale, class_="hint") if longest else ""
    return tag("div", tag("table", caption, head, tag("tbody", *rows)), class_="scroll")


def _actions(trial: Trial) -> str:
    """Only if the subject does not tell: the user has named the step."""
    actions = "; ".join(trial.actions)
    return "" if actions in (trial.subject, f"{trial.fault} {trial.subject}") else actions


def _standing(trial: Trial) -> str:
    return "failed" if not trial.passed else "unprotected" if trial.needed_controller else "passed"


def _verdict(trial: Trial) -> str:
    if not trial.passed:
        return "✗ " + "; ".join(trial.problems)
    return "pass, but needed the controller" if trial.needed_controller else "✓ pass"


def _outage(measurement: Measurement) -> str:
    return _time(measurement.outage_ms, at_least=not measurement.recovered)


def _time(milliseconds: float | None, at_least: bool = False) -> str:
    return "" if milliseconds is None else quantity(milliseconds, "ms", at_least)


def _count(number: int | None) -> str:
    return "" if number is None else f"{number:,}"


def _losses(measurement: Measurement) -> str:
    if measurement.lost is None or not measurement.sent:
        return ""
    return f"{measurement.lost:,} of {measurement.sent:,}"
