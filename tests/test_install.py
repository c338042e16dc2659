"""A user's install, outside the checkout, has all that the lab and the dashboard need."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_topologies import load
from tests.needs import need

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    return folder


@pytest.fixture(scope="module", params=["wheel", "git"])
def swaptree(request, home):
    pip = home / "venv/bin/pip"
    if request.param == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", "dist", ROOT, cwd=home)
        (source,) = (home / "dist").glob("*.whl")
    else:
        need(shutil.which("git") and (ROOT / ".git").exists(), "this is not a git checkout")
        source = f"git+{ROOT.as_uri()}"
    run(pip, "install", "--no-compile", source, cwd=home)
    yield home / "venv/bin/swaptree"
    run(pip, "uninstall", "--yes", "swaptree", cwd=home)


@pytest.mark.parametrize("backend", ["sim", "ovs"])
def test_the_lab_passes(swaptree, home, backend):
    need(backend == "sim" or why_unavailable() is None, why_unavailable())
    flags = "--backend", backend, "--limit", "3", "--json"
    result = json.loads(run(swaptree, "lab", "abilene", *flags, cwd=home))
    assert (result["backend"], len(result["runs"][0]["trials"])) == (backend, 3)


def test_pytest_finds_the_fixture(swaptree, home):
    run(home / "venv/bin/pip", "install", "--no-compile", "pytest", cwd=home)
    assert "\nlab -- " in run(home / "venv/bin/pytest", "--fixtures", cwd=home / "venv/bin")


def test_the_dashboard_loads(swaptree):
    need(why_unavailable() is None, why_unavailable())
    with Network(load("ring:3")) as network:
        daemon = Daemon(network, command=[str(swaptree), "run"])
        daemon.wait_ready()
        files = re.findall(r'(?:src|href)="([^"#]+)"', daemon.get("/"))
        assert any(name.endswith(".js") for name in files)
        for name in files:
            assert daemon.get("/" + name.lstrip("./"))
