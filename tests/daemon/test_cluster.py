"""Standby controllers, on real Open vSwitch and a real etcd."""

import signal
import socket
import sys
import time
from contextlib import ExitStack, suppress

import pytest

from swaptree_controller.cluster.terms import first_generation, next_term
from swaptree_controller.wire import encode, layout, roles
from swaptree_lab.ovs import Stream
from swaptree_lab.ovs.cluster import Cluster, Etcd, start_member, targets, why_no_cluster
from tests.daemon.support import eventually, fail_over_for_real
from tests.needs import need

QUICK = {"timers": {"settle": 0.3, "hold_down": 0.2}}
STREAMS = [Stream("s1", "s2", 0.005), Stream("s2", "s1", 0.005), Stream("s3", None, 0.005)]


@pytest.fixture
def network(open_vswitch):
    need(why_no_cluster() is None, why_no_cluster())
    return open_vswitch("ring:4", controller=targets(2))


def rules(network):
    return {
        (switch, line)
        for switch in network.dpids
        for words in (["dump-flows", switch, "--no-stats"], ["dump-groups", switch])
        for line in network.ofctl(*words).splitlines()
    }


def settled(daemon, status):
    return daemon.wait_until(lambda state: (state["status"], state["hosts"]) == (status, 4))


def assert_nothing_was_lost(network):
    assert {(each.lost, each.duplicates) for each in network.stop_streams()} == {(0, 0)}


def test_the_lead_passes_on_without_loss_and_a_deposed_leader_changes_nothing(network):
    cluster = Cluster(network, 2, QUICK)
    first = cluster.wait_until_whole()
    (second,) = set(cluster.members) - {first}
    state, waiting = first.wait_ready(), second.state()
    assert (state["role"], waiting["role"]) == ("leader", "standby")
    assert waiting["cluster"]["leader"] == state["cluster"]["leader"]
    assert waiting.keys() == state.keys()
    assert waiting["switches"][0].keys() == state["switches"][0].keys()
    assert 'swaptree_role{state="standby"} 1.0' in second.get("/metrics")
    fail_over_for_real(first, network)
    before = settled(first, "degraded")

    network.start_streams(STREAMS)
    cluster.strike(first, signal.SIGTERM)
    assert cluster.wait_for_leader() is second
    assert settled(second, "degraded")["tree"] == before["tree"]
    assert first.process.wait() == 0
    cluster.revive()
    assert cluster.wait_until_whole() is second
    cluster.strike(second, signal.SIGSTOP)
    assert cluster.wait_for_leader() is first
    settled(first, "degraded")
    assert_nothing_was_lost(network)

    # The sleeper will wake to news that calls for other rules, and with no etcd to warn it.
    links = range(len(network.links))
    network.repair(*links)
    settled(first, "ready")
    network.cut(next(n for n in links if network.link_id(n) in before["active_swaps"]))
    settled(first, "degraded")
    cluster.etcd.stop()
    installed = rules(network)
    network.start_streams(STREAMS)
    second.process.send_signal(signal.SIGCONT)
    second.wait_until(lambda state: state["role"] == "standby" and state["role_warnings"])
    assert "has a newer leader" in second.log()
    assert "etcd is out of reach (127.0.0.1:2379: Connection refused)" in second.log()
    time.sleep(4)  # longer than a lease, and than the wait for a rival
    assert (first.state()["role"], second.state()["role"]) == ("leader", "standby")

    cluster.etcd.start(empty=True)
    second.wait_until(lambda state: len(state["cluster"]["members"]) == 2)
    first.wait_until(lambda state: not state["role_warnings"])
    second.wait_until(lambda state: state["cluster"]["leader"] and not state["role_warnings"])
    assert first.state()["role"] == "leader"
    assert_nothing_was_lost(network)
    assert rules(network) == installed

    cluster.revive()
    second.reload({**QUICK, "criterion": "weight", "cluster": {"etcd": [cluster.etcd.url]}})
    for member in cluster.members:
        (warning,) = member.wait_until(lambda state: state["role_warnings"])["role_warnings"]
        assert warning.endswith("differs from this one in criterion")
        assert "Traceback" not in member.log()


def test_switches_that_remember_a_later_term_than_etcd_lock_nobody_out(network):
    far_ahead = first_generation(next_term() + 10**10)
    with ExitStack() as stack, network.tcp_socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", 6654))
        listener.listen()
        claimed = 0
        while claimed < len(network.dpids):
            switch = stack.enter_context(listener.accept()[0])
            with suppress(ConnectionError):  # a switch that has waited too long calls again
                switch.sendall(encode.message(layout.HELLO))
                switch.sendall(roles.request(roles.Role.MASTER, far_ahead))
                heard = b""
                while far_ahead.to_bytes(8, "big") not in heard and (more := switch.recv(4096)):
                    heard += more
                claimed += far_ahead.to_bytes(8, "big") in heard
    Cluster(network, 1, QUICK).members[0].wait_ready()


def test_two_clusters_share_an_etcd_with_tls_past_a_dead_endpoint(network, certificates):
    files = {"ca": "ca.pem", "certificate": "controller.pem", "key": "controller.key"}
    tls = {key: str(certificates / name) for key, name in files.items()}
    flags = ["--client-cert-auth", f"--trusted-ca-file={tls['ca']}"]
    flags += [f"--cert-file={tls['certificate']}", f"--key-file={tls['key']}"]
    endpoints = ["https://127.0.0.1:2399", Etcd(network, flags, "https").url]
    distrustful = {**tls, "ca": str(certificates / "stranger.pem")}
    east, west, stranger = (
        start_member(network, number, {"cluster": {"etcd": endpoints, "name": name, "tls": tls}})
        for number, name, tls in [(2, "east", tls), (3, "west", tls), (4, "north", distrustful)]
    )
    for member in (east, west):
        state = member.wait_until(lambda state: state["role"] == "leader")
        assert len(state["cluster"]["members"]) == 1
    eventually(lambda: "certificate verify failed" in stranger.log())
    assert stranger.state()["role"] == "standby"


def test_two_daemons_with_no_cluster_both_say_so_and_only_one_leads(open_vswitch):
    network = open_vswitch("ring:4", controller=targets(2))
    earlier = start_member(network, 0, QUICK)
    earlier.wait_ready()
    network.announce()
    settled(earlier, "ready")
    network.start_streams(STREAMS)
    later = start_member(network, 1, QUICK)
    for daemon in (earlier, later):
        eventually(lambda daemon=daemon: "another controller serves switch" in daemon.log())
    assert settled(later, "ready")["role"] == "leader"
    status = network.run(sys.executable, "-m", "swaptree_cli", "status").stdout
    assert status.startswith("standby: 4 switches connected\n\nwarning: another controller")
    time.sleep(4)  # longer than the wait for a rival's sign of life
    assert later.log().count("standing by") == 0

    later.process.stop(signal.SIGKILL)
    assert settled(earlier, "ready")["role"] == "leader"
    assert_nothing_was_lost(network)
