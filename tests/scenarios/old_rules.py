"""Earlier releases' rules, as `ovs-ofctl dump-groups` and `dump-flows` showed them on grid:2x3.

Link 0 is cut in all but `04e79d0-steady`. The others of 04e79d0 are the steps of the move off it.
"""

from pathlib import Path

from swaptree_controller.core.openflow import (
    CONTROLLER,
    EXACT,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    AddFlow,
    AddGroup,
    Bucket,
    Field,
    Flow,
    Group,
)

FOLDER = Path(__file__).with_name("dumps")
STEPS = [f"04e79d0-{step}" for step in ("steady", "lay", "divert", "rewire", "return", "clear")]
SWAPPED = "5222b97-swapped"
NAMES = {"dl_dst": "eth_dst", "dl_src": "eth_src", "in_port": "in_port", "metadata": "metadata"}


def dump(name):
    """Each switch's groups and then its flows, as lines."""
    blocks = (block.splitlines() for block in (FOLDER / f"{name}.txt").read_text().split("# ")[1:])
    return {switch: lines for switch, *lines in blocks}


def change(line):
    if line.startswith("group_id="):
        head, *buckets = line.split(",bucket=watch_port:")
        parts = (bucket.split(",actions=") for bucket in buckets)
        buckets = tuple(Bucket(int(port), instructions(text)[0]) for port, text in parts)
        return AddGroup(Group(int(head.split(",")[0].split("=")[1]), buckets))
    head, text = line.split(" actions=")
    words = dict(word.split("=") for word in head.replace(",", " ").split() if "=" in word)
    table, priority, cookie, idle = (
        int(words.pop(key, "0"), 0) for key in ("table", "priority", "cookie", "idle_timeout")
    )
    match = tuple(sorted(one for key, value in words.items() for one in fields(key, value)))
    return AddFlow(Flow(table, priority, match, *instructions(text), cookie, idle))


def number(text):
    return int(text.replace(":", ""), 16) if ":" in text else int(text, 0)


def fields(key, text):
    value, mask, *_ = *map(number, text.split("/")), EXACT
    if key == "dl_vlan":
        return [Field("vlan_vid", VLAN_PRESENT | value)]
    if (key, value) == ("vlan_tci", 0):
        return [Field("vlan_vid", 0)]
    if key == "vlan_tci":
        return [Field("vlan_pcp", value >> 13), Field("vlan_vid", value & 0x1FFF, mask & 0x1FFF)]
    return [Field(NAMES[key], value, mask)]


def instructions(text):
    actions, metadata, goto = [], None, None
    for word in text.split(","):
        kind, _, value = word.partition(":")
        if kind == "goto_table":
            goto = int(value)
        elif kind == "write_metadata":
            metadata = tuple(map(number, value.split("/")))
        elif kind == "set_field":
            actions.append(Action(value.split("->")[1], number(value.split("->")[0])))
        elif kind in ("CONTROLLER", "IN_PORT"):
            actions.append(Action("output", IN_PORT if kind == "IN_PORT" else CONTROLLER))
        elif kind != "drop":
            actions.append(Action(kind, number(value or "0")))
    return tuple(actions), metadata, goto
