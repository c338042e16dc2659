"""The Ryu application: `ryu-manager swaptree_controller.app`, or the same with `osken-manager`.

It only passes the framework's connections and messages on to the service's thread.
"""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress
from typing import Any

from swaptree_controller.config import Address, Config, read_config
from swaptree_controller.daemon import logs
from swaptree_controller.daemon.channel import Channel, QueuedChannel
from swaptree_controller.daemon.service import Service
from swaptree_controller.framework import App, handler, hub, ofp_event, ofproto

_MESSAGES = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPEchoReply,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPFlowRemoved,
    ofp_event.EventOFPFlowStatsReply,
    ofp_event.EventOFPGroupDescStatsReply,
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortDescStatsReply,
    ofp_event.EventOFPPortStatus,
]


class SwapTree(App):
    OFP_VERSIONS = (ofproto.OFP_VERSION,)

    def __init__(self, *args: Any, service: Service | None = None, **kwargs: Any) -> None:
        """`swaptree run` brings its own service, and runs it. A manager calls `start`."""
        super().__init__(*args, **kwargs)
        self._service = service or self._service_for_manager()
        self._channels: dict[Any, Channel] = {}

    def _service_for_manager(self) -> Service:
        try:
            service = Service(_config_from_environment)
        except (ValueError, OSError) as error:
            print(f"swaptree: {error}", file=sys.stderr)
            raise SystemExit(2) from None
        if service.config.log == "json":
            logs.switch_to_json()
        if service.config.listen is not None:
            self._default_listen_address(service.config.listen)
        return service

    def _default_listen_address(self, address: Address) -> None:
        """The manager's own flags still win."""
        self.CONF.set_default("ofp_listen_host", address.host)
        self.CONF.set_default("ofp_tcp_listen_port", address.port)

    def start(self) -> None:
        super().start()
        self._service.reload_on_sighup()
        self.threads.append(hub.spawn(self._service.run, raise_error=True))
        if getattr(hub, "HUB_TYPE", None) == "eventlet":
            signal.signal(signal.SIGINT, self._pass_interrupt_on)

    def _pass_interrupt_on(self, number: int, _: object) -> None:
        """Most green threads swallow a Ctrl-C. Raised in the service's, it reaches the manager."""
        signal.signal(number, signal.default_int_handler)
        self._service.loop.post(signal.default_int_handler, number, None)

    def stop(self) -> None:
        self._service.loop.stop()
        with suppress(KeyboardInterrupt):  # joining the thread that it ended raises it again
            super().stop()

    @handler.set_ev_cls(
        ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER]
    )
    def on_state_change(self, event: Any) -> None:
        datapath, service = event.datapath, self._service
        if event.state == handler.MAIN_DISPATCHER:
            channel = datapath if isinstance(datapath, Channel) else QueuedChannel(datapath)
            self._channels[datapath] = channel
            service.loop.post(service.switches.connected, channel, datapath.id)
        elif datapath in self._channels:
            service.loop.post(service.switches.disconnected, self._channels.pop(datapath))

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)
    def on_message(self, event: Any) -> None:
        self._service.loop.wait_for_room()
        self.receive(event.msg.datapath, [bytes(event.msg.buf)])

    def receive(self, datapath: Any, messages: list[bytes]) -> None:
        service = self._service
        service.loop.post(service.switches.received, self._channels.get(datapath), messages)


def _config_from_environment() -> Config:
    path = os.environ.get("SWAPTREE_CONFIG")
    return read_config(path, under_manager=True) if path else Config()
