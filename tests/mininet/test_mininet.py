"""Real Mininet, inside the lab's namespaces and on its private Open vSwitch."""

import json
import re
import shlex
import shutil
import signal
import sys
import time

import pytest

from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_topologies import Topology
from tests.needs import need

SWAPTREE = [sys.executable, "-m", "swaptree_cli"]
LOOPS = "links: [[New York, b], [b, c], [c, d], [d, New York, 9], [b, d, 5]]"


@pytest.fixture
def inside():
    need(why_unavailable() is None, why_unavailable())
    need(shutil.which("mn") and shutil.which("ethtool"), "Mininet and ethtool")
    with Network(Topology("placeholder", ("s1",), ())) as network:
        network.vsctl("del-br", "s1")
        # Mininet would raise the whole machine's limits.
        for settings in "/proc/sys/fs", "/proc/sys/kernel":
            network.run("mount", "-n", "--bind", "-o", "ro", settings, settings)
        yield network


def start_mininet(network, tmp_path, topology, commands):
    script = network.write("commands", "".join(f"{command}\n" for command in commands))
    from_script = 'trap "" INT; exec "$@" < "$0"'  # as a background job is started
    typed = network.write("typed", f"source {script}\n")
    command = [*SWAPTREE, "mininet", topology, "--userspace"]
    return network.spawn("sh", "-c", from_script, typed, *command, env={"HOME": str(tmp_path)})


def assert_nothing_is_left(network):
    assert network.vsctl("list-br") == ""
    assert "-eth" not in network.run("ip", "link").stdout


def test_pingall_before_and_after_a_link_goes_down(inside, tmp_path):
    topology = inside.write("loops.yaml", LOOPS)
    daemon = Daemon(inside, inside.run(*SWAPTREE, "mininet", topology, "--print-config").stdout)
    status = shlex.join([*SWAPTREE, "status", "--wait", "60", "--json"])
    listen = "import socket; socket.create_server(('', 5001)).accept()[0].send(b'by TCP')"
    call = "import socket; print(socket.create_connection(('10.0.0.2', 5001), 9).recv(9).upper())"
    commands = [
        f"sh {status} > /dev/null",
        "pingall",
        'link "New York" b down',
        # A script can ping within the few milliseconds of the outage, so look at the state first.
        f"sh {status} > {tmp_path / 'state.json'}",
        "pingall",
        f"h2 {shlex.join([sys.executable, '-Sc', listen])} &",
        "h2 until ss -Hltn | grep -q 5001; do sleep 0.05; done",
        f"h1 {shlex.join([sys.executable, '-Sc', call])}",
        "names",
    ]
    mininet = start_mininet(inside, tmp_path, topology, commands)
    code, output = mininet.wait(120), mininet.output()

    assert code == 0, output
    assert re.findall(r"Results: (.*\))", output) == ["0% dropped (12/12 received)"] * 2, (
        output + daemon.last_words()
    )
    assert "BY TCP" in output
    assert re.search(r"s1 +h1 +10\.0\.0\.1 +New York", output)
    state = json.loads((tmp_path / "state.json").read_text())
    assert [link["id"] for link in state["links"] if not link["up"]] == ["1:2-2:2"]
    assert [link["weight"] for link in state["links"] if link["id"] in state["active_swaps"]] == [9]
    assert_nothing_is_left(inside)


def test_a_signal_in_the_middle_of_a_command_leaves_nothing_behind(inside, tmp_path):
    mininet = start_mininet(inside, tmp_path, "ring:2", ["h1 echo busy$((1 + 1)); sleep 100"])
    deadline = time.monotonic() + 60
    while "busy2" not in mininet.output():
        assert time.monotonic() < deadline and mininet.poll() is None, mininet.output()
        time.sleep(0.05)
    assert "Nothing listens on 127.0.0.1:6653" in mininet.output()
    mininet.send_signal(signal.SIGTERM)
    assert mininet.wait(30) == 128 + signal.SIGTERM, mininet.output()
    assert_nothing_is_left(inside)
