"""The picture of a topology with its tree and swap links."""

from __future__ import annotations

from collections.abc import Mapping

from swaptree_topologies import Topology

from .picture.svg import Link, Switch, draw
from .wording import link_names


def draw_topology(
    topology: Topology,
    swaps: Mapping[int, tuple[int | None, float | None]],
    criterion: str = "stretch",
    root: str | None = None,
) -> str:
    """An SVG document. `swaps` gives each tree link's swap link and value, by link id."""
    ends = link_names(topology, "–")
    links = []
    for link_id, (a, b, weight) in enumerate(topology.links):
        swap, value = swaps.get(link_id, (None, None))
        if link_id not in swaps:
            kind, remark = "spare", "spare link"
        elif swap is None:
            kind, remark = "tree bridge", "no backup: no link can replace it"
        else:
            kind, remark = "tree", f"swap link {ends[swap]}"
            if value is not None:
                remark += f", {criterion} {value:.6g}"
        links.append(
            Link(str(link_id), a, b, kind, f"{ends[link_id]}, weight {weight:g}\n{remark}")
        )
    switches = [
        Switch(name, name, topology.positions.get(name), name == root) for name in topology.switches
    ]
    title = f"{topology.name}: {len(switches):,} switches, {len(links):,} links"
    return draw(title, switches, links, ["tree", "spare", "tree bridge"])
