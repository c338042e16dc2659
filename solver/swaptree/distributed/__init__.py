"""Best swaps with no central solver: nodes that know only their own links pass messages."""

from swaptree.distributed.api import CRITERIA, DistributedTable, distributed_swaps
from swaptree.distributed.network import Cost
from swaptree.distributed.rerouting import Rerouting

__all__ = ["CRITERIA", "Cost", "DistributedTable", "Rerouting", "distributed_swaps"]
