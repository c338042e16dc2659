"""What `attach` and `detach` share: bridges' names, and asking for consent."""

from __future__ import annotations

import argparse
import sys


def add_bridges(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bridges", metavar="BRIDGE", nargs="+", type=_bridge)


def has_consent(arguments: argparse.Namespace) -> bool:
    """After warnings."""
    if arguments.yes or _confirmed():
        return True
    print(f"swaptree {arguments.command}: nothing was changed; --yes goes on", file=sys.stderr)
    return False


def _confirmed() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _bridge(text: str) -> str:
    if not text or text.startswith("-") or "/" in text or not text.isprintable():
        raise argparse.ArgumentTypeError(f"{text!r} cannot be a bridge's name")
    return text
