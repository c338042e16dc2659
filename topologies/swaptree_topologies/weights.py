"""Choose and read the weights of a draft's links."""

from __future__ import annotations

import re
import statistics

from .documents.errors import quote, suggestion
from .documents.numbers import decimal_marks, is_number, parse_number
from .draft import Draft, attribute_key, counted
from .places import Places
from .ports import looks_like_port
from .properties import in_usual_unit, usual_quantity
from .topology import BY_HOPS

HOPS = "hops"
COORDINATES = "coordinates"
WEIGHT = "weight"

_WEIGHT_WORDS = frozenset({WEIGHT, "cost", "metric", "dist", "distance", "length", "km"})
_TOPOHUB_DISTANCE = "dist"
_FLOOR = 1.0


def link_weights(
    draft: Draft, choice: str | None, names: dict[str, str], places: Places
) -> tuple[list[float], str]:
    """A weight for each link, and what they are. `choice` is as for `load`."""
    keys = list(draft.link_keys())
    key = _usual_key(draft, keys, places) if choice is None else attribute_key(choice)
    if key == HOPS or not draft.links:
        return [1.0] * len(draft.links), BY_HOPS
    if key == COORDINATES:
        return _from_coordinates(draft, places), "distance" + " in km" * places.on_earth
    if key not in keys and key != WEIGHT:
        offers = [HOPS, *_offers(draft, keys, places)]
        raise draft.error(
            None,
            f"no link has the attribute {quote(choice or key)}"
            + (suggestion(key, offers) or f"; the weights on offer are {_listed(offers)}"),
        )
    weights = _from_attribute(draft, key, names)
    if key == _TOPOHUB_DISTANCE:
        weights = _with_floor(draft, weights)
    return weights, f"their {quote(key)}{_in_unit(draft, key)}" if key in keys else BY_HOPS


def _in_unit(draft: Draft, key: str) -> str:
    """As in " in ms", if the weights were written with units of one kind."""
    texts = {link.attributes.get(key, "1") for link in draft.links}
    quantities = (usual_quantity(text) for text in texts if not is_number(text))
    units = {quantity[1] for quantity in quantities if quantity}
    return f" in {units.pop()}" if len(units) == 1 else ""


def means_weight(key: str) -> bool:
    """Whether an attribute such as `link_cost` is a weight by another name."""
    return not _WEIGHT_WORDS.isdisjoint(re.split(r"[\W_]", key))


def _usual_key(draft: Draft, keys: list[str], places: Places) -> str:
    if WEIGHT in keys:
        return WEIGHT
    offers = _offers(draft, keys, places)
    likely = [key for key in keys if means_weight(key)]
    if len(likely) == 1:
        draft.notes.append(f"the weights come from {quote(likely[0])}")
        return likely[0]
    if offers:
        draft.notes.append(f"every link weighs 1; --weight can choose {_listed(offers)}")
    return HOPS


def _offers(draft: Draft, keys: list[str], places: Places) -> list[str]:
    distinct = {entry for link in draft.links for entry in link.attributes.items()}
    numeric = {key for key, text in distinct if is_number(text)}
    with_units = set(keys) - numeric
    for key, text in distinct:
        if key in with_units and in_usual_unit(text) is None:
            with_units.remove(key)
    numeric |= with_units
    offers = [k for k in keys if k in numeric and k not in ("id", "key") and not looks_like_port(k)]
    return [*offers, COORDINATES] if places.points else offers


def _listed(offers: list[str]) -> str:
    return ", ".join(map(quote, offers[:10]))


def _from_attribute(draft: Draft, key: str, names: dict[str, str]) -> list[float]:
    texts = [link.attributes.get(key) for link in draft.links]
    distinct = dict.fromkeys(text for text in texts if text is not None)
    marks = decimal_marks(distinct) or draft.usual_decimal_mark
    numbers: dict[str | None, float] = {None: 1.0}
    for text in distinct:
        try:
            quantity = None if is_number(text) else in_usual_unit(text)
            numbers[text] = parse_number(text, marks) if quantity is None else quantity
            if numbers[text] < 0:
                raise ValueError("is negative")
        except ValueError as error:
            link = draft.links[texts.index(text)]
            ends = f"{quote(names[link.a])} - {quote(names[link.b])}"
            cause = f"the weight {quote(text)} of {ends} {error}"
            raise draft.error(link.line, cause) from None
    unweighted = [link for link, text in zip(draft.links, texts) if text is None]
    if draft.weights_are_optional and key == WEIGHT:
        unweighted = [link for link in unweighted if link.attributes]
    if unweighted:
        draft.notes.append(
            f"assumed a weight of 1 for {counted(len(unweighted), 'link')} with no {quote(key)}, "
            f"the first on line {unweighted[0].line}"
        )
    return [numbers[text] for text in texts]


def _from_coordinates(draft: Draft, places: Places) -> list[float]:
    if not places.points:
        raise draft.error(None, "no switch has coordinates: longitude and latitude, or x and y")
    distances = [places.distance(link.a, link.b) for link in draft.links]
    measured = [distance for distance in distances if distance]
    guess = statistics.median(measured) if measured else _FLOOR
    kind = "great-circle distances in km" if places.on_earth else "straight-line distances"
    draft.notes.append(f"the weights are {kind}")
    if None in distances:
        unplaced = {end for link in draft.links for end in (link.a, link.b)} - places.points.keys()
        draft.notes.append(
            f"coordinates are missing for {counted(len(unplaced), 'linked switch')}, so "
            f"{guess:.6g}{', the median length,' if measured else ''} was assumed for "
            f"{counted(distances.count(None), 'link')}"
        )
    return _with_floor(draft, [guess if distance is None else distance for distance in distances])


def _with_floor(draft: Draft, distances: list[float]) -> list[float]:
    """Raise distances of zero, by which stretch would divide, but never above a real one."""
    if all(distances):
        return distances
    floor = min([_FLOOR, *filter(None, distances)])
    draft.notes.append(
        f"gave a floor of {floor:.6g} to {counted(distances.count(0), 'link')} between switches "
        "at the same place"
    )
    return [distance or floor for distance in distances]
