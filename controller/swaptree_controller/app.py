"""The Ryu application: `ryu-manager swaptree_controller.app`, or the same with `osken-manager`.

It stands for the controller among the other applications. It hands them the switches, and the
events in `plugin`. The package `neighbours` says why the controller has a process of its own.
"""

from __future__ import annotations

import logging
import os
from contextlib import suppress
from functools import partial
from typing import Any

from swaptree_controller import plugin
from swaptree_controller.core import effects
from swaptree_controller.framework import App, app_manager, hub, ofp_event, ofp_handler, ofproto
from swaptree_controller.neighbours import manager
from swaptree_controller.neighbours.datapath import RelayedDatapath
from swaptree_controller.neighbours.message_filter import MessageFilter
from swaptree_controller.processes.ipc import Closed, Messages, Opened, Pipes


class SwapTree(App):
    OFP_VERSIONS = (ofproto.OFP_VERSION,)
    _EVENTS = (
        plugin.EventTreeChanged,
        plugin.EventLinkDown,
        plugin.EventLinkUp,
        plugin.EventFailover,
    )

    def __init__(self, *args: Any, pipes: Pipes | None = None, **kwargs: Any) -> None:
        """`swaptree run` brings pipes to itself. Under a manager, we start the controller."""
        super().__init__(*args, **kwargs)
        ofp_handler.OpenFlowController = _NoListener
        self._controller = None
        if pipes is None:
            self._controller = manager.ControllerProcess(self.CONF)
            pipes = self._controller.pipes
        self._pipes = pipes
        self._writing, self._asking = hub.Semaphore(), hub.Semaphore()
        self._filter = MessageFilter()
        self._datapaths: dict[int, RelayedDatapath] = {}

    def start(self) -> Any:
        super().start()
        hub.spawn(self._receive_all)
        return self._controller and self._controller.start()

    def stop(self) -> None:
        if self._controller:
            self._controller.stop()
        super().stop()

    def send(self, news: object) -> None:
        with self._writing, suppress(OSError):
            self._pipes.news.send(news)

    def ask_for_tree(self) -> Any:
        with self._asking:
            self._pipes.questions.send(None)
            return self._pipes.questions.receive()

    def _receive_all(self) -> None:
        with suppress(OSError):
            while True:
                news = self._pipes.news.receive()
                try:
                    self._pass_on(news)
                except Exception:
                    self.logger.exception("could not pass on %s", type(news).__name__)
                hub.sleep(0)
        if self._controller is None:
            os._exit(0)  # `swaptree run` has ended

    def _pass_on(self, news: Any) -> None:
        if isinstance(news, Opened):
            if app_manager.lookup_service_brick(ofp_event.NAME):  # else nobody wants switches
                write = partial(self._write, news.connection)
                datapath = RelayedDatapath(news.address, write, self._filter)
                self._datapaths[news.connection] = datapath
        elif isinstance(news, Messages):
            for data in news.messages if news.connection in self._datapaths else ():
                self._datapaths[news.connection].deliver(data)
        elif isinstance(news, Closed):
            if news.connection in self._datapaths:
                self._datapaths.pop(news.connection).end()
        elif isinstance(news, logging.LogRecord):
            manager.copy_to_log_files(news)
        else:
            self.send_event_to_observers(_event(news))

    def _write(self, connection: int, data: bytes) -> None:
        self.send(Messages(connection, [data]))


class _NoListener:
    """In the place of the framework's listener, since the controller has the connections."""

    def __call__(self) -> None:
        pass


def _event(effect: effects.TreeChanged | effects.LinkChanged | effects.Failover) -> Any:
    if isinstance(effect, effects.TreeChanged):
        return plugin.EventTreeChanged(tuple(effect.tree))
    if isinstance(effect, effects.LinkChanged):
        return (plugin.EventLinkUp if effect.up else plugin.EventLinkDown)(effect.link)
    return plugin.EventFailover(effect.link, effect.swap, effect.value)
