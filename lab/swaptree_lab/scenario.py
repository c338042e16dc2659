"""Run a user's timeline of faults, and hold each step to its expectations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from swaptree_lab.actions import (
    BREAKING,
    DRAINING,
    STOPPING,
    Action,
    Do,
    Pair,
    links_at,
    name_links,
    preparations,
)
from swaptree_lab.faults import FAULTS
from swaptree_lab.results import Measurement, Run, Trial
from swaptree_lab.scenario_file import Expectation, Scenario, Step
from swaptree_lab.testbed import Outcome, Testbed
from swaptree_lab.trials import (
    Progress,
    check_lossless,
    latest_cause,
    links_crossed,
    plan_at,
    site_at,
    try_plan,
)

_MOST_AUTOMATIC_PAIRS = 3


def run_scenario(testbed: Testbed, run: Run, scenario: Scenario, progress: Progress) -> None:
    usual_load = testbed.load
    for position, step in enumerate(scenario.steps):
        testbed.load = step.load or usual_load
        progress(position / len(scenario.steps), f"{step.fault}: {step.subject}")
        if step.trial_at:
            trial = _try_fault(testbed, step, list(scenario.traffic))
        else:
            trial = _try(testbed, step, list(scenario.traffic), run.tree)
        limits = tuple(_limits(testbed, step, trial.failure))
        run.trials.append(replace(trial, actions=step.described, limits=limits))
        is_end = position + 1 == len(scenario.steps)
        for command, problem in testbed.failed_programs(is_end=is_end):
            starter = scenario.step_of(command)
            trial = run.trials[starter]
            run.trials[starter] = replace(trial, problems=(*trial.problems, problem))


def _limits(testbed: Testbed, step: Step, measured: Measurement) -> Iterator[str]:
    """What the step was held to, in words."""
    expect = step.expect
    for what, limit, unit, figure in (
        ("outage", expect.max_outage_ms, "ms", measured.outage_ms),
        ("broadcast pause", expect.max_broadcast_pause_ms, "ms", measured.broadcast_pause_ms),
        ("lost", expect.max_lost or None, "frames", measured.lost),
    ):
        if limit is not None:
            yield f"{what} at most {limit:g} {unit}" + " (NOT checked)" * (figure is None)
    if expect.max_lost == 0:
        yield "no frame lost"
    if expect.swap is not None:
        yield f"{name_links(testbed.topology, [expect.swap])} takes over"
    if expect.split:
        yield "the network splits"
    if expect.refused:
        yield "the drain is refused"


def _try_fault(testbed: Testbed, step: Step, traffic: list[Pair]) -> Trial:
    tree = testbed.tree()
    link = min(step.trial_at, key=lambda link: link not in tree)
    site, strikes = site_at(testbed, tree, link, 0), FAULTS[step.fault].strikes
    if strikes == "risk":
        site = site._replace(risk=step.name)
    elif strikes == "switch":
        site = site._replace(switch=step.name)
    elif strikes == "pair":
        site = site._replace(other=next(other for other in step.trial_at if other != link))
    plan = plan_at(site, step.fault)
    if plan is None:
        problem = f"{step.fault} needs a tree link, and enough spare links around it"
        return Trial(step.fault, step.subject, (), Measurement(), problems=(problem,))
    plan = plan._replace(pairs=[*plan.pairs, *traffic])
    trial = try_plan(testbed, step.fault, plan, tree, partial(_unmet_limits, step.expect))
    unmet = _unmet_shape(testbed, step.expect, trial.swaps, trial.bridge)
    return replace(trial, subject=step.subject, problems=(*trial.problems, *unmet))


def _try(testbed: Testbed, step: Step, traffic: list[Pair], home: tuple[int, ...]) -> Trial:
    def links(*kinds: Do) -> tuple[int, ...]:
        chosen = (action for action in step.actions if action.do in kinds)
        return tuple(dict.fromkeys(link for action in chosen for link in action.links))

    problems = []
    if needed := preparations(step.actions):
        problems += testbed.perform([*needed, Action(Do.SETTLE)])
    tree, parts_before = testbed.tree(), testbed.damage.part
    pairs = list(dict.fromkeys(_pairs_near(testbed, step, tree)))[:_MOST_AUTOMATIC_PAIRS] + traffic
    pairs = pairs or [(testbed.topology.switches[0], testbed.topology.switches[-1])]
    returning = tuple(link for link in links(Do.REPAIR) if link in home)
    outcome = testbed.measure([*step.actions, Action(Do.AWAIT_USE, returning)], pairs)
    in_use = testbed.tree() if testbed.state() else links_crossed(testbed, pairs)
    swaps = sorted(set(in_use).difference(tree, links(Do.REPAIR)))
    cut_off = testbed.damage.cut_off_since(parts_before)
    split = bool(cut_off)
    problems += outcome.problems
    problems += _unmet_limits(step.expect, outcome)
    if testbed.runs_swaptree:
        problems += _check_drains(testbed, step, outcome)
    problems += _unmet_shape(testbed, step.expect, swaps, split)
    return Trial(
        step.fault,
        step.subject,
        links(*BREAKING),
        outcome.measurement,
        swaps=tuple(swaps),
        bridge=split,
        cause=latest_cause(testbed, links(*BREAKING)),
        problems=tuple(problems),
        switches=tuple(each.switch for each in step.actions if each.do in STOPPING and each.switch),
        cut_off=cut_off,
    )


def _pairs_near(testbed: Testbed, step: Step, tree: list[int]) -> Iterator[Pair]:
    """Hosts whose traffic the step meets, those on the tree first."""
    topology = testbed.topology
    touched = [link for action in step.actions for link in action.links]
    for link in sorted(touched, key=lambda link: link not in tree):
        yield topology.links[link][:2]
    for action in step.actions:
        if action.switch is not None and not action.links:
            around = sorted(links_at(topology, action.switch), key=lambda link: link not in tree)
            ends = (end for link in around for end in topology.links[link][:2])
            neighbours = [end for end in dict.fromkeys(ends) if end != action.switch]
            yield from zip(neighbours, neighbours[1:] or [action.switch])


def _check_drains(testbed: Testbed, step: Step, outcome: Outcome) -> Iterator[str]:
    if all(action.do in DRAINING for action in step.actions):
        yield from check_lossless(outcome, f"the {step.fault}")
    if not any(action.do is Do.DRAIN for action in step.actions) or not (state := testbed.state()):
        return
    drains, tree = testbed.drains(state), set(testbed.tree())
    refusals = []
    for action in step.actions:
        subjects: list[int | str] = [*action.links, *filter(None, [action.switch])]
        for subject in subjects if action.do is Do.DRAIN else []:
            drain = drains.get(subject, {})
            if drain.get("state") == "refused":
                refusals.append(f"the drain was refused: {drain.get('reason')}")
            elif drain.get("state") != "safe":
                continue
            elif isinstance(subject, int) and subject in tree:
                yield f"{name_links(testbed.topology, [subject])} is called safe, but forwards"
            elif (
                isinstance(subject, str) and len(tree & {*links_at(testbed.topology, subject)}) > 1
            ):
                yield f"{subject} is called safe, but others' traffic passes it"
    if not step.expect.refused:
        yield from refusals
    elif not refusals:
        yield "the drain was not refused"


def _unmet_shape(
    testbed: Testbed, expect: Expectation, swaps: Sequence[int], split: bool
) -> Iterator[str]:
    if split != bool(expect.split):
        hint = "; expect `split: true` if that is meant"
        yield f"this splits the network{hint}" if split else "the network did not split"
    if expect.swap is not None and expect.swap not in swaps:
        taken = name_links(testbed.topology, swaps) or "no link"
        yield f"{taken} took over, not {name_links(testbed.topology, [expect.swap])}"


def _unmet_limits(expect: Expectation, outcome: Outcome) -> Iterator[str]:
    measured = outcome.measurement
    for what, figure, limit, unit in (
        ("the outage was", measured.outage_ms, expect.max_outage_ms, "ms"),
        ("broadcasts paused for", measured.broadcast_pause_ms, expect.max_broadcast_pause_ms, "ms"),
        ("unicast lost", measured.lost, expect.max_lost, "frames"),
    ):
        if figure is not None and limit is not None and figure > limit:
            yield f"{what} {figure:g} {unit}, over the limit of {limit:g}"
    if measured.lost is None and expect.max_lost == 0 and "unicast" in outcome.lost:
        yield "unicast was interrupted, so frames would be lost"
