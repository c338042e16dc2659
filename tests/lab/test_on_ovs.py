"""`swaptree lab` and its network, on real Open vSwitch."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from swaptree_lab.faults import FAULTS
from swaptree_lab.ovs import Network, Stream
from swaptree_topologies import load
from tests.lab.command import DUCT, KITE, lab, lab_json, need_ovs, problems, write

OVS = ("--backend", "ovs")


@pytest.fixture(autouse=True)
def _ovs():
    need_ovs()


def free_port():
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return answer


def test_the_meter_counts_loss_duplicates_and_echoes():
    with Network(load("line:2")) as network:

        def forward(actions):
            for switch in ("s1", "s2"):
                network.ofctl("add-flow", switch, f"actions={actions}")
            network.run("ovs-appctl", "revalidator/purge")

        def measure(during):
            network.start_streams([Stream("s1", "s2"), Stream("s2", None, 0.005)])
            during()
            since = time.monotonic()
            eventually(lambda: min(network.unbroken(since).values()) > 0.1)
            return {(r.stream.source, r.host): r for r in network.stop_streams()}

        def silence_one_way():
            network.silence(0, sender="s1")
            time.sleep(0.3)
            network.repair(0)

        forward("1,2")
        assert network.trace("s1", "s2") == [0]
        got = measure(silence_one_way)
        assert got["s1", "s2"].outage > 0.2
        assert 0 < got["s1", "s2"].lost < got["s1", "s2"].sent
        assert got["s2", "s1"].lost == got["s2", "s1"].outage == 0
        assert [r.duplicates for r in got.values()] == [0, 0]

        def starve():
            network.vswitchd.send_signal(signal.SIGSTOP)
            eventually(network.overflowed)
            network.vswitchd.send_signal(signal.SIGCONT)

        assert measure(starve)["s1", "s2"].lost > 0

        forward("1,1,2")
        assert all(r.duplicates >= r.sent > 0 for r in measure(lambda: None).values())
        network.ofctl("add-flow", "s2", "priority=40000,in_port=1,actions=in_port,2")
        assert measure(lambda: None)["s2", "s2"].duplicates > 0


def test_every_fault(capsys, tmp_path):
    path = write(tmp_path, "kite.yaml", KITE)
    alike = {"pair", "with-swap-stopped", "switch-hang-stopped"}  # others do all that these do
    faults = [n for n, f in FAULTS.items() if not (f.by_risk or f.needs_cluster or n in alike)]
    result = lab_json(capsys, path, *OVS, "--fault", ",".join(faults), "--limit", 1)
    assert problems(result) == []
    trials = {trial["fault"]: trial for trial in result["runs"][0]["trials"]}
    assert list(trials) == faults
    assert trials["carrier"]["swaps"] == trials["controller-stopped"]["swaps"] == [4]
    assert trials["silent"]["failure"]["lost"] > 0
    assert trials["silent"]["failure"]["outage_ms"] > 5
    assert trials["restart"]["failure"]["sent"] > 0


def test_a_whole_risk_is_detoured_with_the_controller_stopped(capsys, tmp_path):
    result = lab_json(capsys, write(tmp_path, "duct.yaml", DUCT), *OVS, "--fault", "risk-stopped")
    assert problems(result) == []
    (trial,) = result["runs"][0]["trials"]
    assert (trial["links"], trial["swaps"]) == ([0, 3], [4])


def test_rstp_beside_it_with_awkward_names(capsys, tmp_path):
    links = "links: [['0x2', '$(x) é'], ['$(x) é', '1'], ['1', '0x2', 3]]"
    path, report = write(tmp_path, "t.yaml", links), tmp_path / "report.html"
    words = ["--compare", "rstp", "--limit", 1, "--root", "0x2", "--report", report]
    status, out, err = lab(capsys, path, *words)
    assert status == 0, out + err
    assert "rstp, carrier" in out
    assert "rstp" in report.read_text(encoding="utf-8").lower()


def test_a_scenario_fails_on_its_outage_limit(capsys, tmp_path):
    text = """
steps:
  - {cut: [a, b], expect: {max_outage_ms: 10000, swap: [a, c]}}
  - {silence: [c, d], expect: {max_outage_ms: 1}}
"""
    words = [write(tmp_path, "kite.yaml", KITE), "--scenario", write(tmp_path, "s.yaml", text)]
    (problem,) = problems(lab_json(capsys, *words))
    assert "over the limit of 1" in problem


def test_chaos(capsys):
    result = lab_json(capsys, "grid:2x3", *OVS, "--chaos", 1, "--events", 12)
    assert problems(result) == []
    assert result["runs"][0]["events"] >= 12
    assert min(result["runs"][0]["memory_mb"]) > 10


def test_a_controller_outside(capsys, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    status, _, err = lab(capsys, "ring:3", "--controller", address)
    assert status == 2
    assert "no controller answers" in err

    config = write(tmp_path, "c.yaml", f"{{listen: '{address}', http: 'off'}}")
    command = [sys.executable, "-m", "swaptree_cli", "run", "--config", config]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as controller:
        try:
            assert b"listening" in controller.stderr.readline()
            result = lab_json(capsys, "ring:3", "--controller", address, "--limit", 1)
        finally:
            controller.terminate()
    assert problems(result) == []
    (run,) = result["runs"]
    assert run["controller"] == address
    assert sorted(run["tree"] + run["trials"][0]["swaps"]) == [0, 1, 2]


def processes_marked(mark):
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if mark.encode() in (folder / "environ").read_bytes():
                found[int(folder.name)] = (folder / "cmdline").read_bytes()
    return found


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_nothing_is_left_behind(tmp_path, number):
    def machine():
        return socket.if_nameindex(), Path("/proc/mounts").read_text(), os.listdir(tmp_path)

    def daemon_runs():
        return any(b"\0run\0" in words for words in processes_marked(str(tmp_path)).values())

    before = machine()
    command = [sys.executable, "-m", "swaptree_cli", "lab", "ring:3", *OVS]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command,
        env=environment,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        eventually(daemon_runs)
        assert machine() == before
        process.send_signal(number)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode != 0
    eventually(lambda: not processes_marked(str(tmp_path)))
    assert machine() == before


def test_without_the_rights_of_root():
    command = [sys.executable, "-m", "swaptree_cli", "lab", "ring:3", *OVS, "--limit", "1"]
    if os.geteuid() == 0:
        as_user = ["unshare", "--user", "--map-user=1000", "--map-group=1000"]
        if subprocess.run([*as_user, "true"], check=False).returncode:
            pytest.skip("user namespaces are not allowed")
        command = as_user + command
    done = subprocess.run([*command, "--fault", "silent"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
