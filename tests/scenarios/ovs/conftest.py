import pytest

from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_topologies import load
from tests.needs import need
from tests.scenarios.ovs.support import CONFIG


@pytest.fixture(scope="session", autouse=True)
def open_vswitch():
    reason = why_unavailable()
    need(reason is None, reason)


@pytest.fixture(scope="module")
def shared_small_grid():
    with Network(load("grid:2x3")) as network:
        daemon = Daemon(network, CONFIG)
        daemon.wait_ready()
        network.announce()
        daemon.wait_until(lambda state: state["hosts"] == len(network.hosts))
        yield network, daemon


@pytest.fixture
def small_grid(shared_small_grid):
    """Six switches and their daemon, shared by a file's tests, with every link repaired."""
    network, daemon = shared_small_grid
    network.repair(*range(len(network.links)))
    daemon.wait_ready()
    return network, daemon
