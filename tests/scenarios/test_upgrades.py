"""A new controller takes over the rules of earlier releases."""

import pytest

from swaptree_controller.core.rules.kinds import VERSION, version_of
from swaptree_lab.sim import Timing
from tests.scenarios import old_rules
from tests.scenarios.support import Watched, warnings

SWAPPED_TREE = [1, 2, 3, 5, 6]


def left_by(name, is_cut=True, **options):
    network = Watched("grid:2x3", watch=False, **options)
    network.controller.kill()
    for cable in network.fabric.cables.values():
        cable.probed = True
    for switch, lines in old_rules.dump(name).items():
        for line in lines:
            assert network.switches[network.dpids[switch]].apply(old_rules.change(line)) is None
    if is_cut:
        network.cut(network.links[0])
    network.run(0.1)
    return network


def versions(network):
    return [set(map(version_of, switch.flows.values())) for switch in network.switches.values()]


def check_taken_over(network):
    assert network.converge()["hosts"] == 6
    assert network.tree == {network.links[number] for number in SWAPPED_TREE}
    assert versions(network) == [{VERSION}] * 6
    assert not network.refusals
    network.repair(network.links[0])
    assert network.converge()["status"] == "ready"


@pytest.mark.parametrize("name", old_rules.STEPS)
def test_no_frame_is_lost_in_any_step_of_a_move(name):
    network = left_by(name)
    with network.lossless():
        network.controller.start()
        check_taken_over(network)
        network.check_no_flooded_unicast()


def test_no_unicast_is_lost_with_a_swap_of_the_first_release_active():
    network = left_by(old_rules.SWAPPED)
    network.hooks.append(network.invariants.check_unicast)
    network.controller.start()
    network.announce()  # its hosts' rules held for every VLAN, so they are learned again
    check_taken_over(network)


@pytest.mark.parametrize("changes", [20, 150, 260, 330, 400, 500])
def test_a_takeover_that_is_cut_short_is_finished_by_the_next(changes):
    network = left_by("04e79d0-divert", seed=changes, timing=Timing(latency=0.02, cache_lag=0))

    def stop_midway():
        if len(network.recent) == changes:
            network.controller.kill()

    with network.lossless():
        network.hooks.append(stop_midway)
        network.controller.start()
        network.time_until(lambda: network.controller.core is None)
        network.hooks.remove(stop_midway)
        assert {0, VERSION} in versions(network)
        network.controller.start()
        check_taken_over(network)


def test_a_switch_that_keeps_the_old_rules_still_shares_detours_with_the_others():
    network = left_by("04e79d0-steady", is_cut=False)
    network.controller.disconnect(2)
    with network.lossless():
        network.controller.start()
        network.run(3)
    assert versions(network) == [{VERSION}, {0}, *[{VERSION}] * 4]
    network.controller.kill()
    network.cut(network.links[0])
    network.run(0.1)
    network.invariants.check_delivery()


def test_the_takeover_needs_no_warning():
    network = left_by("04e79d0-steady", is_cut=False)
    network.controller.start()
    network.run(4)
    assert (network.converge()["status"], warnings(network)) == ("ready", [])
