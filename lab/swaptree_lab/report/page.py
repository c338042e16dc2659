"""The report's sections, from the verdict down to each trial."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from typing import Callable

import networkx

from swaptree_controller.views.picture.svg import Link, Switch, draw
from swaptree_lab.results import LabResult, Measurement, Run

from .markup import Markup, tag
from .plot import Dot, quantity, strip_plot
from .trials import trial_table

SIMULATED = (
    "Simulated: the controller ran against model switches. This checks that it does the right "
    "thing, and measures no times. Use --backend ovs for outages in milliseconds."
)
OUTAGE = (
    "An outage is the longest run of lost unicast frames, measured on Open vSwitch. Hosts that "
    "a fault cuts off are not counted."
)
MARKS = "● passed   ■ failed   ▶ had not recovered by then   ┃ median. The axis is logarithmic."


def render_report(result: LabResult) -> str:
    title = f"swaptree lab: {result.topology.name}"
    style = Markup(files(__package__).joinpath("report.css").read_text("utf-8"))
    head = tag(
        "head",
        Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">'),
        tag("title", title),
        tag("style", style),
    )
    sections = [
        _summary(title, result),
        *_plots(result),
        _network(result),
        *(_trials(result, run) for run in result.runs if run.trials or run.problems),
    ]
    return f"<!doctype html>\n{tag('html', head, tag('body', *sections), lang='en')}\n"


def _summary(title: str, result: LabResult) -> Markup:
    run = result.runs[0]
    facts = {
        "Controller": run.controller,
        "Backend": "simulated" if result.backend == "sim" else "Open vSwitch",
        "Switches": f"{len(result.topology.switches):,}",
        "Links": f"{len(result.topology.links):,}",
    }
    if run.controller == "swaptree":
        facts["Criterion"] = result.criterion
    if run.events is None:
        passed = sum(trial.passed for trial in run.trials)
        facts["Trials passed"] = f"{passed:,} of {len(run.trials):,}"
    else:
        facts["Chaos events"] = f"{run.events:,}"
    if result.seed is not None:
        facts["Seed"] = str(result.seed)
    if run.memory_mb:
        facts["Memory, first and last"] = f"{run.memory_mb[0]:.1f} and {run.memory_mb[-1]:.1f} MB"
    problems = run.problems + [
        f"{trial.fault}, {trial.subject}: {problem}"
        for trial in run.trials
        for problem in trial.problems
    ]
    verdict = "passed" if result.passed else "failed"
    return tag(
        "header",
        tag("h1", title, " ", tag("span", verdict, class_=f"verdict {verdict}")),
        tag("dl", *(tag("div", tag("dt", term), tag("dd", text)) for term, text in facts.items())),
        tag("p", SIMULATED, class_="simulated") if result.backend == "sim" else "",
        tag("ul", *(tag("li", problem) for problem in problems), class_="failed"),
        tag("ul", *(tag("li", note) for note in result.notes), class_="hint"),
    )


def _plots(result: LabResult) -> Iterator[Markup]:
    if result.backend == "sim":
        about = "The flow and group changes that the controller sent to the model switches."
        yield _plot(result, "Messages for each fault", about, "", lambda m: m.messages)
    else:
        yield _plot(result, "Outages", OUTAGE, "ms", lambda m: m.outage_ms)
        about = "The longest run of lost broadcasts, at the worst host."
        yield _plot(result, "Broadcast pauses", about, "ms", lambda m: m.broadcast_pause_ms)


def _plot(
    result: LabResult,
    title: str,
    about: str,
    unit: str,
    read: Callable[[Measurement], float | None],
) -> Markup:
    """The rows of one kind of fault stand together, so that controllers can be compared."""
    faults: dict[str, dict[str, list[Dot]]] = {}
    for run in result.runs:
        for trial in run.trials:
            for fault, measurement in (trial.fault, trial.failure), ("repair", trial.repair):
                if measurement and (value := read(measurement)) is not None:
                    label = f"{fault}, {run.controller}" if len(result.runs) > 1 else fault
                    dot = Dot(value, trial.subject, trial.passed, not measurement.recovered)
                    faults.setdefault(fault, {}).setdefault(label, []).append(dot)
    order = sorted(faults, key=lambda fault: fault == "repair")
    rows = {label: dots for fault in order for label, dots in faults[fault].items()}
    if not rows:
        return Markup()
    if result.runs[0].events is not None:
        about += " Only the chaos run's notable events are plotted, so they are not typical."
    plot = tag("div", strip_plot(title, rows, unit), class_="scroll")
    marks = tag("p", MARKS, class_="hint marks")
    return tag("section", tag("h2", title), tag("p", about, class_="hint"), plot, marks)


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
    links = []
    for link_id, (a, b, _) in enumerate(topology.links):
        kind = "tree" if link_id in tree or not tree else "spare"
        if frozenset((a, b)) in bridges:
            kind = "tree bridge"
        links.append(Link(str(link_id), a, b, kind, tooltips[link_id]))
    switches = [Switch(name, name, topology.positions.get(name)) for name in topology.switches]
    legend = ["tree", "spare", "tree bridge"] if tree else ["tree bridge"]
    picture = Markup(draw(topology.name, switches, links, legend))
    return tag("section", tag("h2", "The network at the start"), picture)


def _trials(result: LabResult, run: Run) -> Markup:
    kind = "Trials" if run.events is None else "Notable events"
    problems = tag("ul", *(tag("li", problem) for problem in run.problems), class_="failed")
    return tag(
        "section", tag("h2", f"{kind}: {run.controller}"), problems, trial_table(result, run)
    )
