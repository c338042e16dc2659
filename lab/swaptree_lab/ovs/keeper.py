"""Process 1 of the lab's namespaces. It carries out the requests of `Namespace`.

It exits as soon as its channel closes, however the other side ended. The kernel then kills every
process in the namespaces, and their interfaces and files go with them.
"""

from __future__ import annotations

import os
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.reduction import send_handle
from pathlib import Path

from swaptree_lab.ovs import linux
from swaptree_lab.ovs.traffic import Traffic


class Keeper(Traffic):
    set_interfaces = staticmethod(linux.set_interfaces)
    commit_rules = staticmethod(linux.commit_rules)

    def __init__(self) -> None:
        super().__init__()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def run(
        self, argv: Sequence[str], namespace: str | None, text: str, cwd: str, timeout: float
    ) -> subprocess.CompletedProcess[str]:
        with linux.inside(namespace):
            return subprocess.run(
                argv,
                input=text,
                capture_output=True,
                errors="replace",
                cwd=cwd,
                timeout=timeout,
                check=False,
            )

    def spawn(
        self, argv: Sequence[str], namespace: str | None, env: Mapping[str, str], cwd: str, log: str
    ) -> int:
        with linux.inside(namespace), open(log, "ab") as output:
            process = subprocess.Popen(
                argv,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, **env},
                cwd=cwd,
            )
        self._processes[process.pid] = process
        return process.pid

    def signal(self, pid: int, number: int) -> None:
        self._processes[pid].send_signal(number)

    def poll(self, pid: int) -> int | None:
        # Orphans become our children. Reap them, and leave our own to their Popen.
        with suppress(ChildProcessError):
            while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                process = self._processes.get(ended.si_pid)
                if process is not None and process.returncode is None:
                    process.poll()
                else:
                    os.waitpid(ended.si_pid, 0)
        return self._processes[pid].poll()

    def memory(self, pid: int) -> int:
        """The resident bytes of a process and its descendants."""
        return sum(int(stat[21]) for stat in _family(pid)) * os.sysconf("SC_PAGE_SIZE")

    def cpu_time(self, pid: int) -> float:
        """The seconds of a process and its living descendants."""
        ticks = sum(int(stat[11]) + int(stat[12]) for stat in _family(pid))
        return ticks / os.sysconf("SC_CLK_TCK")

    def read(self, path: str) -> str:
        return Path(path).read_text(encoding="utf-8", errors="replace")

    def write(self, path: str, text: str) -> None:
        Path(path).write_text(text, encoding="utf-8")

    def open_socket(self, family: int, kind: int, namespace: str | None) -> socket.socket:
        with linux.inside(namespace):
            return socket.socket(family, kind)


def _exit_on_hangup(descriptor: int) -> None:
    hangup = select.poll()
    hangup.register(descriptor, select.POLLHUP)
    hangup.poll()
    os._exit(0)


def _serve(channel: Connection) -> None:
    keeper = Keeper()
    while True:
        name, arguments = channel.recv()
        try:
            answer = getattr(keeper, name)(*arguments)
        except Exception as error:
            answer = error
        if isinstance(answer, socket.socket):
            with answer:
                channel.send(None)
                send_handle(channel, answer.fileno(), 0)
        else:
            channel.send(answer)


def _family(pid: int) -> list[list[str]]:
    """The fields after the name in /proc/PID/stat, of a process and its descendants."""
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            stats[int(path.parent.name)] = path.read_text().rpartition(")")[2].split()
    family = [pid]
    for member in family:
        family += [child for child, stat in stats.items() if int(stat[1]) == member]
    return [stats[member] for member in family if member in stats]


def main() -> None:
    if os.getpid() != 1:
        sys.exit("the keeper runs only as process 1 of its own namespaces")
    linux.keep_niceness()
    threading.Thread(target=_exit_on_hangup, args=(int(sys.argv[1]),), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        _serve(Connection(int(sys.argv[1])))
