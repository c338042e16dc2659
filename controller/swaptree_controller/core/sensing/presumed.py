"""Work out from their neighbours' rules how the switches forward that have not reconnected.

Such a switch is *presumed*. It is away like any other, but we have never read its rules. Links
between two of them show in nobody's rules, so the tree gets an *unseen link* wherever its pieces
may be joined there. Else a spare link would join them a second time.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, filterfalse

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import MAX_PORT
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.forest import Forest, extend_acyclic, roots, switches_of
from swaptree_controller.core.values.forwarding import (
    DROP,
    EVERY_LABEL,
    LOCAL,
    Forwarding,
    LabelSet,
    LinkRecord,
    Overlay,
    Routes,
    routes_along,
)
from swaptree_controller.core.values.views import SwitchView, SwitchViews

_UNSEEN_PORTS = MAX_PORT << 1  # no real port has such a number


def is_unseen(link: Link) -> bool:
    return link.a.port >= _UNSEEN_PORTS


def unseen_links(switch: SwitchView) -> set[Link]:
    records = switch.wanted.links.items() if switch.is_presumed else ()
    return set(filter(is_unseen, (Link.between(End(switch.dpid, p), r.peer) for p, r in records)))


def presume(absent: set[int], switches: SwitchViews, topology: Topology) -> dict[int, Forwarding]:
    known = {dpid: switch.wanted for dpid, switch in switches.items() if dpid not in absent}
    dpids = known.keys() | absent
    flooding, tagged = [], []
    for link in sorted(k for k in topology.links if k.a.dpid in dpids and k.b.dpid in dpids):
        ends = [(known[dpid], port) for dpid, port in link if dpid in known]
        if ends and all(port in state.flood_ports for state, port in ends):
            flooding.append(link)
        if ends and all(s.overlay and port in s.overlay.tagged_ports for s, port in ends):
            tagged.append(link)
    joining, moving = tagged, list[int]()
    if len(absent) > 1 and not absent.isdisjoint(switches_of(tagged)):
        joining = _less_replacing_unseen(tagged, flooding, known)
        before, flooding = set(flooding), _less_replaced_unseen(flooding, tagged, known)
        if before.difference(flooding) or joining != tagged:
            moving = sorted(absent & switches_of(before.difference(flooding).union(tagged)))
    seen = Forest(dpids, extend_acyclic((), [*flooding, *joining]))
    behind = {dpid: _behind(dpid, seen, known) for dpid in sorted(absent)}
    nearest_first = sorted(behind, key=lambda dpid: _size(behind[dpid]))
    own = {dpid: max(state.routes.get(LOCAL, 0), 0) for dpid, state in known.items()}
    live = [d for d in nearest_first if not topology.in_service.isdisjoint(topology.links_of(d))]
    ports = count(_UNSEEN_PORTS)
    pairs = list(zip(moving, moving[1:]))  # the move's cycle is closed among these
    pairs += _joined(seen, {dpid: behind[dpid] for dpid in live}, own)
    pairs += (((live or nearest_first)[0], dpid) for dpid in nearest_first)  # links may come back
    unseen = extend_acyclic(
        seen.links, (Link.between(End(a, next(ports)), End(b, next(ports))) for a, b in pairs)
    )
    _claim_labels(own, known, {dpid: behind[dpid] for dpid in nearest_first})

    def routes(links: list[Link]) -> dict[int, Routes]:
        forest = Forest(dpids, extend_acyclic((), [*links, *unseen]))
        return dict(routes_along(forest, {dpid: {LOCAL: own[dpid]} for dpid in dpids}, {}))

    plain, overlaid = routes([*flooding, *joining]), routes([*tagged, *flooding]) if tagged else {}
    flooded, presumed = {*flooding, *unseen}, {}
    for dpid in absent:
        ours = (link for link in unseen if dpid in (link.a.dpid, link.b.dpid))
        links = {link.end_at(dpid).port: link for link in (*topology.links_of(dpid), *ours)}
        peers = {port: link.other(End(dpid, port)) for port, link in links.items()}
        flood_ports = frozenset(port for port, link in links.items() if link in flooded)
        overlay = None
        if ours_tagged := {port: peers[port] for port, link in links.items() if link in tagged}:
            theirs = known[min(ours_tagged.values()).dpid].overlay
            tag, its = theirs.tag if theirs else 0, frozenset(ours_tagged)
            routed = frozenset(overlaid[dpid].keys() & flood_ports)
            overlay = Overlay(tag, its, its | routed, overlaid[dpid], in_use=True)
        presumed[dpid] = Forwarding(
            links={port: LinkRecord(peer, False) for port, peer in peers.items()},
            open_ports=frozenset(links),
            flood_ports=flood_ports,
            routes=plain[dpid],
            overlay=overlay,
        )
    return presumed


def _less_replaced_unseen(
    flooding: list[Link], tagged: list[Link], known: dict[int, Forwarding]
) -> list[Link]:
    """A link that a move takes out of the tree lies on a cycle. If we see none, that passes between
    two presumed switches, and an unseen link must take this one's place."""

    def is_leaving(link: Link) -> bool:
        overlays = ((known[dpid].overlay, port) for dpid, port in link if dpid in known)
        return any(overlay and port not in overlay.flood_ports for overlay, port in overlays)

    root = roots(switches_of(flooding), [*tagged, *filterfalse(is_leaving, flooding)])
    return [link for link in flooding if root[link.a.dpid] == root[link.b.dpid]]


