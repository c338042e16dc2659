"""SNDlib's networks, in its native format and in XML. Modules to install are skipped."""

from __future__ import annotations

import re

from ..documents.errors import quote
from ..documents.numbers import is_number
from ..documents.xml_parser import parse_xml
from ..draft import Draft, DraftDemand, as_attributes
from .lines import records, unexpected

_NODE = re.compile(r"([^\s()]+)(?: \((?: (\S+) (\S+))? \))?")
_LINK = re.compile(r"\S+ \( (\S+) (\S+) \)(?: (\S+) \S+ (\S+) \S+)?(?: \([^()]*\))?")
_DEMAND = re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+)(?: \S+)?")


def read_sndlib(text: str, draft: Draft) -> None:
    draft.is_undirected = True
    read_sndlib_records(text, draft)
    if not draft.links:
        cause = "this SNDlib file has no links, as in a demand matrix; give the network's file"
        raise draft.error(None, cause)
    # Some networks are drawn in pixels, and the native format does not say which.
    places = [attributes for attributes, _ in draft.switches.values() if attributes]
    if 'coordinatesType="pixel"' not in text and all(map(_is_in_degrees, places)):
        for place in places:
            place.update(longitude=place.pop("x"), latitude=place.pop("y"))


def read_sndlib_records(text: str, draft: Draft) -> None:
    """Whatever nodes, links and demands there are."""
    (_read_xml if text.lstrip().startswith("<") else _read_native)(text, draft)


def _is_in_degrees(place: dict[str, str]) -> bool:
    try:
        return abs(float(place["x"])) <= 180 and abs(float(place["y"])) <= 90
    except (KeyError, ValueError):
        return False


def _read_native(text: str, draft: Draft) -> None:
    section, opened, depth = "", 0, 0
    spaced = re.sub(r"#.*", "", text).replace("(", " ( ").replace(")", " ) ")
    for line, words in records(spaced, draft):
        record = " ".join(words)
        if not depth:
            if record.startswith("?"):
                continue
            if words[1:] not in (["("], ["(", ")"]):
                raise unexpected(words, "a section such as LINKS (", line, draft)
            section, opened = words[0].upper(), line
        elif section == "NODES" and record != ")":
            if not (node := _NODE.fullmatch(record)):
                raise unexpected(words, "`name ( x y )`", line, draft)
            draft.add_switch(node[1], as_attributes(zip("xy", node.groups("")[1:])), line)
        elif section == "LINKS" and record != ")":
            if not (link := _LINK.fullmatch(record)):
                raise unexpected(words, "`id ( source target )` and four numbers", line, draft)
            a, b, capacity, cost = link.groups("")
            _add_link(a, b, capacity, cost, line, draft)
        elif section == "DEMANDS" and record != ")":
            demand = _DEMAND.fullmatch(record)
            source, target, rate = demand.groups() if demand else ("", "", "")
            draft.demands.append(DraftDemand(source, target, rate, line))
        depth += words.count("(") - words.count(")")
    if depth:
        raise draft.error(opened, f"the section {quote(section)} is never closed")


def _read_xml(text: str, draft: Draft) -> None:
    network = parse_xml(text, draft.source, "network")
    for node in network.find("networkStructure", "nodes", "node"):
        place = as_attributes((axis, node.text_at("coordinates", axis)) for axis in "xy")
        draft.add_switch(node.required("id", draft.source), place, node.line)
    for link in network.find("networkStructure", "links", "link"):
        a, b = link.text_at("source"), link.text_at("target")
        if not a or not b:
            raise draft.error(link.line, "this link needs a source and a target")
        capacity = link.text_at("preInstalledModule", "capacity")
        _add_link(a, b, capacity, link.text_at("routingCost"), link.line, draft)
    for demand in network.find("demands", "demand"):
        source, target, rate = map(demand.text_at, ("source", "target", "demandValue"))
        draft.demands.append(DraftDemand(source, target, rate, demand.line))


def _add_link(a: str, b: str, capacity: str, cost: str, line: int, draft: Draft) -> None:
    figures = {"capacity": capacity, "routing_cost": cost}
    given = {  # zero stands for "none"
        key: text for key, text in figures.items() if text.strip("0.") or not is_number(text or "0")
    }
    draft.add_link(a, b, given, line)
