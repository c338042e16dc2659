"""The topology as Ryu's and ONOS's REST APIs give it. Both list a link from each of its ends."""

from __future__ import annotations

import re

from ..documents.errors import quote
from ..documents.values import Value
from ..draft import Attributes, Draft
from .fields import first_has, items, optional_text, scalars

_RYU_PORT = re.compile(r"[0-9a-fA-F]{8}")
_ONOS_LINK_KEY = re.compile(r"([^/]+/[^/-]+)-([a-z]+:.+)")


def is_ryu(document: Value) -> bool:
    return first_has(items(document, "links"), "src", "dpid")


def read_ryu(document: Value, draft: Draft) -> None:
    """The answer for links, or a mapping with the answers for `links`, `switches` and `hosts`."""
    for switch in document.at("switches").sequence():
        draft.add_switch(switch.at("dpid").text(), {}, switch.line)
    for link in items(document, "links"):
        (a, a_port), (b, b_port) = _ryu_port(link.at("src")), _ryu_port(link.at("dst"))
        draft.add_link(a, b, scalars(link), link.line, directed=True, ports=(a_port, b_port))
    for host in document.at("hosts").sequence():
        _add_host(host.at("mac").text(), [_ryu_port(host.at("port"))], host.line, draft)


def _ryu_port(port: Value) -> tuple[str, str]:
    dpid, number = port.at("dpid").text(), port.at("port_no").text()
    if _RYU_PORT.fullmatch(number):
        number = str(int(number, 16))
    return dpid, optional_text(port.at("name")) or number


def is_onos(document: Value) -> bool:
    configured = document.at("links").content
    if isinstance(configured, dict):
        return any(map(_ONOS_LINK_KEY.fullmatch, configured))
    return first_has(items(document, "links"), "src", "device")


def read_onos(document: Value, draft: Draft) -> None:
    """The answer for links, with any for `devices` and `hosts`, or a network configuration."""
    if isinstance(document.at("links").content, dict):
        _read_network_configuration(document, draft)
        return
    for device in document.at("devices").sequence():
        draft.add_switch(device.at("id").text(), scalars(device.at("annotations")), device.line)
    unusable = []
    for link in items(document, "links"):
        attributes = {**scalars(link.at("annotations")), **scalars(link)}
        kind, state = (attributes.get(key, "").upper() for key in ("type", "state"))
        if kind in ("EDGE", "VIRTUAL", "TUNNEL") or state == "INACTIVE":
            unusable.append(link.line)
        else:
            _add_onos_link(link.at("src"), link.at("dst"), attributes, draft)
    draft.note_ignored(unusable, "listing", "of an inactive link or of no cable between switches")
    for host in document.at("hosts").sequence():
        places = host.at("locations").sequence() or [host.at("location")]
        _add_host(host.at("id").text(), list(map(_onos_port, places)), host.line, draft)


def _read_network_configuration(document: Value, draft: Draft) -> None:
    for name, device in document.at("devices").entries().items():
        draft.add_switch(name, scalars(device.at("basic")), device.line)
    forbidden = []
    for key, link in document.at("links").entries().items():
        if not (ends := _ONOS_LINK_KEY.fullmatch(key)):
            raise link.error(f"{quote(key)} is not a link such as of:1/2-of:2/1")
        attributes = scalars(link.at("basic"))
        if attributes.get("allowed") == "false":
            forbidden.append(link.line)
            continue
        source, target = (Value(end, link.source, link.line) for end in ends.groups())
        _add_onos_link(source, target, attributes, draft)
    draft.note_ignored(forbidden, "listing", "of a link that is not allowed")
    for name, host in document.at("hosts").entries().items():
        places = host.at("basic", "locations").sequence()
        _add_host(name, list(map(_onos_port, places)), host.line, draft)


def _add_onos_link(source: Value, target: Value, attributes: Attributes, draft: Draft) -> None:
    (a, a_port), (b, b_port) = _onos_port(source), _onos_port(target)
    draft.add_link(a, b, attributes, source.line, directed=True, ports=(a_port, b_port))


def _onos_port(point: Value) -> tuple[str, str]:
    if isinstance(point.content, dict):
        key = "device" if point.at("elementid").is_empty else "elementid"
        return point.at(key).text(), point.at("port").text()
    device, _, port = point.text().rpartition("/")
    if not device or not port:
        raise point.error(f"{quote(point.text())} is not a device and a port, such as of:1/2")
    return device, port


def _add_host(name: str, ports: list[tuple[str, str]], line: int, draft: Draft) -> None:
    draft.add_host(name, line)
    for switch, port in ports:
        draft.add_link(name, switch, {}, line, ports=(None, port))
