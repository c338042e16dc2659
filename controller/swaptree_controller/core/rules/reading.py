"""From the rules that a switch holds, even in mid-update, to what it does."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from swaptree_controller.core.openflow import Flow, Group
from swaptree_controller.core.rules import earlier_releases
from swaptree_controller.core.rules.fields import PortIndices
from swaptree_controller.core.rules.groups import GroupIds
from swaptree_controller.core.rules.kinds import KINDS, Found, Kind, kind_of, version_of
from swaptree_controller.core.rules.tables import SHARED
from swaptree_controller.core.rules.vlans import ProfileNumbers
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding


class Reading(NamedTuple):
    possible: tuple[Forwarding, ...]  # all that the rules may do; the last is the one to keep
    entries: tuple[Entry, ...]
    port_indices: PortIndices
    group_ids: GroupIds
    profile_numbers: ProfileNumbers
    shift: int | None  # of its tables, if they are of this version
    tables: frozenset[int]  # those that frames go through


def read_rules(flows: Iterable[Flow], groups: Sequence[Group]) -> Reading:
    """A switch has two pipelines while one takes over from the other, each in its own tables.

    The shared tables' flows say which are in use. None leads to a pipeline that is not whole.
    """
    ingress: list[tuple[Kind, Flow]] = []
    pipelines: defaultdict[int | None, list[tuple[Kind, Flow]]] = defaultdict(list)  # by shift
    for original in flows:
        flow = original if version_of(original) else earlier_releases.translate(original)
        if kind := kind_of(flow):
            shift = flow.table - kind.table if flow is original else None
            (ingress if kind.table in SHARED else pipelines[shift]).append((kind, flow))
    entered = {flow.goto for _, flow in ingress}.difference(SHARED)
    in_use = [s for s, one in pipelines.items() if any(flow.table in entered for _, flow in one)]
    ranked = sorted(in_use or pipelines, key=lambda s: (s is not None, len(pipelines[s]))) or [None]
    possible: list[Forwarding] = []
    for shift in ranked if in_use else ranked[-1:]:
        found = _read([*ingress, *pipelines[shift]], groups)
        possible += Forwarding(**found.leftovers), _forwarding(found)
    tables = frozenset(flow.table for shift in in_use for _, flow in pipelines[shift])
    numbering = found.index, GroupIds(groups), ProfileNumbers(found.profiles)
    return Reading(tuple(possible), tuple(found.entries), *numbering, ranked[-1], tables)


def _read(flows: Sequence[tuple[Kind, Flow]], groups: Iterable[Group]) -> Found:
    by_kind: dict[Kind, list[Flow]] = {kind: [] for kind in KINDS.values()}
    for kind, flow in flows:
        by_kind[kind].append(flow)
    found = Found({group.id: group for group in groups})
    for kind, its_flows in by_kind.items():
        kind.read(its_flows, found)
    return found


def _forwarding(found: Found) -> Forwarding:
    state = Forwarding(**found.parts)
    flood_ports = state.flood_ports.intersection(state.links)
    return state._replace(flood_ports=flood_ports, overlay=found.whole_overlay())
