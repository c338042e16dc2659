"""The table that the benchmarks on Open vSwitch print, and their exit status."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import NamedTuple

from swaptree_lab.ovs import why_unavailable


class Row(NamedTuple):
    situation: str
    network: str
    swaptree: str
    peer: str
    target: str
    met: bool | None


def require_open_vswitch(parser: argparse.ArgumentParser) -> None:
    if reason := why_unavailable():
        parser.error(f"Open vSwitch cannot run here: {reason}")


def above_zero(text: str) -> float:
    if not 0 < float(text) < 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)


def duration(ms: float) -> str:
    return f"{ms:.0f} ms" if ms < 1000 else f"{ms / 1000:.1f} s"


def print_table(rows: Iterable[Row]) -> int:
    """Print each row as it comes. Returns 1 if a target is missed."""
    print("| situation | network | swaptree | beside it | target | met |\n" + "|---" * 6 + "|")
    missed = False
    for *cells, met in rows:
        verdict = "" if met is None else "yes" if met else "NO"
        print(f"| {' | '.join(cells)} | {verdict} |", flush=True)
        missed |= met is False
    return int(missed)
