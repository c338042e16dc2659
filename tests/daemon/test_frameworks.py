"""The same app under each framework, against real switches."""

import os
import re
import signal
import ssl
import subprocess
import sys
from pathlib import Path

import pytest

from swaptree_controller.wire import layout
from swaptree_controller.wire.encode import message
from swaptree_lab.ovs import Daemon
from tests.daemon.support import eventually, fail_over_for_real
from tests.needs import need
from tests.scenarios.ovs.support import check_all_talk

ROOT = Path(__file__).parents[2]
NEIGHBOUR = Path(__file__).with_name("neighbour_app.py")
RUDE = Path(__file__).with_name("rude_app.py")
NOTIFIER = ROOT / "examples/notifier.py"
RUN = [sys.executable, "-m", "swaptree_cli", "run"]
CONFIG = {"listen": "127.0.0.1:7653", "criterion": "diameter", "timers": {"settle": 0.3}}
MANAGERS = {
    "SWAPTREE_RYU_MANAGER": ".venv-ryu/bin/ryu-manager",
    "SWAPTREE_OSKEN_MANAGER": ".venv-osken3/bin/osken-manager",
}


def find_manager(variable):
    path = Path(os.environ.get(variable, ROOT / MANAGERS[variable])).absolute()
    need(path.exists(), f"{path} is not installed; {variable} may name another")
    return path


@pytest.fixture(params=MANAGERS, ids=["ryu", "os-ken-3"])
def manager(request):
    return find_manager(request.param)


def fail_a_link_and_reload(open_vswitch, command):
    network = open_vswitch("ring:4", controller="tcp:127.0.0.1:7653")
    daemon = Daemon(network, CONFIG, command)
    assert daemon.wait_ready()["criterion"] == "diameter"
    fail_over_for_real(daemon, network)
    (failover,) = daemon.state()["failovers"]
    for words in (
        "notifier: gained {link}",
        "notifier: lost {link}",
        "notifier: the tree is",
        "notifier: {swap} replaces {link} at {value}",
        "notifier: no backup is known for",
    ):
        eventually(lambda words=words: words.format(**failover) in daemon.log())
    assert 'swaptree_errors_total{kind="refused"} 0.0' in daemon.get("/metrics")

    network.reconnect("s2")
    eventually(lambda: "switch s2 connected" in daemon.process.output())
    daemon.reload({**CONFIG, "switches": {"1": "core"}})
    daemon.wait_until(lambda s: s["switches"][0]["name"] == "core" and s["status"] == "degraded")

    assert daemon.process.stop(signal.SIGINT) == 0
    assert "Traceback" not in daemon.process.output()
    assert network.exchange([("s1", None)])[0] == {"s2": 1, "s3": 1, "s4": 1}
    return network


def test_swaptree_run(open_vswitch):
    network = fail_a_link_and_reload(open_vswitch, [*RUN, "--app", NOTIFIER, "--app", NEIGHBOUR])
    assert "cookie=0xbeef" in network.ofctl("dump-flows", "s1")


def test_swaptree_run_names_an_app_that_it_cannot_load(tmp_path):
    (tmp_path / "empty.py").write_text("")
    for name, words in [("no_such_app", "cannot load"), (tmp_path / "empty.py", "holds no")]:
        command = [*RUN, "--listen", "127.0.0.1:0", "--http", "off", "--app", name]
        result = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert result.returncode == 2
        assert words in result.stderr and "Traceback" not in result.stderr


def outlast_a_rude_app(open_vswitch, command):
    network = open_vswitch("ring:4", controller="tcp:127.0.0.1:7653")
    daemon = Daemon(network, {**CONFIG, "timers": {"settle": 0.3, "hold_down": 0.2}}, command)
    daemon.wait_ready()
    fail_over_for_real(daemon, network)
    eventually(lambda: "spinning" in daemon.log())
    assert "conflict with the application Rude" in daemon.log()
    assert "rude: failing" in daemon.log()
    tree = daemon.state()["tree"]
    ends = [tuple(map(int, end.split(":"))) for link in tree for end in link.split("-")]
    flooding = sorted([*ends, *((dpid, 1) for dpid in range(1, 5))])
    assert f"rude: {sorted(tree)} floods {flooding}" in daemon.log()

    network.repair(*range(4))
    link = daemon.wait_ready()["tree"][0]
    network.silence(next(n for n in range(4) if network.link_id(n) == link))
    daemon.wait_until(lambda state: len(state["failovers"]) == 2)
    assert daemon.process.stop() == 0


