"""swaptree mininet: Mininet's prompt on any topology, or the controller config to match."""

from __future__ import annotations

import argparse
import sys

from swaptree_cli.link_arguments import add_link_arguments, apply_link_arguments
from swaptree_cli.topology_arguments import (
    add_topology_arguments,
    add_tree_arguments,
    load_topology,
    print_notes,
)
from swaptree_controller.config.addresses import parse_address
from swaptree_lab.mininet.config import controller_config
from swaptree_lab.mininet.plan import make_plan
from swaptree_lab.mininet.start import start_mininet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_topology_arguments(parser)
    parser.add_argument(
        "--controller",
        metavar="HOST:PORT",
        default="127.0.0.1:6653",
        help="the controller that the switches call (default: %(default)s)",
    )
    parser.add_argument(
        "--userspace",
        action="store_true",
        help="use Open vSwitch's userspace datapath even if its kernel module is loaded",
    )
    parser.add_argument(
        "--print-config",
        action="store_true",
        help="start nothing; print a config for `swaptree run` with the topology's names and "
        "weights, and with --criterion and --root",
    )
    add_tree_arguments(parser)
    add_link_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    topology = apply_link_arguments(load_topology(arguments), arguments)
    plan = make_plan(topology)
    if arguments.print_config:
        root = arguments.root or topology.switches[0]
        sys.stdout.buffer.write(controller_config(plan, arguments.criterion, root).encode())
        return 0
    if arguments.criterion != "stretch" or arguments.root or arguments.weight:
        print_notes(
            ["--criterion, --root and --weight reach the controller only by --print-config"]
        )
    start_mininet(plan, parse_address(arguments.controller), arguments.userspace)
