"""From the two ends that a user names, to a frame and the port that it comes in on."""

from __future__ import annotations

import re
from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple

from swaptree_controller.core.datapath.header import Header
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.hosts.claims import IpAddress
from swaptree_controller.core.hosts.table import Address
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import (
    GROUP_BIT,
    LOCAL_PORT,
    TAG_TYPES,
    VLAN_ID,
    mac_text,
)
from swaptree_controller.core.sensing.probes import BROADCAST
from swaptree_controller.core.state.trace import Endpoint, Question
from swaptree_controller.core.values.slices import Sliced, collect
from swaptree_controller.core.vlans import PortVlans

_MAC = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{4}(\.[0-9a-f]{4}){2}", re.IGNORECASE)
_ANY_HOST = 0x025357000002  # sends from a port on which no host is known

_Hosts = tuple[tuple[Address, End], ...]


class BadQuestion(ValueError):
    pass


class Party(NamedTuple):
    """One reading of an end. A MAC address may be in several VLANs, and a port have many hosts."""

    mac: int | None
    vlan: int | None  # its id, or 0 for none; None if it is not known
    at: End | None
    is_gone: bool = False  # `at` is only where it was last seen


class Frame(NamedTuple):
    source: Party
    destination: Party
    at: End
    vlan: int
    header: Header


def frame_for(stages: Stages, question: Question) -> Sliced[Frame]:
    hosts = yield from collect(stages.hosts.table.places())
    sources = yield from _parties(stages, hosts, question.source)
    destinations = yield from _parties(stages, hosts, question.destination)
    if sources[0].at is None:
        why = "a host is known once it has sent a frame, so give its port instead"
        raise BadQuestion(f"no host is known to have the address {question.source}; {why}")
    vlan = question.vlan
    if vlan is None:
        vlan = _likely_vlan(stages, sources, destinations)
    source, destination = _in_vlan(sources, vlan), _in_vlan(destinations, vlan)
    assert source.at is not None
    native = _vlans_of(stages, source.at).native
    vlan = vlan or native
    tags = () if vlan == native else (TAG_TYPES[0] << 16 | vlan,)
    to = BROADCAST if destination.mac is None else destination.mac
    return Frame(source, destination, source.at, vlan, Header(to, source.mac or _ANY_HOST, tags))


def endpoint(stages: Stages, text: str, party: Party) -> Endpoint:
    mac = None if party.mac is None else mac_text(party.mac)
    place = party.at and stages.context.log.port(party.at)
    known = " at ".join(filter(None, [mac, place]))
    name = f"{ip} ({known})" if (ip := _ip(text)) else known
    return Endpoint(name, mac, *(party.at or (None, None)))


def _vlans_of(stages: Stages, at: End) -> PortVlans:
    return stages.context.settings.vlans.get(at, PortVlans())


def _likely_vlan(stages: Stages, sources: list[Party], destinations: list[Party]) -> int:
    """One that both ends are in, or else the source's."""
    theirs = sorted({one.vlan for one in destinations if one.vlan is not None})
    ours = sorted({one.vlan for one in sources if one.vlan is not None})
    port, far = sources[-1], destinations[-1]
    if port.mac is None and port.at:
        vlans = stages.context.settings.vlans.get(port.at)
        ours += [vlan for vlan in theirs if vlans is None or vlans.trunk >> vlan & 1]
        ours += [] if vlans is None else [vlans.native] if vlans.native else list(vlans.trunk_ids)
    if far.mac is None and far.at:
        vlans = _vlans_of(stages, far.at)
        theirs += [vlan for vlan in ours if (vlans.trunk | vlans.untagged) >> vlan & 1]
    return next((vlan for vlan in ours if vlan in theirs), ours[0] if ours else 0)


def _in_vlan(parties: list[Party], vlan: int) -> Party:
    return next((one for one in parties if one.vlan in (vlan, None)), parties[0])


def _parties(stages: Stages, hosts: _Hosts, text: str) -> Sliced[list[Party]]:
    if _MAC.fullmatch(text):
        mac = int(re.sub(r"[:.-]", "", text), 16)
        found = yield from _hosts_where(hosts, mac=mac)
        return found or [Party(mac, None, None)]
    if ip := _ip(text):
        return (yield from _claimants(stages, hosts, ip))
    at = yield from _port(stages, text)
    return [*(yield from _hosts_where(hosts, at=at)), Party(None, None, at)]


def _hosts_where(hosts: _Hosts, mac: int = GROUP_BIT, at: End | None = None) -> Sliced[list[Party]]:
    found = []
    for count, (address, place) in enumerate(hosts, 1):
        if address.mac == mac or place == at:
            found.append(Party(address.mac, address.vlan & VLAN_ID, place))
        if count % 1024 == 0:
            yield
    return sorted(found)


def _ip(text: str) -> IpAddress | None:
    with suppress(ValueError):
        return ip_address(text.partition("%")[0])
    return None


def _claimants(stages: Stages, hosts: _Hosts, ip: IpAddress) -> Sliced[list[Party]]:
    parties = []
    for _, host, was_at, _ in stages.hosts.snooper.book.find(ip):
        gone = Party(host.mac, host.vlan & VLAN_ID, was_at, is_gone=True)
        found = yield from _hosts_where(hosts, mac=host.mac)
        parties.append(next((one for one in found if one.vlan == gone.vlan), gone))
    if not parties:
        what = f"no host has shown {ip} in ARP or neighbour discovery"
        raise BadQuestion(f"{what}; give its MAC address or its port instead")
    return parties


def _port(stages: Stages, text: str) -> Sliced[End]:
    """SWITCH:PORT, each by name or by number, or a port's name alone."""
    switch, _, port = text.rpartition(":")
    log, ports, known = stages.context.log, stages.sensing.ports, list(stages.context.switches)
    names = yield from collect(map(log.name, known))
    dpids = [dpid for dpid, name in zip(known, names) if name == switch]
    dpids = dpids or [dpid for dpid in known if dpid == _number(switch)]
    number = LOCAL_PORT if port.upper() == "LOCAL" else _number(port)
    found = []
    for dpid in dpids:
        named = [one for one in ports.of(dpid) if one.number == number]
        named = named or [one for one in ports.of(dpid) if port and one.name == port]
        found += [End(dpid, one.number) for one in named]
    for dpid in [] if dpids else known:
        found += [End(dpid, one.number) for one in ports.of(dpid) if text and one.name == text]
        yield
    if len(found) > 1:
        some = ", ".join(f"{dpid:#x}:{number}" for dpid, number in found[:3])
        raise BadQuestion(f"{text!r} names {len(found)} ports; give one of them, such as {some}")
    if not found and dpids:
        raise BadQuestion(f"switch {log.name(dpids[0])} has no port {port!r} that is known")
    if not found:
        raise BadQuestion(
            f"{text!r} is not a MAC address, an IP address, or a port of a known switch, "
            "written SWITCH:PORT"
        )
    return found[0]


def _number(text: str) -> int | None:
    with suppress(ValueError):
        return int(text[:32], 16 if text.lower().startswith("0x") else 10)
    return None
