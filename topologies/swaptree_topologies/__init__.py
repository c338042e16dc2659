"""Topologies from files, generators and public collections, as plain data."""

from .loader import load
from .topology import Host, Link, Topology, TopologyError

__all__ = ["Host", "Link", "Topology", "TopologyError", "load"]
