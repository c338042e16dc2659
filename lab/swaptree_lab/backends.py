"""Choose between real switches and the model, and build a network of either."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.testbed import Testbed
from swaptree_topologies import Topology

if TYPE_CHECKING:
    from swaptree_lab.ovs.testbed import Controller

BACKENDS = ("auto", "ovs", "sim")
# One Open vSwitch process forwards for every switch, and beyond this it cannot keep up.
_MOST_REAL_SWITCHES = 100


def why_no_ovs() -> str | None:
    if sys.platform != "linux":
        return "it needs Linux; run it in a Linux virtual machine"
    from swaptree_lab.ovs import why_unavailable

    return why_unavailable()


def choose_backend(asked: str, topology: Topology) -> tuple[str, list[str]]:
    """`ovs` or `sim`, and notes on why."""
    if asked == "sim":
        return "sim", []
    if (reason := why_no_ovs()) is not None:
        if asked == "ovs":
            raise LabError(f"this run needs the ovs backend, which cannot run here: {reason}")
        return "sim", [f"using model switches, as the ovs backend cannot run here: {reason}"]
    if len(topology.switches) > _MOST_REAL_SWITCHES:
        crowded = f"beyond {_MOST_REAL_SWITCHES} switches, one Open vSwitch process is overloaded"
        if asked == "ovs":
            return "ovs", [f"{crowded}, so expect long outages and false alarms"]
        return "sim", [f"using model switches: {crowded} (--backend ovs tries it anyway)"]
    return "ovs", []


def choose_datapath(backend: str, asked: str = "auto") -> str | None:
    if backend == "sim":
        return None
    from swaptree_lab.ovs.linux import has_kernel_datapath

    return asked if asked != "auto" else "kernel" if has_kernel_datapath() else "userspace"


def check_topology(topology: Topology, criterion: str) -> None:
    if not topology.links:
        raise ValueError(f"{topology.name} has no link to fail")
    for a, b, weight in topology.links:
        if weight == 0 and criterion.startswith("stretch"):
            raise ValueError(f"the link {a} – {b} weighs 0, which {criterion} cannot judge")


def open_testbed(
    topology: Topology,
    controller: Controller,
    datapath: str | None,
    cluster: int | None = None,
    seed: int | None = None,
) -> Testbed:
    """With no `datapath`, of model switches."""
    if datapath is None:
        from swaptree_lab.sim_testbed import SimTestbed

        assert isinstance(controller, Setup)
        return SimTestbed(topology, controller, seed)
    from swaptree_lab.ovs.cluster_testbed import ClusterTestbed
    from swaptree_lab.ovs.testbed import OvsTestbed

    kernel = datapath == "kernel"
    if cluster and isinstance(controller, Setup):
        return ClusterTestbed(topology, controller, cluster, kernel=kernel)
    return OvsTestbed(topology, controller, kernel=kernel)
