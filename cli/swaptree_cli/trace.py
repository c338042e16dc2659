"""swaptree trace: which way a frame goes, by the rules that the switches hold."""

from __future__ import annotations

import argparse
import json
import sys
from http import HTTPStatus
from urllib.parse import urlencode

from swaptree_cli import controller_http
from swaptree_cli.status_text import printable, write_blocks
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.state.as_json import trace_from_json
from swaptree_controller.core.state.trace import Hop, Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ends = "a MAC address, an IP address, or a port: SWITCH:PORT, or its name alone"
    parser.add_argument("source", metavar="SOURCE", help=ends)
    parser.add_argument("destination", metavar="DESTINATION", help="the same")
    parser.add_argument(
        "--vlan", metavar="ID", help="the frame's VLAN (default: one that both ends are in)"
    )
    controller_http.add_address_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the trace as JSON")


def run(arguments: argparse.Namespace) -> int:
    question = {key: getattr(arguments, key) for key in ("source", "destination", "vlan")}
    query = urlencode({k: v for k, v in question.items() if v is not None}, errors="replace")
    status, found = controller_http.get(arguments.http, f"/api/trace?{query}")
    if status == HTTPStatus.BAD_REQUEST and isinstance(found, dict) and "error" in found:
        raise ValueError(printable(str(found["error"])))
    if status == HTTPStatus.NOT_FOUND:
        raise ValueError(f"{arguments.http} cannot trace: it is not swaptree, or an older release")
    try:
        trace = trace_from_json(found)
    except ValueError:
        raise controller_http.not_swaptree(arguments.http) from None
    if arguments.json:
        print(json.dumps(found))
    else:
        _write(trace)
    return 0


def _write(trace: Trace) -> None:
    vlan = f"in VLAN {trace.vlan}" if trace.vlan else "untagged"
    lines = [f"From {trace.source.name} to {trace.destination.name}, {vlan}.", trace.summary]
    lines += [f"Also at {stop.place}: {stop.reason}." for stop in trace.stops[1:]]
    lines += [f"Note: {note}." for note in trace.notes]
    headings = ["hop", "switch", "in", "out", "to", "way", "note"]
    write_blocks([lines], [(headings, list(map(_row, trace.hops)))], sys.stdout)


def _row(hop: Hop) -> list[str]:
    ports = [{None: "", LOCAL_PORT: "LOCAL"}.get(n, str(n)) for n in (hop.in_port, hop.out_port)]
    way = f"{hop.way} (tag {hop.tag})" if hop.tag else hop.way
    return [str(hop.step), hop.switch, *ports, hop.to or "", way, hop.note or ""]
