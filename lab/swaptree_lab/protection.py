"""What swaptree's state promises that the switches survive with no controller."""

from __future__ import annotations

from swaptree_lab.actions import Do, parts
from swaptree_lab.faults import Plan
from swaptree_lab.testbed import State, Testbed


def is_protected(testbed: Testbed, plan: Plan) -> bool:
    """Ask before the fault, which is of a switch or of two links."""
    state = testbed.state()
    if state is None:
        return False
    if plan.switch is None:
        return _are_links_protected(testbed, state, plan)
    if plan.is_leaf:
        return True
    if any(action.do is Do.HANG for action in plan.fault):
        return False  # only the controller can notice it
    dpid = testbed.config.dpids[plan.switch]
    return any(row["dpid"] == dpid and row.get("protected") for row in state["switches"])


def _are_links_protected(testbed: Testbed, state: State, plan: Plan) -> bool:
    failing = set(map(testbed.config.link_id, plan.links))
    rows = [row for row in state["swaps"] if row["link"] in failing]
    if not rows:
        return True  # neither carries traffic
    if len(rows) == 1 and rows[0]["protected"] and failing.isdisjoint(rows[0]["cycle"]):
        return True  # the other is not on its detour
    left = set(testbed.damage.working()).difference(plan.links)
    stays_whole = parts(testbed.topology, left) == testbed.damage.part
    return stays_whole and all(row.get("survives_second_failure") for row in rows)
