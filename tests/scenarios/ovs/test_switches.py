"""Switches that are tampered with, lack something or are set up another way, on Open vSwitch."""

import signal
import sys
import time

import pytest

from swaptree_controller.core.rules import tables
from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.sim import BROADCAST, ethernet
from swaptree_topologies import Link, Topology, load
from tests.scenarios.ovs import lesser_switch
from tests.scenarios.ovs.capture import copies, host_sockets
from tests.scenarios.ovs.lesser_switch import lesser
from tests.scenarios.ovs.support import (
    CONFIG,
    TIMEOUT,
    check_all_talk,
    host_ports,
    traffic,
    tree_links,
    wait_learned,
    wait_logged,
    wait_replaced,
)


@pytest.fixture
def network():
    with Network(load("ring:3")) as network:
        yield network


@pytest.fixture(scope="module")
def running():
    with Network(load("ring:3")) as network:
        yield network, Daemon(network, CONFIG)


def rules(network, switch):
    flows = network.ofctl("dump-flows", switch, "--no-stats")
    return {*flows.splitlines(), *network.ofctl("dump-groups", switch).splitlines()[1:]}


def set_controllers(network, switches, setting):
    for switch in switches:
        network.vsctl("set", "controller", network.bridge(switch), setting)


def attach(network, *words):
    command = [sys.executable, "-m", "swaptree_cli", "attach", *network.dpids, *words]
    return network.run(*command, check=False)


def start_under_broadcasts(network):
    """A port that is wrongly taken for a host's shows as duplicates."""
    with traffic(network, lossless=()):
        daemon = Daemon(network, CONFIG)
        state = wait_learned(network, daemon)
    assert host_ports(state) == {(1, 1), (2, 1), (3, 1)}
    check_all_talk(network)
    return daemon


@pytest.mark.parametrize(
    "tampering",
    [
        ["del-flows"],
        ["del-groups"],
        ["del-flows", f"table={tables.ROUTE}"],
        ["mod-flows", f"table={tables.FLOOD},actions=drop"],
    ],
    ids=" ".join,
)
def test_rules_that_someone_deletes_or_changes_come_back(running, tampering):
    network, daemon = running
    state = wait_learned(network, daemon)
    before, log = rules(network, "s1"), daemon.log()
    network.ofctl(tampering[0], "s1", *tampering[1:])
    wait_logged(daemon, "WARNING", "switch s1", after=log)
    daemon.wait_until(lambda _: rules(network, "s1") == before, TIMEOUT)
    assert daemon.wait_ready()["tree"] == state["tree"]
    assert "is down" not in daemon.log()[len(log) :]
    check_all_talk(network)


def test_packet_ins_need_no_cookie(network):
    zero, ones = map(lesser_switch.with_cookie, (0, 2**64 - 1))
    with lesser(network, ["s1", "s2"], zero), lesser(network, ["s3"], ones):
        start_under_broadcasts(network)


def test_a_switch_with_too_few_tables_is_named_once(network):
    with lesser(network, ["s3"], lesser_switch.with_tables(12)):
        daemon = Daemon(network, CONFIG)
        wait_logged(daemon, "switch 0x3", "12 flow tables")
        daemon.wait_until(lambda state: host_ports(state) >= {(1, 1), (2, 1)}, TIMEOUT)
        daemon.wait_until(lambda _: network.exchange([("s1", "s2")]) == [{"s2": 1}], TIMEOUT)
        assert daemon.log().count("cannot be used") == 1
        assert "refused a rule" not in daemon.log()


