"""What passes between the controller's process and the applications'."""

from __future__ import annotations

import pickle
import socket
import subprocess
from collections.abc import Sequence
from typing import Any, NamedTuple

from swaptree_controller.processes.children import start_child


class Started(NamedTuple):
    """The child's first word. One that cannot start ends in its place."""

    log: str


class Opened(NamedTuple):
    """A switch may be used. `connection` stands for it until it is `Closed`."""

    connection: int
    address: tuple[str, int]


class Closed(NamedTuple):
    connection: int


class Messages(NamedTuple):
    """OpenFlow, in either direction."""

    connection: int
    messages: Sequence[bytes]


class Pipe:
    """Pickled values on a socket, for one reader and one writer at a time."""

    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(True)
        self._socket = sock
        self._file = sock.makefile("rb")

    def send(self, value: object) -> None:
        self._socket.sendall(pickle.dumps(value))

    def receive(self) -> Any:
        try:
            return pickle.load(self._file)
        except (EOFError, pickle.UnpicklingError):
            raise ConnectionError("the other process has ended") from None


class Pipes(NamedTuple):
    news: Pipe
    questions: Pipe  # apart, since a handler may ask while the news waits for that very handler

    @classmethod
    def to_parent(cls, *descriptors: int) -> Pipes:
        return cls(*(Pipe(socket.socket(fileno=each)) for each in descriptors))

    @classmethod
    def to_child(cls, module: str, *arguments: object) -> tuple[Pipes, subprocess.Popen[bytes]]:
        (news, their_news), (questions, their_questions) = socket.socketpair(), socket.socketpair()
        with their_news, their_questions:
            process = start_child(module, [their_news, their_questions], *arguments)
        return cls(Pipe(news), Pipe(questions)), process
