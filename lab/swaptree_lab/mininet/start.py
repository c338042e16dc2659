"""Hand a plan over to the Python that has Mininet."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

from swaptree_lab.errors import LabError

from .plan import HOST_PORT, Plan

MAX_SWITCHES = 1000
LAUNCHER = Path(__file__).with_name("launcher.py")


def start_mininet(plan: Plan, controller: tuple[str, int], userspace: bool) -> NoReturn:
    """Become Mininet's prompt, so that the terminal and its signals are Mininet's."""
    if len(plan.names) > MAX_SWITCHES:
        raise LabError(f"{len(plan.names):,} switches are more than the limit of {MAX_SWITCHES:,}")
    python = _mininet_python()
    if os.geteuid() != 0:
        again = shlex.join(["sudo", sys.executable, "-m", "swaptree_cli", *sys.argv[1:]])
        raise LabError(f"Mininet needs root: {again}")
    _refuse_taken_names(plan)
    request = {
        "names": list(plan.names.items()),
        "cables": [(*cable[:4], cable.shaping()) for cable in plan.cables],
        "host_port": HOST_PORT,
        "controller": (_ipv4(controller[0]), controller[1]),
        "userspace": userspace or not Path("/sys/module/openvswitch").exists(),
    }
    with tempfile.TemporaryFile("w+") as file:
        json.dump(request, file)
        file.seek(0)
        os.set_inheritable(file.fileno(), True)
        os.execv(python, [python, str(LAUNCHER), str(file.fileno())])


def _mininet_python() -> str:
    candidates = [sys.executable, "/usr/bin/python3"]
    if mn := shutil.which("mn"):
        with open(mn, errors="replace") as script:
            candidates.insert(0, script.readline().removeprefix("#!").strip().split(" ")[-1])
    for python in filter(None, map(shutil.which, candidates)):
        trial = [python, "-c", "import sys, mininet.net; assert sys.version_info >= (3, 7)"]
        if subprocess.run(trial, capture_output=True, cwd="/", check=False).returncode == 0:
            return python
    raise LabError(
        "no Python 3 here has Mininet; on Debian or Ubuntu: "
        "sudo apt install mininet openvswitch-switch ethtool"
    )


def _refuse_taken_names(plan: Plan) -> None:
    """Mininet would silently replace another network's switches."""
    ours = {f"s{number}" for number in plan.names}
    for _, interface in socket.if_nameindex():
        if interface.partition("-eth")[0] in ours:
            raise LabError(
                f"the interface {interface} exists: another Mininet network is running, or was "
                "not cleaned up"
            )


def _ipv4(host: str) -> str:
    """Open vSwitch takes no host names, Mininet no IPv6, and both get the address from a shell."""
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise LabError(f"--controller: {host!r} has no IPv4 address") from None
