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
    settings, root = config.settings, config.settings.root
    others = (
        "1" if settings.reference_mbps is None else f"{settings.reference_mbps:g} / speed in Mbit/s"
    )
    summary = {
        "criterion": settings.criterion,
        "root": "lowest id" if root is None else settings.names.get(root, root),
        "protection": "on" if settings.protection else "off",
        "listen": f"{config.listen or DEFAULT_LISTEN}, {'TLS' if config.tls else 'no TLS'}",
        "http": config.http or "off",
        "switches": f"{len(settings.names)} named, "
        f"{'any' if config.allowed is None else len(config.allowed)} allowed",
        "weights": f"{len(settings.weights)} given, otherwise {others}",
    }
    if settings.risks:
        names = {risk for risks in settings.risks.values() for risk in risks}
        summary["risks"] = ", ".join(sorted(names))
    if settings.edge_ports or settings.bonds:
        summary["ports"] = f"{len(settings.edge_ports)} edge, {len(settings.bonds)} in bonds"
    if settings.vlans:
        trunks = sum(bool(port.trunk) for port in settings.vlans.values())
        summary["VLANs"] = f"access ports: {len(settings.vlans) - trunks}, trunks: {trunks}"
    if settings.own_tree or settings.own_swaps:
        summary["own tree"] = f"links: {len(settings.own_tree)}, swaps: {len(settings.own_swaps)}"
    if settings.drained_links or settings.drained_switches:
        links, switches = len(settings.drained_links), len(settings.drained_switches)
        summary["drain"] = f"links: {links}, switches: {switches}"
    if config.cluster:
        summary["cluster"] = f"{config.cluster.name}, on {', '.join(config.cluster.etcd)}"
    print(f"{arguments.config} is valid")
    for key, value in summary.items():
        print(f"  {key:<11}{value}")
    return 0
