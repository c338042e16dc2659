"""The report's sections, from the verdict down to each trial."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timezone
from importlib.resources import files
from typing import Callable

import networkx

from swaptree_controller.views.picture.svg import Link, Switch, draw
from swaptree_lab.faults import FAULTS
from swaptree_lab.results import LabResult, Measurement, Run

from .markup import Markup, tag
from .plot import Axis, Dot, quantity, strip_plot
from .trials import trial_table

SIMULATED = (
    "Simulated: the controller ran against model switches. This checks that it does the right "
    "thing, and measures no times. Use --backend ovs for outages in milliseconds."
)
OUTAGE = (
    "An outage is the longest run of lost unicast frames, measured on Open vSwitch. Hosts that "
    "a fault cuts off are not counted."
)
NETWORK = "Tree links carry the traffic. When one fails, a spare takes over: its swap link."
MARKS = "● passed   ■ failed   ▶ had not recovered by then   ┃ median. The axis is logarithmic."


def render_report(result: LabResult) -> str:
    title = f"swaptree lab: {result.topology.name}"
    sections = [
        _summary(title, result),
        *_plots(result),
        _network(result),
        *(_trials(result, run) for run in result.runs if run.trials or run.problems),
    ]
    return document(title, *sections)


def document(title: str, *sections: Markup) -> str:
    style = Markup(files(__package__).joinpath("report.css").read_text("utf-8"))
    head = tag(
        "head",
        Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">'),
        tag("title", title),
        tag("style", style),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *sections), lang='en')}\n"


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
        f"{trial.fault}, {trial.subject}: {problem}"
        for trial in run.trials
        for problem in trial.problems
    ]
    return tag(
        "header",
        tag("h1", title),
        _verdict(result),
        tag("dl", *(tag("div", tag("dt", term), tag("dd", text)) for term, text in facts.items())),
        _origin(result),
        tag("p", SIMULATED, class_="simulated") if result.backend == "sim" else "",
        tag("ul", *(tag("li", problem) for problem in problems), class_="failed"),
        tag("ul", *(tag("li", note) for note in result.notes), class_="hint"),
    )


def _verdict(result: LabResult) -> Markup:
    run, *others = result.runs
    word = "passed" if result.passed else "failed"
    compared = (
        tag("p", f"For comparison only, with {other.controller}: {_headline(other)}")
        for other in others
    )
    return tag(
        "div",
        tag("p", tag("span", f"{run.controller} {word}", class_=f"verdict {word}"), _headline(run)),
        *compared,
        tag("p", result.coverage),
        class_="answer",
    )


def _score(run: Run) -> str:
    passed = sum(trial.passed for trial in run.trials)
    if run.events is not None:
        return f"{run.events:,} random events, {len(run.trials) - passed:,} failures"
    return f"{passed:,} of {len(run.trials):,} trials passed"


def _headline(run: Run) -> str:
    timed = [trial.failure for trial in run.trials if trial.failure.outage_ms is not None]
    if not timed:
        return f"{_score(run)}."
    longest = max(each.outage_ms or 0 for each in timed)
    open_ended = not all(each.recovered for each in timed)
    return f"{_score(run)}. The longest outage was {quantity(longest, 'ms', open_ended)}."


def _origin(result: LabResult) -> Markup:
    when = f"{result.started.astimezone(timezone.utc):%Y-%m-%d %H:%M} UTC"
    made = f"Run on {when} with swaptree {result.version}"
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
        for trial in run.trials:
            for fault, measurement in (trial.fault, trial.failure), ("repair", trial.repair):
                if measurement and (value := read(measurement)) is not None:
                    label = f"{fault}, {run.controller}" if len(result.runs) > 1 else fault
                    label += ", spare links" * trial.spare
                    dot = Dot(value, trial.subject, trial.passed, not measurement.recovered)
                    faults.setdefault(fault, {}).setdefault(label, []).append(dot)
    order = sorted(faults, key=lambda fault: fault == "repair")
    return {label: dots for fault in order for label, dots in faults[fault].items()}


def _network(result: LabResult) -> Markup:
    topology, run = result.topology, result.runs[0]
    bridges = {frozenset(ends) for ends in networkx.bridges(topology.graph())}
    tree = set(run.tree)
    tooltips = [" – ".join(link.ends()) for link in topology.links]
    for trial in run.trials:
        if result.backend != "sim" and trial.failure.outage_ms is not None:
            outage = quantity(trial.failure.outage_ms, "ms", not trial.failure.recovered)
            for link_id in trial.links:
                tooltips[link_id] += f"\n{trial.fault}: {outage}"
    tried = set(run.tried)
    flawed = {link for trial in run.trials if not trial.passed for link in trial.links}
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
    legend += ["tree passed"] + ["tree flawed"] * bool(flawed)
    picture = Markup(draw(topology.name, switches, links, legend))
    about = tag(
        "p", f"{NETWORK} A ✓ or ✕ marks a link that was tried. {result.coverage}", class_="hint"
    )
    return tag("section", tag("h2", f"The network at the start: {run.controller}"), about, picture)


def _trials(result: LabResult, run: Run) -> Markup:
    kind = "Trials" if run.events is None else "Notable events"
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
