import copy
import io
import json
import re
import socket
import threading

import pytest

from swaptree_cli.main import main
from swaptree_cli.status_text import write_status
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.daemon.metrics import Metrics
from tests.scenarios.support import Watched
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
    assert re.search(r"s ago a - b (carrier lost|port not live) a - d [\d.]+ ms [\d.]+ ms", text)


def test_what_operators_look_for(eventful, capsys):
    text = status(eventful[0], capsys, "--all")[1]
    for line in [
        "Every link has a backup.",
        "s1 - s3 is drained, and safe to unplug.",
        "s1:5 s1:5, s2:4",
        "duct 2 splits the network: cuts off s6",
    ]:
        assert f"\n{line}\n" in text
    assert re.search(r"\ns1 - s6 tree .* Mbit/s 20.0 ms 0.0%\n", text)
    assert re.search(
        r"\n02:00:00:00:00:07 s1 5 \d+ s ago\n", status(eventful[0], capsys, "--hosts")[1]
    )


@pytest.mark.parametrize("is_older", [False, True])
def test_a_split_comes_first_even_from_an_older_controller(eventful, capsys, is_older):
    newer = ("split", "parts", "warnings", "risks", "drains", "segments", "host_table")
    state = {key: value for key, value in eventful[1].items() if not (is_older and key in newer)}
    text = status(state, capsys)[1]
    assert text.startswith("The network is split in 2 parts: s4, s5 are cut off from the other 4")
    assert re.search(r"\ns4:\d its link to s3:\d passes no probes", text)


def test_a_switch_that_is_off_is_lost_and_splits_only_what_hangs_on_it(capsys):
    network = Watched("line:4", watch=False)
    network.settle()
    network.power_off(4)
    text = status(network.settle(), capsys)[1]
    assert text.startswith("Switch s4 is lost, with its own hosts. The rest is in one piece.")
    assert "split" not in text
    network.power_on(4)
    network.power_off(2)
    text = status(network.settle(), capsys)[1]
    split = "The network is split in 2 parts: s1 is cut off from the other 2 switches."
    assert text.startswith(f"{split} s2 is lost, with its own hosts.")


def test_a_failover_that_waits_is_told_once(capsys):
    network = Watched("ring:4", watch=False)
    network.settle()
    network.controller.disconnect(3)
    network.run(0.1)
    network.cut(network.link(1, 2))
    network.run(1)
    text = status(network.controller.state(), capsys)[1]
    assert text.count("on its detour") == 1 and "The swap waits for s3." in text


def test_the_metrics_tell_the_same(eventful):
    def sample(state, name, /, **labels):
        registry = Metrics(lambda: from_json(state)).registry
        return registry.get_sample_value(f"swaptree_{name}", labels)

    assert [(sample(s, "split"), sample(s, "parts")) for s in eventful] == [(0, 1), (1, 2)]
    whole = eventful[0]
    assert sample(whole, "drains", state="safe") == sample(whole, "risks", state="splits") == 1
    (link,) = (x["id"] for x in whole["links"] if (x["a"]["dpid"], x["b"]["dpid"]) == (1, 6))
    seconds = sample(whole, "link_round_trip_seconds", link=link, a="s1", b="s6")
    assert seconds == pytest.approx(0.02, rel=0.1)


def test_each_direction_has_its_load_and_its_share_of_the_speed(capsys):
    network = Watched("line:2", Settings(), watch=False)
    link = network.add_link(2, network.add_switch(), speed_kbps=40_000)
    network.settle()
    network.shape(link, queue=0.1, overload=1, sender=3)
    network.run(4)
    state = network.controller.state()
    unrated, row = state["links"]
    assert row["b_to_a"] == pytest.approx({"bps": 10e6, "share": 0.25}, rel=0.1)
    assert row["a_to_b"]["bps"] < 1e5 and row["load_bps"] == row["b_to_a"]["bps"]
    assert (row["speed_bps"], unrated["speed_bps"], unrated["a_to_b"]["share"]) == (4e7, None, None)
    text = status(state, capsys, "--all")[1]
    assert re.search(r"\ns2 - 0x3 .* 0.0\d+ Mbit/s \(0.\d%\) [\d.]+ Mbit/s \(2\d.\d%\)", text)
    labels = {"link": str(link), "from": "0x3", "to": "s2", "direction": "b_to_a"}
    sample = Metrics(lambda: from_json(state)).registry.get_sample_value
    assert sample("swaptree_link_traffic_bits_per_second", labels) == row["b_to_a"]["bps"]
    assert sample("swaptree_link_utilization_ratio", labels) == row["b_to_a"]["share"]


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
    write_status(from_json(state), output)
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
