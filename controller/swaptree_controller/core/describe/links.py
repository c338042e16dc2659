"""Links, with what the probes and counters say of them."""

from __future__ import annotations

from collections.abc import Callable

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.describe.switches import port_row
from swaptree_controller.core.links import Link
from swaptree_controller.core.state.model import Detection, LinkRow

_DISCOVERY = 1.0  # a new link is always heard one way first


def is_shown(stages: Stages, link: Link) -> bool:
    topology = stages.sensing.topology
    state = topology.links[link]
    if state.status == "loop":
        return not topology.is_shared(link)
    return state.proven or stages.context.clock.now - state.since > _DISCOVERY


def link_row(stages: Stages, link: Link, link_id: Callable[[Link], str]) -> LinkRow:
    topology = stages.sensing.topology
    state = topology.links[link]
    meters = filter(None, map(stages.sensing.meters.get, link))
    loads = [meter.bits_a_second for meter in meters if meter.bits_a_second is not None]
    trip, loss = state.gauge.round_trip, state.gauge.loss
    return LinkRow(
        id=link_id(link),
        a=port_row(stages, link.a),
        b=port_row(stages, link.b),
        up=state.status == "up",
        weight=topology.weight(link),
        state=state.status,
        home=link in stages.tree.active.home,
        round_trip_ms=None if trip is None else round(1000 * trip, 2),
        loss=None if loss is None else round(loss, 4),
        load_bps=round(max(loads)) if loads else None,
        risks=stages.context.settings.link_risks(link),
        poor=link in stages.tree.poor.links,
        shared=topology.is_shared(link),
        avoided=link in stages.tree.active.avoided,
    )


def detection(stages: Stages) -> Detection:
    liveness = stages.sensing.liveness
    return Detection(
        tree_seconds=round(liveness.detection_time(True), 3),
        spare_seconds=round(liveness.detection_time(False), 3),
    )
