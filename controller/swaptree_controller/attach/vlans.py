"""Turn the ports' tag, trunks and vlan_mode into the config's words, and compare the two."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from swaptree_controller.attach.machine import Machine, Row
from swaptree_controller.config.ports import LOCAL
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.vlans import PortVlans
from swaptree_topologies.vlans import FIRST_VLAN, LAST_VLAN, VlanSet

_LOCAL_OFPORT = 65534
_EVERY_VLAN = range(FIRST_VLAN, LAST_VLAN + 1)


class Member(NamedTuple):
    """An interface of a bridge. Each member of a bond is an OpenFlow port of its own."""

    port: Row
    interface: Row
    end: End
    vlans: PortVlans | None


def members(machine: Machine, bridge: Row) -> list[Member]:
    """Raises a ValueError for a port that the config cannot describe."""
    found, dpid = [], int(bridge["datapath_id"][0], 16)
    for port in machine.follow(bridge, "ports"):
        vlans = _port_vlans(port)
        for interface in machine.follow(port, "interfaces"):
            # One whose device is missing has no number yet, unless it has asked for one.
            numbers = map(int, interface["ofport"] + interface["ofport_request"])
            if number := next((one for one in numbers if one > 0), None):
                end = End(dpid, LOCAL_PORT if number == _LOCAL_OFPORT else number)
                found.append(Member(port, interface, end, vlans))
    return sorted(found, key=lambda member: member.end)


def _port_vlans(port: Row) -> PortVlans | None:
    mode = "".join(port["vlan_mode"]) or ("access" if port["tag"] else "trunk")
    tag, trunks = int("".join(port["tag"]) or 0), list(map(int, port["trunks"]))

    def refusal(what: str) -> ValueError:
        cure = "change that, or clear it if the port leads to another of swaptree's switches"
        name = port["name"][0]
        return ValueError(f"the port {name!r} has {what}, which the config cannot express; {cure}")

    if mode not in ("access", "trunk", "native-untagged"):
        raise refusal(f"vlan_mode={mode}")
    if mode != "trunk" and tag not in _EVERY_VLAN:
        raise refusal(f"tag={tag}" if port["tag"] else f"vlan_mode={mode} and no tag")
    if mode == "access":
        return PortVlans(tag)
    if odd := [vlan for vlan in trunks if vlan not in _EVERY_VLAN]:
        raise refusal(f"VLAN {odd[0]} in its trunks")
    if mode == "trunk":
        return PortVlans.of(None, VlanSet(trunks)) if trunks else None
    return PortVlans.of(tag, VlanSet(trunks or _EVERY_VLAN))


def warnings(machine: Machine, bridge: Row, config: Mapping[End, PortVlans]) -> Iterator[str]:
    """A bridge with no VLANs of its own leaves them to the config."""
    ports = members(machine, bridge)
    if lacking := [one.interface["name"][0] for one in missing(ports, config)]:
        yield (
            f"swaptree ignores tag= and trunks=, and its config has no VLANs for "
            f"{', '.join(lacking)}, so their VLANs would no longer be kept apart; "
            "--write-config adds them"
        )
    for one in ports if any(one.vlans for one in ports) else ():
        if (given := config.get(one.end)) and given != one.vlans:
            here = one.vlans.describe() if one.vlans else "every VLAN"
            name = one.interface["name"][0]
            yield f"{name} has {here}, but the config gives it {given.describe()}, and that counts"
    numbered = {one.port["name"][0] for one in ports}
    for port in machine.follow(bridge, "ports"):
        name, priority_tags = port["name"][0], port["other_config"].get("priority-tags", "never")
        if name not in numbered and _port_vlans(port):
            yield f"{name} has no device and no ofport_request, so it would carry every VLAN"
        if priority_tags not in ("never", "false") and _port_vlans(port):
            yield f"{name} has priority-tags={priority_tags}, but would get its frames untagged"


def missing(ports: Sequence[Member], config: Mapping[End, PortVlans]) -> list[Member]:
    return [one for one in ports if one.vlans and one.end not in config]


def entries(ports: Sequence[Member]) -> list[dict[str, object]]:
    """For the config's `ports`. A switch's ports with the same VLANs share an entry."""
    alike: defaultdict[tuple[int, PortVlans, bool], list[int]] = defaultdict(list)
    for _, _, (dpid, port), vlans in ports:
        if vlans:
            alike[dpid, vlans, port == LOCAL_PORT].append(port)
    found = []
    for (dpid, vlans, is_local), numbers in alike.items():
        runs = _runs(VlanSet([] if is_local else numbers))
        entry: dict[str, object] = {"switch": f"0x{dpid:016x}"}
        entry["port"] = LOCAL if is_local else runs if runs[1:] else runs[0]
        if vlans.native:
            entry["vlan"] = vlans.native
        if vlans.trunk:
            entry["vlans"] = _runs(vlans.trunk_ids)
        found.append(entry)
    return found


def _runs(numbers: VlanSet) -> list[int | str]:
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in numbers.ranges()]
