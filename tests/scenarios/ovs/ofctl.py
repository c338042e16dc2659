"""The core's rules in the words of ovs-ofctl, so that they reach a switch without our codec."""

from swaptree_controller.core.openflow import CONTROLLER, EXACT, IN_PORT, mac_text

RESERVED = {IN_PORT: "in_port", CONTROLLER: "controller"}


def value_text(name, value):
    return mac_text(value) if name in ("eth_dst", "eth_src") else str(value)


def action_text(kind, value):
    if kind == "output":
        return RESERVED.get(value, f"output:{value}")
    if kind == "pop_vlan":
        return kind
    if kind in ("group", "push_vlan"):
        return f"{kind}:{value}"
    return f"set_field:{value_text(kind, value)}->{kind}"


def field_text(name, value, mask):
    if name == "vlan_vid":
        # Without a mask, ovs-ofctl would read this as an id and add VLAN_PRESENT itself.
        return f"vlan_vid={value}/{mask & 0x1FFF}"
    text = f"{name}={value_text(name, value)}"
    return text if mask == EXACT else f"{text}/{value_text(name, mask)}"


def flow_text(flow):
    match = [field_text(*field) for field in sorted(flow.match, reverse=True)]
    actions = [action_text(*action) for action in flow.actions]
    if flow.metadata:
        actions.append("write_metadata:{}/{}".format(*flow.metadata))
    if flow.goto is not None:
        actions.append(f"goto_table:{flow.goto}")
    head = [f"table={flow.table}", f"priority={flow.priority}", *match]
    return ",".join([*head, "actions=" + (",".join(actions) or "drop")])


def group_text(group):
    if group.is_select:
        return f"group_id={group.id},type=select,bucket=actions="
    buckets = [
        f"bucket=watch_port:{port},actions=" + ",".join(action_text(*one) for one in actions)
        for port, actions in group.buckets
    ]
    return ",".join([f"group_id={group.id}", "type=ff", *buckets])


def copy_rules(model, real):
    for name, dpid in real.dpids.items():
        switch = model.switches[dpid]
        real.ofctl("del-flows", name)
        real.ofctl("del-groups", name)
        for command, lines in [
            ("add-groups", map(group_text, switch.groups.values())),
            ("add-flows", map(flow_text, switch.flows.values())),
        ]:
            real.ofctl(command, name, real.write("rules", "\n".join(lines) + "\n"))
