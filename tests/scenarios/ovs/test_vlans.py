"""VLANs on Open vSwitch, against its own switching."""

import signal
import time

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import load
from tests.scenarios.ovs.differential import Twins
from tests.scenarios.ovs.support import CONFIG, tree_links, wait_replaced


@pytest.mark.parametrize("seed", [1, 2])
def test_the_same_frames_reach_the_same_ports_with_the_same_tags(seed):
    with Network(load("ring:4")) as network:
        for switch in network.topology.switches:
            network.add_host(f"second of {switch}", switch)
        twins = Twins(network, seed)
        daemon = Daemon(network, {**CONFIG, "ports": twins.config})
        with twins.plugged_in() as sockets:
            tree = tree_links(network, daemon.wait_ready())

            def compare(count):
                assert twins.compare(sockets, twins.random_frames(count)) > count / 4

            twins.greet(sockets, daemon)
            compare(200)
            for link in tree[:2]:
                daemon.process.send_signal(signal.SIGSTOP)
                network.cut(link)
                time.sleep(0.3)
                compare(150)  # on the detour
                daemon.process.send_signal(signal.SIGCONT)
                compare(150)  # in the move
                wait_replaced(network, daemon, link)
                network.repair(link)
                daemon.wait_ready()
            daemon.process.stop(signal.SIGKILL)
            daemon.start()
            compare(200)
            assert not daemon.wait_ready()["warnings"]
        assert "refused" not in daemon.log() and "has lost" not in daemon.log()
