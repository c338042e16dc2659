"""Drive the core: events and the time in, effects out. Only a leader has a core."""

from __future__ import annotations

import logging
import secrets
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from swaptree_controller.cluster.leadership import Leadership
from swaptree_controller.cluster.members import this_member
from swaptree_controller.config import Address, Config
from swaptree_controller.core.effects import (
    Effect,
    Failover,
    LinkChanged,
    Log,
    Send,
    Solve,
    TreeChanged,
)
from swaptree_controller.core.engine import Core
from swaptree_controller.core.events import Event, PortChanged, PortRemoved, Reconfigured
from swaptree_controller.core.state.model import State
from swaptree_controller.core.values.slices import Sliced
from swaptree_controller.daemon import answers, sockets
from swaptree_controller.daemon.garbage import FullCollections
from swaptree_controller.daemon.loop import Loop
from swaptree_controller.daemon.metrics import Metrics
from swaptree_controller.daemon.relay import Relay
from swaptree_controller.daemon.sessions import Sessions
from swaptree_controller.daemon.solver import Solver
from swaptree_controller.daemon.state import Request, StateReader
from swaptree_controller.daemon.traces import Traces
from swaptree_controller.daemon.web import WebServer
from swaptree_controller.logs import RateLimitedLog, log

_NEED_RESTART = ("listen", "http", "log", "cluster")
_PAUSE_AFTER_ERROR = 0.02


