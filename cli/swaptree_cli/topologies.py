"""`swaptree topologies`: the names that a TOPOLOGY argument can take."""

from __future__ import annotations

import argparse
import shutil
import textwrap

from swaptree_topologies import TopologyError, catalog
from swaptree_topologies.documents import suggestion
from swaptree_topologies.generators import GENERATORS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "search",
        metavar="WORD",
        nargs="?",
        help="list only the full names that contain this, one a line",
    )
    choice.add_argument(
        "--example", metavar="NAME", help="print a commented example file, to start your own from"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.example is not None:
        _print_example(arguments.example)
    elif arguments.search is not None:
        _print_matches(arguments.search)
    else:
        _print_overview()
    return 0


def _print_example(typed: str) -> None:
    examples = _members(catalog.EXAMPLES)
    name = typed.casefold().removeprefix(f"{catalog.EXAMPLES}/")
    if name not in examples:
        hint = suggestion(name, examples) or f"; the examples are {', '.join(examples)}"
        raise TopologyError(f"no example is named {typed!r}{hint}")
    print(catalog.files()[f"{catalog.EXAMPLES}/{name}"].read_text(encoding="utf-8"), end="")


def _print_matches(word: str) -> None:
    names = [*(f"{kind}:{each.example}" for kind, each in GENERATORS.items()), *catalog.files()]
    matches = [name for name in names if word.casefold() in name.casefold()]
    if not matches:
        parts = (part for name in names for part in name.replace(":", "/").split("/"))
        raise TopologyError(f"no name contains {word!r}{suggestion(word, parts)}")
    print("\n".join(matches))


def _print_overview() -> None:
    print("Generators, in any size")
    for kind, generator in GENERATORS.items():
        print(f"  {kind + ':' + generator.example:16}{generator.summary}")
    width = min(shutil.get_terminal_size().columns, 100)
    for group, summary in catalog.GROUPS.items():
        members = _members(group)
        print(f"\n{group}/ ({len(members)}): {summary}")
        if any("/" in member for member in members):
            listing = f"{group}/{members[0]} to {group}/{members[-1]}"
            listing += f"; `swaptree topologies {group}` lists them"
        else:
            listing = " ".join(members)
        for line in textwrap.wrap(listing, max(width - 2, 40), break_on_hyphens=False):
            print(f"  {line}")
    print("\nName one as sndlib/germany50, or just germany50. Letter case is free.")


def _members(group: str) -> list[str]:
    return [name.partition("/")[2] for name in catalog.files() if name.startswith(f"{group}/")]
