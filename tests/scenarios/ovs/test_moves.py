"""The controller never causes a loss: its own changes of the tree, on Open vSwitch."""

import signal
import time

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.quality import with_quality
from swaptree_topologies import load
from tests.scenarios.ovs.support import (
    CONFIG,
    host_ports,
    traffic,
    tree_links,
    wait_learned,
    wait_logged,
    wait_replaced,
)


@pytest.fixture(scope="module")
def shared():
    with Network(load("grid:3x3")) as network:
        yield network, Daemon(network, CONFIG)


@pytest.fixture
def grid(shared):
    network, daemon = shared
    network.repair(*range(len(network.links)))
    daemon.wait_until(bool)
    daemon.reload(CONFIG)
    daemon.wait_until(lambda state: not state["drains"])
    return network, daemon, tree_links(network, wait_learned(network, daemon))


def ends(network, link):
    return [port.dpid for port in network.links[link]]


def wait_drained(daemon, outcome="safe"):
    return daemon.wait_until(lambda state: [d["state"] for d in state["drains"]] == [outcome])


def test_a_move_off_a_detour_and_a_repair_lose_nothing(grid):
    network, daemon, home = grid
    daemon.process.send_signal(signal.SIGSTOP)
    network.cut(home[0])
    network.run("ovs-appctl", "revalidator/wait")
    with traffic(network):
        daemon.process.send_signal(signal.SIGCONT)
        wait_replaced(network, daemon, home[0])
        network.repair(home[0])
        assert tree_links(network, daemon.wait_ready()) == home


def test_a_drained_link_is_unplugged_and_returns_without_loss(grid):
    network, daemon, home = grid
    with traffic(network):
        daemon.reload({**CONFIG, "drain": {"links": [ends(network, home[0])]}})
        assert home[0] not in tree_links(network, wait_drained(daemon))
        network.cut(home[0])
        network.repair(home[0])
        daemon.reload(CONFIG)
        daemon.wait_until(lambda s: s["status"] == "ready" and tree_links(network, s) == home)


def test_a_drained_switch_carries_only_its_own_hosts_traffic(grid):
    network, daemon, _ = grid
    around = {link for link in range(len(network.links)) if 5 in ends(network, link)}
    with traffic(network):
        daemon.reload({**CONFIG, "drain": {"switches": [5]}})
        assert len(around.intersection(tree_links(network, wait_drained(daemon)))) == 1
    assert around.isdisjoint(network.trace("s2", "s8") + network.trace("s4", "s6"))


def test_a_drain_that_would_split_the_network_is_refused(grid):
    network, daemon, _ = grid
    with traffic(network):
        daemon.reload({**CONFIG, "drain": {"links": [[1, 2], [1, 4]]}})
        wait_logged(daemon, "drain", "split")
        daemon.wait_until(lambda state: "refused" in [d["state"] for d in state["drains"]])


def test_a_reload_that_changes_the_tree_loses_nothing(grid):
    network, daemon, home = grid
    heavy = [link for link in home if 5 in ends(network, link)][:3]
    weights = [[*ends(network, link), 100] for link in heavy]
    with traffic(network):
        daemon.reload({**CONFIG, "criterion": "weight", "links": weights})
        daemon.wait_until(
            lambda s: s["status"] == "ready" and set(heavy).isdisjoint(tree_links(network, s))
        )


def test_a_restart_in_the_middle_of_a_move_loses_nothing(grid):
    network, daemon, home = grid
    drain = {"drain": {"links": [ends(network, home[0])]}}

    def flows():
        return network.ofctl("dump-flows", network.links[home[0]][0].switch, "--no-stats")

    before = flows()
    with traffic(network):
        daemon.reload({"timers": {**CONFIG["timers"], "guard": 0.5}, **drain})
        daemon.wait_until(lambda _: flows() != before)
        time.sleep(0.7)  # into its second step
        assert [row["state"] for row in daemon.state()["drains"]] == ["moving"]
        daemon.process.stop(signal.SIGKILL)
        daemon.write_config({**CONFIG, **drain})
        daemon.start()
        assert home[0] not in tree_links(network, wait_drained(daemon))


def test_a_fresh_tree_for_a_network_that_has_grown_loses_nothing():
    with Network(load("complete:5")) as network:
        chords = [n for n, (a, b) in enumerate(network.links) if abs(a.dpid - b.dpid) > 1]
        network.cut(*chords)
        daemon = Daemon(network, CONFIG)
        line = daemon.wait_until(lambda s: s["status"] == "ready" and len(host_ports(s)) == 5)
        network.announce()
        with traffic(network):
            network.repair(*chords)
            wait_logged(daemon, "moving to a better")
            assert daemon.wait_ready()["tree"] != line["tree"]


def test_a_move_waits_for_the_frames_on_long_links():
    with Network(with_quality(load("ring:5"), delay=0.04)) as network:
        daemon = Daemon(network, CONFIG)
        home = tree_links(network, wait_learned(network, daemon))
        with traffic(network):
            daemon.reload({**CONFIG, "drain": {"links": [ends(network, home[1])]}})
            assert home[1] not in tree_links(network, wait_drained(daemon))
