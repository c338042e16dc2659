"""Switches that misbehave, on real sockets."""

import random
import resource
import signal
import socket
import ssl
import struct
import time
from contextlib import suppress

import pytest

from benchmarks.scale_switches import FakeNetwork, host_frame, packet_in
from swaptree_controller.daemon.listener import MOST_IN_HANDSHAKE
from swaptree_controller.wire import layout
from swaptree_controller.wire.encode import message
from tests.daemon.support import QUICK, RING, connected, eventually, fail_over


def read_until_closed(connection):
    connection.settimeout(30)
    data = b""
    with connection, suppress(ConnectionResetError):
        while more := connection.recv(4096):
            data += more
    return data


def test_a_repeated_or_unlisted_datapath_id_is_refused(start_ring, cleanup):
    daemon, network = start_ring(QUICK + "allowed: [1, 2, 3, 4]")
    before = daemon.state()
    network.changes.clear()
    strangers = cleanup(FakeNetwork([(2, 99)]))
    for _ in range(3):
        strangers.connect(daemon.address)
        eventually(lambda: not any(switch.socket for switch in strangers.switches.values()))
    daemon.wait(lambda: daemon.log().count("refused switch") >= 2)
    assert daemon.log().count("its datapath id is already in use from 127.0.0.1") == 1
    assert daemon.log().count("not among the allowed switches") == 1
    assert daemon.metric('swaptree_errors_total{kind="connection"}') == 6
    assert strangers.changes == network.changes == []
    assert (daemon.state()["tree"], connected(daemon.state())) == (before["tree"], [1, 2, 3, 4])


def test_a_switch_that_has_rebooted_replaces_its_dead_connection(start_ring, cleanup):
    daemon, network = start_ring("timers: {settle: 0.2, switch_timeout: 600}")
    switch = network.switches[2]
    network.stop_reading(2)
    dead, rules = cleanup(switch.socket), len(switch.flows)
    switch.socket = None
    switch.flows.clear()
    switch.groups.clear()
    network.connect(daemon.address, [2])
    daemon.wait(lambda: len(switch.flows) >= rules)
    assert connected(daemon.wait_for_status("ready")) == [1, 2, 3, 4]
    assert "it has connected anew" in daemon.log()
    assert "refused" not in daemon.log()
    read_until_closed(dead)


def test_a_stall_lets_no_duplicate_in_from_another_address(start_ring):
    daemon, network = start_ring("timers: {settle: 0.2, switch_timeout: 600}")
    network.stop_reading(2)
    features = message(layout.FEATURES_REPLY, struct.pack("!QIBB10x", 2, 0, 254, 0))
    no_ports = message(layout.MULTIPART_REPLY, struct.pack("!HH4x", layout.PORT_DESC, 0))
    duplicate = socket.create_connection(daemon.address, source_address=("127.0.0.2", 0))
    duplicate.sendall(message(layout.HELLO) + features + no_ports)
    read_until_closed(duplicate)
    daemon.wait(lambda: "its datapath id is already in use" in daemon.log())
    assert "dropped" not in daemon.log()


def test_more_callers_than_may_shake_hands_wait_their_turn(start, cleanup):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    daemon = start("timers: {switch_timeout: 600}")
    callers = [
        cleanup(socket.create_connection(daemon.address, 30)) for _ in range(MOST_IN_HANDSHAKE + 50)
    ]
    served, waiting = callers[:MOST_IN_HANDSHAKE], callers[MOST_IN_HANDSHAKE:]
    assert {caller.recv(8) for caller in served} == {message(layout.HELLO)}
    assert daemon.metric("process_open_fds") < len(callers)
    for caller in served[: len(waiting)]:
        caller.close()
    assert {caller.recv(8) for caller in waiting} == {message(layout.HELLO)}
    assert daemon.metric('swaptree_errors_total{kind="connection"}') == 0


def test_a_switch_that_stops_reading_is_dropped_and_the_others_carry_on(start_ring):
    daemon, network = start_ring(edges=[*RING, (4, 5)])
    network.stop_reading(5)
    fail_over(daemon, network)

    def dropped():
        network.switches[5].send(packet_in(1, host_frame(2)))  # talking is not listening
        return "dropped switch 5 (0x5)" in daemon.log()

    daemon.wait(dropped)
    assert "it has stopped reading" in daemon.log()
    assert connected(daemon.state()) == [1, 2, 3, 4]


