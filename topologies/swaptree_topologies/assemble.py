"""Turn a draft into a topology, by the same rules whichever format it came from."""

from __future__ import annotations

from collections import Counter, defaultdict, deque

from .documents.errors import quote
from .draft import Draft, counted
from .hosts import attach_hosts, take_host_links
from .names import switch_names
from .places import find_places
from .ports import find_ports
from .properties import link_properties
from .topology import Link, Topology
from .weights import link_weights


def assemble(draft: Draft, weight: str | None) -> Topology:
    find_ports(draft)
    host_links = take_host_links(draft)
    names = switch_names(draft)
    if not names:
        raise draft.error(None, "there are no switches or links in it")
    _drop_self_loops(draft, names)
    places = find_places(draft)
    weights = link_weights(draft, weight, names, places)
    links = [Link(names[link.a], names[link.b], w) for link, w in zip(draft.links, weights)]
    for index, properties in link_properties(draft).items():
        links[index] = links[index]._replace(**properties)
    for index, link in enumerate(draft.links):
        if link.a_port or link.b_port:
            links[index] = links[index]._replace(a_port=link.a_port, b_port=link.b_port)
    if any(link.directed for link in draft.links):
        links = _join_directions(draft, links)
    else:
        _note_mirrored_links(draft, links)
    positions = {names[switch]: point for switch, point in places.points.items()}
    hosts = attach_hosts(draft, host_links, names)
    switches, notes = tuple(names.values()), tuple(draft.notes)
    return Topology(draft.name, switches, tuple(links), positions, notes, hosts, places.on_earth)


def _drop_self_loops(draft: Draft, names: dict[str, str]) -> None:
    loops = [link for link in draft.links if link.a == link.b]
    if loops:
        draft.links = [link for link in draft.links if link.a != link.b]
        draft.notes.append(
            f"ignored {counted(len(loops), 'self-loop')}, "
            f"the first at {quote(names[loops[0].a])} on line {loops[0].line}"
        )


def _join_directions(draft: Draft, links: list[Link]) -> list[Link]:
    """Make one link of each directed edge and its opposite."""
    kept = []
    unanswered: defaultdict[Link, deque[int | None]] = defaultdict(deque)
    for link, drafted in zip(links, draft.links):
        opposites = unanswered.get(Link(link.b, link.a, link.weight))
        if drafted.directed and opposites:
            opposites.popleft()
            continue
        kept.append(link)
        if drafted.directed:
            unanswered[link].append(drafted.line)

    one_way = {(a, b): (weight, lines[0]) for (a, b, weight), lines in unanswered.items() if lines}
    for (a, b), (weight, line) in one_way.items():
        if (b, a) in one_way:
            back_weight, back_line = one_way[b, a]
            raise draft.error(
                line,
                f"{quote(a)} to {quote(b)} weighs {weight:g}, but the way back on line {back_line} "
                f"weighs {back_weight:g}; make them equal, or make the graph undirected to have "
                "two parallel links",
            )
    note = "the graph is directed, but every link was taken to work both ways"
    if len(kept) < len(links):
        note += (
            f", and {counted(len(links) - len(kept), 'pair')} of opposite edges as one link each"
        )
    draft.notes.append(note)
    return kept


def _note_mirrored_links(draft: Draft, links: list[Link]) -> None:
    ends = Counter((a, b) for a, b, _ in links)
    if len(ends) > 2 and all((b, a) in ends for a, b in ends):
        draft.notes.append(
            "every link is listed in both directions, and each pair was taken as two parallel "
            "links; list a link once if it is one cable"
        )
