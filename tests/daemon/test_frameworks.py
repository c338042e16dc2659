"""The same app under each framework, against real switches."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from swaptree_lab.ovs import Daemon
from tests.daemon.support import eventually, fail_over_for_real
from tests.needs import need

ROOT = Path(__file__).parents[2]
NEIGHBOUR = Path(__file__).with_name("neighbour_app.py")
CONFIG = {"listen": "127.0.0.1:7653", "criterion": "diameter", "timers": {"settle": 0.3}}
MANAGERS = {
    "SWAPTREE_RYU_MANAGER": ".venv-ryu/bin/ryu-manager",
    "SWAPTREE_OSKEN_MANAGER": ".venv-osken3/bin/osken-manager",
}


@pytest.fixture(params=MANAGERS, ids=["ryu", "os-ken-3"])
def manager(request):
    path = Path(os.environ.get(request.param, ROOT / MANAGERS[request.param])).absolute()
    need(path.exists(), f"{path} is not installed; {request.param} may name another")
    return path


def fail_a_link_and_reload(open_vswitch, command):
    network = open_vswitch("ring:4", controller="tcp:127.0.0.1:7653")
    daemon = Daemon(network, CONFIG, command)
    assert daemon.wait_ready()["criterion"] == "diameter"
    fail_over_for_real(daemon, network)
    assert 'swaptree_errors_total{kind="refused"} 0.0' in daemon.get("/metrics")

    network.reconnect("s2")
    eventually(lambda: daemon.process.output().count("switch 2 connected") == 2)
    daemon.reload({**CONFIG, "switches": {"1": "core"}})
    daemon.wait_until(lambda s: s["switches"][0]["name"] == "core" and s["status"] == "degraded")

    assert daemon.process.stop(signal.SIGINT) == 0
    assert "Traceback" not in daemon.process.output()
    assert network.exchange([("s1", None)])[0] == {"s2": 1, "s3": 1, "s4": 1}
    return network


def test_swaptree_run(open_vswitch):
    fail_a_link_and_reload(open_vswitch, [sys.executable, "-m", "swaptree_cli", "run"])


def test_09_a_manager_with_other_apps_beside_ours(open_vswitch, manager):
    topology_app = "ryu" if manager.name.startswith("ryu") else "os_ken"
    apps = ["swaptree_controller.app", NEIGHBOUR, f"{topology_app}.topology.switches"]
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
