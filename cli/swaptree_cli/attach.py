"""`swaptree attach`: set this machine's Open vSwitch bridges up for the controller."""

from __future__ import annotations

import argparse
import socket
import sys
from collections.abc import Sequence

import yaml

from swaptree_cli.bridge_arguments import add_bridges, has_consent
from swaptree_controller.attach.commands import USUAL_TARGET, script
from swaptree_controller.attach.detach import note_words
from swaptree_controller.attach.machine import read_machine, vsctl
from swaptree_controller.attach.review import Review, review
from swaptree_controller.config.addresses import parse_address

NOT_ATTACHED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bridges(parser)
    parser.add_argument(
        "--controller",
        dest="targets",
        metavar="[ssl:]HOST:PORT",
        type=_target,
        action="append",
        default=[],
        help="whom the bridges call; repeat it for several (default: the controllers that a "
        "bridge has, or else 127.0.0.1:6653)",
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument(
        "--check", action="store_true", help="change nothing; exit 1 if something is wrong"
    )
    modes.add_argument(
        "--print", action="store_true", help="change nothing; print commands for another machine"
    )
    modes.add_argument("--yes", action="store_true", help="go on in spite of warnings")


def run(arguments: argparse.Namespace) -> int:
    bridges, targets = (list(dict.fromkeys(x)) for x in (arguments.bridges, arguments.targets))
    if arguments.print:
        print(script(bridges, targets or [USUAL_TARGET]))
        return 0
    machine = read_machine()
    reviews = review(machine, bridges, targets)
    words = [word for each in reviews for change in each.changes for word in change.words]
    warnings = [f"warning: {each.subject}: {text}" for each in reviews for text in each.warnings]
    for warning in warnings:
        print(warning, file=sys.stderr)
    if words and not arguments.check:
        if warnings and not has_consent(arguments):
            return NOT_ATTACHED
        # One transaction, so that no bridge is ever half set up.
        vsctl([*note_words(machine, bridges), *words])
    for each in reviews:
        _report(each, arguments.check)
    _print_bonds(reviews)
    return NOT_ATTACHED if arguments.check and (words or warnings) else 0


def _report(each: Review, only_check: bool) -> None:
    verdict = "needs changes" if only_check else "changed"
    print(f"{each.subject} ({each.summary}): {verdict if each.changes else 'nothing to change'}")
    width = max((len(change.what) for change in each.changes), default=0)
    for change in each.changes:
        print(f"  {change.what:{width}}  or else {change.otherwise}")


def _print_bonds(reviews: Sequence[Review]) -> None:
    if members := [member._asdict() for each in reviews for member in each.bonds]:
        print("\nAdd this to the controller's config, so that each bond acts as one port:\n")
        print(yaml.safe_dump({"ports": members}, sort_keys=False, default_flow_style=None), end="")


def _target(text: str) -> str:
    """Open vSwitch may be built without name resolution, so it gets an address."""
    scheme = "ssl" if text.startswith("ssl:") else "tcp"
    try:
        address = parse_address(text.removeprefix(f"{scheme}:"))
        host = address.host if ":" in address.host else socket.gethostbyname(address.host)
    except (OSError, UnicodeError):
        raise argparse.ArgumentTypeError(f"{text!r} names no host that can be found") from None
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if host in ("0.0.0.0", "::") or not address.port:
        raise argparse.ArgumentTypeError(f"{text!r} is an address to listen on, not one to call")
    return f"{scheme}:{address._replace(host=host)}"
