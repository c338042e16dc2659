"""How far each drain has come."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import Link
from swaptree_controller.core.state.model import DrainRow


def drain_rows(stages: Stages) -> Iterator[DrainRow]:
    for drain in stages.tree.drains.all:
        subject, outcome = drain.subject, stages.tree.drains.outcome(drain)
        if isinstance(subject, int):
            yield DrainRow(*outcome, switch=subject)
        else:
            name = str(subject) if isinstance(subject, Link) else f"{subject.a}-{subject.b}"
            yield DrainRow(*outcome, link=name)
