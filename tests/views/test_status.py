import copy
import io
import json
import re
import socket
import threading

import pytest

from swaptree_cli.main import main
from swaptree_cli.status_text import write_status
from tests.views.conftest import HOSTILE
from tests.views.serving import StateServer


def status(state, capsys, *options):
    with StateServer(state) as server:
        code = main(["status", "--http", server.address, *options])
    output = capsys.readouterr()
    return code, re.sub(" +", " ", output.out + output.err)


def test_a_ready_network(states, capsys):
    code, text = status(states[0], capsys)
    assert code == 0
    assert text.startswith("ready: 5 of 5 switches connected, 6 of 6 links up, 3 of 4 tree links")
    assert f"\n1 link has no backup: d - {HOSTILE}.\n" in text
    assert "\na - b a - d 4 -> 7\n" in text
    assert "\nc:3 - d:2 c:4 - d:4 " in text
    assert f"\nd - {HOSTILE} no backup" in text
    assert " spare " not in text
    assert "\na - d spare 5" in status(states[0], capsys, "--all")[1]


def test_a_failover(states, capsys):
    code, text = status(states[1], capsys, "--wait", "0")
    assert code == 0 and text.startswith("degraded")
    assert "\na - b down\n" in text
    assert re.search(r"\na - d .*active swap", text)
    assert re.search(r"s ago a - b \w+ a - d [\d.]+ ms [\d.]+ ms", text)


def test_json_is_the_state_and_ignores_proxies(states, capsys, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert json.loads(status(states[1], capsys, "--json")[1]) == states[1]


def test_waiting(states, capsys):
    updating = {**states[0], "status": "updating"}
    assert status(updating, capsys)[0] == 0
    assert status(updating, capsys, "--wait", "0.1")[0] == 1
    threading.Timer(0.2, updating.update, [states[0]]).start()
    assert status(updating, capsys, "--wait", "30")[0] == 0


def test_a_switch_cannot_steer_the_terminal(states):
    state = copy.deepcopy(states[0])
    state["switches"][0].update(name="Zürich", problem="\x1b[2Jtable full")
    output = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    write_status(state, output)
    assert re.search(rb"Z\\xfcrich .*\\x1b\[2Jtable full", output.buffer.getvalue())


@pytest.mark.parametrize("state", [[], {"status": "fine"}, {"status": 1, "tree": 1, "swaps": 1}])
def test_another_server_is_named_as_such(state, capsys):
    code, text = status(state, capsys)
    assert code == 2 and "does not answer as swaptree does" in text


def test_no_controller(capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main(["status", "--http", f"127.0.0.1:{closed.getsockname()[1]}"]) == 2
    assert "start the controller with `swaptree run`" in capsys.readouterr().err
