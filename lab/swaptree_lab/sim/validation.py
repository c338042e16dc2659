"""The rules that an OpenFlow 1.3 switch refuses whatever it holds."""

from __future__ import annotations

from swaptree_controller.core.openflow import EXACT, VLAN_PRESENT, Action, Flow

_FIELD_BITS = {
    "eth_dst": 48,
    "eth_src": 48,
    "eth_type": 16,
    "icmpv6_type": 8,
    "in_port": 32,
    "ip_proto": 8,
    "metadata": 64,
    "vlan_pcp": 3,
    "vlan_vid": 13,
}
_UNMASKABLE = ("eth_type", "icmpv6_type", "in_port", "ip_proto", "vlan_pcp")
_ACTION_BITS = {
    "eth_dst": 48,
    "group": 32,
    "output": 32,
    "pop_vlan": 0,
    "push_vlan": 16,
    "vlan_pcp": 3,
    "vlan_vid": 13,
}


def flow_fault(flow: Flow) -> str | None:
    if not 0 <= flow.table < 255 or not 0 <= flow.priority < 1 << 16:
        return "the table or the priority is out of range"
    if not 0 <= flow.idle_timeout < 1 << 16:
        return "the idle timeout is out of range"
    if flow.goto is not None and not flow.table < flow.goto < 255:
        return "goto must name a later table"
    names = [field.name for field in flow.match]
    if names != sorted(set(names)):
        return "the match must be sorted, and name each field once"
    tagged = False
    for name, value, mask in flow.match:
        if name not in _FIELD_BITS:
            return f"unknown field {name}"
        whole = (1 << _FIELD_BITS[name]) - 1
        if mask != EXACT and (name in _UNMASKABLE or not 0 < mask < whole):
            return f"bad mask for {name}"
        if value & ~(mask & whole):
            return f"{name} has bits outside its mask"
        tagged |= name == "vlan_vid" and bool(value & VLAN_PRESENT)
    if "vlan_pcp" in names and not tagged:
        return "vlan_pcp needs a match on a tag"
    return actions_fault(flow.actions, tagged)


def actions_fault(actions: tuple[Action, ...], tagged: bool) -> str | None:
    tags = int(tagged)
    for kind, value in actions:
        if kind not in _ACTION_BITS:
            return f"unknown action {kind}"
        if not 0 <= value < 1 << _ACTION_BITS[kind]:
            return f"the value of {kind} is out of range"
        if kind in ("pop_vlan", "vlan_pcp", "vlan_vid") and not tags:
            return f"{kind} needs a tag"
        if kind == "vlan_vid" and not value & VLAN_PRESENT:
            return "vlan_vid must be set with VLAN_PRESENT"
        tags += (kind == "push_vlan") - (kind == "pop_vlan")
    return None
