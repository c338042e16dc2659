"""swaptree on the kernel datapath. run.py runs these; they check behaviour, not times."""

import re
import shlex
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from swaptree_lab.ovs import Daemon, Network, Stream
from swaptree_lab.quality import with_quality
from swaptree_topologies import load
from tests.scenarios.ovs.differential import ORACLE, Twins

GUIDE = Path(__file__).parents[2] / "docs/mininet.md"
VLAN_TUTORIAL = GUIDE.with_name("vlans.md")
# An emulated processor is some twenty times slower than a real one.
TIMERS = {"probe_interval": 2, "guard": 0.4, "hold_down": 0.5, "settle": 2}
CONFIG = {"timers": TIMERS, "links": [[11, 13, 5]]}
TIMEOUT = 300
RING, TRIANGLE = {1, 2, 3, 4}, {11, 12, 13}
TORUS = {256 * x + y for x in (1, 2, 3) for y in (1, 2, 3)}
FULL_SIZE = ["-s", "1472", "-M", "do"]


def settled(daemon, dpids, links_up):
    """The links that forward among these switches, once all is in place."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        state = daemon.wait_until(bool, TIMEOUT)
        serving = {s["dpid"] for s in state["switches"] if s["connected"] and 1 in s["host_ports"]}
        up = [link for link in state["links"] if link["up"] and link["a"]["dpid"] in dpids]
        if state["status"] in ("ready", "degraded") and serving >= dpids and len(up) == links_up:
            return {link["id"]: link for link in up if link["id"] in state["tree"]}
        assert time.monotonic() < deadline, (state["status"], daemon.last_words())
        time.sleep(0.5)


@contextmanager
def stopped(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


class Prompt:
    """Mininet's prompt, typed at through a named pipe."""

    def __init__(self, network, command):
        self.network = network
        self.typed = 0
        network.run("rm", "-f", "/run/typed")
        network.run("mkfifo", "/run/typed")
        from_pipe = 'exec "$@" <> /run/typed'
        environment = {"HOME": "/run", "PYTHONUNBUFFERED": "1"}
        self.process = network.spawn("sh", "-c", from_pipe, "sh", *command, env=environment)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.network.write("typed", "exit\n")
            self.process.wait(TIMEOUT)

    def __call__(self, line):
        self.typed += 1
        before = len(self.process.output())
        self.network.write("typed", f"{line}\npy 'answered %d' % {self.typed}\n")
        deadline = time.monotonic() + TIMEOUT
        while f"answered {self.typed}" not in (output := self.process.output()):
            assert self.process.poll() is None and time.monotonic() < deadline, output
            time.sleep(0.3)
        return output[before:]

    def ping(self, source, target, count=3):
        """How many full-size pings are answered, and the quickest's milliseconds."""
        output = self(f"{source} ping -c {count} -i 0.05 -W 5 {shlex.join(FULL_SIZE)} {target}")
        assert "DUP" not in output
        quickest = re.search(r"mdev = ([\d.]+)", output)
        return int(re.search(r"(\d+) received", output)[1]), quickest and float(quickest[1])


@pytest.fixture(scope="module")
def network():
    """One for all, as starting it is slow. Each check has switches of its own."""
    with Network(with_quality(load("ring:4"), rate=1e7), kernel=True) as network:
        # Mininet would raise the whole machine's limits.
        for settings in "/proc/sys/fs", "/proc/sys/kernel":
            network.run("mount", "-n", "--bind", "-o", "ro", settings, settings)
        yield network


@pytest.fixture(scope="module")
def daemon(network):
    daemon = Daemon(network, CONFIG)
    yield daemon
    print(daemon.log())  # pytest shows it after a failure


def assert_on_kernel(network, bridge):
    assert network.vsctl("get", "bridge", bridge, "datapath_type").strip() in ('""', "system")
    assert "system@ovs-system" in network.run("ovs-appctl", "dpif/show").stdout


def test_a_detour_a_move_a_repair_and_a_restart_in_the_lab(network, daemon):
    tree = settled(daemon, RING, 4).keys()
    assert_on_kernel(network, "s1")
    link = next(link for link in range(4) if network.link_id(link) in tree)
    a, b, _ = network.topology.links[link]
    deadline = time.monotonic() + TIMEOUT / 10
    while (crossed := network.trace(a, b)) != [link]:  # it is flooded until its hosts are learned
        assert time.monotonic() < deadline, crossed
        network.announce()
        time.sleep(1)

    with stopped(daemon):
        network.cut(link)
        time.sleep(1)
        network.run("ping", "-c", 1, "-W", 5, *FULL_SIZE, network.hosts[b].ip, host=a)
        floods = [Stream(a, None, 0.1), Stream(b, None, 0.1, multicast=True)]
        network.start_streams([Stream(a, b, 0.05), Stream(b, a, 0.05), *floods])
    assert len(settled(daemon, RING, 3)) == 3
    network.repair(link)
    assert settled(daemon, RING, 4).keys() == tree
    daemon.process.stop(signal.SIGKILL)
    daemon.start()
    assert settled(daemon, RING, 4).keys() == tree
    receptions = network.stop_streams()

    assert all(got.sent and not got.duplicates for got in receptions)
    assert [got for got in receptions if got.lost] == []


