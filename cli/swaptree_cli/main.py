"""Parse the command line and hand over to one command.

Each command is a module with `add_arguments(parser)` and `run(arguments) -> int`. Only the
chosen one is imported, so that no command pays for another's libraries.
"""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

COMMANDS = {
    "solve": "print a topology's tree and the best swap link of every tree link",
    "evaluate": "compare criteria and trees over many topologies and failures",
    "suggest": "say which new link would help most",
    "lab": "fail links on an emulated network and measure the failover",
    "rehearse": "move an emulated RSTP network to swaptree and back, switch by switch",
    "run": "run the controller",
    "attach": "set this machine's Open vSwitch bridges up for the controller",
    "detach": "put bridges back as they were before `attach`",
    "status": "show a running controller's state",
    "trace": "show which way a frame goes between two hosts, or where it is dropped",
    "check": "validate a controller config",
    "topologies": "list the topology names on offer",
    "mininet": "start Mininet on a topology",
}
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="swaptree", description="Link failover for OpenFlow networks by best swap edges."
    )
    parser.add_argument("--version", action="version", version=f"swaptree {version('swaptree')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"swaptree_cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run, words=words)
    arguments = parser.parse_args(words or ["--help"])
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (ValueError, OSError) as error:
        print(f"swaptree {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT
