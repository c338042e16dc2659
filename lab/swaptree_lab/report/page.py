"""The report's sections, from the verdict down to each trial."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timezone
from typing import Callable

import networkx

from swaptree_controller.views.picture.svg import Link, Switch, draw
from swaptree_controller.views.wording import link_names
from swaptree_lab import summary
from swaptree_lab.faults import FAULTS
from swaptree_lab.results import LabResult, Measurement, Run, Trial
from swaptree_lab.summary import quantity

from .document import document, fact_list
from .markup import Markup, tag
from .over_time import time_plot
from .plot import Axis, Dot, strip_plot
from .trials import trial_table

SIMULATED = (
    "Simulated: the controller ran against model switches. This checks that it does the right "
    "thing, and measures no times. Use --backend ovs for outages in milliseconds."
)
OUTAGE = (
    "An outage is the longest run of lost unicast frames, measured on Open vSwitch. Hosts that "
    "a fault cuts off are not counted, so trials that split the network have rows of their own."
)
OVER_TIME = (
    "The share of frames that arrived, by the time at which they were sent, among hosts that "
    "stayed joined. Numbered lines mark what the lab did. Click a title to open its plots."
)
NETWORK = "Tree links carry the traffic. When one fails, a spare takes over: its swap link."
MARKS = "● passed   ■ failed   ▶ had not recovered by then   ┃ median. The axis is logarithmic."
_MOST_PLOTS = 50  # of one controller


def render_report(result: LabResult) -> str:
    title = f"swaptree lab: {result.topology.name}"
    return document(
        title,
        _summary(title, result),
        *_plots(result),
        *_over_time(result),
        _network(result),
        *(_trials(result, run) for run in result.runs if run.trials or run.problems),
    )


def _summary(title: str, result: LabResult) -> Markup:
    run = result.runs[0]
    facts = {
        "Ran on": "model switches" if result.backend == "sim" else "Open vSwitch",
        "Switches": f"{len(result.topology.switches):,}",
        "Links": f"{len(result.topology.links):,}",
    }
    if result.datapath:
        facts["Datapath"] = result.datapath
    if run.controller == "swaptree":
        facts["Criterion"] = result.criterion
        facts["Links weighed by"] = result.topology.weighed_by
    if result.seed is not None:
        facts["Seed"] = str(result.seed)
    if run.memory_mb:
        facts["Memory, first and last"] = f"{run.memory_mb[0]:.1f} and {run.memory_mb[-1]:.1f} MB"
    problems = run.problems + [
        f"{trial.title}, {trial.subject}: {problem}"
        for trial in run.trials
        for problem in trial.problems
    ]
    return tag(
        "header",
        tag("h1", title),
        _verdict(result),
        fact_list(facts),
        _origin(result),
        tag("p", SIMULATED, class_="simulated") if result.backend == "sim" else "",
        tag("ul", *(tag("li", problem) for problem in problems), class_="failed"),
        tag("ul", *(tag("li", note) for note in result.notes), class_="hint"),
    )


def _verdict(result: LabResult) -> Markup:
    run, *others = result.runs
    word = "passed" if result.passed else "failed"
    verdict = tag("span", f"{run.controller} {word}", class_=f"verdict {word}")
    compared = (
        tag("p", f"For comparison only, with {other.controller}: {summary.headline(result, other)}")
        for other in others
    )
    return tag(
        "div",
        tag("p", verdict, summary.headline(result, run)),
        tag("ul", *(tag("li", line) for line in summary.splits(run)), class_="splits"),
        *compared,
        tag("p", " ".join(summary.coverage(result))),
        tag("p", summary.meaning_of_pass(result), class_="hint"),
        class_="answer",
    )


def _origin(result: LabResult) -> Markup:
    started = result.started and result.started.astimezone(timezone.utc)
    made = f"Run on {started:%Y-%m-%d %H:%M} UTC" if started else "Run"
    made += f" with swaptree {result.version or 'of an earlier release'}"
    command = [": ", tag("code", result.command)] if result.command else []
    return tag("p", made, *command, class_="hint origin")


def _plots(result: LabResult) -> Iterator[Markup]:
    if result.backend == "sim":
        unit = ""
        about = "The flow and group changes that the controller sent to the model switches."
        plots = [("Messages for each fault", about, _rows(result, lambda m: m.messages))]
    else:
        unit = "ms"
        about = "The longest run of lost broadcasts, at the worst host."
        plots = [
            ("Outages", OUTAGE, _rows(result, lambda m: m.outage_ms)),
            ("Broadcast pauses", about, _rows(result, lambda m: m.broadcast_pause_ms)),
        ]
    axis = Axis.spanning(dot.value for *_, rows in plots for dots in rows.values() for dot in dots)
    for title, about, rows in plots:
        if result.runs[0].events is not None:
            about += " Only the chaos run's notable events are plotted, so they are not typical."
        if rows:
            yield tag(
                "section",
                tag("h2", title),
                tag("p", about, class_="hint"),
                strip_plot(rows, axis, unit),
                tag("p", MARKS, class_="hint marks"),
            )


def _rows(result: LabResult, read: Callable[[Measurement], float | None]) -> dict[str, list[Dot]]:
    """The rows of one kind of fault stand together, so that controllers can be compared."""
    faults: dict[str, dict[str, list[Dot]]] = {}
    for run in result.runs:
        for group in summary.groups(run):
            label = f"{group.label}, {run.controller}" if len(result.runs) > 1 else group.label
            for trial, measurement in zip(group.trials, group.measurements):
                if (value := read(measurement)) is not None:
                    dot = Dot(value, trial.subject, trial.passed, not measurement.recovered)
                    faults.setdefault(group.fault, {}).setdefault(label, []).append(dot)
    order = sorted(faults, key=lambda fault: fault == "repair")
    return {label: dots for fault in order for label, dots in faults[fault].items()}


def _over_time(result: LabResult) -> Iterator[Markup]:
    parts = []
    for run in result.runs:
        timed = [trial for trial in run.trials if trial.failure.timeline]
        worst = sorted(timed, key=lambda t: (t.passed, -(t.failure.outage_ms or 0)))[:_MOST_PLOTS]
        shown = [trial for trial in timed if any(trial is other for other in worst)]
        if shown and len(result.runs) > 1:
            parts.append(tag("h3", run.controller))
        for trial in shown:
            is_eventful_step = result.mode == "scenario" and bool(trial.failure.lost)
            parts.append(_trial_over_time(trial, is_eventful_step or trial is worst[0]))
        if len(shown) < len(timed):
            left_out = f"These are the worst {len(shown)} of {len(timed):,}. The JSON has all."
            parts.append(tag("p", left_out, class_="hint"))
    if parts:
        yield tag("section", tag("h2", "Over time"), tag("p", OVER_TIME, class_="hint"), *parts)


def _trial_over_time(trial: Trial, is_open: bool) -> Markup:
    phases = [
        tag("div", tag("h4", name * bool(trial.repair), class_="hint"), time_plot(each.timeline))
        for name, each in (("The fault", trial.failure), ("The repair", trial.repair))
        if each and each.timeline
    ]
    title = f"{trial.title}: {trial.subject}"
    if (outage := trial.failure.outage_ms) is not None:
        title += f" (outage {quantity(outage, 'ms', not trial.failure.recovered)})"
    return tag(
        "details",
        tag("summary", title, class_="" if trial.passed else "failed"),
        tag("div", *phases, class_="phases"),
        **({"open": ""} if is_open else {}),
    )


def _network(result: LabResult) -> Markup:
    topology, run = result.topology, result.runs[0]
    bridges = {frozenset(ends) for ends in networkx.bridges(topology.graph())}
    tree = set(run.tree)
    tooltips = link_names(topology, "–")
    for trial in run.trials:
        if not trial.switches and result.backend != "sim" and trial.failure.outage_ms is not None:
            outage = quantity(trial.failure.outage_ms, "ms", not trial.failure.recovered)
            for link_id in trial.links:
                tooltips[link_id] += f"\n{trial.title}: {outage}"
    tried = summary.links_tried(result, run)
    failed = (trial for trial in run.trials if not trial.passed and not trial.switches)
    flawed = {link for trial in failed for link in trial.links}
    links = []
    for link_id, (a, b, _) in enumerate(topology.links):
        kind = "tree" if link_id in tree or not tree else "spare"
        if frozenset((a, b)) in bridges:
            kind = "tree bridge"
        if link_id in tried:
            kind += " flawed" if link_id in flawed else " passed"
        else:
            tooltips[link_id] += "\nnot tried"
        links.append(Link(str(link_id), a, b, kind, tooltips[link_id]))
    switches = [Switch(name, name, topology.positions.get(name)) for name in topology.switches]
    legend = ["tree", "spare"] * bool(tree) + ["tree bridge"] * bool(bridges)
    legend += ["tree passed"] * bool(tried) + ["tree flawed"] * bool(flawed)
    picture = tag("div", Markup(draw(topology.name, switches, links, legend)), class_="scroll")
    marks = ["A ✓ or ✕ marks a link that was tried."] * bool(tried)
    about = tag("p", " ".join([NETWORK, *marks, *summary.coverage(result)]), class_="hint")
    return tag("section", tag("h2", f"The network at the start: {run.controller}"), about, picture)


def _trials(result: LabResult, run: Run) -> Markup:
    kind = f"{summary.unit(result).title()}s" if run.events is None else "Notable events"
    problems = tag("ul", *(tag("li", problem) for problem in run.problems), class_="failed")
    faults = dict.fromkeys(trial.fault for trial in run.trials if result.mode == "faults")
    meanings = " ".join(f"{name}: {FAULTS[name].summary}." for name in faults if name in FAULTS)
    return tag(
        "section",
        tag("h2", f"{kind}: {run.controller}"),
        tag("p", meanings, class_="hint"),
        problems,
        trial_table(result, run),
    )
