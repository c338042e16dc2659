"""Tell a draft's hosts from its switches."""

from __future__ import annotations

from .documents.errors import quote, suggestion
from .draft import Draft, DraftLink, counted, some
from .names import check_name
from .topology import Host


def note_guessed_hosts(draft: Draft, reason: str) -> None:
    if draft.hosts:
        names = [draft.host_details.get(host, {}).get("name", host) for host in draft.hosts]
        draft.notes.append(
            f"found {counted(len(draft.hosts), 'host')} {reason}: "
            f"{some(names)}; --as-written makes every node a switch"
        )


def take_host_links(draft: Draft) -> list[DraftLink]:
    """Remove the links that end at a host, and return them, each with its host as `a`."""
    if not draft.hosts:
        return []
    for host, line in draft.hosts.items():
        if host in draft.switches:
            raise draft.error(line, f"{quote(host)} is both a host and a switch")
    taken = [link for link in draft.links if link.a in draft.hosts or link.b in draft.hosts]
    draft.links = [
        link for link in draft.links if link.a not in draft.hosts and link.b not in draft.hosts
    ]
    turned = [link if link.a in draft.hosts else link.reversed() for link in taken]
    return [link for link in turned if link.b not in draft.hosts]


def attach_hosts(draft: Draft, links: list[DraftLink], names: dict[str, str]) -> tuple[Host, ...]:
    hosts: dict[str, Host] = {}
    multihomed: dict[str, None] = {}
    switches = set(names.values()) if links else ()
    for link in links:
        details = {"name": link.a, **draft.host_details.get(link.a, {})}
        if details["name"] in switches:
            raise draft.error(link.line, f"{quote(details['name'])} is both a host and a switch")
        check_name(details["name"], link.line, draft)
        check_name(link.b_port or "", link.line, draft)
        if link.b not in names:
            cause = f"the host {quote(link.a)} is on {quote(link.b)}, which is no switch"
            raise draft.error(link.line, cause + suggestion(link.b, names))
        host = Host(switch=names[link.b], port=link.b_port, **details)
        if hosts.setdefault(link.a, host) != host:
            multihomed[link.a] = None
    if multihomed:
        draft.notes.append(
            f"kept only the first link of {counted(len(multihomed), 'host')} with several: "
            + some(list(multihomed))
        )
    if loose := [host for host in draft.hosts if host not in hosts]:
        draft.notes.append(f"ignored {counted(len(loose), 'host')} on no switch: {some(loose)}")
    return tuple(hosts[host] for host in draft.hosts if host in hosts)
