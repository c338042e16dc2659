"""swaptree check: validate a controller config, and show how it was understood."""

from __future__ import annotations

import argparse

from swaptree_cli.topology_arguments import print_notes
from swaptree_controller.config import DEFAULT_LISTEN, read_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="FILE", help="the YAML config to validate")


def run(arguments: argparse.Namespace) -> int:
    config = read_config(arguments.config)
    print_notes(config.notes)
    settings = config.settings
    others = (
        "1" if settings.reference_mbps is None else f"{settings.reference_mbps:g} / speed in Mbit/s"
    )
    summary = {
        "criterion": settings.criterion,
        "root": "lowest id" if settings.root is None else settings.switch_name(settings.root),
        "protection": "on" if settings.protection else "off",
        "listen": f"{config.listen or DEFAULT_LISTEN}, {'TLS' if config.tls else 'no TLS'}",
        "http": config.http or "off",
        "switches": f"{len(settings.names)} named, "
        f"{'any' if config.allowed is None else len(config.allowed)} allowed",
        "weights": f"{len(settings.weights)} given, otherwise {others}",
    }
    if config.cluster:
        summary["cluster"] = f"{config.cluster.name}, on {', '.join(config.cluster.etcd)}"
    print(f"{arguments.config} is valid")
    for key, value in summary.items():
        print(f"  {key:<11}{value}")
    return 0
