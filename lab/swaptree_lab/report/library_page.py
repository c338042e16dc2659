"""The page of a network that a test or a script has driven."""

from __future__ import annotations

from datetime import datetime, timezone

from swaptree_lab.timeline import Timeline
from swaptree_topologies import Topology

from .document import document, fact_list
from .markup import tag
from .over_time import time_plot

SIMULATED = "Simulated: these are model switches, and their seconds are virtual, not measured."
ABOUT = (
    "Numbered lines mark what the lab did. A stream's line is the share of its frames that "
    "arrived, by the time at which they were sent."
)


def render_timeline(topology: Topology, backend: str, controller: str, timeline: Timeline) -> str:
    title, is_model = f"swaptree lab: {topology.name}", backend == "sim"
    facts = {
        "Ran on": "model switches" if is_model else "Open vSwitch",
        "Controller": controller,
        "Switches": f"{len(topology.switches):,}",
        "Links": f"{len(topology.links):,}",
    }
    if not is_model:
        origin = datetime.fromtimestamp(timeline.origin, timezone.utc)
        facts["Time 0"] = f"{origin:%Y-%m-%d %H:%M:%S}.{origin.microsecond // 1000:03} UTC"
    warning = tag("p", SIMULATED, class_="simulated") if is_model else ""
    plot = time_plot(timeline, "virtual s" if is_model else "s")
    return document(
        title,
        tag("header", tag("h1", title), fact_list(facts), warning),
        tag("section", tag("h2", "Over time"), tag("p", ABOUT, class_="hint"), plot),
    )
