"""Patch ports, tunnels and active-backup bonds of Open vSwitch."""

import time

from swaptree_controller.core.sensing.links.patch_ports import TOO_MANY
from swaptree_lab.load import Load
from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import Link, Topology, load
from tests.scenarios.ovs.support import (
    CONFIG,
    TIMEOUT,
    add_cable,
    check_all_talk,
    host_ports,
    ip,
    link_state,
    ping,
    tree_links,
    vsctl,
    wait_learned,
)


def switches(count, links=()):
    names = tuple(f"s{number}" for number in range(1, count + 1))
    return Topology("patched", names, tuple(Link(f"s{a}", f"s{b}") for a, b in links))


def patch(network, pairs):
    ends = [end for a, b in pairs for end in ((a, b), (b, a))]
    words = "add-port s{0} p{0}-{1} -- set interface p{0}-{1} type=patch options:peer=p{1}-{0}"
    vsctl(network, " -- ".join(words.format(*end) for end in ends))


def test_a_silent_cable_is_found_among_patch_ports():
    """The budget is so small that these links need walks, as 64 do by default."""
    ring = [(number, number % 8 + 1) for number in range(1, 9)]
    with Network(switches(16, ring)) as network:
        patch(network, [(number, number + 8) for number in range(1, 9)])
        daemon = Daemon(network, {**CONFIG, "limits": {"probes_per_second": 200}})
        alone = 7 / 140 + 0.03
        daemon.wait_until(lambda state: 0 < state["detection"]["tree_seconds"] < alone, TIMEOUT)
        link = tree_links(network, wait_learned(network, daemon))[-1]
        network.silence(link)
        daemon.wait_until(lambda state: link_state(network, state, link) == "silent", 5)
        assert daemon.log().count("is down") == 1


def test_the_warning_of_patch_ports_in_a_row_names_open_vswitchs_limit():
    last = TOO_MANY + 2
    with Network(switches(last)) as network:
        patch(network, [(number, number % last + 1) for number in range(1, last + 1)])
        daemon = Daemon(network, CONFIG)
        state = daemon.wait_until(lambda s: s["status"] == "degraded" and s["warnings"])
        assert f"at {TOO_MANY}" in state["warnings"][0]
        (spare,) = [link for link in state["links"] if link["id"] not in state["tree"]]
        (reached,) = network.exchange([(f"s{spare['a']['dpid']}", None)])
        assert len(reached) == TOO_MANY - 1


def tunnel(network, rate):
    """VXLAN between s1 and s2. The ends share one kernel, so their addresses are translated."""
    add_cable(network, "wire")
    for number, interface in (1, "wire"), (2, "wire-far"):
        under, net, mac = f"under{number}", f"172.31.{number}", f"02:00:00:00:99:0{number}"
        settings = f"datapath_type=netdev fail_mode=secure other_config:hwaddr={mac}"
        vsctl(network, f"add-br {under} -- set bridge {under} {settings}")
        vsctl(
            network, f"add-port {under} {interface} -- set interface {interface} mtu_request=1600"
        )
        ip(network, f"link set {under} addrgenmode none")
        ip(network, f"address add {net}.1/24 dev {under}")
        ip(network, f"link set {under} up")
        shaping = f"qdisc add dev {interface} root tbf rate {rate:.0f}bit burst 5000 limit 1500000"
        network.run("tc", *shaping.split())
        translate = f"mod_dl_dst:{mac},mod_nw_src:{net}.2,mod_nw_dst:{net}.1"
        for flow in "in_port=LOCAL,actions=1", f"in_port=1,ip,actions={translate},LOCAL":
            network.run("ovs-ofctl", "add-flow", under, flow)
        network.run("ovs-appctl", "tnl/neigh/set", under, f"{net}.2", "02:00:00:00:99:09")
        options = f"type=vxlan options:remote_ip={net}.2"
        vsctl(network, f"add-port s{number} vx{number} -- set interface vx{number} {options}")


def test_an_overloaded_tunnel_stays_in_service_until_it_dies():
    with Network(switches(2)) as network:
        tunnel(network, rate=2e6)
        daemon = Daemon(network, CONFIG)
        assert len(wait_learned(network, daemon)["links"]) == 1
        time.sleep(2)  # until the link counts as short and idle
        network.start_load("s1", "s2", Load(40e6))
        time.sleep(3)
        assert 0.2e6 < network.stop_load().rate < 4e6
        assert "is down" not in daemon.log()
        network.run("ovs-ofctl", "del-flows", "under2")
        daemon.wait_until(lambda state: state["links"][0]["state"] == "silent", TIMEOUT)


def test_an_active_backup_bond_works_on_either_member():
    with Network(load("line:2")) as network:
        network.add_host("server", "s1")
        end = network.hosts["server"].port.interface
        vsctl(network, f"del-port {end} -- add-br rack -- set bridge rack datapath_type=netdev")
        for member, number in ("m1", 11), ("m2", 12):
            add_cable(network, member)
            vsctl(
                network, f"add-port s2 {member} -- set interface {member} ofport_request={number}"
            )
        vsctl(network, f"add-port rack {end} -- add-bond rack up m1-far m2-far")
        members = [{"switch": 2, "port": port, "bond": "rack"} for port in (11, 12)]
        daemon = Daemon(network, {**CONFIG, "ports": members})
        daemon.wait_until(lambda state: {(2, 11), (2, 12)} <= host_ports(state), TIMEOUT)
        for member, asker, asked in ("m2-far", "s1", "server"), ("m1-far", "server", "s1"):
            network.run("ovs-appctl", "bond/set-active-member", "up", member)
            ping(network, asker, network.hosts[asked].ip)
            daemon.wait_until(lambda state: state["status"] == "ready", TIMEOUT)
            check_all_talk(network)
