"""GET /api/trace. The core's thread works on one trace at a time, in slices, and rests between."""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Callable
from concurrent import futures
from http import HTTPStatus
from urllib.parse import parse_qsl

from swaptree_controller.core.engine import Core
from swaptree_controller.core.state.as_json import to_json
from swaptree_controller.core.state.trace import Question, Trace
from swaptree_controller.core.trace.endpoints import BadQuestion
from swaptree_controller.core.values.slices import Sliced
from swaptree_controller.daemon.state import Request, StateUnavailable

_TIMEOUT_SECONDS = 4.0
_REST = 4  # after a trace, times the CPU time that it cost
_LONGEST_REST = 1.0
_LONGEST_END = 256
_VLANS = range(1, 4095)

_Answer = Request["Trace | BadQuestion"]


class Traces:
    def __init__(self, core: Callable[[], Core | None], submit: Callable[[_Answer], None]) -> None:
        """`submit` hands a request to the thread that owns the core."""
        self._core, self._submit = core, submit
        self._turn = threading.Lock()
        self._rest_until = 0.0

    def get(self, query: str) -> tuple[int, bytes]:
        try:
            answer = self._ask(read_question(query))
        except BadQuestion as error:
            answer = error
        if isinstance(answer, BadQuestion):
            return HTTPStatus.BAD_REQUEST, json.dumps({"error": str(answer)}).encode()
        return HTTPStatus.OK, json.dumps(to_json(answer), separators=(",", ":")).encode()

    def _ask(self, question: Question) -> Trace | BadQuestion:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        if not self._turn.acquire(timeout=_TIMEOUT_SECONDS):
            raise StateUnavailable("the controller is busy with other traces")
        time.sleep(max(0.0, self._rest_until - time.monotonic()))
        request = Request(lambda: self._trace(question), is_patient=True)
        request.future.add_done_callback(lambda _: self._end_turn(request.cost))
        self._submit(request)
        try:
            return request.future.result(max(0.0, deadline - time.monotonic()))
        except futures.TimeoutError:
            raise StateUnavailable("the trace takes too long") from None

    def _end_turn(self, cost: float) -> None:
        self._rest_until = time.monotonic() + min(_REST * cost, _LONGEST_REST)
        self._turn.release()

    def _trace(self, question: Question) -> Sliced[Trace | BadQuestion]:
        core = self._core()
        if core is None:
            return BadQuestion("this controller stands by, and knows no rules; ask the leader")
        try:
            return (yield from core.trace(question))
        except BadQuestion as error:
            return error


def read_question(query: str) -> Question:
    given = {key: value.strip() for key, value in parse_qsl(query, keep_blank_values=True)}
    for key in ("source", "destination"):
        if not 0 < len(given.get(key, "")) <= _LONGEST_END:
            raise BadQuestion(f"the {key} must be a MAC address, an IP address or a port")
    vlan = given.get("vlan")
    if vlan is not None and not (vlan.isdecimal() and len(vlan) < 5 and int(vlan) in _VLANS):
        raise BadQuestion(f"the VLAN must be a number from 1 to 4094, not {vlan[:20]!r}")
    return Question(given["source"], given["destination"], int(vlan) if vlan else None)
