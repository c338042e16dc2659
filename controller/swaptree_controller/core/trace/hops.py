"""Name a walk's steps for people."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End
from swaptree_controller.core.rules.groups import Choice
from swaptree_controller.core.state.trace import Hop
from swaptree_controller.core.trace.walk import Exit, Visit, our_tag
from swaptree_controller.core.values.forwarding import OVERLAY_TAGS, PATH_TAG


def onward_hop(stages: Stages, visit: Visit, exit: Exit) -> Hop:
    log, dpid, tag = stages.context.log, visit.at.dpid, our_tag(exit.header)
    link, way = exit.link, _way(exit)
    around = list(filter(None, map(stages.sensing.topology.link, _passed_over(dpid, exit))))
    notes = [f"round {' and '.join(map(log.link, around))}"] if around else []
    if len(visit.outcomes) > 1:
        notes.append(f"one of {len(visit.outcomes)} equal ways")
    if stages.sensing.ports.shares_segment(End(dpid, exit.port)):
        notes.append("through an ordinary switch")
    return end_hop(stages, visit, way)._replace(
        out_port=exit.port,
        link=link and str(link),
        to=link and log.port(link.other(End(dpid, exit.port))),
        tag=tag,
        around=tuple(map(str, around)),
        note="; ".join([*notes, *["lost here"] * bool(exit.loss)]) or None,
    )


def end_hop(stages: Stages, visit: Visit, way: str) -> Hop:
    dpid, port = visit.at
    return Hop(visit.step, dpid, stages.context.log.name(dpid), port, None, way)


def _way(exit: Exit) -> str:
    tag = our_tag(exit.header)
    if tag is None:
        return "tree" if exit.link else "host port"
    if tag == PATH_TAG:
        return "shortest path"
    return "new tree" if tag in OVERLAY_TAGS else "detour"


def _passed_over(dpid: int, exit: Exit) -> Iterator[End]:
    """The ports that its group prefers. They are dead, or the controller has said so."""
    group = None if our_tag(exit.header) == PATH_TAG else exit.group  # equal paths have no order
    ports = [bucket.watch_port for bucket in Choice.of(group).buckets] if group else []
    earlier = takewhile(lambda port: port != exit.port, dict.fromkeys(ports))
    return (End(dpid, port) for port in earlier)


def doubts(stages: Stages, dpid: int) -> Iterator[str]:
    """Why a switch may not do as the trace says."""
    view, name = stages.context.switches.get(dpid), stages.context.log.name(dpid)
    if view is None or view.is_presumed:
        return
    held = stages.switches.holdings(dpid)
    if not view.reachable:
        how = "is away" if view.away_since is not None else "is out of reach"
        yield f"{name} {how}, so its rules are unknown; these are the last that it was given"
    elif view.asked != view.answered and not view.confirmed:
        yield f"{name} has yet to confirm its latest rules"
    if held.has_foreign:
        yield f"{name} has other applications' flows, which the trace does not follow"
