"""The frames that the lab's hosts send. They are IPv4, so that any controller forwards them."""

from __future__ import annotations

import socket
import struct

from swaptree_lab.addresses import Address

UDP_PORT = 47474
ETH_P_ALL = 0x0003
ETH_P_IP = 0x0800
HOST_INTERFACE = "eth0"

# A frame ends with its stamp, where no tag that a switch pushes can move it.
STAMP = struct.Struct("!III4s")  # batch, stream, number, mark
NUMBERED = b"swp#"
TRACED = b"swp?"
RECORDED = b"swp@"  # of a stream that runs beside all else

EVERYONE = Address(b"\xff" * 6, "10.255.255.255")
GROUP = Address(bytes.fromhex("01005e7f0001"), "239.255.0.1")


def headers(source: Address, target: Address) -> bytes:
    """All of a UDP frame but its stamp."""
    padding = bytes(2)  # up to Ethernet's least size, so that nothing is added after the stamp
    size = 8 + len(padding) + STAMP.size
    addresses = socket.inet_aton(source.ip) + socket.inet_aton(target.ip)
    ip = struct.pack("!BBHHHBB", 0x45, 0, 20 + size, 0, 0x4000, 64, socket.IPPROTO_UDP)
    checksum = -sum(struct.unpack("!9H", ip + addresses)) % 0xFFFF
    ethernet = target.mac + source.mac + struct.pack("!H", ETH_P_IP)
    udp = struct.pack("!4H", UDP_PORT, UDP_PORT, size, 0)
    return ethernet + ip + struct.pack("!H", checksum) + addresses + udp + padding


def announcement(host: Address) -> bytes:
    """A gratuitous ARP request."""
    ip = socket.inet_aton(host.ip)
    arp = struct.pack("!HHHBBH", 0x0806, 1, ETH_P_IP, 6, 4, 1) + host.mac + ip + bytes(6) + ip
    return (EVERYONE.mac + host.mac + arp).ljust(60, b"\0")
