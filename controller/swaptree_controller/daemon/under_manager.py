"""The child process of a manager: the same controller as `swaptree run`."""

from __future__ import annotations

import logging
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from swaptree_controller.config import (
    DEFAULT_LISTEN,
    Address,
    Config,
    parse_address,
    read_config,
)
from swaptree_controller.config.tls import load_tls
from swaptree_controller.daemon.standalone import serve
from swaptree_controller.processes.ipc import Pipes
from swaptree_topologies.documents import Value

_TLS_FLAGS = {"certificate": "ctl_cert", "key": "ctl_privkey", "ca": "ca_certs"}


def main(news: int, questions: int, flags: dict[str, Any], copy_log: bool) -> None:
    try:
        calls = [parse_address(each) for each in flags["ofp_switch_address_list"]]
        manager = Pipes.to_parent(news, questions)
        serve(lambda: _config(flags), manager=manager, copy_log=copy_log, calls=calls)
    except (ValueError, OSError) as error:
        logging.shutdown()
        print(f"swaptree: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _config(flags: dict[str, Any]) -> Config:
    """The manager's flags beat the file."""
    path = os.environ.get("SWAPTREE_CONFIG")
    config = read_config(path, under_manager=True) if path else Config()
    files = {
        key: Value(flags[flag], "--" + flag.replace("_", "-"), None)  # type: ignore[arg-type]
        for key, flag in _TLS_FLAGS.items()
        if flags[flag]
    }
    ports = [flags["ofp_tcp_listen_port"]]
    if files or (flags["ofp_ssl_listen_port"] and not flags["ofp_tcp_listen_port"]):
        if not files.keys() >= {"certificate", "key"}:
            raise ValueError("TLS needs both --ctl-cert and --ctl-privkey")
        config = replace(config, tls=load_tls(files, Path()))
        ports.insert(0, flags["ofp_ssl_listen_port"])
        if "ca" not in files:
            note = "without --ca-certs, a switch needs no certificate to connect"
            config = replace(config, notes=(*config.notes, note))
    host, port = config.listen or DEFAULT_LISTEN
    port = next((each for each in ports if each is not None), port)
    return replace(config, listen=Address(flags["ofp_listen_host"] or host, port))
