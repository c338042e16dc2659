"""Compare bridges with what swaptree needs: what to change, and what attaching would harm."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from swaptree_controller.attach import commands, vlans
from swaptree_controller.attach.commands import Setting
from swaptree_controller.attach.harms import harms, tls_harms
from swaptree_controller.attach.machine import Machine, Row
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.vlans import PortVlans

_LISTENING = ("ptcp:", "pssl:", "punix:")
_USUAL_MTU, _TAG_BYTES = 1500, 4


class Change(NamedTuple):
    what: str
    otherwise: str
    words: list[str]
    interrupts: bool = False  # the bridge may stop forwarding until the controller has it


class BondMember(NamedTuple):
    switch: str
    port: int
    bond: str


class Review(NamedTuple):
    subject: str
    summary: str
    changes: list[Change]
    warnings: list[str]  # each needs the operator's consent
    bonds: Sequence[BondMember] = ()


def review(
    machine: Machine, names: Sequence[str], targets: Sequence[str], config: Mapping[End, PortVlans]
) -> list[Review]:
    """With no `targets`, a bridge keeps the controllers that it has, or gets the usual one."""
    reviews = [_bridge(machine, name, targets, f"c{n}") for n, name in enumerate(names)]
    reviews = [_with_vlans(each, machine, config) for each in reviews]
    limit = machine.switch["other_config"].get("vlan-limit", "1")
    if limit != "1":
        harm = "a frame with two VLAN tags loses one on a detour"
        change = Change(f"remove other_config:vlan-limit={limit}", harm, commands.ONE_TAG)
        others = ", ".join(sorted(set(machine.bridges).difference(names)))
        warning = f"vlan-limit also holds for {others}, whose flows could then match only one tag"
        reviews.append(Review("Open vSwitch", "all bridges", [change], [warning] * bool(others)))
    return reviews


def _bridge(machine: Machine, name: str, targets: Sequence[str], label: str) -> Review:
    bridge = machine.bridge(name)
    if not bridge["datapath_id"]:
        raise ValueError(f"the bridge {name!r} has not started: see the log of ovs-vswitchd")
    controllers = machine.follow(bridge, "controller")
    called = {c["target"][0]: c for c in controllers if not c["target"][0].startswith(_LISTENING)}
    targets = targets or sorted(called) or [commands.USUAL_TARGET]
    changes = list(_bridge_changes(bridge))
    for target in called.keys() & targets:
        changes += _controller_changes(called[target], bridge)
    warnings = []
    if called.keys() != set(targets):
        dropped = sorted(called.keys() - targets)
        kept = [c["_uuid"][0] for c in controllers if c["target"][0] not in dropped]
        new = [target for target in targets if target not in called]
        words = commands.controller_words(bridge["_uuid"][0], new, label, kept)
        now = f"it calls {', '.join(sorted(called)) or 'no controller'}"
        changes.append(Change(f"call {', '.join(targets)}", now, words, interrupts=True))
        if called and not called.keys() & targets:
            warnings.append(
                f"if {dropped[0]} is not swaptree, its flows stay and can loop; "
                "remove them with `ovs-ofctl -O OpenFlow13 del-flows`"
            )
    if any(change.interrupts for change in changes):
        warnings += harms(machine, bridge)
    warnings += tls_harms(machine, targets)
    bonds = []
    for bond, member in _bond_members(machine, bridge):
        number = member["ofport"][0]
        bonds.append(BondMember(f"0x{bridge['datapath_id'][0]}", int(number), bond))
        if member["ofport_request"] != [number]:
            harm = "the bond's config may come to name another port"
            changes.append(_set_on(member, Setting("ofport_request", number, harm)))
    summary = f"datapath id 0x{bridge['datapath_id'][0]}, controller {', '.join(targets)}"
    return Review(name, summary, changes, warnings, sorted(bonds))


def _bridge_changes(bridge: Row) -> Iterator[Change]:
    if bridge["protocols"] and commands.PROTOCOL not in bridge["protocols"]:
        words = commands.protocol_words(bridge["_uuid"][0])
        yield Change(f"add {commands.PROTOCOL} to protocols", "it does not offer that", words)
    harm = "the id changes when a port is added"
    pin = Setting(commands.DATAPATH_ID, bridge["datapath_id"][0], harm)
    pinned = _current(bridge, pin).lower().removeprefix("0x").zfill(len(pin.value))
    if pinned != pin.value:
        yield _set("bridge", bridge, pin)
    for setting in commands.BRIDGE:
        if _current(bridge, setting) != setting.value:
            yield _set("bridge", bridge, setting)._replace(interrupts=True)


def _controller_changes(controller: Row, bridge: Row) -> Iterator[Change]:
    has_no_in_band = _current(bridge, commands.NO_IN_BAND) == commands.NO_IN_BAND.value
    for setting in commands.CONTROLLER:
        is_needless = has_no_in_band and setting == commands.OUT_OF_BAND
        if not is_needless and _current(controller, setting) != setting.value:
            yield _set("controller", controller, setting)
    for setting in commands.CONTROLLER_UNSET:
        if (now := _current(controller, setting)) not in ("", setting.value):
            words = ["--", "clear", "controller", controller["_uuid"][0], setting.column]
            yield Change(f"remove {setting.column}={now}", setting.otherwise, words)


def _with_vlans(each: Review, machine: Machine, config: Mapping[End, PortVlans]) -> Review:
    bridge, changes = machine.bridges[each.subject], list(each.changes)
    ports = vlans.members(machine, bridge)
    for port, interface, end, own in ports:
        is_loose = end.port != LOCAL_PORT and interface["ofport_request"] != [str(end.port)]
        if (own or end in config) and is_loose and len(port["interfaces"]) == 1:
            harm = "its VLANs may come to be another port's"
            changes.append(_set_on(interface, Setting("ofport_request", str(end.port), harm)))
    if any(one.native for one in config.values()):
        changes += _mtu_changes(ports, config)
    warnings = [*vlans.warnings(machine, bridge, config), *each.warnings]
    return each._replace(changes=changes, warnings=warnings)


def _mtu_changes(ports: Sequence[vlans.Member], config: Mapping[End, PortVlans]) -> list[Change]:
    """Any port but an access port may be a link, where a frame has its VLAN's tag and ours."""
    needed, changes, internal = _USUAL_MTU + _TAG_BYTES, [], []
    for _, interface, end, _ in ports:
        mtu = int("".join(interface["mtu_request"] or interface["mtu"]) or 0)
        is_access = end in config and not config[end].trunk
        if interface["type"] == ["internal"] and mtu and not interface["mtu_request"]:
            harm = "it follows the other ports' MTU"
            internal.append(_set_on(interface, Setting("mtu_request", str(mtu), harm)))
        elif "".join(interface["type"]) in ("", "system") and _USUAL_MTU <= mtu < needed:
            harm = "full-size frames of access ports are lost on a detour"
            raised = _set_on(interface, Setting("mtu_request", str(needed), harm))
            changes += [] if is_access else [raised]
    return changes + internal if changes else []


def _set_on(interface: Row, setting: Setting) -> Change:
    change = _set("interface", interface, setting)
    return change._replace(what=f"{change.what} on {interface['name'][0]}")


def _bond_members(machine: Machine, bridge: Row) -> Iterator[tuple[str, Row]]:
    for port in machine.follow(bridge, "ports"):
        members = machine.follow(port, "interfaces")
        for member in members if len(members) > 1 else []:
            if member["ofport"] not in ([], ["-1"]):  # or else its device is missing
                yield port["name"][0], member


def _current(row: Row, setting: Setting) -> str:
    column, _, key = setting.column.partition(":")
    return str(row[column].get(key, "")) if key else "".join(row.get(column, []))


def _set(table: str, row: Row, setting: Setting) -> Change:
    words = ["--", "set", table, row["_uuid"][0], str(setting)]
    return Change(f"set {setting}", setting.otherwise, words)
