"""The flow tables. Each kind of rule is declared once, in the file for its topic.

`kinds` says how, and docs/architecture.md lists the tables.
"""

from swaptree_controller.core.rules import (
    bpdus,
    detours,
    flood_limits,
    flooding,
    host_edge,
    host_floods,
    hosts,
    leases,
    links,
    overlay,
    paths,
    probes,
    records,
    routes,
    snooping,
    stand_ins,
    vlans,
)

__all__ = [
    "bpdus",
    "detours",
    "flood_limits",
    "flooding",
    "host_edge",
    "host_floods",
    "hosts",
    "leases",
    "links",
    "overlay",
    "paths",
    "probes",
    "records",
    "routes",
    "snooping",
    "stand_ins",
    "vlans",
]
