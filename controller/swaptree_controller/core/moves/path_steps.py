"""The steps by which a switch gets other next hops, break before make.

A switch hands a frame to the tree if it has no live next hop for it. So a hop can be withdrawn at
any time, and nothing is lost. New hops are added only once every switch in reach is certain to
hold none but new ones. Old and new hops therefore never meet, and no frame loops.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from swaptree_controller.core.shortest_paths import Hops
from swaptree_controller.core.values.forwarding import CHOICE_NUMBERS, NextHops, Paths

Choices = Mapping[int, NextHops]
Step = Callable[[Paths, Hops], Choices]  # from what a switch has, and what it is to come to


def lay(paths: Paths, target: Hops) -> Choices:
    """Add the select groups. Open vSwitch's cache may still drop frames for an id that it knew."""
    needed = (*_shared(paths.hops, target), *target)
    return _with(paths.choices, (ports for ports in needed if len(ports) > 1))


def withdraw(paths: Paths, target: Hops) -> Choices:
    return _assign(paths, _shared(paths.hops, target))


def extend(paths: Paths, target: Hops) -> Choices:
    return _assign(paths, target)


def clear(paths: Paths, target: Hops) -> Choices:
    """Only now have the cached flows stopped using the old groups."""
    return {number: choice for number, choice in paths.choices.items() if choice.labels}


STEPS: list[Step] = [lay, withdraw, extend, clear]  # the first that changes any switch is taken


def _shared(held: Hops, target: Hops) -> Hops:
    """The hops that both have."""
    if held == target:
        return held
    kept: dict[tuple[int, ...], int] = {}
    for ports, labels in held.items():
        is_right = not labels & ~target.get(ports, 0)
        for others, theirs in [(ports, labels)] if is_right else target.items():
            if labels & theirs and (both := tuple(port for port in ports if port in others)):
                kept[both] = kept.get(both, 0) | labels & theirs
    return kept


def _with(choices: Choices, needed: Iterable[tuple[int, ...]]) -> Choices:
    """If the numbers run out, the rest waits until `clear` has freed some."""
    missing = set(needed).difference(choice.ports for choice in choices.values())
    if not missing:
        return choices
    free = (number for number in CHOICE_NUMBERS if number not in choices)
    return {**choices, **{n: NextHops(ports, 0) for n, ports in zip(free, sorted(missing))}}


def _assign(paths: Paths, hops: Hops) -> Choices:
    if hops == paths.hops:
        return paths.choices
    choices, left = _with(paths.choices, hops), dict(hops)
    return {n: NextHops(ports, left.pop(ports, 0)) for n, (ports, _) in choices.items()}
