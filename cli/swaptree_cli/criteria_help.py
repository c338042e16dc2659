"""The --criterion flag, and the part of --help that explains its choices."""

from __future__ import annotations

import argparse

from swaptree import CRITERIA

_INTRODUCTION = (
    "criteria (traffic follows a spanning tree; when a tree link fails, one spare",
    "link takes over, its swap link; the best is the one that keeps this lowest):",
)
_MEANINGS = {
    "stretch": "the worst ratio of a path's length to the best one left",
    "stretch-original": "the same, but to the best one before the failure",
    "diameter": "the length of the longest path",
    "weight": "the swap link's own weight",
    "distance": "the distance from the root to the switch that was cut off",
    "max-distance": "the same, to the farthest switch that was cut off",
    "sum-distance": "the same, summed over all switches that were cut off",
    "routing-cost": "the sum of the distances between all pairs of switches",
}


def add_criterion_argument(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--criterion",
        metavar="C",
        choices=list(CRITERIA),
        default=default,
        help="what makes a swap link best; see below (default: stretch)",
    )
    explain_criteria(parser)


def explain_criteria(parser: argparse.ArgumentParser) -> None:
    lines = [*_INTRODUCTION, *(f"  {name:20}{_MEANINGS[name]}" for name in CRITERIA)]
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n\n".join(filter(None, [parser.epilog, "\n".join(lines)]))
