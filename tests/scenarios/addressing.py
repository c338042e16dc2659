"""Frames of ARP and neighbour discovery, for the model's hosts."""

import struct
from ipaddress import ip_address

from swaptree_lab.sim import BROADCAST, ethernet

SOLICITED, OVERRIDE = 0x40, 0x20


def arp(host, ip, *, target="10.9.9.9", to=BROADCAST, owner=None, vlans=(), operation=1):
    sender = (owner or host.mac).to_bytes(6, "big") + ip_address(ip).packed
    packet = struct.pack("!HHBBH", 1, 0x0800, 6, 4, operation) + sender
    packet += bytes(6) + ip_address(target).packed
    return ethernet(to, host.mac, packet, ethertype=0x0806, vlans=vlans)


def discovery(host, kind, source, target, *, flags=0, hop_limit=255, vlans=()):
    """A neighbour solicitation (135) or advertisement (136)."""
    message = struct.pack("!BBHB3x", kind, 0, 0, flags) + ip_address(target).packed
    if source != "::":
        message += bytes([kind - 134, 1]) + host.mac.to_bytes(6, "big")
    packet = struct.pack("!IHBB", 6 << 28, len(message), 58, hop_limit)
    packet += ip_address(source).packed + ip_address("ff02::1").packed + message
    return ethernet(0x333300000001, host.mac, packet, ethertype=0x86DD, vlans=vlans)


def say(network, host, frame, then=0.1):
    network.send(host, frame)
    network.run(then)
