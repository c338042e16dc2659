"""swaptree status: a running controller's state, from its HTTP address."""

from __future__ import annotations

import argparse
import json
import sys
import time
from contextlib import suppress
from typing import NamedTuple

from swaptree_cli import controller_http
from swaptree_cli.status_text import write_hosts, write_status
from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.core.state.model import State
from swaptree_topologies.units import parse_duration

SETTLED = ("ready", "degraded")
FIELDS = {"status", "switches", "links", "tree", "swaps", "failovers"}


class _Answer(NamedTuple):
    state: State
    found: object  # as it came, with the fields of a newer controller


def add_arguments(parser: argparse.ArgumentParser) -> None:
    controller_http.add_address_argument(parser)
    parser.add_argument(
        "--wait",
        metavar="TIME",
        help="wait this long for it to be ready, degraded or a standby, and exit 1 if it is not",
    )
    parser.add_argument(
        "--all", action="store_true", help="list every switch, and every link's figures"
    )
    parser.add_argument(
        "--hosts", action="store_true", help="list the hosts, with their places and IP addresses"
    )
    parser.add_argument("--json", action="store_true", help="print the state as JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.wait is not None:
        try:
            arguments.wait = parse_duration(arguments.wait)
        except ValueError as error:
            raise ValueError(f"--wait: {arguments.wait!r} {error}") from None
    state, found = _await_state(arguments.http, arguments.wait or 0)
    if arguments.json:
        print(json.dumps(found))
    elif arguments.hosts:
        write_hosts(state, sys.stdout)
    else:
        write_status(state, sys.stdout, everything=arguments.all)
    return int(arguments.wait is not None and not _is_settled(state))


def _is_settled(state: State) -> bool:
    if state.role == "standby":
        return bool(state.cluster and state.cluster.leader and state.switches)
    return state.status in SETTLED


def _await_state(address: str, seconds: float) -> _Answer:
    deadline = time.monotonic() + seconds
    while True:
        last_try = time.monotonic() >= deadline
        try:
            answer = _read_state(address)
            if last_try or _is_settled(answer.state):
                return answer
        except OSError:
            if last_try:
                raise
        time.sleep(0.1)


def _read_state(address: str) -> _Answer:
    _, found = controller_http.get(address, "/api/state")
    if isinstance(found, dict) and found.keys() >= FIELDS:
        with suppress(ValueError):
            return _Answer(from_json(found), found)
    raise controller_http.not_swaptree(address)
