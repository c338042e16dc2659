"""What the state is read from."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.stage import HostTracker
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.switches.stage import Installer
from swaptree_controller.core.tree.stage import TreeKeeper


class Stages(NamedTuple):
    context: Context
    sensing: Sensing
    tree: TreeKeeper
    moves: Planner
    hosts: HostTracker
    switches: Installer
