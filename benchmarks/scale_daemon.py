"""The real `swaptree run` as a child process, on free loopback ports."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class Daemon:
    def __init__(self, folder: Path, config: str = "", flags: Sequence[str] = ()) -> None:
        self.config = folder / "swaptree.yaml"
        self.config.write_text(config)
        self._log = folder / "swaptree.log"
        self._flags = flags
        self.address = self.http = ("127.0.0.1", 0)
        self.start()

    def start(self) -> None:
        """Again after a stop, it takes the same ports."""
        listen, http = (f"{host}:{port}" for host, port in (self.address, self.http))
        command = ["run", "--config", self.config, "--listen", listen, "--http", http, *self._flags]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "swaptree_cli", *command], stderr=log
            )
        ports = r"(?s)switches on 127.0.0.1:(\d+).*http://127.0.0.1:(\d+)"
        found = self.wait(lambda: re.search(ports, self.log()))
        self.address, self.http = ("127.0.0.1", int(found[1])), ("127.0.0.1", int(found[2]))

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

    def log(self) -> str:
        return self._log.read_text()

    def request(self, path: str, method: str = "GET") -> tuple[int, str]:
        with closing(HTTPConnection(*self.http, timeout=60)) as connection:
            connection.request(method, path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def state(self) -> dict[str, Any]:
        return json.loads(self.request("/api/state")[1])

    def metric(self, name: str) -> float:
        lines = self.request("/metrics")[1].splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))

    def wait(self, condition: Callable[[], T], timeout: float = 60, pause: float = 0.03) -> T:
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline or self.process.poll() is not None:
                raise TimeoutError(f"gave up waiting; the daemon's log ends:\n{self.log()[-3000:]}")
            time.sleep(pause)
        return result

    def wait_for_status(self, status: str, timeout: float = 120) -> dict[str, Any]:
        def reached() -> dict[str, Any] | None:
            if f'"{status}"' not in self.request("/health")[1]:  # far cheaper than the state
                return None
            code, text = self.request("/api/state")
            state = json.loads(text) if code == 200 else {}
            return state if state.get("status") == status else None

        return self.wait(reached, timeout, pause=0.1)

    def solver_pid(self) -> int | None:
        for children in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            try:
                if pids := children.read_text().split():
                    return int(pids[0])
            except OSError:  # the thread has just ended
                continue
        return None


def run_state(pid: int) -> str:
    """R if it is running, S if it sleeps, Z if it has ended."""
    try:
        return _stat(pid)[0]
    except OSError:
        return "Z"


def cpu_seconds(pid: int) -> float:
    return sum(map(int, _stat(pid)[11:13])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 976.6


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
