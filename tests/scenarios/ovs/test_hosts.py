"""Every host that an ordinary switch serves, on Open vSwitch."""

import json
import time

import pytest

from swaptree_lab.ovs import Daemon, Network, frames
from swaptree_lab.sim import BROADCAST, ethernet
from swaptree_topologies import load
from tests.scenarios.ovs.capture import copies, host_sockets
from tests.scenarios.ovs.support import (
    CONFIG,
    TIMEOUT,
    add_cable,
    check_all_talk,
    host_ports,
    ip,
    ping,
    traffic,
    vsctl,
    wait_learned,
    wait_logged,
)

ROAMER, NOBODY = 0x0200000000AA, 0x0200000000BB
EDGE = {**CONFIG, "ports": [{"switch": 2, "port": 1, "edge": True}]}


@pytest.fixture(scope="module")
def shared():
    with Network(load("ring:3")) as network:
        yield network, Daemon(network, EDGE)


@pytest.fixture
def ring(shared):
    wait_learned(*shared)
    return shared


@pytest.fixture
def network():
    """For the scenarios that rewire it."""
    with Network(load("ring:3")) as network:
        yield network


def unplugged_host(network, name):
    """Adds a host, and returns the loose end of its cable."""
    network.add_host(name, "s1")
    end = network.hosts[name].port.interface
    network.vsctl("del-port", end)
    return end


def mac(network, host):
    return int.from_bytes(network.hosts[host].mac, "big")


def numbered(destination, source, count, vlans=()):
    return [ethernet(destination, source, bytes([n]), vlans=vlans) for n in range(count)]


def wait_served(network, daemon, host):
    """Until this host and all the others hear each other."""
    others = [other for other in network.hosts if other != host]
    probes = [(host, None), *((other, host) for other in others)]
    wanted = [dict.fromkeys(others, 1), *[{host: 1}] * len(others)]
    daemon.wait_until(
        lambda s: s["status"] in ("ready", "degraded") and network.exchange(probes) == wanted,
        TIMEOUT,
    )


@pytest.mark.parametrize(("uplinks", "stp"), [(2, 0), (3, 1)])
def test_an_ordinary_switch_with_several_uplinks(network, uplinks, stp):
    ip(network, f"link add name lan type bridge stp_state {stp} forward_delay 200")
    ip(network, f"link set {unplugged_host(network, 'behind')} master lan")
    ip(network, "link set lan addrgenmode none")
    for n in range(1, uplinks + 1):
        add_cable(network, f"up{n}")
        ip(network, f"link set up{n}-far master lan")
        vsctl(network, f"add-port s{n} up{n} -- set interface up{n} ofport_request=11")
    ip(network, "link set lan up")
    with traffic(network, lossless=()):
        daemon = Daemon(network, CONFIG)
        ping(network, "behind", network.hosts["s2"].ip)
    wait_served(network, daemon, "behind")
    check_all_talk(network)
    state = daemon.state()
    assert len(state["segments"]) == (not stp)
    if stp:
        forwarding = network.run("bridge", "-json", "link").stdout
        states = {port["ifname"]: port["state"] for port in json.loads(forwarding)}
        (serving,) = (n for n in range(1, uplinks + 1) if states[f"up{n}-far"] == "forwarding")
    else:
        (serving,) = (dpid for dpid, port in host_ports(state) if port == 11)
    with traffic(network, lossless=()):
        ip(network, f"link set up{serving}-far down")
        ping(network, "s3", network.hosts["behind"].ip)
    wait_served(network, daemon, "behind")
    check_all_talk(network)


def test_a_move_is_seen_on_a_port_that_is_over_its_limit(ring):
    network, daemon = ring
    rarp = ethernet(BROADCAST, ROAMER, ethertype=0x8035)
    noise = ethernet(NOBODY, mac(network, "s3"))
    with host_sockets(network) as sockets:
        sockets["s1"].send(rarp)
        daemon.wait_until(lambda state: state["hosts"] == 4 and state["status"] == "ready")
        for tick in range(600):
            sockets["s3"].send(noise)
            if tick in range(450, 500, 10):
                sockets["s3"].send(rarp)
            time.sleep(1 / 300)
        (frame,) = numbered(ROAMER, mac(network, "s2"), 1)
        sockets["s2"].send(frame)
        assert copies(sockets, [frame]) == [{"s3": 1}]


