"""The arguments that give every link a rate, a queue, a delay or a loss."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TypeVar

from swaptree_lab.quality import USUAL_QUEUE, with_quality
from swaptree_topologies import Topology
from swaptree_topologies.units import parse_rate, parse_share, parse_time

_Parsed = TypeVar("_Parsed")
_DISTANCE = "distance"


def add_link_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("links (for each that the topology gives none of its own)")
    group.add_argument("--rate", type=quoting(parse_rate), help="each way, such as 10Mbit")
    group.add_argument(
        "--queue",
        metavar="FRAMES",
        type=quoting(parse_count),
        help=f"the queue of a link with a rate (default: {USUAL_QUEUE})",
    )
    group.add_argument(
        "--delay",
        type=quoting(lambda text: text if text == _DISTANCE else parse_time(text)),
        help=f"each way, such as 20ms; or `{_DISTANCE}`, for that of fibre between the switches",
    )
    group.add_argument("--loss", type=quoting(parse_share), help="each way, such as 1%%")
    return group


def apply_link_arguments(topology: Topology, arguments: argparse.Namespace) -> Topology:
    by_distance = arguments.delay == _DISTANCE
    topology = with_quality(
        topology,
        rate=arguments.rate,
        queue=arguments.queue,
        delay=None if by_distance else arguments.delay,
        loss=arguments.loss,
        by_distance=by_distance,
    )
    if arguments.queue and not any(link.rate for link in topology.links):
        raise ValueError("--queue needs --rate: only a link with a rate has a queue")
    return topology


def quoting(parse: Callable[[str], _Parsed]) -> Callable[[str], _Parsed]:
    """An argument type from a parser whose errors follow the quoted input."""

    def parse_argument(text: str) -> _Parsed:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r} {error}") from None

    return parse_argument


def parse_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise ValueError("is not a whole number above 0")
    return int(text)
