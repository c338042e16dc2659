"""Under `ryu-manager` or `osken-manager`: start the controller, and share its fate."""

from __future__ import annotations

import logging
import os
import signal
import sys
from typing import Any

from swaptree_controller import logs
from swaptree_controller.framework import hub
from swaptree_controller.processes.ipc import Pipes

_CONTROLLER = "swaptree_controller.daemon.under_manager"
_FLAGS = (
    "ofp_listen_host",
    "ofp_tcp_listen_port",
    "ofp_ssl_listen_port",
    "ofp_switch_address_list",
    "ctl_cert",
    "ctl_privkey",
    "ca_certs",
)
_EXIT_SECONDS = 3  # for the other applications to stop


class ControllerProcess:
    def __init__(self, options: Any) -> None:
        """Returns once the controller listens. If it cannot, the manager exits as it did."""
        options.set_default("ofp_listen_host", None)  # the manager's is every interface
        flags = {name: getattr(options, name) for name in _FLAGS}
        self.pipes, self._process = Pipes.to_child(_CONTROLLER, flags, bool(_log_files()))
        try:
            started = self.pipes.news.receive()
        except ConnectionError:
            raise SystemExit(self._process.wait()) from None
        if started.log == "json":
            logs.switch_to_json()

    def start(self) -> Any:
        signal.signal(signal.SIGHUP, lambda number, _: self._process.send_signal(number))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stop())
        return hub.spawn(self._exit_with_it, raise_error=True)

    def stop(self) -> None:
        self._process.terminate()
        signal.signal(signal.SIGALRM, lambda *_: os._exit(self._status()))
        signal.alarm(_EXIT_SECONDS)

    def _exit_with_it(self) -> None:
        while self._process.poll() is None:
            hub.sleep(0.05)
        if self._status():
            text = f"the controller ended with status {self._process.returncode}"
            logs.log(logging.ERROR, "controller-died", text)
        raise SystemExit(self._status())

    def _status(self) -> int:
        return 1 if self._process.poll() else 0


def copy_to_log_files(record: logging.LogRecord) -> None:
    for each in _log_files():
        each.handle(record)


def _log_files() -> list[logging.Handler]:
    """The manager's log destinations, but for standard error, where the controller writes too."""
    handlers = logging.getLogger().handlers
    return [each for each in handlers if getattr(each, "stream", None) is not sys.stderr]
