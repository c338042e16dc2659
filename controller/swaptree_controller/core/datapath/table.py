"""One flow table, searched with one hash look-up for each distinct set of masks."""

from __future__ import annotations

from collections.abc import Mapping

from swaptree_controller.core.openflow import Flow

_Masks = tuple[tuple[str, int], ...]


class FlowTable:
    def __init__(self) -> None:
        self._flows: dict[_Masks, dict[tuple[int, ...], dict[int, Flow]]] = {}

    def add(self, flow: Flow) -> None:
        masks, values = _place(flow)
        self._flows.setdefault(masks, {}).setdefault(values, {})[flow.priority] = flow

    def remove(self, flow: Flow) -> None:
        masks, values = _place(flow)
        by_values = self._flows[masks]
        del by_values[values][flow.priority]
        if not by_values[values]:
            del by_values[values]
        if not by_values:
            del self._flows[masks]

    def best(self, fields: Mapping[str, int]) -> list[Flow]:
        """The matching flows of the highest priority. OpenFlow lets a switch take any of them."""
        best: list[Flow] = []
        for masks, by_values in self._flows.items():
            found = by_values.get(tuple([fields[name] & mask for name, mask in masks]))
            if found:
                flow = found[max(found)]
                if not best or flow.priority > best[0].priority:
                    best = [flow]
                elif flow.priority == best[0].priority:
                    best.append(flow)
        return best


def _place(flow: Flow) -> tuple[_Masks, tuple[int, ...]]:
    return (
        tuple([(field.name, field.mask) for field in flow.match]),
        tuple([field.value for field in flow.match]),
    )
