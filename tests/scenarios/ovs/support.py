"""What the scenarios on Open vSwitch share."""

import itertools
import time
from contextlib import contextmanager

from swaptree_lab.ovs import Stream
from swaptree_lab.trials import KINDS

CONFIG = {"timers": {"hold_down": 0.5, "hold_down_max": 1}}
NOWHERE = "tcp:127.0.0.1:1"
UNICAST = ("unicast",)
TIMEOUT = 20


def tree_links(network, state):
    return [link for link in range(len(network.links)) if network.link_id(link) in state["tree"]]


def link_row(network, state, link):
    return next((row for row in state["links"] if row["id"] == network.link_id(link)), {})


def link_state(network, state, link):
    return link_row(network, state, link).get("state", "")


def wiring(state):
    return {row["id"]: row["state"] for row in state["links"]}, state["tree"]


def host_ports(state):
    return {(row["dpid"], port) for row in state["switches"] for port in row["host_ports"]}


def wait_replaced(network, daemon, link):
    name = network.link_id(link)
    return daemon.wait_until(lambda s: s["status"] == "degraded" and name not in s["tree"])


def wait_learned(network, daemon):
    daemon.wait_ready(TIMEOUT)
    network.announce()
    count = len(network.hosts)
    return daemon.wait_until(lambda s: s["hosts"] >= count and s["status"] == "ready", TIMEOUT)


def wait_logged(daemon, *words, after=""):
    """The first line with all these words that is not in `after`, an earlier log."""

    def lines(_):
        news = daemon.log()[len(after) :].splitlines()
        return [line for line in news if all(word in line for word in words)]

    return lines(daemon.wait_until(lines, TIMEOUT))[0]


def ping(network, host, address):
    """Until it is answered. ping itself gives up as soon as ARP does."""
    deadline = time.monotonic() + TIMEOUT
    command = "ping", "-c2", "-i0.05", "-w3", address
    while (done := network.run(*command, host=host, check=False)).returncode:
        assert time.monotonic() < deadline, done.stdout + done.stderr
    assert "DUP" not in done.stdout


def check_all_talk(network):
    hosts = list(network.hosts)
    probes = [*itertools.permutations(hosts, 2), *((host, None) for host in hosts)]
    assert network.exchange(probes) == [
        dict.fromkeys([target] if target else set(hosts) - {source}, 1) for source, target in probes
    ]


@contextmanager
def traffic(network, lossless=KINDS, hosts=None):
    """Frames in the background. None may arrive twice, nor one of the kinds `lossless` be lost."""
    hosts = hosts or list(network.hosts)
    streams = [Stream(a, b, 0.005) for a, b in zip(hosts, hosts[::-1]) if a != b]
    floods = [Stream(hosts[0], None, 0.004), Stream(hosts[-1], None, 0.004, multicast=True)]
    network.start_streams([*streams, *floods])
    try:
        time.sleep(0.1)
        yield
        time.sleep(0.2)
    finally:
        receptions = [one for one in network.stop_streams() if one.host in hosts]
    assert [one for one in receptions if one.duplicates] == []
    assert all(one.sent > one.lost for one in receptions)
    assert [one for one in receptions if one.lost and one.stream.kind in lossless] == []


def ip(network, command, host=None):
    return network.run("ip", *command.split(), host=host).stdout


def vsctl(network, command):
    network.vsctl(*command.split())


def add_cable(network, name):
    """Its far end is NAME-far."""
    ip(network, f"link add name {name} type veth peer name {name}-far")
    for end in name, f"{name}-far":
        ip(network, f"link set {end} addrgenmode none")
        ip(network, f"link set {end} up")
