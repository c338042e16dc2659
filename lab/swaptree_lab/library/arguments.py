"""Check what a caller gives `Lab`, and turn it into the lab's own terms."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swaptree_lab.controllers import Program, Remote, Rstp
from swaptree_lab.daemon_config import Setup
from swaptree_lab.user_config import apply_config
from swaptree_topologies import Topology
from swaptree_topologies.documents import suggestion

if TYPE_CHECKING:
    from swaptree_lab.ovs.testbed import Controller


def needs_real_switches(
    backend: object = "auto", controller: object = "swaptree", cluster: object = None, **_: object
) -> bool:
    return backend != "sim" and (backend == "ovs" or controller != "swaptree" or bool(cluster))


def one_of(what: str, given: object, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(given, str) or given not in known:
        some = ", ".join(known[:30]) + ", ..." * bool(known[30:])
        hint = suggestion(str(given), known) or (f"; there are {some}" if known else "")
        raise ValueError(f"there is no {what} {given!r}{hint}")
    return given


def number(what: str, given: object, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(given, bool) or not isinstance(given, Real):
        raise TypeError(f"{what} must be a number, not {given!r}")
    value = float(given)
    if not (math.isfinite(value) and least <= value <= most):
        bounds = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise ValueError(f"{what} must be {'finite' if least < 0 else bounds}, not {given!r}")
    return value


def path(given: object) -> Path:
    if not isinstance(given, (str, os.PathLike)):
        raise TypeError(f"a file's name must be text or a Path, not {given!r}")
    return Path(given)


def words(argv: Sequence[object]) -> tuple[str, ...]:
    """A program and its arguments, one by one or in a list."""
    if len(argv) == 1 and isinstance(argv[0], (list, tuple)):
        argv = argv[0]
    if not argv:
        raise ValueError("give a program and its arguments, such as 'ping', '-c1', '10.0.0.2'")
    for word in argv:
        if not isinstance(word, (str, int, float, os.PathLike)):
            raise TypeError(f"a program's arguments are text, numbers or paths, not {word!r}")
    if len(argv) == 1 and " " in str(argv[0]) and not os.path.exists(str(argv[0])):
        raise ValueError(f"no shell runs {argv[0]!r}: give each word as an argument of its own")
    return tuple(map(str, argv))


def choose_controller(
    topology: Topology, controller: Any, criterion: Any, root: Any, config: Any
) -> tuple[Controller, Topology, list[str]]:
    """The controller, the topology with the config's weights and risks, and notes."""
    if controller == "swaptree":
        return _swaptree(topology, criterion, root, config)
    if (criterion, root, config) != (None, None, None):
        raise ValueError("criterion, root and config are swaptree's, so not for another controller")
    if controller == "rstp":
        return Rstp(), topology, []
    if isinstance(controller, (list, tuple)):
        return Program(words(controller)), topology, []
    try:
        return Remote.parse(str(controller)), topology, []
    except ValueError:
        raise ValueError(
            "the controller must be 'swaptree', 'rstp', 'HOST:PORT' or a command as a list, "
            f"not {controller!r}"
        ) from None


def _swaptree(
    topology: Topology, criterion: Any, root: Any, config: Any
) -> tuple[Setup, Topology, list[str]]:
    from swaptree import CRITERIA

    setup = Setup()
    notes: list[str] = []
    if config is not None:
        setup, topology, notes = apply_config(path(config), topology)
    if criterion is not None:
        setup = setup._replace(criterion=one_of("criterion", criterion, CRITERIA))
    if root is not None:
        setup = setup._replace(root=one_of("switch", str(root), topology.switches))
    return setup, topology, notes
