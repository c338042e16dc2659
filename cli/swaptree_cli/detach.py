"""`swaptree detach`: put this machine's bridges back as they were before `attach`."""

from __future__ import annotations

import argparse
import sys

from swaptree_cli.bridge_arguments import add_bridges, has_consent
from swaptree_controller.attach.detach import carry_out, detachments
from swaptree_controller.attach.machine import read_machine

NOT_DETACHED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bridges(parser)
    parser.add_argument("--rstp", action="store_true", help="run RSTP, whatever was there before")
    parser.add_argument("--yes", action="store_true", help="go on in spite of warnings")


def run(arguments: argparse.Namespace) -> int:
    machine = read_machine()
    found = detachments(machine, list(dict.fromkeys(arguments.bridges)), arguments.rstp)
    warnings = [f"warning: {each.bridge}: {text}" for each in found for text in each.warnings]
    for warning in warnings:
        print(warning, file=sys.stderr)
    if warnings and not has_consent(arguments):
        return NOT_DETACHED
    carry_out(machine, found)
    for each in found:
        print(f"{each.bridge}: {each.summary}")
    return 0
