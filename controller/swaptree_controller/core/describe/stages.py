"""What the state is read from."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.switches.stage import Switches
from swaptree_controller.core.tree.stage import TreeKeeper
from swaptree_controller.core.values.timing import Clock


class Stages(NamedTuple):
    settings: CurrentSettings
    clock: Clock
    log: Journal
    sensing: Sensing
    tree: TreeKeeper
    moves: Planner
    switches: Switches
