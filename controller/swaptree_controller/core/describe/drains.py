"""How far each drain has come."""

from __future__ import annotations

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import Link
from swaptree_controller.core.state.model import DrainRow
from swaptree_controller.core.tree.drains import Drain


def drain_rows(stages: Stages) -> tuple[DrainRow, ...]:
    return tuple(_drain_row(stages, drain) for drain in stages.tree.drains.all)


def _drain_row(stages: Stages, drain: Drain) -> DrainRow:
    subject = drain.subject
    state = "refused" if drain.refusal else "safe" if _is_drained(stages, drain) else "moving"
    if isinstance(subject, int):
        return DrainRow(state, drain.refusal, switch=subject)
    link = str(subject) if isinstance(subject, Link) else f"{subject.a}-{subject.b}"
    return DrainRow(state, drain.refusal, link=link)


def _is_drained(stages: Stages, drain: Drain) -> bool:
    """No frame and no detour can use it. A switch keeps one link, for its own hosts."""
    views = stages.context.switches
    detoured = stages.moves.coverage.links_in_use() & drain.links
    used = [
        link
        for link in drain.links
        if link in stages.tree.active.forest.links
        or any(
            views[dpid].may_route(port) or views[dpid].may_flood(port)
            for dpid, port in link
            if dpid in views and not views[dpid].may_serve(port)
        )
    ]
    return not detoured and len(used) <= isinstance(drain.subject, int)
