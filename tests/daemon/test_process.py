"""Starting, stopping and reloading the real daemon."""

import json
import logging
import os
import signal
import socket
import subprocess
import sys

import pytest

from benchmarks.scale_daemon import run_state
from swaptree_cli.main import main
from swaptree_lab.ovs.log_lines import as_records, as_text
from tests.daemon.support import QUICK, connected, eventually, fail_over


@pytest.mark.parametrize(("taken", "free"), [("--listen", "--http"), ("--http", "--listen")])
def test_a_taken_port_gets_one_clear_line(taken, free):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = "{}:{}".format(*holder.getsockname())
        command = [sys.executable, "-m", "swaptree_cli", "run", taken, address, free, "127.0.0.1:0"]
        result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert f"{address}: the port is taken" in line
    assert taken in line


def test_a_bad_address_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "--listen", "6653"])
    assert "is not HOST:PORT" in capsys.readouterr().err


def test_the_daemon_ends_with_its_solver_and_restarts_without_changing_a_rule(start_ring):
    daemon, network = start_ring()
    fail_over(daemon, network)
    tree = daemon.wait_for_status("degraded")["tree"]
    network.changes.clear()
    for number, status in [(signal.SIGKILL, -9), (signal.SIGTERM, 0), (signal.SIGINT, 0)]:
        if daemon.process.poll() is not None:
            daemon.start()
            network.connect(daemon.address)
            assert daemon.wait_for_status("degraded")["tree"] == tree
        solver = daemon.solver_pid()
        with socket.create_connection(daemon.http):  # an idle client holds nothing up
            daemon.process.send_signal(number)
            assert daemon.process.wait(8) == status
        eventually(lambda solver=solver: run_state(solver) == "Z")
        assert "Traceback" not in daemon.log()
    assert network.changes == []


def test_a_failover_needs_no_solver_and_a_dead_one_is_replaced(start_ring):
    daemon, network = start_ring()
    solver = daemon.solver_pid()
    os.kill(solver, signal.SIGSTOP)
    swap = fail_over(daemon, network)
    os.kill(solver, signal.SIGKILL)
    network.set_link(swap["link"], True)
    daemon.wait(lambda: daemon.solver_pid() not in (solver, None))
    assert all(swap["protected"] for swap in daemon.wait_for_status("ready")["swaps"])
    assert "the solver ended with status -9" in daemon.log()


def test_a_solve_that_never_ends_is_stopped_and_tried_again(start_ring):
    daemon, network = start_ring()
    daemon.config.write_text(QUICK.replace("}", ", solve_timeout: 0.5}"))
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: "config reloaded" in daemon.log())
    solver = daemon.solver_pid()
    os.kill(solver, signal.SIGSTOP)
    swap = fail_over(daemon, network)
    daemon.wait(lambda: "it was stopped after 0.5 s" in daemon.log())
    assert run_state(solver) == "Z"
    daemon.config.write_text(QUICK)
    daemon.process.send_signal(signal.SIGHUP)
    network.set_link(swap["link"], True)
    assert all(swap["protected"] for swap in daemon.wait_for_status("ready")["swaps"])


def test_a_reload_of_an_empty_file_is_refused_and_the_state_says_so(start):
    daemon = start("criterion: weight\nallowed: [1]")
    for count, text in enumerate(["", "# The switches\n"], 1):
        daemon.config.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait(lambda count=count: daemon.log().count("the file is empty") == count)
        assert daemon.state()["criterion"] == "weight"
        assert daemon.state()["config_error"].startswith("the file is empty")
        assert daemon.metric("swaptree_config_refused") == 1
    daemon.config.write_text("{}")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: daemon.state()["criterion"] == "stretch")
    assert daemon.state()["config_error"] is None
    assert daemon.metric("swaptree_config_refused") == 0


def test_a_reload_keeps_the_flags_and_says_what_needs_a_restart(start_ring):
    daemon, _ = start_ring(flags=["--criterion", "diameter"])
    daemon.config.write_text(QUICK + "criterion: weight\nlog: json\nallowed: [1, 2, 3]\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: "config reloaded" in daemon.log())
    assert "the change of 'log' needs a restart" in daemon.log()
    assert "switch 4 (0x4)" in daemon.log()
    assert connected(daemon.state()) == [1, 2, 3]
    assert daemon.state()["criterion"] == "diameter"


def test_an_assumed_encoding_is_logged_at_a_reload_and_at_the_start(start):
    daemon = start()
    daemon.config.write_text("switches: {1: Zürich}", "cp1252")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: "read as Windows-1252" in daemon.log())
    daemon.close()
    daemon.start()
    daemon.wait(lambda: daemon.log().count("read as Windows-1252") == 1)
    assert "config reloaded" not in daemon.log()


def test_json_logs_keep_names_as_text_and_say_what_each_line_is_about(start_ring):
    name = '%s {0} "<b>" ü'
    daemon, network = start_ring(f"{QUICK}log: json\nswitches: {{1: {json.dumps(name)}}}")
    swap = fail_over(daemon, network)
    daemon.wait(lambda: '"kind": "failover"' in daemon.log())
    entries = [json.loads(line) for line in daemon.log().splitlines()]
    assert all(list(entry)[:4] == ["time", "level", "kind", "message"] for entry in entries)
    (connected,) = (entry for entry in entries if entry["message"] == f"switch {name} connected")
    assert (connected["switch"], len(connected)) == (1, 5)
    (down,) = (record for record in as_records(daemon.log()) if record.kind == "link-down")
    assert (down.link, down.level) == (swap["link"], logging.WARNING)
    assert f" WARNING {down.text}\n" in as_text(daemon.log())


def test_a_log_that_nobody_reads_blocks_neither_the_caller_nor_the_exit():
    program = (
        "from swaptree_controller import logs; logs.log_to_stderr('text')\n"
        "for _ in range(20_000): logs.log(20, 'test', 'x' * 100)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as process:
        assert process.wait(60) == 0
