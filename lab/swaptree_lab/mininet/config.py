"""The controller config that matches a plan."""

from __future__ import annotations

import yaml

from .plan import Plan


def controller_config(plan: Plan, criterion: str, root: str) -> str:
    """YAML with the topology's names and weights. Ids are in hex, which no name can shadow."""
    head = {
        "criterion": criterion,
        "root": next(hex(number) for number, name in plan.names.items() if name == root),
        "switches": {hex(number): name for number, name in plan.names.items()},
    }
    links = [
        {**cable._asdict(), "a": hex(cable.a), "b": hex(cable.b)}
        for cable in plan.cables
        if cable.weight != 1
    ]
    text = yaml.safe_dump(head, sort_keys=False, allow_unicode=True)
    if links:
        text += yaml.safe_dump(
            {"links": links}, sort_keys=False, default_flow_style=None, width=200
        )
    return text
