"""The config's `tree` and `swaps`. Each is a list, or the name of a file that has it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from swaptree_controller.config.ports import read_port
from swaptree_controller.config.problems import collecting
from swaptree_controller.config.switches import SwitchNames
from swaptree_controller.core.settings import LinkName
from swaptree_topologies.documents import DocumentError, Value
from swaptree_topologies.tree_file import Shape, TreeFile, WrittenLink, read_swaps, read_tree


class OwnTreeReader:
    """`tree` is to be read before `swaps`."""

    def __init__(self, switches: SwitchNames, folder: Path, problems: list[DocumentError]) -> None:
        self._switches, self._folder, self._problems = switches, folder, problems
        self._shape = Shape()
        self._pairs: set[frozenset[int]] = set()  # that the tree joins

    def read_tree(self, section: Value) -> dict[str, Any]:
        file = self._file(section)
        return self._tree(file.tree() if file else read_tree(section))

    def read_swaps(self, section: Value) -> dict[str, Any]:
        file, swaps = self._file(section), {}
        found = self._tree(file.tree()) if file and file.has("tree") and not self._pairs else {}
        for written in file.swaps() if file else read_swaps(section):
            with collecting(self._problems):
                link, swap = map(self._name, written)
                if frozenset(link[:2]) in swaps:
                    raise written[0].error("has a swap link already")
                self._check_swap(written, link, swap)
                swaps[frozenset(link[:2])] = link, swap
        return {**found, "own_swaps": tuple(swaps.values())}

    def _file(self, section: Value) -> TreeFile | None:
        if isinstance(section.content, str) and not section.is_empty:
            return TreeFile(self._folder / section.text(), section.key)
        return None

    def _tree(self, written: list[WrittenLink]) -> dict[str, Any]:
        names = []
        for link in written:
            with collecting(self._problems):
                name = self._name(link)
                self._shape.add(link, name[:2])
                self._pairs.add(frozenset(name[:2]))
                names.append(name)
        return {"own_tree": tuple(names)}

    def _check_swap(
        self, written: tuple[WrittenLink, WrittenLink], link: LinkName, swap: LinkName
    ) -> None:
        """As far as the tree is given. The controller chooses the rest of it."""
        shape = self._shape
        if frozenset(link[:2]) not in self._pairs:
            if shape.connects(link.a, link.b):
                raise written[0].error("is not in the tree, so it needs no swap link")
        elif shape.connects(swap.a, swap.b):
            shape.check_swap(written, link[:2], swap[:2])

    def _name(self, link: WrittenLink) -> LinkName:
        if link.ends is None:
            raise link.error("is an id, which only a file with 'links' explains; write [a, b]")
        a, b = map(self._switches.find, link.ends)
        if a == b:
            raise link.error("has the same switch at both ends")
        a_port, b_port = (read_port(port) if port else None for port in link.ports)
        return LinkName(a, b, a_port, b_port)
