"""Programs, captures and times on real Open vSwitch, from Python and from a scenario."""

import re
import struct
import subprocess
import sys
from itertools import count

import pytest

from swaptree_lab import Lab, LabError
from swaptree_lab.ovs import Network, Stream
from swaptree_topologies import load
from tests.lab.command import lab_json, need_ovs, problems, write

SERVER = (
    sys.executable,
    "-c",
    "import socket, time; s = socket.create_server(('', 80)); time.sleep(99)",
)


@pytest.fixture(autouse=True)
def _ovs():
    need_ovs()


def flows(path):
    """A capture's frames, as Open vSwitch reads them."""
    return subprocess.check_output(["ovs-ofctl", "parse-pcap", path], text=True).splitlines()


def first_time(path):
    seconds, microseconds = struct.unpack_from("II", path.read_bytes(), 24)
    return seconds + microseconds / 1e6


@pytest.mark.parametrize("fault", ["cut", "silence"])
def test_a_fault_s_time_is_when_frames_stop(fault):
    with Network(load("line:2")) as network:
        for switch in "s1", "s2":
            network.ofctl("add-flow", switch, "actions=1,2")
        misses = []
        for _ in range(5):  # the scheduler can spoil one try, but a wrong time would spoil all
            network.start_streams([Stream("s1", "s2")])
            next(n for n in count() if min(network.unbroken(0).values()) > 0.05)
            struck = getattr(network, fault)(0)
            network.run("sleep", 0.05)
            network.repair(0)
            (got,) = network.stop_streams()
            misses.append(abs(got.losses[0] - struck))
        assert min(misses) < 0.003


def test_programs_captures_and_a_switch_that_hangs(tmp_path):
    with Lab("ring:3", backend="ovs") as network:
        (a, b), began = network.tree()[0], network.now()
        (c,) = set(network.hosts) - {a, b}
        on_link = network.capture(tmp_path / "link.pcap", a, b)
        network.capture(tmp_path / "host.pcap", b)
        assert "1 received" in network.run(a, "ping", "-c1", network.address(b)).stdout
        server = network.start(b, *SERVER, port=80)
        with pytest.raises(LabError, match=r"did not listen on port 81 but exited with 1: no way"):
            network.start(b, "sh", "-c", "echo no way; exit 1", port=81)
        with pytest.raises(LabError, match=f"`false` on {a} exited with 1"):
            network.run(a, "false")
        with pytest.raises(LabError, match="could not run: No such file"):
            network.run(a, "no-such-program")

        network.inject("controller-stopped", a, b)
        detoured = network.capture(tmp_path / "detour.pcap", a, c)
        stream = network.stream(a, b)
        network.settle()
        assert stream.stop().arrivals and server.poll() is None
        on_link.stop()
        detoured.stop()
        network.repair()
        network.settle()

        network.inject("hang", c)
        network.settle()
        rows = network.state()["switches"]
        assert [row["name"] for row in rows if row["problem"] or not row["connected"]] == [c]
        assert (
            network.path(a, b) and "LOWER_UP" in network.run(c, "ip", "link", "show", "eth0").stdout
        )
        assert network.run(a, "ping", "-c1", "-W0.2", network.address(c), check=False).returncode
        network.repair(c)
        network.settle()
    for name in "link.pcap", "host.pcap":
        types = re.findall(r"icmp_type=(\d+)", "\n".join(flows(tmp_path / name)))
        assert types == ["8", "0"] and began < first_time(tmp_path / name) < began + 30
    assert any(
        "dl_vlan=" in line and "tp_dst=47474" in line for line in flows(tmp_path / "detour.pcap")
    )
    assert on_link.missed == 0


def test_a_controller_of_one_s_own_is_started_beside_the_switches():
    with Lab("line:2", controller=[sys.executable, "-m", "swaptree_cli", "run"]) as network:
        assert network.path("s1", "s2") == [("s1", "s2")] and network.state() is None
        assert "listening" in network.logs()["controller's log"]
    with pytest.raises(LabError, match="exited with 3:\nbroken"):
        Lab("line:2", controller=["sh", "-c", "echo broken; exit 3"])


def test_a_scenario_runs_commands_and_keeps_captures_and_time_series(capsys, tmp_path):
    steps = """steps:
      - start: {host: s1, command: [sleep, 99]}
      - do: [{silence: [s1, s2]}, {run: {host: s1, command: "ping -c1 -w9 -i0.2 {ip:s2}"}}]
        load: 2Mbit
      - run: {host: s1, command: [sh, -c, 'echo "$0"; exit 4', $(words)]}
      - run: {host: s1, command: sleep 9, timeout: 100ms}
      - start: {host: s2, command: [sh, -c, sleep 1.5; exit 5], timeout: 9}
    """
    topology = write(tmp_path, "t.yaml", "links: [[s1, s2], [s2, ../x], [../x, s1, 5]]")
    words = "--scenario", write(tmp_path, "s.yaml", steps), "--pcap", tmp_path / "caps"
    result = lab_json(capsys, topology, *words, "--report", tmp_path / "page.html")
    assert [problem.partition("` on ")[2] for problem in problems(result)] == [
        "s1 exited with 4: $(words)",
        "s1 did not end within 0.1 s",
        "s2 exited with 5",
    ]
    assert [trial["passed"] for trial in result["runs"][0]["trials"]] == [True] * 2 + [False] * 3
    assert len(list((tmp_path / "caps").iterdir())) == 6
    assert any("icmp" in line for line in flows(tmp_path / "caps/swaptree-host-2-s2.pcap"))

    failure = result["runs"][0]["trials"][1]["failure"]
    marks, (unicast, _, load) = failure["timeline"]["marks"], failure["timeline"]["series"]
    assert marks[0] == {"time": 0, "what": "silence s1 – s2", "kind": "fault"}
    times, values = unicast["times"], unicast["values"]
    out = sum(end - start for start, end, value in zip(times, times[1:], values) if value < 100)
    assert values[0] == values[-1] == 100 and min(values) == 0
    assert out == pytest.approx(failure["outage_ms"] / 1000, abs=0.05)
    assert max(load["values"]) > 1 and load["unit"] == "Mbit/s"
    assert (tmp_path / "page.html").read_text("utf-8").count('class="over-time"') == 5
