"""Private network, mount and process namespaces, driven from outside."""

from __future__ import annotations

import functools
import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from multiprocessing import Pipe
from multiprocessing.reduction import recv_handle
from typing import Any

from swaptree_lab.errors import LabError

# A fresh tmpfs covers /run. It holds our files, and hides the machine's own Open vSwitch.
FILES = "/run"

_PACKAGES = {
    "unshare": "util-linux",
    "mount": "mount",
    "ip": "iproute2",
    "ss": "iproute2",
    "tc": "iproute2",
    "nft": "nftables",
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
}
_UNSHARE = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
_AS_ROOT = ["--user", "--map-root-user"]
_KEEP = "from swaptree_lab.ovs.keeper import main; main()"


def _environment() -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("OVS_", "NOTIFY_"))}
    # Users other than root often lack the sbin directories.
    path = [os.environ.get("PATH", os.defpath), "/usr/local/sbin", "/usr/sbin", "/sbin"]
    environment["PATH"] = os.pathsep.join(path)
    for name in ("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR"):
        environment[name] = FILES
    return environment


@functools.cache
def _unshare_command() -> list[str]:
    """The command that gives us namespaces here. Raises LabError with the reason if none does."""
    if sys.platform != "linux":
        raise LabError("it needs Linux; run it in a Linux virtual machine")
    environment = _environment()
    missing = [tool for tool in _PACKAGES if not shutil.which(tool, path=environment["PATH"])]
    if missing:
        packages = " ".join(dict.fromkeys(_PACKAGES[tool] for tool in missing))
        raise LabError(
            f"{', '.join(missing)} not found; on Debian or Ubuntu: sudo apt install {packages}"
        )
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        raise LabError(
            "it cannot open /dev/net/tun; run as root, or give the container --device /dev/net/tun"
        )
    trial = ["ip", "link", "add", "one", "type", "veth", "peer", "name", "other"]
    for command in (_UNSHARE, _UNSHARE + _AS_ROOT):
        done = subprocess.run(
            command + trial, env=environment, capture_output=True, errors="replace", check=False
        )
        if done.returncode == 0:
            return command
    raise LabError(
        f"it cannot make network namespaces ({done.stderr.strip()}); run as root, allow "
        "unprivileged user namespaces, or give the container --privileged"
    )


def why_unavailable() -> str | None:
    """Why Open vSwitch networks cannot be built here and what would help, or None if they can."""
    try:
        _unshare_command()
    except LabError as error:
        return str(error)
    return None


class Namespace:
    """Everything in it ends with `close`, or with this process. Threads may share it."""

    def __init__(self) -> None:
        command = _unshare_command()
        self._lock = threading.Lock()
        self._logs = itertools.count(1)
        self._channel, theirs = Pipe()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs:
            self._keeper = subprocess.Popen(
                [*command, sys.executable, "-c", _KEEP, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=self._errors,
                stderr=self._errors,
                env=_environment(),
                cwd="/",
                start_new_session=True,  # Ctrl-C is for us; we then close it
            )
        try:
            self.run(["mount", "-n", "-t", "tmpfs", "swaptree-lab", FILES])
            self.run(["ip", "link", "set", "lo", "up"])
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._channel.close()
        self._keeper.wait()
        self._errors.close()

    def call(self, name: str, *arguments: object) -> Any:
        """Call a method of the keeper."""
        with self._lock:
            return self._call(name, arguments)

    def socket(self, family: int, kind: int, namespace: str | None = None) -> socket.socket:
        """A socket that belongs to the inside, for use out here."""
        with self._lock:
            self._call("open_socket", (family, kind, namespace))
            return socket.socket(family, kind, fileno=recv_handle(self._channel))

    def run(
        self,
        argv: Sequence[object],
        namespace: str | None = None,
        *,
        text: str = "",
        check: bool = True,
        timeout: float = 120,
    ) -> subprocess.CompletedProcess[str]:
        words = [str(word) for word in argv]
        try:
            done = self.call("run", words, namespace, text, os.getcwd(), timeout)
        except subprocess.TimeoutExpired:
            raise LabError(f"{words[0]} did not finish within {timeout:g} s") from None
        if check and done.returncode:
            raise LabError(f"{words[0]} failed: {(done.stderr or done.stdout).strip()}")
        return done

    def batch(self, tool: str, commands: Iterable[str], namespace: str | None = None) -> None:
        """Give `ip`, `tc` or `nft` many commands in one call."""
        if text := "\n".join(commands):
            self.run([tool, "-f" if tool == "nft" else "-batch", "-"], namespace, text=text + "\n")

    def commit_rules(self, commands: Iterable[str]) -> float:
        """Give `nft` commands as one change, and return the time at which that took hold."""
        text = "\n".join(commands)
        return self.call("commit_rules", text) if text else time.time()

    def spawn(
        self,
        argv: Sequence[object],
        namespace: str | None = None,
        env: Mapping[str, str] | None = None,
    ) -> Process:
        log = f"{FILES}/{next(self._logs)}.log"
        words = [str(word) for word in argv]
        pid = self.call("spawn", words, namespace, dict(env or {}), os.getcwd(), log)
        return Process(self, pid, log)

    def _call(self, name: str, arguments: tuple[object, ...]) -> Any:
        if self._channel.closed:
            raise LabError("the lab's network is closed")
        try:
            self._channel.send((name, arguments))
            answer = self._channel.recv()
        except (EOFError, ConnectionError):
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").strip()
            raise LabError(f"the lab's namespaces have gone: {last_words[-500:]}") from None
        except BaseException:
            self._channel.close()  # interrupted: the next caller would get this call's answer
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer


class Process:
    """A program running inside. Its `pid` means nothing outside."""

    def __init__(self, namespace: Namespace, pid: int, log: str) -> None:
        self.pid = pid
        self._namespace = namespace
        self._log = log

    def send_signal(self, number: int) -> None:
        self._namespace.call("signal", self.pid, number)

    def poll(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._namespace.call("poll", self.pid)

    def wait(self, timeout: float = 10) -> int:
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() > deadline:
                raise LabError(f"process {self.pid} is still running after {timeout:g} s")
            time.sleep(0.01)
        return status

    def stop(self, number: int = signal.SIGTERM) -> int:
        self.send_signal(number)
        return self.wait()

    def output(self) -> str:
        """Its standard output and error so far."""
        return self._namespace.call("read", self._log)

    def await_lines(self, count: int) -> None:
        """Wait until it has printed so many lines."""
        while self.poll() is None and self.output().count("\n") < count:
            time.sleep(0.01)
        if self.poll() is not None:
            raise LabError(f"a process of the lab has ended: {self.output()[-500:]}")

    def memory(self) -> int:
        """The resident bytes of it and its descendants."""
        return self._namespace.call("memory", self.pid)

    def cpu_time(self) -> float:
        """The seconds that it and its living descendants have used."""
        return self._namespace.call("cpu_time", self.pid)
