"""The controller config that matches a plan."""

from __future__ import annotations

import yaml

from .plan import Plan


def controller_config(plan: Plan, criterion: str, root: str) -> str:
    """YAML with the topology's names, weights, risks and places. Ids in hex shadow no name."""
    head = {
        "criterion": criterion,
        "root": next(hex(number) for number, name in plan.names.items() if name == root),
        "switches": {hex(number): name for number, name in plan.names.items()},
    }
    links = [
        {"a": hex(a), "a_port": a_port, "b": hex(b), "b_port": b_port, "weight": link.weight}
        | ({"risks": list(link.risks)} if link.risks else {})
        for a, a_port, b, b_port, link in plan.cables
        if link.weight != 1 or link.risks
    ]
    text = yaml.safe_dump(head, sort_keys=False, allow_unicode=True)
    places = {hex(number): list(place) for number, place in sorted(plan.places.items())}
    if lists := {key: rows for key, rows in (("links", links), ("places", places)) if rows}:
        text += yaml.safe_dump(
            lists,
            sort_keys=False,
            default_flow_style=None,
            width=200,
            allow_unicode=True,
        )
    return text
