"""Read which IP addresses a frame of ARP or neighbour discovery claims, and for whom."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv4Address, IPv6Address
from typing import Union

from swaptree_controller.core.datapath.header import ARP, ICMPV6, IPV6, Header

IpAddress = Union[IPv4Address, IPv6Address]

ROUTER_SOLICITATION, ROUTER_ADVERTISEMENT, SOLICITATION, ADVERTISEMENT = range(133, 137)
_OPTIONS_AT = {
    ROUTER_SOLICITATION: 8,
    ROUTER_ADVERTISEMENT: 16,
    SOLICITATION: 24,
    ADVERTISEMENT: 24,
}
DISCOVERY_TYPES = tuple(_OPTIONS_AT)

_ETHERNET_AND_IPV4 = bytes.fromhex("0001 0800 06 04")
_BROADCAST = IPv4Address("255.255.255.255")
_REQUEST, _REPLY = b"\0\1", b"\0\2"
_NOT_ROUTED = 255  # as a hop limit
_OVERRIDE = 0x20  # proxies and anycast addresses leave it clear
_SOURCE_MAC, _TARGET_MAC = 1, 2  # options


def claims(header: Header, rest: bytes) -> Iterator[tuple[IpAddress, int]]:
    """Each with the MAC address that peers are told to use, which for VRRP is not the sender's.

    A probe for an address that is not yet in use comes from no address, and claims nothing.
    """
    eth_type, ip_proto, icmp_type = header.protocol
    found: Iterator[tuple[IpAddress, int]] = iter(())
    if eth_type == ARP:
        found = _in_arp(rest[2:])
    elif (eth_type, ip_proto) == (IPV6, ICMPV6) and icmp_type in DISCOVERY_TYPES:
        found = _in_discovery(rest[2:], header.source)
    for ip, mac in found:
        if not (ip.is_unspecified or ip.is_multicast or ip.is_loopback or ip == _BROADCAST):
            yield ip, mac


def _in_arp(packet: bytes) -> Iterator[tuple[IpAddress, int]]:
    if len(packet) >= 28 and packet[:6] == _ETHERNET_AND_IPV4 and packet[6:8] in (_REQUEST, _REPLY):
        yield IPv4Address(packet[14:18]), int.from_bytes(packet[8:14], "big")


def _in_discovery(packet: bytes, sender: int) -> Iterator[tuple[IpAddress, int]]:
    message = packet[40 : 40 + int.from_bytes(packet[4:6], "big")]
    options_at = _OPTIONS_AT[packet[40]]
    if packet[7] != _NOT_ROUTED or len(message) < options_at:
        return
    source, is_answer = IPv6Address(packet[8:24]), message[0] == ADVERTISEMENT
    mac = _option(message[options_at:], _TARGET_MAC if is_answer else _SOURCE_MAC)
    if not is_answer:
        yield source, mac or sender
    elif (target := IPv6Address(message[8:24])) == source or message[4] & _OVERRIDE:
        yield target, mac or sender


def _option(options: bytes, wanted: int) -> int | None:
    while len(options) >= 8 and options[1]:
        if options[0] == wanted:
            return int.from_bytes(options[2:8], "big")
        options = options[8 * options[1] :]
    return None
