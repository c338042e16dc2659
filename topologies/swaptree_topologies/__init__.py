"""Topologies from files, generators and public collections, as plain data."""

from .loader import load
from .topology import Link, Topology, TopologyError

__all__ = ["Link", "Topology", "TopologyError", "load"]
