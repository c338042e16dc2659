"""Turn a draft into a topology, by the same rules whichever format it came from."""

from __future__ import annotations

from .demands import listed_demands
from .directions import join_directions
from .documents.errors import quote
from .doubts import note_doubts
from .draft import Draft, counted
from .hosts import attach_hosts, take_host_links
from .names import switch_names
from .places import find_places
from .ports import find_ports
from .properties import link_properties
from .roles import apply_roles
from .topology import Link, Topology
from .weights import link_weights


def assemble(draft: Draft, weight: str | None) -> Topology:
    find_ports(draft)
    apply_roles(draft)
    host_links = take_host_links(draft)
    names = switch_names(draft)
    if not names:
        raise draft.error(None, "there are no switches or links in it")
    _drop_self_loops(draft, names)
    places = find_places(draft)
    weights, weighed_by = link_weights(draft, weight, names, places)
    links = [Link(names[link.a], names[link.b], w) for link, w in zip(draft.links, weights)]
    for index, properties in link_properties(draft).items():
        links[index] = links[index]._replace(**properties)
    for index, link in enumerate(draft.links):
        if link.a_port or link.b_port:
            links[index] = links[index]._replace(a_port=link.a_port, b_port=link.b_port)
    links = join_directions(draft, links)
    positions = {names[switch]: point for switch, point in places.points.items()}
    hosts = attach_hosts(draft, host_links, names)
    switches = tuple(names.values())
    note_doubts(draft, switches, links)
    demands = listed_demands(draft, names)
    notes = tuple(draft.notes)
    return Topology(
        draft.name,
        switches,
        tuple(links),
        positions,
        notes,
        hosts,
        places.on_earth,
        weighed_by,
        demands,
    )


def _drop_self_loops(draft: Draft, names: dict[str, str]) -> None:
    loops = [link for link in draft.links if link.a == link.b]
    if loops:
        draft.links = [link for link in draft.links if link.a != link.b]
        draft.notes.append(
            f"ignored {counted(len(loops), 'self-loop')}, "
            f"the first at {quote(names[loops[0].a])} on line {loops[0].line}"
        )
