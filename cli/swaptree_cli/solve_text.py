"""The tree and the swap table, for a person to read."""

from __future__ import annotations

import io
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import astuple
from statistics import fmean
from typing import TYPE_CHECKING, TextIO

from swaptree_cli.columns import aligned
from swaptree_cli.solve_paths import PathFigures
from swaptree_cli.solve_result import Result, Row
from swaptree_controller.views.wording import counted, listed, risk_outcome

if TYPE_CHECKING:
    from swaptree.distributed import DistributedTable

# For each criterion, what the intact tree's figure is, and what a swap link's value is.
_MEANINGS = {
    "stretch": ("worst stretch", "worst stretch, against the network without the failed link"),
    "stretch-original": ("worst stretch", "worst stretch, against the intact network"),
    "diameter": ("diameter", "diameter of the tree after the swap"),
    "weight": ("total weight", "weight of the swap link"),
    "distance": ("total distance from the root", "distance from the root to the cut-off switch"),
    "max-distance": ("height", "largest distance from the root to a cut-off switch"),
    "sum-distance": (
        "total distance from the root",
        "total distance from the root to the cut-off switches",
    ),
    "routing-cost": ("routing cost", "total distance between all pairs after the swap"),
}
# Where the value of a lost switch differs from that of a failed link.
_LOSS_MEANINGS = {
    "stretch": "worst stretch, against the network without the lost switch",
    "diameter": "diameter of the mended tree",
    "weight": "weight of the links that mend the tree",
    "distance": "distance from the root to the farthest of the switch's children",
    "max-distance": "largest distance from the root to a switch that was below it",
    "sum-distance": "total distance from the root to the switches that were below it",
    "routing-cost": "total distance between all pairs in the mended tree",
}
_DEEPEST_INDENT = 12


def write_text(result: Result, output: TextIO) -> None:
    branches = ("├─ ", "└─ ", "│  ")
    if isinstance(output, io.TextIOWrapper) and not output.encoding.lower().startswith("utf"):
        output.reconfigure(errors="backslashreplace")
        branches = ("|- ", "`- ", "|  ")
    tree_meaning, swap_meaning = _MEANINGS[result.criterion]
    origin = f" from {result.tree_file}" if result.tree_file else ""
    sections = [
        [_headline(result), f"Links are weighed by {result.topology.weighed_by}."],
        [f"Tree{origin} ({tree_meaning} {_figure(result.tree_value)})", *_tree(result, *branches)],
    ]
    if result.rows:
        sections.append([f"Swap table (value: {swap_meaning})", *_swap_table(result)])
        sections.append(list(_summary(result)))
        if any(loss.replacements or loss.cut_off for loss in result.losses or ()):
            meaning = _LOSS_MEANINGS.get(result.criterion, swap_meaning)
            sections.append([f"Lost switches (value: {meaning})", *_loss_table(result)])
        sections.append(list(_loss_summary(result)))
    if result.risks:
        sections.append(["Shared risks (all of a risk's links fail at once)", *_risk_table(result)])
        sections.append(list(_risk_summary(result)))
    if result.paths:
        sections.append(list(_paths(result.paths, len(result.topology.links))))
    if result.distributed is not None:
        sections.append(_costs(result.distributed))
    print("\n\n".join("\n".join(lines) for lines in sections), file=output)


def _paths(paths: Mapping[str, PathFigures], links: int) -> Iterator[str]:
    yield "Unicast, if every switch sends alike to every other"
    head = ["paths", "links used", "longest path", "mean path", "pairs on the busiest link"]
    rows = [
        [name, f"{len(used):,} of {links:,}", *map(_figure, figures)]
        for name, (used, *figures) in paths.items()
    ]
    yield from aligned([head, *rows], text_columns=2)
    if least := paths["shortest"].busiest_load:
        gain = paths["tree"].busiest_load / least
        yield f"On links of one speed, shortest paths carry {gain:.1f} times what the tree does."


def _headline(result: Result) -> str:
    topology = result.topology
    facts = [
        counted(len(topology.switches), "switch", "switches"),
        counted(len(topology.links), "link", "links"),
    ]
    if len(result.roots) > 1:
        facts.append(f"{len(result.roots):,} components")
    return f"{topology.name}: {', '.join(facts)}, criterion {result.criterion}"


def _tree(result: Result, middle: str, last: str, through: str) -> Iterator[str]:
    children: dict[str, list[Row]] = {}
    for row in result.rows:
        children.setdefault(row.parent, []).append(row)
    # A deep branch starts again at the margin, or a long ring would be all indentation.
    tops = deque((root, "") for root in result.roots)
    while tops:
        top, remark = tops.popleft()
        yield top + remark
        waiting = [(row, "") for row in reversed(children.get(top, []))]
        while waiting:
            row, indent = waiting.pop()
            is_last = row is children[row.parent][-1]
            line = indent + (last if is_last else middle) + row.child
            line += "  (no backup)" if row.swap is None else ""
            indent += " " * len(through) if is_last else through
            if row.child in children and len(indent) >= _DEEPEST_INDENT * len(through):
                tops.append((row.child, " (continued)"))
                line += " ..."
            else:
                waiting += [(below, indent) for below in reversed(children.get(row.child, []))]
            yield line


