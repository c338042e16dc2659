"""An evaluation's figures, worked out once for the text, the JSON and the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from swaptree_controller.views.wording import listed
from swaptree_topologies import Topology

from .evaluation import Outcome, rounded
from .network import Network
from .shortest_paths import shortest_paths


class Group(NamedTuple):
    """The outcomes of one tree, criterion and kind of paths, under one kind of failure."""

    kind: str
    design: str
    outcomes: list[Outcome]

    @property
    def survived(self) -> list[Outcome]:
        """Those that cut no switch off. A smaller network's short paths would flatter."""
        return [outcome for outcome in self.outcomes if not outcome.cut_off]

    @property
    def stretches(self) -> list[float]:
        return [outcome.stretch for outcome in self.survived if outcome.stretch is not None]


class Spread(NamedTuple):
    median: float
    worst: float


class Summary(NamedTuple):
    tree: str | None
    criterion: str | None
    """Both are None for shortest paths."""
    paths: str
    kind: str
    failures: int
    cutting_off: int
    stretch: Spread | None
    path_ratio: Spread | None
    max_load: Spread | None
    utilization: Spread | None
    overloading: int | None
    """None if no link has both a load and a capacity."""
    rebuilds: int
    rebuilds_better: int
    swap_over_rebuild: Spread | None
    changed_links: Spread | None


class Comparison:
    def __init__(self, topologies: Sequence[Topology], outcomes: list[Outcome]) -> None:
        self.topologies = {topology.name: topology for topology in topologies}
        self.outcomes = outcomes
        self.weighed_by = listed(list(dict.fromkeys(each.weighed_by for each in topologies)))
        self.diameters = {t.name: rounded(shortest_paths(Network(t)).longest) for t in topologies}
        self.groups = _groups(outcomes)
        self.summaries = list(map(self._summary, self.groups))

    def path_ratios(self, group: Group) -> list[float]:
        """Longest paths over the intact network's diameter, so that networks can be compared."""
        lengths = ((o.longest_path, self.diameters[o.topology]) for o in group.survived)
        return [longest / diameter for longest, diameter in lengths if diameter]

    def _summary(self, group: Group) -> Summary:
        outcomes, first = group.outcomes, group.outcomes[0]
        utilization = _spread(o.utilization for o in outcomes)
        rebuilds = [
            (o.value or 0, o.rebuilt_value) for o in outcomes if o.rebuilt_value is not None
        ]
        return Summary(
            first.tree if first.paths == "tree" else None,
            first.criterion if first.paths == "tree" else None,
            first.paths,
            first.kind,
            failures=len(outcomes),
            cutting_off=len(outcomes) - len(group.survived),
            stretch=_spread(group.stretches),
            path_ratio=_spread(self.path_ratios(group)),
            max_load=_spread(o.max_load for o in outcomes),
            utilization=utilization,
            overloading=sum(bool(o.overloaded) for o in outcomes) if utilization else None,
            rebuilds=len(rebuilds),
            rebuilds_better=sum(swap - rebuilt > 1e-9 * swap for swap, rebuilt in rebuilds),
            swap_over_rebuild=_spread(rebuild_ratios(group)),
            changed_links=_spread(o.changed_links for o in outcomes),
        )


def design_name(row: Outcome | Summary) -> str:
    if row.paths == "shortest":
        return "shortest paths"
    return f"{row.criterion}" + f" on the {row.tree} tree" * (row.tree != row.criterion)


def rebuild_ratios(group: Group) -> list[float]:
    pairs = ((outcome.value, outcome.rebuilt_value) for outcome in group.outcomes)
    return [swap / rebuilt for swap, rebuilt in pairs if swap and rebuilt and rebuilt > 0]


def _groups(outcomes: list[Outcome]) -> list[Group]:
    """Those of one kind together. Shortest paths are the same for every tree, so count once."""
    by_kind: dict[str, dict[str, list[Outcome]]] = {}
    shortest = [outcome for outcome in outcomes if outcome.paths == "shortest"]
    once = {(o.topology, o.kind, o.failure, o.links): o for o in shortest}.values()
    for outcome in *(o for o in outcomes if o.paths == "tree"), *once:
        by_kind.setdefault(outcome.kind, {}).setdefault(design_name(outcome), []).append(outcome)
    return [Group(kind, *each) for kind, designs in by_kind.items() for each in designs.items()]


def _spread(values: Iterable[float | None]) -> Spread | None:
    known = [value for value in values if value is not None]
    return Spread(median(known), max(known)) if known else None
