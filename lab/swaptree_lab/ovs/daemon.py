"""The real swaptree daemon, running beside the switches."""

from __future__ import annotations

import http.client
import json
import signal
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from swaptree_controller.core.effects import Log
from swaptree_lab.errors import LabError
from swaptree_lab.ovs import log_lines
from swaptree_lab.ovs.namespace import Process
from swaptree_lab.ovs.network import Network

HTTP = ("127.0.0.1", 8080)
State = dict[str, Any]


class Daemon:
    """Starts `swaptree run`, or another `command` that reads SWAPTREE_CONFIG and serves HTTP."""

    def __init__(
        self,
        network: Network,
        config: Mapping[str, object] | str = "",
        command: Sequence[object] | None = None,
        *,
        number: int = 0,
    ) -> None:
        """Among several, each has its own config file, and its HTTP port is `number` higher."""
        self._file = f"swaptree{number or ''}.yaml"
        self._http = HTTP[0], HTTP[1] + number
        self._network = network
        self._path = self.write_config(config)
        swaptree_run = [sys.executable, "-m", "swaptree_cli", "run", "--config", self._path]
        self._command = command or swaptree_run
        self._lives: list[Process] = []
        self.start()

    def write_config(self, config: Mapping[str, object] | str) -> str:
        text = config if isinstance(config, str) else json.dumps(config, ensure_ascii=False)
        return self._network.write(self._file, text)

    def start(self) -> None:
        self.process = self._network.spawn(*self._command, env={"SWAPTREE_CONFIG": self._path})
        self._lives.append(self.process)

    def reload(self, config: Mapping[str, object] | str) -> None:
        self.write_config(config)
        self.process.send_signal(signal.SIGHUP)

    def get(self, path: str) -> str:
        connection = http.client.HTTPConnection(*self._http)
        with self._network.tcp_socket() as connection.sock:
            connection.sock.settimeout(10)
            connection.sock.connect(self._http)
            try:
                connection.request("GET", path)
                response = connection.getresponse()
                body = response.read().decode()
            except http.client.HTTPException as error:
                raise ConnectionError(f"GET {path}: {error!r}") from None
        if response.status != http.HTTPStatus.OK:
            raise ConnectionError(f"GET {path}: {response.status} {body}")
        return body

    def state(self) -> State | None:
        """The state, or None if the daemon does not answer now. Raises if it has exited."""
        try:
            return json.loads(self.get("/api/state"))
        except LabError:
            raise
        except OSError:
            if (status := self.process.poll()) is not None:
                raise LabError(
                    f"the controller exited with {status}:\n{self.last_words()}"
                ) from None
            return None

    def wait_until(self, condition: Callable[[State], object], timeout: float = 60) -> State:
        deadline = time.monotonic() + timeout
        while (state := self.state()) is None or not condition(state):
            if time.monotonic() > deadline:
                status = state["status"] if state else "not answering"
                raise LabError(
                    f"gave up after {timeout:g} s; the controller is {status}:\n{self.last_words()}"
                )
            time.sleep(0.05)
        return state

    def wait_ready(self, timeout: float = 60) -> State:
        """Wait until every link is in service and every host port open."""
        network = self._network
        links = {network.link_id(n) for n, (a, b) in enumerate(network.links) if a.dpid != b.dpid}
        hosts = {(host.port.dpid, host.port.number) for host in network.hosts.values()}

        def ready(state: State) -> bool:
            open_ports = {(s["dpid"], port) for s in state["switches"] for port in s["host_ports"]}
            up = {link["id"] for link in state["links"] if link["up"]}
            return state["status"] == "ready" and up >= links and open_ports >= hosts

        return self.wait_until(ready, timeout)

    def log(self) -> str:
        """Its output since it was first started, as text."""
        return log_lines.as_text(self._output())

    def records(self) -> list[Log]:
        """What it has logged since it was first started. It needs `log: json` in its config."""
        return log_lines.as_records(self._output())

    def last_words(self) -> str:
        return "\n".join(log_lines.as_text(self.process.output()).splitlines()[-20:])

    def _output(self) -> str:
        return "".join(process.output() for process in self._lives)
