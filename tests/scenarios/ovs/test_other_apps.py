"""The examples' firewall and mirror on Open vSwitch, through a cut and a repair."""

import itertools
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.ovs.frames import headers
from swaptree_topologies import load
from tests.scenarios.ovs.capture import copies, host_sockets
from tests.scenarios.ovs.support import CONFIG, wait_learned, wait_logged

EXAMPLES = Path(__file__).parents[3] / "examples"
APPS = ["--app", EXAMPLES / "firewall.py", "--app", EXAMPLES / "mirror.py"]
RUN = [sys.executable, "-m", "swaptree_cli", "run", *APPS]
BARRED_VLAN, BARRED_PORT = 200, 69


def udp(network, vlan, port, number):
    frame = headers(network.hosts["s1"], network.hosts["s2"]) + number.to_bytes(16, "big")
    tag = b"\x81\x00" + vlan.to_bytes(2, "big") if vlan else b""
    return frame[:12] + tag + frame[12:36] + port.to_bytes(2, "big") + frame[38:]


@contextmanager
def sending(network):
    """Yields a call that sends barred and allowed frames from s1 to s2, and checks their fate."""
    network.add_host("monitor", "s1")
    numbers = itertools.count()

    def send():
        barred = [(BARRED_VLAN, 7), (0, BARRED_PORT), (100, BARRED_PORT)]
        frames = [udp(network, *kind, next(numbers)) for kind in [*barred, (0, 70), (100, 70)]]
        for frame in frames:
            sockets["s1"].send(frame)
        got = copies(sockets, frames, seconds=0.15)
        if not all(one["s2"] for one in got[3:]):
            got = [one + late for one, late in zip(got, copies(sockets, frames, seconds=2))]
        assert not any(got[:3])
        assert [(one["s2"], one["monitor"]) for one in got[3:]] == [(1, 1)] * 2

    with host_sockets(network) as sockets:
        yield send


def test_a_firewall_and_a_mirror_hold_through_a_cut_and_a_repair():
    with Network(load("ring:4")) as network, sending(network) as send:
        # The monitor's port is in a VLAN of its own, so that it gets nothing but the copies.
        daemon = Daemon(network, {**CONFIG, "ports": [{"switch": 1, "port": 4, "vlan": 999}]}, RUN)
        assert network.link_id(0) in wait_learned(network, daemon)["tree"]
        send()
        daemon.process.send_signal(signal.SIGSTOP)
        network.cut(0)
        time.sleep(0.3)
        send()
        daemon.process.send_signal(signal.SIGCONT)
        while daemon.wait_until(bool)["status"] != "degraded":
            send()
        network.repair(0)
        while network.link_id(0) not in (state := daemon.wait_until(bool))["tree"]:
            send()
        for _ in range(5):
            send()
        assert not state["warnings"] and "conflict" not in daemon.log()

        network.ofctl("add-flow", "s2", "priority=100,dl_vlan=100,udp,udp_dst=7,actions=drop")
        network.ofctl("add-flow", "s3", "priority=100,in_port=1,actions=output:2")
        assert "table 48" in wait_logged(daemon, "switch s2", "cannot hold on a detour")
        assert "goto_table:49" in wait_logged(daemon, "switch s3", "would have forwarded")
