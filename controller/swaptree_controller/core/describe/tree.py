"""What protects each tree link, and the failovers so far."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.describe.what_if import WhatIf
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.tunnel_choice import Obstacle
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.state.model import FailoverRow, RiskRow, SwapRow, WaitingRow


def swap_row(
    stages: Stages, outlook: WhatIf, link: Link, link_id: Callable[[Link], str]
) -> SwapRow:
    swap = outlook.swaps.get(link)
    why = None if stages.moves.coverage.is_intact(link) else _why_unprotected(stages, link, swap)
    if swap is None:
        return SwapRow(link_id(link), protected=why is None, unprotected=why)
    note = why or _why_few_attempts(stages, link)
    # A link that carries another's detour takes that one with it when it fails.
    is_sure = swap.link is None or (why is None and link not in outlook.detoured_over)
    return SwapRow(
        link=link_id(link),
        swap=link_id(swap.link) if swap.link else None,
        value=swap.value,
        cycle=tuple(map(link_id, swap.detour)),
        bridge=swap.link is None,
        shared_risks=swap.shared_risks,
        own=swap.is_own,
        protected=why is None,
        unprotected=why,
        survives_second_failure=note is None,
        second_failure_note=note,
        waits_for=() if is_sure else _out_of_reach(stages, [*swap.detour, *outlook.detoured_over]),
    )


def _why_few_attempts(stages: Stages, link: Link) -> str | None:
    if obstacle := stages.moves.coverage.obstacle(link):
        return obstacle.value
    if stages.moves.coverage.has_all_attempts(link):
        return None
    return "its further attempts are being renewed"


def _out_of_reach(stages: Stages, links: Iterable[Link]) -> tuple[int, ...]:
    passed = sorted({dpid for link in links for dpid, _ in link})
    return tuple(dpid for dpid in passed if not stages.context.switches[dpid].reachable)


def _why_unprotected(stages: Stages, link: Link, swap: Swap | None) -> str:
    if swap is None:
        is_failing = stages.tree.table.is_failing
        return "the solver has failed" if is_failing else "its swap is being found"
    if swap.link is None:
        return "it has no backup"
    if not stages.context.settings.protection:
        return "protection is off in the config"
    if swap.link in stages.tree.active.avoided:
        return "no detour may use its swap link, so the controller must act"
    for dpid in dict.fromkeys(dpid for hop in swap.detour for dpid, _ in hop):
        switch, name = stages.context.switches[dpid], stages.context.log.name(dpid)
        if not switch.reachable:
            return f"switch {name}, on its detour, is out of reach"
        if not switch.has_room:
            return f"switch {name}, on its detour, has a full flow table"
        if not switch.has_groups and dpid in (link.a.dpid, link.b.dpid):
            return f"switch {name} has no fast-failover groups"
    if swap != stages.tree.table.swaps.get(link):
        return "a failed link is still in the tree"
    if stages.moves.coverage.obstacle(link) is Obstacle.NO_TAG:
        return Obstacle.NO_TAG.value
    return "its detour is being installed"


def risk_rows(outlook: WhatIf) -> tuple[RiskRow, ...]:
    return tuple(
        RiskRow(
            name=name,
            links=tuple(map(str, risk.links)),
            splits=bool(risk.cut_off),
            replacements=tuple(map(str, risk.replacements)),
            cut_off=risk.cut_off,
        )
        for name, risk in sorted(outlook.risks.items())
    )


def waiting_rows(stages: Stages, outlook: WhatIf) -> tuple[WaitingRow, ...]:
    return tuple(_waiting_row(stages, outlook, link) for link in outlook.stand_ins)


def _waiting_row(stages: Stages, outlook: WhatIf, link: Link) -> WaitingRow:
    state, swap = stages.sensing.topology.links[link], outlook.stand_ins[link]
    return WaitingRow(
        link=str(link),
        swap=str(swap),
        cause=state.cause,
        age_seconds=round(stages.context.now - state.since, 3),
        waits_for=_out_of_reach(stages, stages.moves.coverage.installed_path(link)),
        next=swap_row(stages, outlook, swap, str),
    )


def failover_rows(stages: Stages) -> tuple[FailoverRow, ...]:
    def timed(swap: str | None, seconds: float) -> float | None:
        return round(1000 * seconds, 2) if swap else None

    return tuple(
        FailoverRow(
            link=failover.link,
            swap=failover.swap,
            value=failover.value,
            cause=failover.cause,
            age_seconds=round(stages.context.clock.driver_now - failover.at, 3),
            unicast_ms=timed(failover.swap, failover.unicast_seconds),
            total_ms=timed(failover.swap, failover.total_seconds),
            swap_ms=timed(failover.swap, failover.swap_seconds),
            messages=failover.messages,
            switch=failover.switch,
        )
        for failover in stages.tree.failovers.recent
    )
