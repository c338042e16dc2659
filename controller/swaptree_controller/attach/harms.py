"""What stops working when a bridge that has forwarded by itself is attached."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from swaptree_controller.attach.machine import Machine, Row, read_flows

_DEFAULT_FLOW = "priority=0 actions=NORMAL"


def harms(machine: Machine, bridge: Row) -> Iterator[str]:
    yield from _addresses(machine, bridge)
    yield from _flows(bridge)
    yield from _root(bridge)
    for mirror in machine.follow(bridge, "mirrors"):
        yield (
            f"the mirror {''.join(mirror['name']) or 'with no name'} will show probes and "
            "rewritten addresses, and no longer select or deliver by VLAN; its output port "
            "becomes a host port, which floods reach and whose frames are let in"
        )
    if bridge["mcast_snooping_enable"] == ["true"]:
        yield "mcast_snooping_enable will have no effect: every multicast will reach every host"
    for port in machine.follow(bridge, "ports"):
        if len(port["interfaces"]) > 1:
            yield (
                f"the bond {port['name'][0]} will send on one member only. If it leads to a switch "
                "that is attached too, its members become separate links, one in use and the "
                "others spare: then leave it out of the config"
            )


def tls_harms(machine: Machine, targets: Sequence[str]) -> Iterator[str]:
    secure = [target for target in targets if target.startswith("ssl:")]
    if secure and not machine.switch["ssl"]:
        yield (
            f"Open vSwitch's database has no key, so the bridge cannot reach {secure[0]} and will "
            "forward nothing; run `ovs-vsctl set-ssl KEY CERTIFICATE CA` first"
        )


def _addresses(machine: Machine, bridge: Row) -> Iterator[str]:
    for one in _patched_to(machine, bridge):
        where = "" if one is bridge else f", whose bridge {one['name'][0]} is patched to this one"
        names = [i["name"][0] for i in machine.interfaces(one) if i["type"] == ["internal"]]
        for name in names:  # it grows as we go
            names += [u for u, lower in machine.lower.items() if lower == name and u not in names]
            over = f" over {machine.lower[name]}" if name in machine.lower else ""
            if machine.addresses.get(name):
                yield (
                    f"this machine's address {machine.addresses[name][0]} is on {name}{over}"
                    f"{where}. It is cut off until the controller has reached the bridge, and for "
                    "good if the way to the controller is through it"
                )


def _patched_to(machine: Machine, bridge: Row) -> list[Row]:
    """The bridge itself, and all that a chain of patch ports leads to."""
    owners = {
        i["name"][0]: one for one in machine.bridges.values() for i in machine.interfaces(one)
    }
    found = [bridge]
    for one in found:
        for interface in machine.interfaces(one):
            peer = owners.get(interface["options"].get("peer"))
            if interface["type"] == ["patch"] and peer and peer not in found:
                found.append(peer)
    return found


def _flows(bridge: Row) -> Iterator[str]:
    name = bridge["name"][0]
    own = [] if bridge["controller"] else [f for f in read_flows(bridge) if f != _DEFAULT_FLOW]
    if own:
        count = "its flow" if len(own) == 1 else f"its {len(own)} flows"
        yield (
            f"Open vSwitch will clear {count} when it gets a controller, and `swaptree detach` "
            f"restores none; save them with `ovs-ofctl --no-stats dump-flows {name}`"
        )


def _root(bridge: Row) -> Iterator[str]:
    if len(bridge["ports"]) < 3:  # its own, and one more: no way leads through it
        return
    for protocol, status in ("rstp", bridge["rstp_status"]), ("stp", bridge["status"]):
        own = status.get(f"{protocol}_bridge_id")
        root = status.get("rstp_root_id" if protocol == "rstp" else "stp_designated_root")
        if bridge[f"{protocol}_enable"] == ["true"] and own and own == root:
            yield (
                f"it is {protocol.upper()}'s root. The other bridges must then elect a new one, "
                "which can stop or duplicate frames for longer; if any are left, take this one last"
            )
