"""Shortest paths on Open vSwitch: its select groups, its hash and its flow cache."""

import re
import signal
import time
from contextlib import ExitStack

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import Link, Topology
from tests.scenarios.ovs.support import CONFIG, check_all_talk, ip, ping, traffic, wait_learned

SHORTEST = {**CONFIG, "paths": "shortest"}
# Two stages of two-way choice lead from a to z: by b or c, and then by one of two cables.
LINKS = ["ab", "ac", "bz", "bz", "cz", "cz", "zy"]
LAST_STAGE = range(2, 6)


@pytest.fixture(scope="module")
def shared():
    with Network(Topology("stages", tuple("abczy"), tuple(Link(*ends) for ends in LINKS))) as net:
        yield net, Daemon(net, SHORTEST)


@pytest.fixture
def stages(shared):
    network, daemon = shared
    network.repair(*range(len(LINKS)))
    daemon.wait_until(bool)
    daemon.reload(SHORTEST)
    wait_learned(network, daemon)
    wait_on_paths(daemon, len(LINKS))
    return network, daemon


def wait_on_paths(daemon, count):
    def is_done(state):
        used = sum(row["on_paths"] for row in state["links"])
        return state["status"] != "updating" and used == count

    return daemon.wait_until(is_done, 20)


def bytes_towards_z(network):
    ports = (network.links[link][0] for link in LAST_STAGE)
    texts = (network.ofctl("dump-ports", port.switch, port.number) for port in ports)
    return [int(re.search(r"tx pkts=\d+, bytes=(\d+)", text)[1]) for text in texts]


def cables_used(network, connections, size):
    """How many connections' worth of data each cable of the last stage carried."""
    before, address = bytes_towards_z(network), (network.hosts["y"].ip, 0)
    with ExitStack() as sockets:
        listener = sockets.enter_context(network.tcp_socket("y"))
        listener.bind(address)
        listener.listen()
        for _ in range(connections):
            sender = sockets.enter_context(network.tcp_socket("a"))
            sender.settimeout(10)
            sender.connect(listener.getsockname())
            receiver = sockets.enter_context(listener.accept()[0])
            receiver.settimeout(10)
            for _ in range(size // 10_000):
                sender.sendall(bytes(10_000))
                assert len(receiver.makefile("rb").read(10_000)) == 10_000
    return [(new - old) / size for new, old in zip(bytes_towards_z(network), before)]


def test_connections_take_all_four_paths_and_each_keeps_to_one(stages):
    network, _ = stages
    assert min(cables_used(network, connections=80, size=20_000)) > 4
    assert sorted(map(round, cables_used(network, connections=1, size=500_000))) == [0, 0, 0, 1]


def test_with_no_controller_equal_paths_take_over_and_then_the_tree(stages):
    network, daemon = stages
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        for link in (2, 3):  # then b's way to z leads back through a
            network.cut(link)
            network.run("ovs-appctl", "revalidator/wait")
            time.sleep(0.2)
            check_all_talk(network)
            cables_used(network, connections=10, size=10_000)
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_a_repair_a_drain_a_restart_and_reloads_lose_nothing(stages):
    network, daemon = stages
    network.cut(0)
    wait_on_paths(daemon, len(LINKS) - 1)
    with traffic(network):
        network.repair(0)
        wait_on_paths(daemon, len(LINKS))
        daemon.reload({**SHORTEST, "drain": {"links": [[network.dpids["b"], network.dpids["z"]]]}})
        wait_on_paths(daemon, len(LINKS) - 2)
        daemon.reload(CONFIG)
        wait_on_paths(daemon, 0)
        daemon.reload(SHORTEST)
        wait_on_paths(daemon, len(LINKS))
        daemon.process.stop()
        daemon.start()
        assert daemon.wait_ready()["paths"]["active"] == "shortest"
    assert "refused" not in daemon.log()


def test_a_link_with_too_small_an_mtu_is_reported_and_left_out(stages):
    network, daemon = stages
    network.cut(2, 3)
    for link, mtu in (2, 1500), (3, 1496):
        for port in network.links[link]:
            ip(network, f"link set {port.interface} mtu {mtu}")
    network.repair(2, 3)
    wait_on_paths(daemon, len(LINKS) - 1)
    (warning,) = daemon.wait_until(lambda state: state["warnings"], 20)["warnings"]
    assert "needs an MTU of 1500" in warning
    state = daemon.wait_ready()
    assert [row["id"] for row in state["links"] if not row["on_paths"]] == [network.link_id(3)]
    ping(network, "b", network.hosts["z"].ip)
    network.run("ping", "-c1", "-w3", "-Mdo", "-s1472", network.hosts["z"].ip, host="b")
