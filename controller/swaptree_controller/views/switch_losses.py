"""What the loss of each switch would do.

The controller asks the solver only when a switch is lost, since the whole table can take seconds.
So the dashboard asks for it in a child process, and only while somebody looks.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Collection, Sequence

from .job import Job, JobFailed
from .overview import Loss, Overview
from .wording import risk_outcome

log = logging.getLogger(__name__)


def describe_loss(
    replacements: dict[str, str],
    cut_off: dict[str, str],
    neighbours: Collection[str],
    value: float | None,
    exact: bool,
    shared_risks: Sequence[object],
) -> Loss:
    """Links and switches are names by id. The `neighbours` are the lost switch's, in the tree."""
    outcome = risk_outcome(list(replacements.values()), list(cut_off.values()))
    return Loss(
        outcome=outcome if replacements or cut_off else "only its own hosts are lost",
        replacements=list(replacements),
        cut_off_ends=[switch for switch in neighbours if switch in cut_off],
        value=value,
        exact=exact,
        shared_risks=list(map(str, shared_risks)),
    )


class LiveLosses:
    def __init__(self) -> None:
        self._question = ""
        self._job: Job | None = None
        self._answer: dict[str, Loss] = {}

    def read(self, view: Overview, root: int | None) -> dict[str, Loss]:
        """At once, and so empty until they are worked out for the network as it is now."""
        question = _question(view, root)
        try:
            self._collect()
            # A job under way is left to finish, so there is never more than one process.
            if question != self._question and not self._job and view.status != "updating":
                self._question, self._answer = question, {}
                self._job = Job("loss_process.py", question)
        except (JobFailed, OSError) as error:
            self._job = None
            log.warning("cannot work out what each switch's loss would do: %s", error)
        return self._answer if question == self._question else {}

    def close(self) -> None:
        if self._job:
            self._job.cancel()

    def _collect(self) -> None:
        if self._job and (output := self._job.output()) is not None:
            rows = json.loads(output.rpartition(b"\n")[2])
            self._job, self._answer = None, {dpid: Loss(**row) for dpid, row in rows.items()}


def _question(view: Overview, root: int | None) -> str:
    links = [
        {"id": x.id, "name": x.name, "a": x.a.switch, "b": x.b.switch, "weight": x.weight}
        | {"risks": x.risks, "in_tree": bool(x.plan), "last_resort": x.avoided or x.shared}
        for x in view.links.values()
        if x.state == "up"
    ]
    switches = {dpid: switch.name for dpid, switch in view.switches.items()}
    return json.dumps([view.criterion, str(root), switches, links])
