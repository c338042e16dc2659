"""Say where the operator's own tree and swap links cannot be followed."""

from __future__ import annotations

from collections.abc import Iterable

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.own_tree import LinksByName, OwnTree

_KIND = "own-tree"
_MOST_LISTED = 5


def warn_of_own_tree(context: Context, known: Iterable[Link], home: frozenset[Link]) -> None:
    """A link that is only down is no mistake, so this goes by all known links and the home tree."""
    settings = context.settings
    missing: list[LinkName] = []
    unfit: list[LinkName] = []
    if settings.own_tree or settings.own_swaps:
        links = list(known)
        named = LinksByName(links)
        names = dict.fromkeys([*settings.own_tree, *(n for two in settings.own_swaps for n in two)])
        missing = [name for name in names if not named(name)]
        forest = Forest({dpid for link in [*links, *home] for dpid, _ in link}, home)
        for link, swap in settings.own_swaps:
            own = OwnTree(swaps=((named(link), named(swap)),))
            if named(link) and named(swap) and not own.swaps_in(forest):
                unfit.append(link)
    _tell(
        context, "missing", missing, "no link has been found for {} in the config's tree or swaps"
    )
    _tell(context, "unfit", unfit, "the config's swap link for {} does not fit the tree")


def _tell(context: Context, subject: str, names: list[LinkName], text: str) -> None:
    log = context.log
    if not names:
        log.withdraw(_KIND, subject)
        return

    def end(dpid: int, port: int | None) -> str:
        return log.name(dpid) + (f":{port}" if port else "")

    listed = ", ".join(f"{end(a, p)}-{end(b, q)}" for a, b, p, q in names[:_MOST_LISTED])
    listed += f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    log.warn(_KIND, subject, f"{text.format(listed)}, so the criterion chooses instead")
