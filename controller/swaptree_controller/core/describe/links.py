"""Links, with what the probes and counters say of them."""

from __future__ import annotations

from collections.abc import Callable

from swaptree_controller.core.describe.paths import is_on_paths
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.describe.switches import port_row
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.state.model import Detection, LinkRow, Load

_DISCOVERY = 1.0  # a new link is always heard one way first
_STATE_NAMES = {
    LinkState.NEW: "silent",
    LinkState.UP: "up",
    LinkState.DOWN: "down",
    LinkState.SILENT: "silent",
    LinkState.HOLD_DOWN: "hold-down",
    LinkState.LOOP: "loop",
}


def is_shown(stages: Stages, link: Link) -> bool:
    topology = stages.sensing.topology
    known = topology.links[link]
    if known.state is LinkState.LOOP:
        return not topology.is_shared(link)
    return known.state is not LinkState.NEW or stages.context.now - known.since > _DISCOVERY


def link_row(stages: Stages, link: Link, link_id: Callable[[Link], str]) -> LinkRow:
    topology = stages.sensing.topology
    known = topology.links[link]
    speed = 1000 * topology.speed_kbps(link)
    b_to_a, a_to_b = loads = [_load(topology.ports.counters.load([end]), speed) for end in link]
    trip, loss = known.quality.round_trip, known.quality.loss
    return LinkRow(
        id=link_id(link),
        a=port_row(stages, link.a),
        b=port_row(stages, link.b),
        up=link in topology.in_service,
        weight=topology.weight(link),
        state=_STATE_NAMES[known.state],
        home=link in stages.tree.active.home,
        round_trip_ms=None if trip is None else round(1000 * trip, 2),
        loss=None if loss is None else round(loss, 4),
        load_bps=max((load.bps for load in loads if load), default=None),
        risks=stages.context.settings.link_risks(link),
        poor=link in stages.tree.poor.links,
        shared=topology.is_shared(link),
        avoided=link in stages.tree.active.avoided,
        speed_bps=speed or None,
        a_to_b=a_to_b,
        b_to_a=b_to_a,
        on_paths=is_on_paths(stages, link),
    )


def _load(bps: float | None, speed: int) -> Load | None:
    return None if bps is None else Load(round(bps), round(bps / speed, 6) if speed else None)


def detection(stages: Stages) -> Detection:
    rounds = stages.sensing.rounds
    return Detection(
        tree_seconds=round(rounds.detection_time(True), 3),
        spare_seconds=round(rounds.detection_time(False), 3),
    )
