"""Users' own programs on the hosts."""

from __future__ import annotations

import signal
import time
from collections.abc import Iterator
from subprocess import CompletedProcess
from typing import NamedTuple

from swaptree_lab.actions import Command
from swaptree_lab.errors import LabError
from swaptree_lab.ovs.namespace import Process
from swaptree_lab.ovs.network import Network

_TIME_TO_LISTEN = 30.0
_POLL = 0.02
_LAST_WORDS = 300


class _Started(NamedTuple):
    command: Command
    process: Process
    deadline: float | None


def run_program(network: Network, command: Command, check: bool) -> CompletedProcess[str]:
    assert command.timeout is not None
    try:
        done = network.run(*command.argv, host=command.host, check=False, timeout=command.timeout)
    except OSError as error:
        raise LabError(f"{command} could not run: {error.strerror or error}") from None
    if check and done.returncode:
        said = (done.stdout + done.stderr)[-10 * _LAST_WORDS :]
        raise LabError(f"{command} exited with {done.returncode}:\n{said}")
    return done


def start_program(network: Network, command: Command) -> Process:
    """Returns once it listens, if the command names a port."""
    try:
        process = network.spawn(*command.argv, host=command.host, env={"PYTHONUNBUFFERED": "1"})
    except OSError as error:
        raise LabError(f"{command} could not start: {error.strerror or error}") from None
    deadline = time.monotonic() + _TIME_TO_LISTEN
    listeners = "ss", "-Hlntu", f"sport = :{command.port}"
    while command.port and not network.run(*listeners, host=command.host).stdout:
        if process.poll() or time.monotonic() > deadline:
            status = process.stop(signal.SIGKILL)
            how = "in time" if status == -signal.SIGKILL else f"but exited with {status}"
            said = _last_words(process)
            raise LabError(f"{command} did not listen on port {command.port} {how}{said}")
        time.sleep(_POLL)
    return process


class Programs:
    """Runs a scenario's commands, and tells once of each that fails."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._running: list[_Started] = []
        self._failures: list[tuple[Command, str]] = []

    def start(self, command: Command, *, wait: bool) -> None:
        try:
            process = start_program(self._network, command)
        except LabError as error:
            self._failures.append((command, str(error)))
            return
        deadline = None if command.timeout is None else time.monotonic() + command.timeout
        started = _Started(command, process, deadline)
        self._running.append(started)
        while wait and started in self._running:
            time.sleep(_POLL)
            self._reap()

    def failures(self, *, is_end: bool = False) -> list[tuple[Command, str]]:
        """Since the last call. At the end, wait for those that have a time to end by."""
        self._reap()
        while is_end and any(started.deadline for started in self._running):
            time.sleep(_POLL)
            self._reap()
        failures, self._failures = self._failures, []
        return failures

    def _reap(self) -> None:
        self._running = list(self._still_running())

    def _still_running(self) -> Iterator[_Started]:
        for started in self._running:
            command, process, deadline = started
            status = process.poll()
            if status:
                failure = f"{command} exited with {status}"
                self._failures.append((command, failure + _last_words(process)))
            elif status is None and deadline and time.monotonic() > deadline:
                process.stop(signal.SIGKILL)
                late = f"{command} did not end within {command.timeout:g} s"
                self._failures.append((command, late + _last_words(process)))
            elif status is None:
                yield started


def _last_words(process: Process) -> str:
    """On one line, and with nothing that a terminal would act on."""
    words = " ".join(process.output()[-_LAST_WORDS:].split())
    return ": " * bool(words) + "".join(filter(str.isprintable, words))
