"""What a release's docs showed can still be imported. Add to this list, and never take from it."""

import importlib

import pytest

PUBLIC = {
    "swaptree": """
        ALGORITHMS CRITERIA AlgorithmError Detour InputError Rebuild RiskFailure Swap SwapTable
        TreeError WeightError best_swaps compare_rebuild detours risk_failures spanning_tree
        tree_value""",
    "swaptree.distributed": "CRITERIA Cost DistributedTable Rerouting distributed_swaps",
    "swaptree_topologies": "Host Link Topology TopologyError load",
    "swaptree_controller.app": "SwapTree",
    "swaptree_controller.core.openflow": "Action AddFlow Flow",
    "swaptree_controller.core.settings": "Settings",
    "swaptree_controller.framework": "App handler",
    "swaptree_controller.plugin": """
        EventFailover EventLinkDown EventLinkUp EventTreeChanged Swap Tree current_tree
        APP_TABLE PASS_ON_TABLE""",
    "swaptree_lab.ovs": "Daemon LabError Network Process Reception Stream why_unavailable",
    "swaptree_lab.sim": """
        BROADCAST FakeBus Host InvariantError Invariants ModelSwitch NotSettled SimNetwork Timing
        Trace ethernet""",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_released_module_keeps_its_names(name):
    module = importlib.import_module(name)
    assert [each for each in PUBLIC[name].split() if not hasattr(module, each)] == []
