"""Links, connections and the controller fail, on Open vSwitch."""

import signal
import time

import pytest

from tests.scenarios.ovs.support import (
    NOWHERE,
    check_all_talk,
    link_state,
    traffic,
    tree_links,
    wait_replaced,
    wiring,
)


def test_a_restored_link_duplicates_no_broadcast(small_grid):
    network, daemon = small_grid
    for link in tree_links(network, daemon.state())[:3]:
        with traffic(network, lossless=()):
            network.cut(link)
            wait_replaced(network, daemon, link)
        with traffic(network):
            network.repair(link)
            assert link in tree_links(network, daemon.wait_ready())


def test_a_restart_with_a_swap_active_and_another_link_cut(small_grid):
    network, daemon = small_grid
    home = tree_links(network, daemon.state())
    network.cut(home[0])
    state = wait_replaced(network, daemon, home[0])
    protected = {row["link"] for row in state["swaps"] if row["protected"]}
    second = next(link for link in home[::-1] if network.link_id(link) in protected)
    with traffic(network, lossless=()):
        daemon.process.stop(signal.SIGKILL)
        network.cut(second)
    check_all_talk(network)
    with traffic(network):
        daemon.start()
        after = wait_replaced(network, daemon, second)
    assert set(state["tree"]) - set(after["tree"]) == {network.link_id(second)}
    assert after["hosts"] == state["hosts"]
    with traffic(network):
        network.repair(home[0], second)
        assert tree_links(network, daemon.wait_ready()) == home


@pytest.mark.parametrize("end", [0, 1])
def test_a_one_way_link_counts_as_down(small_grid, end):
    network, daemon = small_grid
    link = tree_links(network, daemon.state())[0]
    with traffic(network, lossless=()):
        network.silence(link, sender=network.links[link][end].switch)
        state = wait_replaced(network, daemon, link)
    assert link_state(network, state, link) == "silent"
    check_all_talk(network)


def test_a_failure_that_bfd_finds_is_detoured_with_the_controller_stopped(small_grid):
    network, daemon = small_grid
    link = tree_links(network, daemon.state())[0]
    network.set_bfd(link, 100)
    interface = network.links[link][0].interface
    network.vsctl("--timeout=20", "wait-until", "interface", interface, "bfd_status:state=up")
    time.sleep(1.5)  # BFD starts at one packet a second
    daemon.wait_ready()
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        network.silence(link)
        for port in network.links[link]:
            down = "bfd_status:forwarding=false"
            network.vsctl("--timeout=20", "wait-until", "interface", port.interface, down)
        time.sleep(0.1)
        check_all_talk(network)
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    wait_replaced(network, daemon, link)
    check_all_talk(network)
    network.set_bfd(link, None)


def test_a_switch_without_its_connection_loses_nothing(small_grid):
    network, daemon = small_grid
    before = daemon.state()
    with traffic(network):
        network.set_controller("s2", NOWHERE)
        daemon.wait_until(lambda state: not state["switches"][1]["connected"])
        time.sleep(1.5)
        away = daemon.state()
        network.set_controller("s2")
        daemon.wait_ready()
    assert wiring(away) == wiring(before)
