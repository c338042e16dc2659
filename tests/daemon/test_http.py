import json
import re
import socket
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from swaptree_controller.daemon.web import MOST_CLIENTS
from tests.daemon.support import RING, fail_over

OPERATIONS = Path(__file__).parents[2] / "docs" / "operations.md"


def test_the_routes_are_read_only(start):
    daemon = start()
    assert daemon.request("/health") == (200, '{"status":"discovering"}')
    assert json.loads(daemon.request("/api/state?fresh=1")[1])["links"] == []
    assert daemon.state()["listen"] == "{}:{}".format(*daemon.address)
    assert "<html" in daemon.request("/")[1]
    assert daemon.request("/metrics", "HEAD") == (200, "")
    for path in ("/nothing", "/static/../dashboard.py"):
        assert daemon.request(path)[0] == 404
    with socket.create_connection(daemon.http, 8) as endless:
        endless.sendall(b"GET /health HTTP/1.0\r\nCookie: ".ljust(16384, b"x"))
        assert endless.recv(12) == b"HTTP/1.0 200"
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert daemon.request("/api/state", method)[0] == 405


def test_the_metrics_follow_a_failover_and_are_all_documented(start_ring):
    daemon, network = start_ring(edges=[*RING, (4, 5)])
    assert daemon.metric("swaptree_unprotected_links") == daemon.metric("swaptree_bridges") == 1
    fail_over(daemon, network)
    daemon.wait_for_status("degraded")
    for name, value in {
        'links{state="up"}': 4,
        'links{state="down"}': 1,
        'status{state="degraded"}': 1,
        'switches{state="connected"}': 5,
        "unprotected_links": 4,
        "unprotected_switches": 0,
        "active_swaps": 1,
        'failovers_total{cause="carrier"}': 1,
        'failover_seconds_count{traffic="unicast"}': 1,
        'errors_total{kind="internal"}': 0,
    }.items():
        assert daemon.metric(f"swaptree_{name}") == value, name
    assert daemon.metric("swaptree_solve_seconds_count") >= 2
    assert daemon.metric('swaptree_messages_total{direction="sent"}') > len(network.changes)
    served = {
        family.name + "_total" * (family.type == "counter")
        for family in text_string_to_metric_families(daemon.request("/metrics")[1])
        if family.name.startswith("swaptree_") and not family.name.endswith("_created")
    }
    assert served == set(re.findall(r"(?m)^\| `(swaptree_\w+)", OPERATIONS.read_text()))


def test_slow_clients_hold_up_neither_a_failover_nor_other_clients(start_ring, cleanup):
    daemon, network = start_ring()
    clients = [cleanup(socket.create_connection(daemon.http, 8)) for _ in range(3 * MOST_CLIENTS)]
    for client in clients[-MOST_CLIENTS // 2 :]:
        client.sendall(b"GET /api/state HTTP/1.1\r\nHost:")
    fail_over(daemon, network)
    assert clients[0].recv(1) == b""
    assert daemon.metric("process_open_fds") < 2 * MOST_CLIENTS


def test_a_trace_runs_on_the_loop_and_a_bad_question_is_no_internal_error(start_ring):
    daemon, _ = start_ring()
    status, body = daemon.request("/api/trace?source=1:1&destination=3%3A1")
    assert (status, json.loads(body)["outcome"]) == (200, "delivered")
    for query in ("", "source=1:1&destination=%ff", "source=1:1&destination=3:1&vlan=%C2%B2"):
        status, body = daemon.request(f"/api/trace?{query}")
        assert status == 400 and json.loads(body)["error"]
    assert daemon.metric('swaptree_errors_total{kind="internal"}') == 0
