"""Inject each fault at each tree link in turn, repair it, and judge what happened."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from swaptree_lab.actions import Action, Do, name_links
from swaptree_lab.faults import FAULTS, Plan, Site
from swaptree_lab.results import Run, Trial
from swaptree_lab.testbed import Outcome, Testbed

Progress = Callable[[float, str], None]
"""Takes the share of the work that is done, and what is happening now."""

KINDS = ("unicast", "broadcast", "multicast")
_SETTLE = Action(Do.SETTLE)


def run_faults(
    testbed: Testbed,
    run: Run,
    faults: Sequence[str],
    limit: int | None,
    progress: Progress,
    named: Sequence[int] = (),
) -> None:
    """Add up to `limit` trials of each fault to `run`, at the named links or all over the tree."""
    for position, fault in enumerate(faults):
        tried: set[int | str] = set()
        size = len(_targets(testbed, fault, named or run.tree))
        most, made = min(size, limit or size), 0
        while made < most:
            # A restart may leave another tree, so look at it afresh.
            tree = testbed.tree() if testbed.runs_swaptree else run.tree
            targets = _targets(testbed, fault, named or tree)
            untried = [(n, r) for n, r in targets if (r or n) not in tried]
            if not untried:
                break
            link, risk = untried[made * len(untried) // most if most < size else 0]
            tried.add(risk or link)
            if not testbed.runs_swaptree and not named and not testbed.carries(link):
                continue
            site = site_at(testbed, tree, link, made)._replace(risk=risk, named=bool(named))
            plan = plan_at(site, fault)
            if plan is None:
                continue
            progress((position + made / most) / len(faults), f"{fault}: {plan.subject}")
            trial = try_plan(testbed, fault, plan, tree)
            run.trials.append(trial)
            made += 1
            if trial.repair and (trial.repair.unreachable or not trial.repair.recovered):
                run.problems.append("the network did not come back, so the run ends here")
                return


def site_at(testbed: Testbed, tree: Sequence[int], link: int, turn: int) -> Site:
    return Site(testbed.topology, tree, link, _swap_finder(testbed, tree, link), turn)


def plan_at(site: Site, fault: str) -> Plan | None:
    """None if the fault makes no sense there. A spare link can only fail by itself."""
    if site.link in site.tree:
        return FAULTS[fault].plan(site)
    plan = FAULTS[fault].plan(site._replace(swap=lambda: None))
    if plan is None or not (plan.by_table or FAULTS[fault].by_risk):
        return None
    if set(plan.links).isdisjoint(site.tree):
        return plan._replace(pairs=[site.ends], by_table=False, lossless=True, cause=None)
    return plan


def _targets(testbed: Testbed, fault: str, tree: Sequence[int]) -> list[tuple[int, str]]:
    """Each tree link, or for a fault by risk, each risk with the first tree link that has it."""
    if not FAULTS[fault].by_risk:
        return [(link, "") for link in tree]
    first = {risk: link for link in reversed(tree) for risk in testbed.topology.links[link].risks}
    return sorted((link, risk) for risk, link in first.items())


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
    parts_before = testbed.damage.count_parts()
    spare = set(plan.links).isdisjoint(tree)
    problems = [] if spare else _check_crossing(testbed, plan)
    if plan.before:
        problems += testbed.perform([*plan.before, _SETTLE])

    failure = testbed.measure(plan.fault, plan.pairs)
    problems += [*failure.problems, *unmet_limits(failure)]
    split = testbed.damage.count_parts() > parts_before
    crossed = links_crossed(testbed, plan.pairs)
    state = testbed.state()
    swaps = sorted(set(testbed.tree() if state else crossed).difference(tree))
    cause = latest_cause(testbed, plan.links)
    if testbed.runs_swaptree:
        if plan.by_table and not split:
            problems += _check_swap(testbed, expected, swaps, crossed)
        if plan.lossless:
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
        swaps=tuple(swaps),
        value=value if swaps == [expected] else None,
        bridge=split,
        cause=cause,
        problems=tuple(problems),
        spare=spare,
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
        if set(plan.links).isdisjoint(testbed.trace(source, target))
    ]


def _check_swap(
    testbed: Testbed, expected: int | None, swaps: list[int], crossed: set[int]
) -> list[str]:
    if expected is None:
        return ["the swap table had no swap link ready"]
    wanted = name_links(testbed.topology, [expected])
    if swaps != [expected]:
        taken = name_links(testbed.topology, swaps) or "no link"
        return [f"{taken} took over, but the swap table said {wanted}"]
    if expected not in crossed:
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
