"""Topologies from files, generators and public collections, as plain data."""

from .loader import load
from .topology import Demand, Host, Link, Topology, TopologyError

__all__ = ["Demand", "Host", "Link", "Topology", "TopologyError", "load"]
