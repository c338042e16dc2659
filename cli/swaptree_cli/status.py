"""swaptree status: a running controller's state, from its HTTP address."""

from __future__ import annotations

import argparse
import http.client
import json
import sys
import time
from typing import Any

from swaptree_cli.status_text import write_hosts, write_status
from swaptree_controller.config.addresses import parse_address
from swaptree_topologies.units import parse_duration

TIMEOUT = 5.0
SETTLED = ("ready", "degraded")
FIELDS = {"status", "switches", "links", "tree", "swaps", "failovers"}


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
    state = _await_state(arguments.http.removeprefix("http://").rstrip("/"), arguments.wait or 0)
    if arguments.json:
        print(json.dumps(state))
    elif arguments.hosts:
        write_hosts(state, sys.stdout)
    else:
        write_status(state, sys.stdout, everything=arguments.all)
    return int(arguments.wait is not None and not _is_settled(state))


def _is_settled(state: dict[str, Any]) -> bool:
    if state.get("role") == "standby":
        return bool(state["cluster"] and state["cluster"]["leader"] and state["switches"])
    return state["status"] in SETTLED


def _await_state(address: str, seconds: float) -> dict[str, Any]:
    deadline = time.monotonic() + seconds
    while True:
        last_try = time.monotonic() >= deadline
        try:
            state = _read_state(address)
            if last_try or _is_settled(state):
                return state
        except OSError as error:
            if last_try:
                raise OSError(
                    f"no answer from {address} ({error.strerror or error}); start the controller "
                    "with `swaptree run`, or give its address with --http"
                ) from None
        time.sleep(0.1)


def _read_state(address: str) -> dict[str, Any]:
    # Not urllib, which would send even a loopback request to the environment's proxy.
    connection = http.client.HTTPConnection(*parse_address(address), timeout=TIMEOUT)
    try:
        connection.request("GET", "/api/state")
        response = connection.getresponse()
        if response.status == http.HTTPStatus.SERVICE_UNAVAILABLE:
            raise OSError("it is busy")
        state = json.load(response)
    except (ConnectionResetError, http.client.HTTPException, ValueError):
        state = None
    finally:
        connection.close()
    if not isinstance(state, dict) or not state.keys() >= FIELDS:
        raise ValueError(
            f"{address} does not answer as swaptree does; give --http the controller's HTTP "
            "address, not its OpenFlow one"
        )
    return state
