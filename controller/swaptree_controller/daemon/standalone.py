"""`swaptree run`: the app on os-ken, which since version 4 has no manager of its own."""

from __future__ import annotations

import gc
import logging
import os
import resource
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from swaptree_controller.config import DEFAULT_LISTEN, Config
from swaptree_controller.daemon import logs, sockets


def serve(load: Callable[[], Config]) -> None:
    """Run until SIGTERM or SIGINT. The switches keep their rules, and go on forwarding."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    config = load()
    listening = sockets.listen(config.listen or DEFAULT_LISTEN, "switches", "listen")

    # os-ken is slow to import. With the port open first, no switch has to call a second time.
    _avoid_eventlet()
    from swaptree_controller.app import SwapTree
    from swaptree_controller.daemon.listener import Listener
    from swaptree_controller.daemon.service import Service
    from swaptree_controller.framework import app_manager

    service = Service(load, config)
    service.reload_on_sighup()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.loop.stop())
    logs.log_to_stderr(config.log)

    manager = app_manager.AppManager.get_instance()
    manager.instantiate(manager.load_app("os_ken.controller.ofp_handler"))
    Listener(listening, service, manager.instantiate(SwapTree, service=service))
    _tune_process()
    logs.log(
        logging.INFO,
        "listening",
        f"listening for OpenFlow 1.3 switches on {sockets.address_of(listening)}"
        f"{' with TLS' if config.tls else ''}; criterion {config.settings.criterion}",
    )
    service.run()
    logs.log(logging.INFO, "stopped", "stopped; the switches keep forwarding")


def _avoid_eventlet() -> None:
    """None of os-ken's threads run here, so os-ken 3 need neither load nor warn about them."""
    os.environ["OSKEN_HUB_TYPE"] = "native"
    logging.getLogger("os_ken.lib.hub").disabled = True


def _tune_process() -> None:
    sys.setswitchinterval(0.001)  # the longest that the loop waits for another thread
    # A full collection takes 0.2 s at 500 switches. Make those rare, and the others small.
    gc.freeze()
    gc.set_threshold(700, 1, 20_000)
    with suppress(ValueError, OSError):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