def test_a_paused_daemon_drops_nobody_and_notices_a_hang_up(start_ring):
    daemon, network = start_ring("timers: {settle: 0.2, switch_timeout: 1}")
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    daemon.process.send_signal(signal.SIGCONT)
    network.switches[3].socket.shutdown(socket.SHUT_WR)
    state = daemon.wait_for_status("degraded")
    assert connected(state) == [1, 2, 4]
    series = 'swaptree_switch_connected{{dpid="{0}",name="0x{0}"}}'
    assert [daemon.metric(series.format(dpid)) for dpid in (1, 2, 3, 4)] == [1, 1, 0, 1]
    assert all(link["up"] for link in state["links"])
    assert "dropped" not in daemon.log()


def test_bad_openings_are_closed_with_their_reason(start_ring):
    daemon, network = start_ring()
    old_features = struct.pack("!BBHIQ16x", 1, layout.FEATURES_REPLY, 32, 0, 0xAB)
    openings = {
        "switch 171 (0xab) speaks only OpenFlow 1.0": b"\1\0\0\x08\0\0\0\0" + old_features,
        "does not offer OpenFlow 1.3": struct.pack("!BBHIHHI", 6, 0, 16, 0, 1, 8, 1 << 6),
        "does not speak plain OpenFlow": b"GET / HTTP/1.0\r\n\r\n",
        "not an OpenFlow message": message(layout.HELLO) + b"\4\2\0\0\0\0\0\0",
        "malformed message of type 6": message(layout.HELLO) + message(layout.FEATURES_REPLY),
        "malformed message of type 0": message(layout.HELLO, b"\0\2\0\0\0\0\0\0"),
        "did not finish its handshake": b"\4\0",
    }
    connections = [socket.create_connection(daemon.address) for _ in openings]
    for connection, opening in zip(connections, openings.values()):
        connection.sendall(opening)
    for connection, reason in zip(connections, openings):
        assert read_until_closed(connection).startswith(message(layout.HELLO))
        daemon.wait(lambda reason=reason: reason in daemon.log(), timeout=10)
    fail_over(daemon, network)
    assert "Traceback" not in daemon.log()


def test_a_switch_that_sends_nonsense_is_dropped_alone(start_ring):
    daemon, network = start_ring(edges=[*RING, (4, 5)])
    rng = random.Random(1)
    network.switches[5].send(
        b"".join(message(kind, rng.randbytes(rng.randrange(8))) for kind in range(40, 0, -1))
    )
    daemon.wait(lambda: "dropped switch 5" in daemon.log())
    assert "malformed message" in daemon.log()
    fail_over(daemon, network)
    assert "Traceback" not in daemon.log()


def test_a_hundred_thousand_addresses_are_held_to_the_limits(start_ring):
    daemon, network = start_ring("timers: {settle: 0.2}")
    switch = network.switches[1]
    switch.send(b"".join(packet_in(1, host_frame(2 << 40 | n)) for n in range(100_000)))
    switch.send(packet_in(2, host_frame(6 << 40)))
    fail_over(daemon, network)
    daemon.wait(lambda: daemon.metric('swaptree_messages_total{direction="received"}') > 100_000)
    assert daemon.metric("swaptree_dropped_packet_ins_total") > 90_000
    daemon.wait(lambda: any((6 << 40).to_bytes(6, "big") in flow for flow in list(switch.flows)))
    state = daemon.state()
    assert state["hosts"] <= 257
    assert sum(not link["up"] for link in state["links"]) == 1


def test_tls_admits_only_certificates_of_its_authority(start, certificates):
    daemon = start(QUICK + "tls: {certificate: controller.pem, key: controller.key, ca: ca.pem}")

    def greeting(name):
        context = ssl.create_default_context(cafile=certificates / "ca.pem")
        context.check_hostname = False
        if name:
            context.load_cert_chain(certificates / f"{name}.pem", certificates / f"{name}.key")
        with context.wrap_socket(socket.create_connection(daemon.address, 30)) as connection:
            return connection.recv(8)

    with socket.create_connection(daemon.address):  # a stalled handshake holds nobody up
        assert greeting("switch") == message(layout.HELLO)
    for name in ("stranger", None):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            greeting(name)
    plain = socket.create_connection(daemon.address)
    plain.sendall(message(layout.HELLO))
    assert message(layout.HELLO) not in read_until_closed(plain)
    daemon.wait(lambda: "TLS failed: self" in daemon.log())

    daemon.config.write_text(daemon.config.read_text().replace("ca.pem", "stranger.pem"))
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: "config reloaded" in daemon.log())
    assert greeting("stranger") == message(layout.HELLO)
