"""A meter in the switch bounds what a host port floods, with no controller too."""

from dataclasses import replace

import pytest

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import DeleteMeter, SetMeter
from swaptree_lab.sim import BROADCAST
from tests.scenarios.support import Watched, quick, running, warnings

NOBODY = 0x0200000000BB
LIMITED = replace(quick(), flood_limits={End(1, 1): 20})


def delivered(network, host, address, peer):
    """Of 200 frames in two seconds, after a second's rest."""
    network.run(1)
    count = 0
    for _ in range(200):
        count += network.send(host, address).copies(peer)
        network.run(0.01)
    return count


def test_only_floods_from_the_limited_port_are_dropped():
    network = running("line:2", LIMITED)
    limited, other = network.hosts
    network.controller.kill()
    assert delivered(network, limited, BROADCAST, other) in (59, 60)
    assert delivered(network, limited, NOBODY, other) in (59, 60)
    assert delivered(network, limited, other, other) == 200
    assert delivered(network, other, BROADCAST, limited) == 200


def test_a_storm_is_bounded_with_no_controller():
    network = running("line:3", replace(quick(), flood_limit=50), watch=False)
    network.silence(link := network.add_link(1, 3))
    network.run(3)
    network.controller.kill()
    network.repair(link)
    network.shape(link, delay=0.001)
    trace = network.launch(network.hosts[1], laps=10_000)
    network.run(2)
    assert 2 < trace.copies(network.hosts[0]) <= 2 * 3 * 50


def test_limits_follow_a_reload_and_survive_a_restart():
    network = running("line:2", LIMITED)
    controller, switch = network.controller, network.switches[1]
    controller.changes.clear()
    controller.start()
    network.settle()
    assert not controller.changes
    for limit, rates in ({End(1, 1): 5}, [5]), ({}, []):
        with network.lossless():
            controller.reconfigure(replace(LIMITED, flood_limits=limit))
            network.converge()
        assert list(switch.meters.values()) == rates
    assert not network.refusals


def test_a_deleted_meter_is_restored():
    network = running("line:2", LIMITED)
    switch = network.switches[1]
    switch.apply(DeleteMeter(*switch.meters))
    network.run(3)
    assert delivered(network, network.hosts[0], BROADCAST, network.hosts[1]) in (59, 60)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_meter_whose_rate_was_changed_is_restored(restarts):
    network = running("line:2", LIMITED)
    switch = network.switches[1]
    switch.apply(SetMeter(*switch.meters, 5000))
    if restarts:
        network.controller.start()
    with network.lossless():
        network.run(5)
    assert list(switch.meters.values()) == [20]
    (warning,) = warnings(network)
    assert "someone has changed 1 meter" in warning


def test_a_switch_without_meters_forwards_and_is_named():
    network = Watched("line:2", LIMITED)
    network.switches[1].has_meters = False
    network.announce()
    network.converge()
    (warning,) = warnings(network)
    assert "s1 refused a meter" in warning
    assert "not limited" in network.switch_state(1)["problem"]
    network.controller.changes.clear()
    network.run(5)
    assert not network.controller.changes