def test_a_rude_app_is_named_and_holds_nothing_up_under_swaptree_run(open_vswitch):
    outlast_a_rude_app(open_vswitch, [*RUN, "--app", RUDE])


def test_a_rude_app_is_named_and_holds_nothing_up_under_a_manager(open_vswitch, manager):
    outlast_a_rude_app(open_vswitch, [manager, RUDE])


def test_ryus_spanning_tree_app_is_named_and_cuts_nobody_off(open_vswitch):
    network = open_vswitch("ring:3", controller="tcp:127.0.0.1:7653")
    apps = ["swaptree_controller.app", "ryu.app.simple_switch_stp_13"]
    daemon = Daemon(network, CONFIG, [find_manager("SWAPTREE_RYU_MANAGER"), *apps])
    daemon.wait_ready()
    culprit = "conflict with the application SimpleSwitch13 (ryu.app.simple_switch_stp_13)"
    for offence in ("sends BPDUs", "blocks or unblocks a port", "adds a flow above ours"):
        line = re.escape(culprit) + f" on switch \\d: it {offence}"
        eventually(lambda line=line: re.search(line, daemon.log()))
    network.announce()
    check_all_talk(network)
    assert daemon.wait_ready()["segments"] == []
    assert "(unknown)" not in daemon.log()
    fail_over_for_real(daemon, network)


def test_a_manager_listens_with_tls_only_where_it_is_told(open_vswitch, manager, certificates):
    network = open_vswitch("ring:3", controller="ssl:127.0.0.1:7653")
    network.vsctl("set-ssl", *(certificates / f for f in ("switch.key", "switch.pem", "ca.pem")))
    flags = {"ctl-cert": "controller.pem", "ctl-privkey": "controller.key", "ca-certs": "ca.pem"}
    words = [f"--{flag}={certificates / name}" for flag, name in flags.items()]
    log = certificates / "manager.log"
    daemon = Daemon(network, CONFIG, [manager, *words, f"--log-file={log}", NEIGHBOUR, NOTIFIER])
    daemon.wait_until(bool)
    listening = re.findall(r"(?m)^LISTEN +\d+ +\d+ +(\S+)", network.run("ss", "-ltn").stdout)
    assert sorted(listening) == ["127.0.0.1:7653", "127.0.0.1:8080"]

    context = ssl.create_default_context(cafile=certificates / "ca.pem")
    context.load_cert_chain(certificates / "switch.pem", certificates / "switch.key")
    with context.wrap_socket(network.tcp_socket(), server_hostname="127.0.0.1") as connection:
        connection.connect(("127.0.0.1", 7653))
        connection.sendall(message(layout.HELLO, b"\0\2\0\0\0\0\0\0"))
        eventually(lambda: "malformed message of type 0" in log.read_text())
    daemon.wait_ready()
    daemon.process.stop(signal.SIGKILL)
    eventually(lambda: "7653" not in network.run("ss", "-ltn").stdout)


def test_a_manager_with_other_apps_beside_ours(open_vswitch, manager):
    topology_app = "ryu" if manager.name.startswith("ryu") else "os_ken"
    apps = ["swaptree_controller.app", NEIGHBOUR, NOTIFIER, f"{topology_app}.topology.switches"]
    network = fail_a_link_and_reload(open_vswitch, [manager, "--observe-links", *apps])
    for switch in network.dpids:
        flows = network.ofctl("dump-flows", switch)
        assert "cookie=0xbeef" in flows
        assert "dl_type=0x88cc" in flows
        assert "group_id=5," in network.ofctl("dump-groups", switch)


def test_a_manager_refuses_a_config_whose_tls_it_would_ignore(manager, tmp_path):
    config = tmp_path / "c.yaml"
    config.write_text("http: off\ntls: {certificate: c.pem, key: c.key, ca: ca.pem}")
    result = subprocess.run(
        [manager, "--ofp-listen-host", "127.0.0.1", "swaptree_controller.app"],
        env={**os.environ, "SWAPTREE_CONFIG": str(config)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode == 2
    assert "line 2: 'tls' works only under `swaptree run`" in result.stderr
