"""`swaptree attach`: set this machine's Open vSwitch bridges up for the controller."""

from __future__ import annotations

import argparse
import os
import socket
import sys
from collections.abc import Sequence
from pathlib import Path

from swaptree_cli.bridge_arguments import add_bridges, has_consent
from swaptree_controller.attach import vlans
from swaptree_controller.attach.commands import USUAL_TARGET, script
from swaptree_controller.attach.config_file import add_ports, as_lines
from swaptree_controller.attach.detach import note_words
from swaptree_controller.attach.machine import Machine, read_machine, vsctl
from swaptree_controller.attach.review import Review, review
from swaptree_controller.config import read_config
from swaptree_controller.config.addresses import parse_address
from swaptree_controller.core.links import End
from swaptree_controller.core.settings import Settings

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
    parser.add_argument(
        "--config",
        metavar="FILE",
        type=Path,
        default=os.environ.get("SWAPTREE_CONFIG") or None,
        help="the controller's config, to compare with the ports' VLANs (default: the file that "
        "SWAPTREE_CONFIG names, if any)",
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument(
        "--check", action="store_true", help="change nothing; exit 1 if something is wrong"
    )
    modes.add_argument(
        "--print", action="store_true", help="change nothing; print commands for another machine"
    )
    modes.add_argument(
        "--write-config",
        action="store_true",
        help="change no bridge; add the VLANs and bonds that the config lacks to it",
    )
    modes.add_argument("--yes", action="store_true", help="go on in spite of warnings")


def run(arguments: argparse.Namespace) -> int:
    bridges, targets = (list(dict.fromkeys(x)) for x in (arguments.bridges, arguments.targets))
    if arguments.print:
        print(script(bridges, targets or [USUAL_TARGET]))
        return 0
    machine, settings = read_machine(), _settings(arguments)
    reviews = review(machine, bridges, targets, settings.vlans)
    lacking = _lacking(machine, bridges, reviews, settings)
    if arguments.write_config:
        return _write_config(arguments.config, lacking)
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
    if lacking:
        print("\nAdd this to the controller's config, or let --write-config do so:\n\nports:")
        print(as_lines(lacking), end="")
    return NOT_ATTACHED if arguments.check and (words or warnings) else 0


def _report(each: Review, only_check: bool) -> None:
    verdict = "needs changes" if only_check else "changed"
    print(f"{each.subject} ({each.summary}): {verdict if each.changes else 'nothing to change'}")
    width = max((len(change.what) for change in each.changes), default=0)
    for change in each.changes:
        print(f"  {change.what:{width}}  or else {change.otherwise}")


def _settings(arguments: argparse.Namespace) -> Settings:
    path = arguments.config
    if arguments.write_config and path is None:
        raise ValueError("--write-config needs a file: give --config, or set SWAPTREE_CONFIG")
    is_new = path is None or (arguments.write_config and not path.exists())
    return Settings() if is_new else read_config(path).settings


def _lacking(
    machine: Machine, bridges: Sequence[str], reviews: Sequence[Review], settings: Settings
) -> list[dict[str, object]]:
    """The entries for bonds and VLANs that the config's `ports` does not have."""
    bonds = {End(int(one.switch, 16), one.port): one for each in reviews for one in each.bonds}
    ports = [one for name in bridges for one in vlans.members(machine, machine.bridges[name])]
    return [
        *(one._asdict() for end, one in bonds.items() if end not in settings.bonds),
        *vlans.entries(vlans.missing(ports, settings.vlans)),
    ]


def _write_config(path: Path, entries: Sequence[dict[str, object]]) -> int:
    """A controller that has not read them would merge the VLANs, so no bridge is attached yet."""
    if entries:
        add_ports(path, entries)
        print(f"Added to the ports in {path}:\n\n{as_lines(entries)}")
        print("Reload the controller with SIGHUP, or start it. Then attach the bridges.")
    else:
        print(f"{path} lacks nothing")
    return 0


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
