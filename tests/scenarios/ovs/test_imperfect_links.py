"""Busy, long and lossy links on Open vSwitch, with the default config."""

import time

import pytest

from swaptree_lab.load import Load
from swaptree_lab.ovs import Daemon, Network, Stream
from swaptree_lab.quality import with_quality
from swaptree_topologies import Link, Topology, load
from tests.scenarios.ovs.support import link_row, ping, tree_links, wait_learned, wait_replaced

RATE = 10e6
OVERLOAD = Load(60e6)


@pytest.fixture(scope="module")
def busy():
    """A triangle, and a line that leads to it."""
    links = Link("a", "b"), Link("b", "c"), Link("c", "a", 5), Link("tail", "a")
    topology = Topology("kite", ("a", "b", "c", "tail"), links)
    with Network(with_quality(topology, rate=RATE)) as network:
        daemon = Daemon(network, {"links": [[1, 3, 5]]})
        assert tree_links(network, wait_learned(network, daemon)) == [0, 1, 3]
        yield network, daemon


@pytest.mark.parametrize("source", ["tail", "a"], ids=["line", "triangle"])
def test_a_busy_link_is_not_dead(busy, source):
    network, daemon = busy
    network.start_load(source, "b", OVERLOAD)
    time.sleep(2.5)
    assert network.stop_load().rate > 0.7 * RATE
    assert "is down" not in daemon.log()


def test_a_busy_link_that_dies_silently_is_replaced(busy):
    network, daemon = busy
    network.start_load("a", "b", OVERLOAD)
    time.sleep(1.5)
    network.silence(0)
    wait_replaced(network, daemon, 0)
    time.sleep(1.5)
    assert network.stop_load().stall < 2
    assert daemon.log().count("is down") == 1
    assert network.trace("a", "b") == [2, 1]


def test_long_links_are_found_and_stay_up():
    delays = {("a", "b"): 0.1, ("b", "c"): 0.4, ("c", "a"): 0.5}
    links = tuple(Link(*ends, delay=delay) for ends, delay in delays.items())
    with Network(Topology("far", ("a", "b", "c"), links)) as network:
        network.start_streams([Stream(host, None, 0.05) for host in network.hosts])
        daemon = Daemon(network)
        daemon.wait_ready()
        ping(network, "a", network.hosts["b"].ip)
        assert all(got.sent > got.lost and not got.duplicates for got in network.stop_streams())
        state = daemon.state()
        assert "is down" not in daemon.log()
        assert [row["host_ports"] for row in state["switches"]] == [[1]] * 3
        for link, delay in enumerate(delays.values()):
            assert 2000 * delay <= link_row(network, state, link)["round_trip_ms"] < 4000 * delay


def test_the_only_link_loses_a_fifth_of_its_frames_and_stays_in_service():
    with Network(with_quality(load("line:2"), loss=0.2)) as network:
        daemon = Daemon(network)
        daemon.wait_ready()
        network.start_streams([Stream("s1", "s2", 0.005)])
        time.sleep(4)
        (got,) = network.stop_streams()
        assert got.outage < 0.5
        assert "is down" not in daemon.log()
        assert 0.05 < daemon.state()["links"][0]["loss"] < 0.5
