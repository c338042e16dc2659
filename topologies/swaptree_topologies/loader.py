"""Find out what a TOPOLOGY argument means, and load it."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from . import catalog
from .assemble import assemble
from .documents.errors import DocumentError, quote, suggestion
from .generators import GENERATORS, generate
from .readers import SUFFIXES, read_file
from .topology import Topology, TopologyError
from .weights import COORDINATES, HOPS, WEIGHT


def load(
    name_or_path: str | os.PathLike[str],
    weight: str | None = None,
    *,
    format: str | None = None,
    as_written: bool = False,
) -> Topology:
    """Read a topology file, run a generator (`ring:8`), or fetch a named network (`abilene`).

    `weight` is "hops", "coordinates" or a link attribute; None takes the topology's own weights.
    `format` and `as_written` overrule what would be guessed about a file, as the flags do.
    An existing file wins over a name. Anything wrong raises a TopologyError.

    >>> len(load("abilene").links)
    14
    """
    typed = os.fspath(name_or_path)
    kind, colon, size = typed.casefold().partition(":")
    # A folder such as ./abilene must not hide the name, but a pipe is as good as a file.
    is_file = os.path.exists(typed) and not os.path.isdir(typed)
    try:
        if is_file:
            with _collector_paused():
                return assemble(read_file(typed, format, as_written), weight)
        if format is not None:
            raise _missing_file(typed)
        if colon and kind in GENERATORS:
            if weight not in (None, HOPS, WEIGHT):
                raise TopologyError(f"{quote(typed)}: a generator's only weight is {HOPS!r}")
            return generate(kind, size)
        if Path(typed).suffix.lower() in SUFFIXES:
            raise _missing_file(typed)
        return _load_named(typed, weight)
    except DocumentError as error:
        raise TopologyError(str(error)) from None


def is_topology_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file that was given for something else reads as a network with links."""
    if not os.path.isfile(path):  # a pipe cannot be read again
        return False
    try:
        draft = read_file(os.fspath(path))
        topology = assemble(draft, HOPS)
    except DocumentError:
        return False
    # A config has `links` too, between datapath ids.
    by_id = draft.weights_are_optional and all(name[0].isdigit() for name in topology.switches)
    return bool(topology.links) and not (draft.may_be_config or by_id or _is_scattered(topology))


def _is_scattered(topology: Topology) -> bool:
    """Most texts read as some list of links, but in theirs no two links meet."""
    return not topology.links[0].a_port and len(topology.switches) >= 2 * len(topology.links)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Searching a large file's millions of values for cycles would add half again to the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _load_named(typed: str, weight: str | None) -> Topology:
    try:
        name = catalog.full_name(typed)
    except TopologyError:
        if os.path.isdir(typed):
            raise TopologyError(f"{quote(typed)} is a folder, not a topology file") from None
        raise
    draft = read_file(str(catalog.files()[name]), None, as_written=True)
    draft.name = draft.source = name
    if name.startswith(catalog.EXAMPLES):
        return assemble(draft, weight)
    # topohub has already worked out `dist` from the coordinates.
    topology = assemble(draft, "dist" if weight in (None, COORDINATES) else weight)
    in_degrees = all(abs(x) <= 180 and abs(y) <= 90 for x, y in topology.positions.values())
    on_earth = in_degrees and not name.startswith("gabriel/")
    if weight in (None, COORDINATES):
        topology = replace(topology, weighed_by="distance" + " in km" * on_earth)
    return replace(topology, on_earth=on_earth)


def _missing_file(typed: str) -> TopologyError:
    folder, name = os.path.split(typed)
    try:
        neighbours = os.listdir(folder or ".")
    except OSError:
        neighbours = []
    hint = suggestion(name, (other for other in neighbours if other != name))
    return TopologyError(f"there is no file {typed!r}{hint}")