def _less_replacing_unseen(
    tagged: list[Link], flooding: list[Link], known: dict[int, Forwarding]
) -> list[Link]:
    """Likewise for a link that a move has yet to open: an unseen one may flood in its place."""
    root = roots(switches_of(tagged), flooding)
    if len({root[dpid] for dpid in switches_of(tagged) - known.keys()}) < 2:
        return tagged
    return [k for k in tagged if any(d in known and p in known[d].flood_ports for d, p in k)]


def _behind(dpid: int, seen: Forest, known: dict[int, Forwarding]) -> LabelSet:
    """The labels that all its neighbours in the tree send to it."""
    labels = EVERY_LABEL if seen.ports[dpid] else 0
    for port, link in seen.ports[dpid].items():
        peer = link.other(End(dpid, port))
        state = known[peer.dpid]
        is_tagged = state.overlay and peer.port in state.overlay.tagged_ports
        labels &= (state.overlay if state.overlay and is_tagged else state).routes.get(peer.port, 0)
    return labels


def _size(labels: LabelSet) -> tuple[bool, int]:
    return (True, -bin(~labels).count("1")) if labels < 0 else (False, bin(labels).count("1"))


def _joined(
    seen: Forest, behind: dict[int, LabelSet], own: dict[int, LabelSet]
) -> Iterator[tuple[int, int]]:
    """Pairs of switches that may join two pieces: first by what the routes say, then all."""
    labels: dict[int, LabelSet] = {}
    for dpid, its in own.items():
        labels[seen.root[dpid]] = labels.get(seen.root[dpid], 0) | its
    top = next((labels[seen.root[d]] for d in behind if labels.get(seen.root[d])), 0)
    for upward in [dpid for dpid in behind if behind[dpid] & top]:
        piece = labels.get(seen.root[upward], 0)
        downward = (d for d in behind if behind[d] & piece and not behind[d] & top)
        if (nearest := next(downward, None)) is not None:
            yield upward, nearest
    yield from zip(behind, list(behind)[1:])


def _claim_labels(
    own: dict[int, LabelSet], known: dict[int, Forwarding], behind: dict[int, LabelSet]
) -> None:
    """Give each label that no known switch owns to the nearest switch that it is sent to."""
    taken = 0
    for dpid in known:
        own[dpid] &= ~taken
        taken |= own[dpid]
    for state in known.values():
        if state.routes.get(DROP, 0) < 0 and state.flood_ports:
            taken |= state.routes[DROP]  # it is the root, and nobody has these
    for dpid, labels in behind.items():
        own[dpid] = labels & ~taken
        taken |= labels
