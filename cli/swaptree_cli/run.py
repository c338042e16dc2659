"""swaptree run: the controller as a daemon."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace

from swaptree_cli.criteria_help import add_criterion_argument
from swaptree_controller.config import (
    DEFAULT_HTTP,
    DEFAULT_LISTEN,
    Address,
    Config,
    parse_address,
    read_config,
)
from swaptree_controller.daemon.standalone import serve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Flags beat the config. SIGHUP reloads it; SIGTERM or Ctrl-C stops the daemon."
    parser.add_argument(
        "--listen",
        metavar="HOST:PORT",
        type=_address,
        help=f"where switches connect (default: {DEFAULT_LISTEN})",
    )
    parser.add_argument(
        "--http",
        metavar="HOST:PORT",
        type=lambda text: text if text == "off" else _address(text),
        help=f"where to serve the dashboard, state and metrics, or off (default: {DEFAULT_HTTP})",
    )
    parser.add_argument(
        "--config",
        metavar="FILE",
        default=os.environ.get("SWAPTREE_CONFIG") or None,
        help="a YAML config (default: the file that SWAPTREE_CONFIG names, if any)",
    )
    add_criterion_argument(parser, default=None)
    parser.add_argument(
        "--app",
        metavar="APP",
        action="append",
        default=[],
        help="also run this os-ken application, a file or a module; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    serve(lambda: _config(arguments), arguments.app)
    return 0


def _config(arguments: argparse.Namespace) -> Config:
    config = Config() if arguments.config is None else read_config(arguments.config)
    return replace(
        config,
        listen=arguments.listen or config.listen,
        http=None if arguments.http == "off" else arguments.http or config.http,
        settings=replace(
            config.settings, criterion=arguments.criterion or config.settings.criterion
        ),
    )


def _address(text: str) -> Address:
    try:
        return parse_address(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
