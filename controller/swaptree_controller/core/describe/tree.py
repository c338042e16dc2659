"""What protects each tree link, and the failovers so far."""

from __future__ import annotations

from collections.abc import Callable

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import Link
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.state.model import FailoverRow, RiskRow, SwapRow


def swap_row(stages: Stages, link: Link, link_id: Callable[[Link], str]) -> SwapRow:
    table = stages.tree.table
    swap = table.swaps.get(link) if table.is_current else None
    why = None if stages.moves.detours.is_intact(link) else _why_unprotected(stages, link, swap)
    if swap is None:
        return SwapRow(link_id(link), protected=why is None, unprotected=why)
    return SwapRow(
        link=link_id(link),
        swap=link_id(swap.link) if swap.link else None,
        value=swap.value,
        cycle=tuple(map(link_id, swap.detour)),
        bridge=swap.link is None,
        shared_risks=swap.shared_risks,
        protected=why is None,
        unprotected=why,
    )


def _why_unprotected(stages: Stages, link: Link, swap: Swap | None) -> str:
    if swap is None:
        is_failing = stages.tree.table.is_failing
        return "the solver has failed" if is_failing else "its swap is being found"
    if swap.link is None:
        return "it has no backup"
    if not stages.context.settings.protection:
        return "protection is off in the config"
    for dpid in dict.fromkeys(dpid for hop in swap.detour for dpid, _ in hop):
        switch, name = stages.context.switches[dpid], stages.context.log.name(dpid)
        if not switch.reachable:
            return f"switch {name}, on its detour, is out of reach"
        if not switch.has_room:
            return f"switch {name}, on its detour, has a full flow table"
        if not switch.has_groups and dpid in (link.a.dpid, link.b.dpid):
            return f"switch {name} has no fast-failover groups"
    if stages.moves.detours.lacks_tag(link):
        return "the switches on its detour have no free tag"
    return "its detour is being installed"


def risk_rows(stages: Stages) -> tuple[RiskRow, ...]:
    return tuple(
        RiskRow(
            name=name,
            links=tuple(map(str, risk.links)),
            splits=bool(risk.cut_off),
            replacements=tuple(map(str, risk.replacements)),
            cut_off=risk.cut_off,
        )
        for name, risk in sorted(stages.tree.table.risks.items())
    )


def failover_rows(stages: Stages) -> tuple[FailoverRow, ...]:
    return tuple(
        FailoverRow(
            link=failover.link,
            swap=failover.swap,
            value=failover.value,
            cause=failover.cause,
            age_seconds=round(stages.context.clock.driver_now - failover.at, 3),
            unicast_ms=round(1000 * failover.unicast_seconds, 2),
            total_ms=round(1000 * failover.total_seconds, 2),
            swap_ms=round(1000 * failover.swap_seconds, 2),
            messages=failover.messages,
        )
        for failover in stages.tree.failovers.recent
    )
