"""Read a scenario's `run` and `start` steps. No shell ever sees their words."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

from swaptree_lab.actions import Command
from swaptree_lab.addresses import Address
from swaptree_topologies.documents import Value, suggestion
from swaptree_topologies.units import in_seconds

_USUAL_TIMEOUT = 60.0
_LONGEST_TIMEOUT = 86400
_ADDRESS = re.compile(r"\{ip:([^{}]*)\}")
_SHELL_WORDS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def read_command(value: Value, hosts: Sequence[str]) -> Command:
    """`hosts` are in the order of their addresses."""
    is_run = value.key == "run"
    entries = value.mapping(["host", "command"], ["timeout"] if is_run else ["timeout", "port"])

    def number(host: str, place: Value) -> int:
        if host not in hosts:
            raise place.error(f"there is no host {host!r}{suggestion(host, hosts)}")
        return hosts.index(host) + 1

    def address(found: re.Match[str]) -> str:
        return Address.of_host(number(found[1], entries["command"])).ip

    number(entries["host"].text(), entries["host"])
    argv = tuple(_ADDRESS.sub(address, word) for word in _words(entries["command"]))
    timeout = _USUAL_TIMEOUT if is_run else None
    if "timeout" in entries:
        timeout = in_seconds(entries["timeout"]).number(above=0, maximum=_LONGEST_TIMEOUT)
    port = entries["port"].integer(minimum=1, maximum=65535) if "port" in entries else None
    return Command(entries["host"].text(), argv, timeout, port)


def _words(value: Value) -> list[str]:
    words: Sequence[object]
    if isinstance(value.content, list):
        words = [item.content for item in value.content]
    else:
        text = value.text()
        try:
            words = shlex.split(text)
        except ValueError as error:
            raise value.error(f"the command cannot be split into words: {error}") from None
        if needs_shell := _SHELL_WORDS.intersection(words):
            raise value.error(
                f"no shell runs this `{min(needs_shell)}`; write a list: [sh, -c, '...']"
            )
    if not words or not words[0] or not all(isinstance(w, str) and "\0" not in w for w in words):
        raise value.error("a command is a program and its arguments, such as [ping, -c1, 10.0.0.2]")
    return list(map(str, words))
