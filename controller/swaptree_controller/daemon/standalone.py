"""The controller's process, as `swaptree run` or as a manager's child."""

from __future__ import annotations

import logging
import resource
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from swaptree_controller import logs
from swaptree_controller.config import DEFAULT_LISTEN, Address, Config
from swaptree_controller.daemon import garbage, sockets
from swaptree_controller.daemon.apps import running_apps
from swaptree_controller.processes.ipc import Pipes, Started
from swaptree_controller.processes.native_threads import avoid_eventlet


def serve(
    load: Callable[[], Config],
    apps: Sequence[str] = (),
    *,
    manager: Pipes | None = None,
    copy_log: bool = False,
    calls: Sequence[Address] = (),
) -> None:
    """Run until SIGTERM or SIGINT. The switches keep their rules, and go on forwarding.

    Other applications are either `apps`, to be loaded, or those of the `manager` that started
    this process, which may want a copy of the log. `calls` are switches that wait to be called.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    config = load()
    listening = sockets.listen(config.listen or DEFAULT_LISTEN, "switches", "listen")

    # os-ken is slow to import. With the port open first, no switch has to call a second time.
    avoid_eventlet()
    from swaptree_controller.daemon.listener import Listener
    from swaptree_controller.daemon.relay import Relay
    from swaptree_controller.daemon.service import Service
    from swaptree_controller.framework import app_manager, ofp_handler, ofproto

    with ExitStack() as cleanup:
        relay = None
        if manager:
            relay = Relay(manager, on_end=lambda: service.loop.stop())
        elif apps:
            relay = Relay(*cleanup.enter_context(running_apps(apps, config.log)))
        service: Service = Service(load, config, sockets.address_of(listening), relay)
        service.reload_on_sighup()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: service.loop.stop())
        logs.log_to_stderr(config.log)
        if manager:
            manager.news.send(Started(config.log))
        if relay and copy_log:
            logs.copy_to(relay.publish)

        class Handshake(ofp_handler.OFPHandler):
            OFP_VERSIONS = (ofproto.OFP_VERSION,)

        app_manager.AppManager.get_instance().instantiate(Handshake)
        listener = Listener(listening, service)
        for address in calls:
            listener.call(address)
        _tune_process()
        logs.log(
            logging.INFO,
            "listening",
            f"listening for OpenFlow 1.3 switches on {sockets.address_of(listening)}"
            f"{' with TLS' if config.tls else ''}; criterion {config.settings.criterion}",
        )
        service.run()
        listening.close()
    logs.log(logging.INFO, "stopped", "stopped; the switches keep forwarding")


def _tune_process() -> None:
    sys.setswitchinterval(0.0002)  # how long the loop may wait for another thread, at each call
    garbage.collect_only_the_young()
    with suppress(ValueError, OSError):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