def test_one_address_in_two_vlans_is_learned_in_each(ring):
    network, _ = ring
    router, homes = ROAMER + 1, {10: "s1", 20: "s3"}
    with host_sockets(network) as sockets:
        for vlan, host in homes.items():
            sockets[host].send(ethernet(BROADCAST, router, vlans=[vlan]))
        time.sleep(0.5)
        for vlan, host in homes.items():
            frames = numbered(router, mac(network, "s2"), 20, [vlan])
            for frame in frames:
                for its_vlan, its_host in homes.items():
                    sockets[its_host].send(ethernet(mac(network, "s2"), router, vlans=[its_vlan]))
                sockets["s2"].send(frame)
                time.sleep(0.01)
            assert copies(sockets, frames) == [{host: 1}] * len(frames)


def test_an_address_that_alternates_gets_each_frame_once(ring):
    network, _ = ring
    server = ROAMER + 2
    frames = numbered(server, mac(network, "s2"), 150)
    with host_sockets(network) as sockets:
        sockets["s1"].send(ethernet(BROADCAST, server))
        time.sleep(0.3)
        for n, frame in enumerate(frames):
            sockets["s3" if n // 3 % 2 else "s1"].send(ethernet(mac(network, "s2"), server))
            sockets["s2"].send(frame)
            time.sleep(0.01)
        assert [sum(got.values()) for got in copies(sockets, frames)] == [1] * len(frames)


def test_dhcp_and_duplicate_detection_work_as_an_edge_port_comes_up(ring):
    network, daemon = ring
    settings = "interface eth0\nstart 10.1.0.1\nend 10.1.0.9\nlease_file /run/leases\n"
    network.write("leases", "")
    config = network.write("udhcpd.conf", settings)
    server = network.spawn("busybox", "udhcpd", "-f", "-a", "0", config, host="s1")
    ip(network, "address add fd00::1/64 dev eth0 nodad", "s1")
    ip(network, "link set eth0 down", "s2")
    time.sleep(0.5)
    # Each gets one try.
    network.run("sysctl", "-w", "net.ipv6.conf.eth0.router_solicitation_delay=0", host="s2")
    ip(network, "address add fd00::1/64 dev eth0", "s2")
    client = "ip link set eth0 up && exec busybox udhcpc -i eth0 -f -q -n -t 1 -s /bin/true"
    assert "lease of 10.1.0." in network.run("sh", "-c", client, host="s2").stderr
    server.stop()
    daemon.wait_until(lambda _: "dadfailed" in ip(network, "address", "s2"), 3)


def test_an_edge_port_with_a_switch_behind_it_stops_being_one(network):
    link = network.links[0]
    ports = [{"switch": port.dpid, "port": port.number, "edge": True} for port in link]
    daemon = Daemon(network, {**CONFIG, "ports": ports})
    wait_logged(daemon, "WARNING", "edge")
    assert host_ports(wait_learned(network, daemon)) == {(1, 1), (2, 1), (3, 1)}
    check_all_talk(network)


def test_another_topology_starts_under_the_same_controller(network):
    daemon = Daemon(network, CONFIG)
    wait_learned(network, daemon)
    vsctl(network, "del-br s1 -- del-br s2 -- del-br s3")
    # Switch 3 is gone. The hosts are where the link was, and the link is where they were.
    a, b = network.links[0]
    for host, end in ("s1", a), ("s2", b):
        plug = network.hosts[host].port.interface
        vsctl(
            network,
            f"add-br {host} -- set bridge {host} datapath_type=netdev fail_mode=secure "
            f"other_config:datapath-id={end.dpid:016x} other_config:disable-in-band=true "
            f"-- add-port {host} {plug} -- set interface {plug} ofport_request={end.number} "
            f"-- add-port {host} {end.interface} -- set interface {end.interface} ofport_request=1",
        )
        network.set_controller(host)
    del network.hosts["s3"]
    state = daemon.wait_until(
        lambda s: s["status"] == "ready" and host_ports(s) == {(1, 2), (2, 2)}, TIMEOUT
    )
    assert [link["id"] for link in state["links"]] == ["1:1-2:1"]
    ping(network, "s1", network.hosts["s2"].ip)


def test_a_new_port_number_and_a_new_datapath_id_leave_no_ghost(network):
    def patch(number):
        for near, far in (1, 2), (2, 1):
            settings = f"type=patch options:peer=patch{far} ofport_request={number}"
            vsctl(network, f"add-port s{near} patch{near} -- set interface patch{near} {settings}")

    def wait_for(links):
        return daemon.wait_until(
            lambda s: s["status"] == "ready" and {link["id"] for link in s["links"]} == links,
            TIMEOUT,
        )

    patch(20)
    daemon = Daemon(network, CONFIG)
    cables = set(map(network.link_id, range(3)))
    wait_for(cables | {"1:20-2:20"})
    vsctl(network, "del-port patch1 -- del-port patch2")
    patch(21)
    wait_for(cables | {"1:21-2:21"})
    vsctl(network, f"set bridge s3 other_config:datapath-id={9:016x}")
    state = wait_for({link.replace("-3:", "-9:") for link in cables} | {"1:21-2:21"})
    assert [row["dpid"] for row in state["switches"]] == [1, 2, 9]
    wait_served(network, daemon, "s3")


def test_the_bridges_own_port_is_a_host(ring):
    network, _ = ring
    # On the userspace datapath, the machine's own stack also sees what crosses the links.
    network.run("sh", "-c", "echo 1 >/proc/sys/net/ipv4/conf/all/drop_unicast_in_l2_multicast")
    ip(network, "address add 10.9.0.1/8 dev s1")
    ip(network, "link set s1 up")
    ping(network, "s3", "10.9.0.1")
    ping(network, None, network.hosts["s2"].ip)
    ip(network, "link set s1 down")


def test_the_members_of_a_bond_act_as_one_port(network):
    for member in "m1", "m2":
        add_cable(network, member)
    lacp = "lacp=active bond_mode=balance-tcp other_config:lacp-time=fast"
    vsctl(network, "add-br rack -- set bridge rack datapath_type=netdev")
    vsctl(network, f"add-bond rack uplink m1-far m2-far {lacp}")
    vsctl(network, f"add-port rack {unplugged_host(network, 'behind')}")
    numbers = "-- set interface m1 ofport_request=11 -- set interface m2 ofport_request=12"
    vsctl(network, f"add-bond s3 downlink m1 m2 {lacp} {numbers}")
    daemon = Daemon(network, CONFIG)
    with network.packet_socket("behind") as host:

        def send_over_both_members(state):
            for n in range(1, 17):
                source = frames.Address(network.hosts["behind"].mac, f"10.2.0.{n}")
                host.send(frames.headers(source, frames.EVERYONE).ljust(60, b"\0"))
            return "`bond`" in daemon.log()

        daemon.wait_until(send_over_both_members, TIMEOUT)

    members = [{"switch": 3, "port": port, "bond": "rack"} for port in (11, 12)]
    daemon.reload({**CONFIG, "ports": members})
    wait_served(network, daemon, "behind")
    check_all_talk(network)
    for failing in "m1", "m2":
        ip(network, f"link set {failing}-far down")
        wait_served(network, daemon, "behind")
        check_all_talk(network)
        ip(network, f"link set {failing}-far up")


def test_a_moved_host_and_a_silent_host_are_reached(small_grid):
    network, daemon = small_grid
    network.move_host("s1", "s6")
    network.add_host("silent", "s3")
    daemon.wait_ready()
    network.run("ping", "-c1", "-w10", network.hosts["silent"].ip, host="s4")
    network.run("ping", "-c1", "-w10", network.hosts["s1"].ip, host="s2")
    daemon.wait_until(lambda state: state["hosts"] == 7 and state["status"] == "ready")
    check_all_talk(network)