def test_tclink_rates_delays_and_losses(network, daemon):
    links = "links: [[s11, s12], [s12, s13], {a: s13, b: s11, weight: 5, loss: 1%}]"
    mininet = ["mininet", network.write("t.yaml", links), "--rate", "10Mbit", "--delay", "20ms"]
    with Prompt(network, [sys.executable, "-m", "swaptree_cli", *mininet]) as prompt:
        shaping = prompt("sh tc qdisc; tc class show dev s11-eth2")
        assert all(text in shaping for text in ("delay 20ms", "loss 1%", "rate 10Mbit")), shaping
        assert_on_kernel(network, "s11")
        settled(daemon, TRIANGLE, 3)
        failures = daemon.log().count("is down")
        answered, quickest = prompt.ping("h11", "h12")
        assert answered == 3 and quickest >= 40
        prompt("link s11 s12 down")
        settled(daemon, TRIANGLE, 2)
        answered, quickest = prompt.ping("h11", "h12", 20)
        assert answered >= 15 and quickest >= 80
        assert daemon.log().count("is down") == failures + 1, daemon.log()


def test_the_guides_own_mn_line(network, daemon):
    (line,) = re.findall(r"^sudo (mn .*)", GUIDE.read_text(), re.MULTILINE)
    with Prompt(network, shlex.split(line)) as prompt:
        prompt("py 'up'")
        assert_on_kernel(network, "s1x1")
        link = next(iter(settled(daemon, TORUS, 18).values()))
        assert "0% dropped (72/72" in prompt("pingall")
        a, b = ("{}x{}".format(*divmod(link[end]["dpid"], 256)) for end in "ab")
        with stopped(daemon):
            prompt(f"link s{a} s{b} down")
            time.sleep(1)
            assert prompt.ping(f"h{a}", f"h{b}")[0] == 3
        assert len(settled(daemon, TORUS, 17)) == 8
        assert prompt.ping(f"h{a}", f"h{b}")[0] == 3


def test_vlans_against_open_vswitchs_own_switching(network, daemon):
    """It comes late, since it gives the ring's ports VLANs."""
    network.add_host("fifth", "s2")
    twins = Twins(network, seed=1)
    daemon.process.stop()  # or it would stay degraded, for want of the earlier checks' switches
    daemon.start()
    daemon.wait_until(bool, TIMEOUT)
    daemon.reload({**CONFIG, "ports": twins.config})
    tree = settled(daemon, RING, 4).keys()
    link = next(link for link in range(4) if network.link_id(link) in tree)
    assert_on_kernel(network, ORACLE)

    def has_ports(state):
        rows = [row for row in state["switches"] if row["dpid"] in RING]
        counts = (sum(len(row[key]) for row in rows) for key in ("host_ports", "port_vlans"))
        return list(counts) == [len(twins.hosts), len(twins.config)]

    daemon.wait_until(has_ports, TIMEOUT)
    settled(daemon, RING, 4)
    with twins.plugged_in() as sockets:

        def compare(count):
            assert twins.compare(sockets, twins.random_frames(count), 2, TIMEOUT / 10) > count / 4

        twins.greet(sockets, daemon, quiet=2)
        compare(60)
        with stopped(daemon):
            network.cut(link)
            time.sleep(2)
            compare(150)
        compare(100)  # while the tree moves
        settled(daemon, RING, 3)


def test_the_tutorials_router_joins_two_vlans(network, daemon):
    """Its VLAN interfaces need a module that not every kernel has."""
    (commands,) = re.findall(r"```text\n(ip link add .*?)```", VLAN_TUTORIAL.read_text(), re.DOTALL)
    router, desk, guest = "s1", "s2", "s3"
    vlans = {1: {"vlans": [10, 20]}, 2: {"vlan": 10}, 3: {"vlan": 20}}
    daemon.wait_until(bool, TIMEOUT)
    daemon.reload({**CONFIG, "ports": [{"switch": n, "port": 1, **vlans[n]} for n in vlans]})
    network.run("sh", "-ec", commands, host=router)
    for host, subnet in (desk, "192.168.10"), (guest, "192.168.20"):
        setup = f"ip address add {subnet}.2/24 dev eth0; ip route add default via {subnet}.1"
        network.run("sh", "-ec", setup, host=host)
    deadline = time.monotonic() + TIMEOUT
    ping = "ping", "-c", 1, "-W", 5, "192.168.20.2"
    while (done := network.run(*ping, host=desk, check=False)).returncode:
        assert time.monotonic() < deadline, done.stdout
    assert "ttl=63" in done.stdout
