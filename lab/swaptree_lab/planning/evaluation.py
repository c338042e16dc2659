"""Try each failure on each topology, with each tree and criterion."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

import swaptree
from swaptree.kernel import Floats
from swaptree_controller.views.wording import link_names
from swaptree_topologies import Topology
from swaptree_topologies.documents import suggestion

from .failures import FAILURES, Failure, count_failures, each_failure
from .mending import Protection
from .network import Network, Traffic
from .shortest_paths import shortest_paths
from .tree_paths import Forest
from .workers import run_all

PATHS = ("tree", "shortest")

_DIGITS = 12  # the rest is rounding error, which would break ties at random
_TASK_SIZE = 20_000  # failures times links: a fraction of a second
_REBUILD_COST = 20  # beside a swap


class Outcome(NamedTuple):
    """The network once it has settled after one failure. A link is its index in the topology."""

    topology: str
    tree: str
    criterion: str
    paths: str
    kind: str
    failure: str
    links: tuple[int, ...]
    cut_off: int
    value: float | None
    swaps: tuple[int, ...]
    stretch: float | None
    longest_path: float
    mean_path: float
    rebuilt_value: float | None = None
    changed_links: int | None = None
    max_load: float | None = None
    busiest_link: int | None = None
    utilization: float | None = None
    overloaded: tuple[int, ...] = ()
    lost_traffic: float | None = None
    exact: bool | None = None
    """For a lost switch: whether the solver proved that no set of links is better."""
    loads: Floats | None = None
    """[link, 0] from its end a to its end b, and [link, 1] back. Only with `keep_loads`."""


class _Task(NamedTuple):
    topology: int
    tree: str
    criterion: str
    which: str
    start: int
    stop: int


def evaluate(
    topologies: Iterable[Topology],
    criteria: Sequence[str] = ("stretch",),
    *,
    trees: Sequence[str] = (),
    own_trees: Mapping[str, Collection[int]] | None = None,
    failures: Sequence[str] = ("links",),
    paths: Sequence[str] = ("tree",),
    traffic: Traffic | None = None,
    root: str | None = None,
    compare_rebuild: bool = False,
    keep_loads: bool = False,
    jobs: int = 1,
) -> list[Outcome]:
    """One outcome for each topology, tree, criterion, failure and kind of paths, in that order.

    `trees` names the criteria whose default trees to try, or keys of `own_trees`, which holds
    trees as their links. With none, each criterion has its own default tree. With more `jobs` than
    one, a script needs its `if __name__ == "__main__":`.
    """
    own_trees = own_trees or {}
    check_choices("criterion", criteria, swaptree.CRITERIA)
    check_choices("tree", trees or criteria, (*swaptree.CRITERIA, *own_trees))
    check_choices("kind of failure", failures, FAILURES)
    check_choices("kind of paths", paths, PATHS)
    if compare_rebuild and "tree" not in paths:
        raise ValueError(
            "a rebuild is compared with the swap's tree, so the paths must include tree"
        )
    study = _Study(
        list(topologies), own_trees, paths, traffic or Traffic(), root, compare_rebuild, keep_loads
    )
    designs = [(tree, criterion) for tree in trees for criterion in criteria]
    tasks = []
    for index, topology in enumerate(study.topologies):
        cost = (len(topology.links) + 1) * (_REBUILD_COST if compare_rebuild else 1)
        step = math.ceil(_TASK_SIZE / cost)
        for design in designs or zip(criteria, criteria):
            for which in failures:
                count = count_failures(which, len(topology.switches), len(topology.links))
                tasks += [_Task(index, *design, which, i, i + step) for i in range(0, count, step)]
    return list(chain.from_iterable(run_all("trying failures", study, tasks, jobs)))


def check_choices(noun: str, chosen: Sequence[str], known: Sequence[str]) -> None:
    if isinstance(chosen, str) or not chosen:
        raise ValueError(f"give each {noun} in a list, such as {[known[0]]}, not {chosen!r}")
    for name in chosen:
        if name not in known:
            hint = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
            raise ValueError(f"unknown {noun} {name!r}{hint}")


@dataclass
class _Study:
    topologies: list[Topology]
    own_trees: Mapping[str, Collection[int]]
    paths: Sequence[str]
    traffic: Traffic
    root: str | None
    compare_rebuild: bool
    keep_loads: bool
    _latest: dict[tuple[Any, ...], Evaluator] = field(default_factory=dict)

    def __call__(self, task: _Task) -> list[Outcome]:
        topology = self.topologies[task.topology]
        try:
            if task[:3] not in self._latest:  # a design's tasks follow each other
                demands = self.traffic.matrix(topology)
                network = Network(topology, self.root, demands, self.traffic.capacities(topology))
                tree = self.own_trees.get(task.tree, task.tree)
                evaluator = Evaluator(Protection(network, tree, task.criterion), task.tree)
                self._latest = {task[:3]: evaluator}
            evaluator = self._latest[task[:3]]
            failures = islice(each_failure(evaluator.network, task.which), task.start, task.stop)
            return [
                outcome if self.keep_loads else outcome._replace(loads=None)
                for failure in failures
                for outcome in evaluator.outcomes(failure, self.paths, self.compare_rebuild)
            ]
        except swaptree.InputError as error:
            raise ValueError(f"{topology.name}: {error}") from None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_latest": {}}


class Evaluator:
    def __init__(self, protection: Protection, tree_name: str) -> None:
        self.network, self._protection, self._tree_name = protection.network, protection, tree_name
        self._names = link_names(self.network.topology, "-")

    def outcomes(
        self, failure: Failure, kinds_of_paths: Sequence[str], compare_rebuild: bool = False
    ) -> Iterator[Outcome]:
        network, protection = self.network, self._protection
        after = protection.mend(failure)
        cut_off, value = protection.cut_off(failure, after), protection.value(failure, after)
        swaps = tuple(sorted(set(after.links).difference(protection.at_rest.links)))
        rebuilt_value = changed_links = None
        if compare_rebuild and swaps and not cut_off:
            rebuilt = protection.rebuild(failure)
            rebuilt_value = rounded(protection.measure(failure, rebuilt))
            changed_links = len(set(rebuilt.links).difference(protection.at_rest.links))
        for kind in kinds_of_paths:
            if kind == "tree":
                paths = after.paths
                stretch = after.stretch(set(range(len(network.ends))).difference(failure.links))
            else:
                paths, stretch = shortest_paths(network, failure.links), 1.0
            yield Outcome(
                *(network.topology.name, self._tree_name, protection.criterion, kind),
                failure.kind,
                self._name(failure),
                failure.links,
                cut_off,
                None if value is None else rounded(value),
                swaps,
                rounded(stretch) if math.isfinite(stretch) else None,
                rounded(paths.longest),
                rounded(paths.mean),
                rebuilt_value if kind == "tree" else None,
                changed_links if kind == "tree" else None,
                exact=None
                if failure.switch is None
                else protection.node_swap(failure.switch).exact,
                **self._load_fields(paths.loads, after),
            )

    def _name(self, failure: Failure) -> str:
        if failure.switch is not None:
            return self.network.topology.switches[failure.switch]
        return " and ".join(self._names[link] for link in failure.links) or "none"

    def _load_fields(self, loads: Floats | None, after: Forest) -> dict[str, Any]:
        demands, capacities = self.network.demands, self.network.capacities
        if loads is None or demands is None:
            return {}
        total = float(demands.sum())
        loads = np.round(loads, _DIGITS - math.ceil(math.log10(total or 1))) + 0.0
        top = np.array(after.top)
        lost = float(demands[top[:, None] != top].sum()) if len(after.diameters) > 1 else 0.0
        fields: dict[str, Any] = {"loads": loads, "lost_traffic": rounded(lost), "max_load": 0.0}
        if len(loads):
            heavier = loads.max(axis=1)
            fields.update(max_load=rounded(heavier.max()), busiest_link=int(heavier.argmax()))
            if not np.isnan(capacities).all():
                shares = np.nan_to_num(heavier / capacities)
                over = np.flatnonzero(shares > 1 + 1e-9)
                over = over[np.argsort(-shares[over], kind="stable")]
                fields.update(utilization=rounded(shares.max()), overloaded=tuple(over.tolist()))
        return fields


def rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")