def _swap_table(result: Result) -> list[str]:
    names = result.link_names()
    heading = ["tree link", "swap link", "value"]
    if result.compares_rebuild:
        heading += ["rebuilt value", "links changed"]
    lines = [heading]
    for row in result.rows:
        cells = [names[row.link]]
        if row.swap is None:
            cells.append("no backup")
        else:
            remarks = "  (yours)" * (row.link in result.own_swaps)
            cells.append(names[row.swap] + remarks + "  (exposed)" * bool(row.shared_risks))
        figures = row.value, row.rebuilt_value, row.changed_links
        lines.append(cells + [_figure(figure) for figure in figures if figure is not None])
    return aligned(lines, text_columns=2)


def _summary(result: Result) -> Iterator[str]:
    protected = [row for row in result.rows if row.swap is not None]
    bridges = len(result.rows) - len(protected)
    if bridges:
        have = counted(bridges, "has", "have")
        yield f"Of the tree links, {have} no backup: a failure there splits the network."
    else:
        yield "Every tree link has a swap link."
    if protected:
        worst = max(protected, key=lambda row: row.value or 0)
        value = _figure(worst.value or 0)
        yield f"The highest value is {value}, when {result.link_names()[worst.link]} fails."
    if protected and result.compares_rebuild:
        swapped = _figure(fmean(row.value or 0 for row in protected))
        rebuilt = _figure(fmean(row.rebuilt_value or 0 for row in protected))
        changed = _figure(fmean(row.changed_links or 0 for row in protected))
        yield (
            f"Mean value: {swapped} by swap, {rebuilt} by rebuild. "
            f"Mean links changed: 1 by swap, {changed} by rebuild."
        )


def _loss_table(result: Result) -> list[str]:
    names = result.link_names()
    lines = [["switch", "what happens", "value"]]
    for loss in result.losses or ():
        if loss.replacements or loss.cut_off:
            outcome = risk_outcome([names[link] for link in loss.replacements], loss.cut_off)
            outcome += "  (exposed)" * bool(loss.shared_risks)
            lines.append([loss.switch, outcome, "*" * (not loss.exact) + _figure(loss.value)])
    return aligned(lines, text_columns=2)


def _loss_summary(result: Result) -> Iterator[str]:
    if cut := result.cut_switches:
        have = counted(len(cut), "has", "have")
        yield f"Of the switches, {have} no backup: {listed(cut)}. A loss there splits the network."
    else:
        yield "The network survives the loss of any one switch."
    if result.losses is None:
        yield "The network is large, so only --every-switch says what each switch's loss would do."
        return
    if leaves := [loss.switch for loss in result.losses if not (loss.replacements or loss.cut_off)]:
        yield f"The tree needs no new link for the loss of a leaf: {listed(leaves)}."
    if not all(loss.exact for loss in result.losses):
        yield "A value with * is the best that a bounded search found; a lower one may exist."


def _risk_table(result: Result) -> list[str]:
    names = result.link_names()
    lines = [["risk", "what happens", "links", "in the tree"]]
    for risk in result.risks:
        outcome = risk_outcome([names[link] for link in risk.replacements], risk.cut_off)
        lines.append([str(risk.name), outcome, str(len(risk.links)), str(len(risk.tree_links))])
    return aligned(lines, text_columns=2)


def _risk_summary(result: Result) -> Iterator[str]:
    splitting = [risk.name for risk in result.risks if risk.cut_off]
    if splitting:
        split = counted(len(splitting), "risk splits", "risks split")
        yield f"{split} the network: {listed(splitting)}."
    else:
        yield "No risk splits the network."
    names = result.link_names()
    for row in result.rows:
        if row.shared_risks and row.link in result.own_swaps:
            yield f"{names[row.link]} is exposed: your swap link shares {listed(row.shared_risks)}."
        elif row.shared_risks:
            yield (
                f"{names[row.link]} is exposed: every link that could stand in shares a risk with "
                f"it (its swap link shares {listed(row.shared_risks)})."
            )


def _costs(table: DistributedTable) -> list[str]:
    lines = [["phase", "rounds", "messages", "largest message", "largest state"]]
    for phase, cost in (*table.phases.items(), ("total", table.cost)):
        lines.append([phase, *map(_figure, astuple(cost))])
    return [f"Protocol {table.protocol} (sizes in words)", *aligned(lines, text_columns=1)]


def _figure(number: float) -> str:
    if not 0.1 <= number < 1e15:
        return f"{number:.3g}"
    return f"{number:.3f}".rstrip("0").rstrip(".")
