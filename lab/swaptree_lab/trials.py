"""Inject each fault at each of its places in turn, repair it, and judge what happened."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from swaptree_lab.actions import Action, Do, name_links
from swaptree_lab.faults import FAULTS, Plan, Site
from swaptree_lab.protection import is_protected
from swaptree_lab.results import Run, Trial
from swaptree_lab.targets import targets
from swaptree_lab.testbed import Outcome, Testbed

Progress = Callable[[float, str], None]
"""Takes the share of the work that is done, and what is happening now."""

KINDS = ("unicast", "broadcast", "multicast")
_SETTLE = Action(Do.SETTLE)


class Planned(NamedTuple):
    plan: Plan
    tree: Sequence[int]
    done: float  # the share of this fault's trials that came before


def run_faults(
    testbed: Testbed,
    run: Run,
    faults: Sequence[str],
    limit: int | None,
    progress: Progress,
    named: Sequence[int] = (),
) -> None:
    """Add up to `limit` trials of each fault to `run`, at the named links or all over."""
    for position, fault in enumerate(faults):
        for plan, tree, done in plans_of(testbed, fault, run.tree, limit, named):
            progress((position + done) / len(faults), f"{fault}: {plan.subject}")
            trial = try_plan(testbed, fault, plan, tree)
            run.trials.append(trial)
            if trial.repair and (trial.repair.unreachable or not trial.repair.recovered):
                run.problems.append("the network did not come back, so the run ends here")
                return


def plans_of(
    testbed: Testbed,
    fault: str,
    tree: Sequence[int],
    limit: int | None = None,
    named: Sequence[int] = (),
) -> Iterator[Planned]:
    """Try each before asking for the next. A limit takes the hubs, or spreads over the links."""
    strikes = FAULTS[fault].strikes
    tried = set()
    on_paths = testbed.on_paths() if testbed.runs_swaptree else []
    places = named or (sorted({*tree, *on_paths}) if on_paths and strikes == "link" else ())
    size = len(targets(testbed.topology, strikes, tree, places, limit))
    most, made = min(size, limit or size), 0
    while made < most:
        if testbed.runs_swaptree:
            tree = testbed.tree()  # a restart may have left another
        found = targets(testbed.topology, strikes, tree, places, limit)
        untried = [target for target in found if target.key not in tried]
        if not untried:
            return
        target = untried[made * len(untried) // most if most < size and strikes != "switch" else 0]
        tried.add(target.key)
        needs_traffic = strikes in ("link", "risk") and not named
        may_be_idle = on_paths or not testbed.runs_swaptree
        if needs_traffic and may_be_idle and not testbed.carries(target.link):
            continue
        site = site_at(testbed, tree, target.link, made)._replace(**target._asdict())
        if plan := plan_at(site, fault):
            yield Planned(plan, tree, made / most)
            made += 1


def site_at(testbed: Testbed, tree: Sequence[int], link: int, turn: int) -> Site:
    return Site(testbed.topology, tree, link, _swap_finder(testbed, tree, link), turn)


def plan_at(site: Site, fault: str) -> Plan | None:
    """None if the fault makes no sense there. A spare link can only fail by itself."""
    strikes = FAULTS[fault].strikes
    if site.link in site.tree or strikes == "switch":
        return FAULTS[fault].plan(site)
    plan = FAULTS[fault].plan(site._replace(swap=lambda: None))
    if plan is None or (strikes == "link" and not plan.by_table):
        return None
    if set(plan.links).isdisjoint(site.tree):
        return plan._replace(pairs=[site.ends], by_table=False, lossless=True, cause=None)
    return plan


def _table_row(testbed: Testbed, link: int) -> tuple[int | None, float | None]:
    """The swap link and value that swaptree has ready for a tree link."""
    state = testbed.state() or {"swaps": []}
    for row in state["swaps"]:
        if testbed.link_numbers[row["link"]] == link and row["swap"] is not None:
            return testbed.link_numbers[row["swap"]], row["value"]
    return None, None


def _swap_finder(testbed: Testbed, tree: Sequence[int], link: int) -> Callable[[], int | None]:
    def by_table() -> int | None:
        return _table_row(testbed, link)[0]

    def by_trial() -> int | None:
        pairs = [testbed.topology.links[link][:2]]
        testbed.measure([Action(Do.CUT, (link,))], pairs)
        taken = [other for other in testbed.trace(*pairs[0]) if other not in tree]
        testbed.measure([Action(Do.REPAIR, (link,)), Action(Do.AWAIT_USE, (link,))], pairs)
        return taken[0] if taken else None

    return by_table if testbed.runs_swaptree else by_trial


def try_plan(
    testbed: Testbed,
    fault: str,
    plan: Plan,
    tree: Sequence[int],
    unmet_limits: Callable[[Outcome], Iterable[str]] = lambda _: (),
) -> Trial:
    expected, value = _table_row(testbed, plan.links[0]) if plan.by_table else (None, None)
    parts_before = testbed.damage.part
    on_paths = testbed.on_paths() if testbed.runs_swaptree else []
    is_off_tree = plan.is_leaf or set(plan.links).isdisjoint(tree)
    spare = is_off_tree and set(plan.links).isdisjoint(on_paths)
    # With shortest paths, a stream may take an equal one. Floods still cross every tree link.
    problems = [] if spare or on_paths else _check_crossing(testbed, plan)
    if plan.before:
        problems += testbed.perform([*plan.before, _SETTLE])

    promised = not plan.if_protected or is_protected(testbed, plan)
    failure = testbed.measure(plan.fault, plan.pairs, must_deliver=promised)
    stayed_out = bool(failure.measurement.unreachable) or not failure.measurement.recovered
    problems += [*failure.problems, *unmet_limits(failure)]
    cut_off = testbed.damage.cut_off_since(parts_before)
    split = bool(cut_off)
    crossed = links_crossed(testbed, plan.pairs)
    state = testbed.state()
    swaps = sorted(set(testbed.tree() if state else crossed).difference(tree))
    needed_controller = stayed_out and not promised
    cause = latest_cause(testbed, plan.links)
    if testbed.runs_swaptree:
        if plan.by_table and not split:
            problems += _check_swap(testbed, expected, swaps, None if on_paths else crossed)
        if plan.lossless and (spare or not is_off_tree):
            problems += check_lossless(failure, "a spare link's fault" if spare else "the restart")
        if plan.cause and not split and cause != plan.cause:
            problems.append(f"the controller noticed by {cause or 'nothing'}, not {plan.cause}")

    if plan.between:
        problems += testbed.measure(plan.between, plan.pairs).problems
    in_tree = tuple(link for link in plan.links if link in tree)
    repair = testbed.measure([*plan.repair, Action(Do.AWAIT_USE, in_tree)], plan.pairs)
    problems += [f"on repair, {problem}" for problem in repair.problems]
    if testbed.runs_swaptree:
        problems += check_lossless(repair, "the repair")
        if plan.returns and testbed.tree() != list(tree):
            problems.append("the repair did not bring the tree back")
    if plan.after:
        problems += testbed.perform([*plan.after, _SETTLE])
    return Trial(
        fault,
        plan.subject,
        plan.links,
        failure.measurement,
        repair.measurement,
        swaps=() if needed_controller else tuple(swaps),
        value=value if swaps == [expected] else None,
        bridge=split,
        cause=cause,
        problems=tuple(problems),
        spare=spare,
        switches=tuple(filter(None, [plan.switch])),
        cut_off=cut_off,
        needed_controller=needed_controller,
    )


def links_crossed(testbed: Testbed, pairs: Sequence[tuple[str, str]]) -> set[int]:
    joined = [(a, b) for a, b in pairs if testbed.damage.joined(a, b)]
    return {link for a, b in joined for link in testbed.trace(a, b) + testbed.trace(b, a)}


def latest_cause(testbed: Testbed, links: Sequence[int]) -> str | None:
    """How swaptree noticed its latest failover, if that was one of `links`."""
    state = testbed.state()
    if state and state["failovers"]:
        latest = state["failovers"][0]
        if testbed.link_numbers.get(latest["link"]) in links:
            return str(latest["cause"])
    return None


def _check_crossing(testbed: Testbed, plan: Plan) -> list[str]:
    """A fault that the streams never meet would pass for a perfect failover."""
    a, b = plan.pairs[0]
    return [
        f"the stream from {source} to {target} does not cross the failing link"
        for source, target in ((a, b), (b, a))
        if testbed.damage.vlans.may_reach(source, target)
        if set(plan.links).isdisjoint(testbed.trace(source, target))
    ]


def _check_swap(
    testbed: Testbed, expected: int | None, swaps: list[int], crossed: set[int] | None
) -> list[str]:
    if expected is None:
        return ["the swap table had no swap link ready"]
    wanted = name_links(testbed.topology, [expected])
    if swaps != [expected]:
        taken = name_links(testbed.topology, swaps) or "no link"
        return [f"{taken} took over, but the swap table said {wanted}"]
    if crossed is not None and expected not in crossed:
        return [f"traffic does not cross the swap link {wanted}"]
    return []


def check_lossless(outcome: Outcome, what: str) -> list[str]:
    measured = outcome.measurement
    counts = dict(zip(KINDS, (measured.lost, measured.broadcasts_lost, measured.multicasts_lost)))
    lost = [f"{counts[kind] or 'some'} {kind}" for kind in KINDS if kind in outcome.lost]
    if not lost:
        return []
    text = f"{what} lost frames: {', '.join(lost)}"
    if measured.overflowed:
        text += f" (Open vSwitch was short of CPU, and its queues dropped {measured.overflowed})"
    return [text]