def test_attach_cures_hidden_flows_and_a_second_vlan_tag(network):
    for switch in network.dpids:
        network.vsctl("remove", "bridge", switch, "other_config", "disable-in-band")
        network.vsctl("set-controller", switch, "tcp:127.0.0.1:6653")
    network.vsctl("set", "Open_vSwitch", ".", "other_config:vlan-limit=2")
    # In-band control floods every ARP request from the address that the controller is reached by.
    management_arp = "in_port=1,arp,arp_op=1,arp_spa=127.0.0.1,dl_dst=ff:ff:ff:ff:ff:ff"

    def is_flooded_unseen():
        return "NORMAL" in network.run("ovs-appctl", "ofproto/trace", "s1", management_arp).stdout

    assert is_flooded_unseen()
    done = attach(network)
    assert "in-band" in done.stdout and "vlan-limit" in done.stdout
    assert not is_flooded_unseen()

    daemon = Daemon(network, CONFIG)
    link = tree_links(network, wait_learned(network, daemon))[0]
    daemon.process.send_signal(signal.SIGSTOP)
    network.cut(link)
    network.run("ovs-appctl", "revalidator/purge")
    mac = network.hosts["s1"].mac
    request = bytes.fromhex("0001080006040001") + mac + bytes([127, 0, 0, 1]) + bytes(10)
    source = int.from_bytes(mac, "big")
    with host_sockets(network) as sockets:
        for frame in (
            ethernet(BROADCAST, source, request, ethertype=0x0806),
            ethernet(BROADCAST, source, vlans=[10, 20]),
        ):
            sockets["s1"].send(frame)
            assert copies(sockets, [frame]) == [{"s2": 1, "s3": 1}]


def test_packet_ins_are_asked_for(network):
    set_controllers(network, ["s1", "s2"], "enable_async_messages=false")
    set_controllers(network, ["s3"], "type=service")
    start_under_broadcasts(network)


def test_a_link_that_is_switched_off_at_the_start_makes_no_host_ports(network):
    def switch(setting):
        for port in network.links[0]:
            network.ofctl("mod-port", port.switch, port.number, setting)

    switch("no-forward")
    with traffic(network, lossless=()):
        daemon = Daemon(network, CONFIG)
        state = daemon.wait_until(lambda s: s["status"] == "ready" and len(host_ports(s)) >= 3)
        assert host_ports(state) == {(1, 1), (2, 1), (3, 1)}
        switch("forward")
        daemon.wait_ready(TIMEOUT)
    check_all_talk(network)


@pytest.mark.parametrize("setting", ["stp_enable", "rstp_enable"])
def test_a_spanning_tree_protocol_that_is_left_on_is_named(network, setting):
    for switch in network.dpids:
        network.vsctl("set", "bridge", switch, f"{setting}=true")
    wait_logged(Daemon(network, CONFIG), "WARNING", setting)


def test_a_rate_limit_on_packet_ins_fails_no_link():
    leaves = [f"leaf{n}" for n in range(8)]
    links = [Link("a", "b"), *(Link(hub, leaf) for hub in "ab" for leaf in leaves)]
    with Network(Topology("two hubs", ("a", "b", *leaves), tuple(links))) as network:
        set_controllers(network, "ab", "controller_rate_limit=100")
        daemon = Daemon(network)
        daemon.wait_ready()
        time.sleep(4)
        assert "is down" not in daemon.log()
        check_all_talk(network)


def test_a_switch_that_will_not_list_its_groups_keeps_them_through_a_restart(network):
    def count_groups():
        return [network.ofctl("dump-groups", s).count("group_id") for s in network.dpids]

    with lesser(network, network.dpids, lesser_switch.without_multipart(lesser_switch.GROUP_DESC)):
        daemon = Daemon(network, CONFIG)
        wait_logged(daemon, "switch 0x1", "groups", "BAD_MULTIPART")
        wait_learned(network, daemon)
        before = count_groups()
        daemon.process.stop(signal.SIGKILL)
        daemon.start()
        link = tree_links(network, wait_learned(network, daemon))[0]
        daemon.wait_until(lambda _: count_groups() == before, TIMEOUT)
        assert "refused a" not in daemon.log()
        network.cut(link)
        wait_replaced(network, daemon, link)
        check_all_talk(network)


def test_a_switch_that_will_not_list_its_ports_is_named_and_asked_again(running):
    network, daemon = running
    daemon.wait_ready()
    refuse = lesser_switch.without_multipart(lesser_switch.PORT_DESC)
    refusing = True
    with lesser(network, ["s2"], lambda message: refusing and refuse(message)):
        wait_logged(daemon, "switch s2", "ports", "BAD_MULTIPART")
        refusing = False
        daemon.wait_ready(TIMEOUT)


def test_another_apps_flow_in_the_place_of_ours_is_named(network):
    network.ofctl("add-flow", "s2", "cookie=0x77,table=0,priority=1,actions=drop")
    daemon = Daemon(network, CONFIG)
    wait_logged(daemon, "WARNING", "switch s2", "priority 1")
    wait_learned(network, daemon)
    check_all_talk(network)
