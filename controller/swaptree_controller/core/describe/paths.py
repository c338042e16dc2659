"""What unicast follows, and why not the shortest paths, where it does not."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.state.model import LeftOut, PathsRow


def paths_row(stages: Stages) -> PathsRow:
    wanted, chooser = stages.context.settings.paths, stages.moves.paths.chooser
    return PathsRow(
        wanted=wanted,
        active="shortest" if chooser.links else "tree",
        fallback=chooser.fallback,
        left_out=tuple(LeftOut(dpid, why) for dpid, why in chooser.left_out.items()),
        mtu=stages.sensing.mtus.needed,
    )


def is_on_paths(stages: Stages, link: Link) -> bool:
    """Whether either of its switches may have it as a next hop."""
    switches = stages.context.switches
    return any(dpid in switches and port in switches[dpid].path_ports for dpid, port in link)


def blind_hops(stages: Stages) -> Iterator[str]:
    """A switch out of reach cannot be told that a link with carrier carries nothing."""
    topology, log = stages.sensing.topology, stages.context.log
    for dpid, switch in list(stages.context.switches.items()):
        for port in () if switch.reachable else sorted(switch.path_ports):
            link = topology.link(End(dpid, port))
            if link and not topology.works(link) and topology.links[link].state != LinkState.DOWN:
                what = f"switch {log.name(dpid)} is out of reach, and its shortest paths"
                yield f"{what} still take the silent link {log.link(link)}; hosts may be cut off"
