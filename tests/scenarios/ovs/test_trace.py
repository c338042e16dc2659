"""Traces and hosts' addresses, against real frames on Open vSwitch."""

import itertools
import json
import sys
import time

from swaptree_lab.ovs import linux
from swaptree_lab.ovs.daemon import HTTP
from tests.needs import need
from tests.scenarios.ovs.support import NOWHERE, ip, ping, tree_links, wait_replaced


def host_row(state, host):
    return next(row for row in state["host_table"] if row["mac"] == host.mac.hex(":"))


def traced(network, daemon, source, target):
    ends = (network.hosts[name].mac.hex(":") for name in (source, target))
    return json.loads(daemon.get("/api/trace?source={}&destination={}".format(*ends)))


def check_agreement(network, daemon, pairs):
    for source, target in pairs:
        told = traced(network, daemon, source, target)
        assert told["outcome"] == "delivered"
        real = list(map(network.link_id, network.trace(source, target)))
        assert [hop["link"] for hop in told["hops"][:-1]] == real


def test_addresses_and_sightings_come_from_real_hosts(small_grid):
    network, daemon = small_grid
    names = list(network.hosts)
    one, other = network.hosts[names[0]], network.hosts[names[-1]]
    need(linux.has_ipv6(), "IPv6")
    ping(network, names[0], other.ip)
    for number, name in enumerate([names[0], names[-1]], 1):
        ip(network, f"address add 2001:db8::{number}/64 dev eth0 nodad", host=name)
    ping(network, names[0], "2001:db8::2")
    state = daemon.wait_until(lambda state: "2001:db8::2" in host_row(state, other)["ips"], 20)
    assert host_row(state, one)["ips"][:2] == [one.ip, "2001:db8::1"]
    command = sys.executable, "-m", "swaptree_cli", "trace", "--http", "{}:{}".format(*HTTP)
    text = network.run(*command, one.port.interface, "2001:db8::2").stdout
    assert f"to 2001:db8::2 ({other.mac.hex(':')} at " in text and "\nDelivered to " in text

    quiet = network.hosts[names[2]]
    daemon.wait_until(lambda state: host_row(state, quiet)["last_seen_seconds"] > 3, 20)
    network.exchange([(names[2], names[0])])  # which causes no packet-in
    daemon.wait_until(lambda state: host_row(state, quiet)["last_seen_seconds"] < 3, 20)


def test_traces_agree_on_the_tree_after_a_swap_and_on_a_detour(small_grid):
    network, daemon = small_grid
    pairs = list(itertools.permutations(network.hosts, 2))[::3]
    check_agreement(network, daemon, pairs)
    link = tree_links(network, daemon.state())[0]
    network.cut(link)
    wait_replaced(network, daemon, link)
    check_agreement(network, daemon, pairs)

    network.repair(link)
    link = tree_links(network, daemon.wait_ready())[0]
    a, b = (port.switch for port in network.links[link])
    network.set_controller(a, NOWHERE)  # so that the tree cannot move
    daemon.wait_until(lambda state: not all(row["connected"] for row in state["switches"]))
    network.cut(link)
    daemon.wait_until(lambda state: state["waiting"], 20)
    time.sleep(0.2)
    check_agreement(network, daemon, [(a, b), (b, a), *pairs])
    assert traced(network, daemon, a, b)["hops"][0]["around"] == [network.link_id(link)]
    network.set_controller(a)
