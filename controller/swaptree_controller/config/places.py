"""The config's `places`: where the dashboard draws the switches."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Union

from swaptree_controller.config.switches import SwitchNames
from swaptree_topologies import TopologyError, load
from swaptree_topologies.documents import Value

Places = Mapping[Union[int, str], tuple[float, float]]  # by datapath id or name; y is upwards


def read_places(section: Value, switches: SwitchNames, folder: Path) -> Places:
    """A topology that has places, or a place for each switch."""
    if isinstance(section.content, str) and not section.is_empty:
        return _of_topology(section, folder)
    return {
        switches.find_or_keep(key, value): _place(value) for key, value in section.entries().items()
    }


def _of_topology(section: Value, folder: Path) -> Places:
    path = folder / section.text()
    try:
        positions = load(path if path.is_file() else section.text(), "hops").positions
    except (TopologyError, OSError) as error:
        raise section.error(f"'places': {error}") from None
    if not positions:
        raise section.error(f"'places': {section.text()} gives no switch a place")
    return dict(positions.items())


def _place(value: Value) -> tuple[float, float]:
    if not isinstance(value.content, list) or len(value.content) != 2:
        raise value.error("write a place as [x, y] or [longitude, latitude]")
    x, y = (each.number() for each in value.content)
    return x, y
