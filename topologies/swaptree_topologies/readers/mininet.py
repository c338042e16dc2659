"""What the commands `links` and `net` print at Mininet's prompt."""

from __future__ import annotations

import re

from ..documents.errors import quote
from ..draft import Draft
from ..hosts import note_guessed_hosts
from .lines import records

_LINK = re.compile(r"([^\s<]+) ?<-> ?([^\s(]+)(?: ?\(\w+ \w+\))?")
_INTERFACE = re.compile(r"(.+)-([a-z]+[0-9]+)")
_SWITCH_NAME = re.compile(r"sw?[0-9]+")
_HOST_NAME = re.compile(r"h(ost)?[0-9]\w*")


def read_mininet(text: str, draft: Draft) -> None:
    cables: list[tuple[str, str, int]] = []
    owners: dict[str, str] = {}
    listed: dict[str, int] = {}
    is_wanted = True
    for line, words in records(text, draft):
        record = " ".join(words)
        if words[0].endswith("net>"):  # a session may hold other commands too
            is_wanted = words[1:] in (["net"], ["links"], [])
            continue
        if not is_wanted or words[0].startswith("***"):
            continue
        if link := _LINK.fullmatch(record):
            cables.append((link[1], link[2], line))
        elif "<->" not in record and all(":" in word for word in words[1:]):
            for word in words[1:]:
                own, _, peer = word.partition(":")
                if own == "lo":  # only a switch shows it
                    listed[words[0]] = line
                owners[own] = words[0]
                if peer:
                    cables.append((own, peer, line))
        else:
            cause = f"{quote(record)} is not what Mininet's `links` or `net` prints"
            raise draft.error(line, cause)

    for own, peer, line in cables:
        (a, a_port), (b, b_port) = (_end(each, owners, line, draft) for each in (own, peer))
        draft.add_link(a, b, {}, line, directed=True, ports=(a_port, b_port))
    nodes = {node: link.line for link in draft.links for node in link[:2]}
    hosts = nodes.keys() - listed.keys() if listed else _guess_hosts(draft)
    for node, first_line in {**listed, **nodes}.items():
        if node in hosts and not draft.as_written:
            draft.add_host(node, first_line)
        else:
            draft.add_switch(node, {}, first_line)
    if not listed:
        note_guessed_hosts(draft, "by name, or by having an eth0")


def _end(interface: str, owners: dict[str, str], line: int, draft: Draft) -> tuple[str, str]:
    if interface in owners:
        return owners[interface], interface.removeprefix(f"{owners[interface]}-")
    if found := _INTERFACE.fullmatch(interface):
        return found[1], found[2]
    cause = f"the interface {quote(interface)} does not name its node; save all that `net` prints"
    raise draft.error(line, cause)


def _guess_hosts(draft: Draft) -> set[str]:
    """Mininet numbers a host's interfaces from 0, and a switch's from 1."""
    return {
        node
        for link in draft.links
        for node, port in ((link.a, link.a_port), (link.b, link.b_port))
        if _HOST_NAME.fullmatch(node) or (port == "eth0" and not _SWITCH_NAME.fullmatch(node))
    }
