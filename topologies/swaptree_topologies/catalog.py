"""The networks on offer by name: the bundled examples and topohub's collections."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import topohub

from .documents.errors import nearest, quote
from .generators import GENERATORS
from .topology import TopologyError

EXAMPLES = "examples"
# A short name that is in two groups means the earlier one.
GROUPS = {
    EXAMPLES: "commented YAML files to copy and edit",
    "topozoo": "operators' networks from the Internet Topology Zoo",
    "sndlib": "reference networks from SNDlib",
    "backbone": "synthetic backbones of continents and the world",
    "caida": "networks of autonomous systems, from CAIDA's measurements",
    "gabriel": "synthetic long-haul networks, as gabriel/SWITCHES/NUMBER",
}


@cache
def files() -> dict[str, Path]:
    """The file behind each full name."""
    examples = Path(__file__).parent / EXAMPLES
    data = Path(topohub.__file__).parent / "data"
    found = {f"{EXAMPLES}/{path.stem}": path for path in sorted(examples.glob("*.yaml"))}
    for group in GROUPS:
        paths = {
            path.relative_to(data).with_suffix("").as_posix(): path
            for path in (data / group).rglob("*.json")
        }
        found.update((name, paths[name]) for name in sorted(paths, key=_natural_order))
    return found


def full_name(typed: str) -> str:
    """The full name that `typed` stands for, in any letter case and with or without its group."""
    spellings = {name.casefold(): name for name in files()}
    for name in files():
        if name.count("/") == 1:
            spellings.setdefault(name.partition("/")[2].casefold(), name)
    if typed.casefold() in spellings:
        return spellings[typed.casefold()]

    kind, _, size = typed.partition(":")
    spellings.update(
        (other, f"{other}:{size or generator.example}") for other, generator in GENERATORS.items()
    )
    match = nearest(kind, GENERATORS) if size else nearest(typed, spellings, likeness=0.7)
    hint = f"; did you mean {quote(spellings[match])}?" if match else "."
    raise TopologyError(
        f"no file or topology is named {quote(typed)}{hint} `swaptree topologies` lists the names."
    )


def _natural_order(name: str) -> list[str]:
    return [part.zfill(9) if part.isdigit() else part.casefold() for part in name.split("/")]