class Service:
    """Only the thread in `run` touches the core. Others reach it through `loop.post`."""

    def __init__(
        self,
        load: Callable[[], Config],
        config: Config | None = None,
        listen: Address | None = None,
        relay: Relay | None = None,
    ) -> None:
        """`load` reads the config: at each reload, and now unless it is given."""
        self._load = load
        self.config = config = config or load()
        self._http = config.http and sockets.listen(config.http, "HTTP", "http")
        self._core: Core | None = None
        self._relay = relay
        self._has_news = self._has_port_news = False
        self._changes_seen = 0  # of the links and the tree
        self._paused_until = 0.0
        self._errors = RateLimitedLog()
        self._collections = FullCollections()
        self._reloading = threading.Lock()
        self.loop = Loop(self._internal_error, after_reading=self._repair)
        self._requests: deque[Request[Any]] = deque()
        submit = partial(self.loop.post, self._requests.append)
        self._state = StateReader(self._describe, submit)
        self._status = StateReader(self._describe_status, submit)
        self._tree = StateReader(
            lambda: answers.tree_for_neighbours(self._core, time.monotonic()), submit
        )
        self._traces = Traces(lambda: self._core, submit)
        self._listen = listen
        self._config_error: str | None = None
        self.metrics = Metrics(self._state.read)
        http = sockets.address_of(self._http) if self._http else None
        member = this_member(config, listen, http)
        self._leadership = Leadership(config, member, self, self.loop.post)
        self.sessions = Sessions(config, self._handle, self.metrics, self._leadership, relay)
        self._solver = Solver(config.settings.criterion, self.metrics)

    def run(self) -> None:
        self._log_notes()
        web = None
        if self._http:
            readers = self._state, self._status, self.metrics.registry, lambda: self.config.places
            web = WebServer(self._http, *readers, self._traces)
            log(logging.INFO, "http", f"dashboard at http://{sockets.address_of(self._http)}/")
        if self._relay:
            self._relay.start(self.loop, self._tree)
        self._leadership.start()
        try:
            while self.loop.running:
                self._turn()
        finally:
            self._leadership.stop()
            self._solver.close()
            if web:
                web.close()

    def promote(self) -> None:
        self._core = Core(self.config.settings, secrets.token_bytes(32))
        self._outdate_answers()

    def demote(self) -> None:
        self._core = None
        self._outdate_answers()
        self.sessions.serve_none()

    def serve(self, dpid: int) -> None:
        self.sessions.serve(dpid)

    def write(self, dpid: int, data: bytes) -> None:
        self.sessions.write(dpid, data)

    def _turn(self) -> None:
        wakeup = 0.0 if self._requests else min(self._leadership.wakeup, self.sessions.wakeup)
        if self._core:
            wakeup = 0.0 if self._has_news else min(wakeup, self._core.wakeup)
        self.loop.turn(max(wakeup, self._paused_until) - time.monotonic())
        try:
            now = time.monotonic()
            self.sessions.turn(now)
            self._leadership.turn(now)
            self._collections.turn(now, len(self.sessions))
            if self._core and (self._has_news or now >= self._core.wakeup):
                self._has_news = False
                self._carry_out(self._core.poll(time.monotonic()))
        except Exception:
            self._internal_error()
            self._paused_until = time.monotonic() + _PAUSE_AFTER_ERROR
        if self._requests:  # after the poll, so that an answer shows all that is known
            self._work_on_request()

    def _repair(self) -> None:
        """As soon as the sockets are read, so that it waits for no other switch's messages."""
        if self._core and self._has_port_news:
            self._has_port_news = False
            self._carry_out(self._core.repair(time.monotonic()))

    def _work_on_request(self) -> None:
        request = self._requests.popleft()
        try:
            request.work()
        except Exception:
            self._internal_error()
        if not request.future.done():
            self._requests.append(request)

    def _outdate_answers(self) -> None:
        for request in self._requests:
            request.start_again()

    def _handle(self, event: Event) -> None:
        if self._core is None:
            return
        self._has_news = True
        self._has_port_news |= isinstance(event, (PortChanged, PortRemoved))
        try:
            self._core.handle(event, time.monotonic())
        except Exception:
            self._internal_error()

    def _handle_solution(self, asker: Core | None, event: Event) -> None:
        if asker is self._core:
            self._handle(event)

    def _carry_out(self, effects: list[Effect]) -> None:
        # Logging and solving wake other threads, which would compete with the writes.
        for effect in sorted(effects, key=lambda effect: not isinstance(effect, Send)):
            try:
                if isinstance(effect, Send):
                    self.sessions.send(effect)
                    continue
                self._outdate_answers()
                self._changes_seen += isinstance(effect, (TreeChanged, LinkChanged))
                if isinstance(effect, Solve):
                    answer = partial(self.loop.post, self._handle_solution, self._core)
                    self._solver.submit(effect.problem, self.config.solve_timeout, answer)
                elif isinstance(effect, Log):
                    about = {"switch": effect.switch, "port": effect.port, "link": effect.link}
                    log(effect.level, effect.kind, effect.text, **about)
                elif isinstance(effect, Failover):
                    self.metrics.failover(effect)
                if self._relay and isinstance(effect, (TreeChanged, LinkChanged, Failover)):
                    self._relay.publish(effect)
            except Exception:
                self._internal_error()

    def _describe(self) -> Sliced[State]:
        if self._core:
            seen = self._changes_seen
            state = yield from self._core.snapshot(time.monotonic())
            if seen != self._changes_seen and state.status == "ready":  # too late to start again
                state = state._replace(status="updating")
        else:
            state = yield from answers.standby_state(self.config.settings, self.sessions.dpids)
        listen = self._listen and str(self._listen)
        return self._leadership.describe(state)._replace(
            listen=listen, config_error=self._config_error
        )

    def _describe_status(self) -> Sliced[str]:
        yield
        return self._core.status() if self._core else "discovering"

    def _internal_error(self) -> None:
        self.metrics.error("internal")
        error = sys.exc_info()[1]
        text = f"carrying on after an internal error: {error!r}"
        self._errors.log("internal-error", type(error), text, traceback=True)

    def reload_on_sighup(self) -> None:
        def start() -> None:
            threading.Thread(target=self._reload, name="swaptree-reload", daemon=True).start()

        signal.signal(signal.SIGHUP, lambda *_: self.loop.post(start))

    def _reload(self) -> None:
        """In a thread of its own, since a large file takes longer to read than a failover."""
        with self._reloading:
            try:
                config = self._load()
                if config.is_blank:  # an editor may be halfway through saving it
                    raise ValueError("the file is empty; to go back to the defaults, write {}")
                self.loop.post(self._reconfigure, config)
            except (ValueError, OSError) as error:
                self.loop.post(self._refuse_config, "; ".join(str(error).splitlines()))

    def _refuse_config(self, mistakes: str) -> None:
        self._config_error = mistakes
        self.metrics.error("reload")
        log(logging.ERROR, "config-refused", f"keeping the old config: {mistakes}")

    def _reconfigure(self, new: Config) -> None:
        old = self.config
        kept = {key: getattr(old, key) for key in _NEED_RESTART}
        if (old.tls is None) != (new.tls is None):
            kept["tls"] = old.tls
        for key, value in kept.items():
            if getattr(new, key) != value:
                log(logging.WARNING, "restart-needed", f"the change of {key!r} needs a restart")
        self.config, self._config_error = replace(new, **kept), None
        self._outdate_answers()
        self.sessions.configure(self.config)
        self._leadership.configure(self.config)
        self._handle(Reconfigured(new.settings))
        self._log_notes()
        log(logging.INFO, "config-reloaded", "config reloaded")

    def _log_notes(self) -> None:
        for note in self.config.notes:
            log(logging.WARNING, "config-note", note)
