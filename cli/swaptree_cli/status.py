"""swaptree status: a running controller's state, from its HTTP address."""

from __future__ import annotations

import argparse
import http.client
import json
import sys
import time
from typing import NamedTuple

from swaptree_cli.status_text import write_hosts, write_status
from swaptree_controller.config.addresses import parse_address
from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.core.state.model import State
from swaptree_topologies.units import parse_duration

TIMEOUT = 5.0
SETTLED = ("ready", "degraded")
FIELDS = {"status", "switches", "links", "tree", "swaps", "failovers"}


class _Answer(NamedTuple):
    state: State
    found: object  # as it came, with the fields of a newer controller


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--http",
        metavar="HOST:PORT",
        default="127.0.0.1:8080",
        help="the controller's HTTP address (default: %(default)s)",
    )
    parser.add_argument(
        "--wait",
        metavar="TIME",
        help="wait this long for it to be ready, degraded or a standby, and exit 1 if it is not",
    )
    parser.add_argument(
        "--all", action="store_true", help="list every switch, and every link's figures"
    )
    parser.add_argument("--hosts", action="store_true", help="list the hosts, and where each is")
    parser.add_argument("--json", action="store_true", help="print the state as JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.wait is not None:
        try:
            arguments.wait = parse_duration(arguments.wait)
        except ValueError as error:
            raise ValueError(f"--wait: {arguments.wait!r} {error}") from None
    address = arguments.http.removeprefix("http://").rstrip("/")
    state, found = _await_state(address, arguments.wait or 0)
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
        except OSError as error:
            if last_try:
                raise OSError(
                    f"no answer from {address} ({error.strerror or error}); start the controller "
                    "with `swaptree run`, or give its address with --http"
                ) from None
        time.sleep(0.1)


def _read_state(address: str) -> _Answer:
    # Not urllib, which would send even a loopback request to the environment's proxy.
    connection = http.client.HTTPConnection(*parse_address(address), timeout=TIMEOUT)
    try:
        connection.request("GET", "/api/state")
        response = connection.getresponse()
        if response.status == http.HTTPStatus.SERVICE_UNAVAILABLE:
            raise OSError("it is busy")
        found = json.load(response)
        if isinstance(found, dict) and found.keys() >= FIELDS:
            return _Answer(from_json(found), found)
    except (ConnectionResetError, http.client.HTTPException, ValueError):
        pass
    finally:
        connection.close()
    raise ValueError(
        f"{address} does not answer as swaptree does; give --http the controller's HTTP "
        "address, not its OpenFlow one"
    )
