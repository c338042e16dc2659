"""Put the state together, a few rows at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from swaptree_controller.core.describe import drains, hosts, links, paths, switches, tree
from swaptree_controller.core.describe.cut_switches import cut_off_counts
from swaptree_controller.core.describe.reach import reach
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.describe.what_if import what_if
from swaptree_controller.core.state.model import State
from swaptree_controller.core.values.slices import Sliced, collect, sort


def take_snapshot(stages: Stages, status: Callable[[], str]) -> Sliced[State]:
    first_status = status()
    yield
    link_id = cache(str)  # a link is named in every cycle that it lies on
    active = stages.tree.active
    known = yield from sort(stages.sensing.topology.links)
    shown = yield from collect(filter(partial(links.is_shown, stages), known))
    in_tree = yield from collect(link for link in shown if link in active.forest.links)
    link_rows = yield from collect(links.link_row(stages, link, link_id) for link in shown)
    tree_ids = yield from collect(map(link_id, in_tree))
    outlook = yield from what_if(stages)
    swap_rows = yield from collect(tree.swap_row(stages, outlook, k, link_id) for k in in_tree)
    dpids = sorted(stages.context.switches)
    cuts = yield from cut_off_counts(list(stages.sensing.topology.in_service))
    switch_rows = yield from collect(switches.switch_row(stages, d, cuts.get(d, 0)) for d in dpids)
    host_rows = yield from collect(hosts.host_rows(stages))
    parts, splits = yield from reach(stages)
    yield
    state = State(
        status=first_status,
        split=len(parts) > 1,
        parts=parts,
        warnings=(*splits, *paths.blind_hops(stages), *stages.context.log.warnings),
        criterion=stages.context.settings.criterion,
        root=stages.context.settings.root,
        switches=switch_rows,
        links=link_rows,
        tree=tree_ids,
        active_swaps=tuple(link_id(link) for link in in_tree if link not in active.home),
        swaps=swap_rows,
        risks=tree.risk_rows(outlook),
        drains=tuple(drains.drain_rows(stages)),
        segments=switches.segment_rows(stages),
        hosts=len(host_rows),
        host_table=host_rows,
        detection=links.detection(stages),
        failovers=tree.failover_rows(stages),
        paths=paths.paths_row(stages),
        waiting=tree.waiting_rows(stages, outlook),
    )
    yield
    return state if status() == first_status else state._replace(status="updating")
