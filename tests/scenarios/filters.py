"""What links with a device in the middle may pass."""

from swaptree_controller.core.datapath.header import split
from swaptree_controller.core.sensing import probes
from swaptree_lab.sim.frames import BROADCAST

IP, ARP = 0x0800, 0x0806


def ethertype(frame):
    return int.from_bytes(split(frame)[1][:2], "big")


def ip_and_arp(frame):
    return ethertype(frame) in (IP, ARP) or probes.address(frame) == probes.BPDU


def without_bpdus(frame):
    return ethertype(frame) in (IP, ARP)


def tagged(frame):
    return bool(split(frame)[0].tags) or probes.address(frame) == probes.BPDU


def no_multicast(frame):
    return probes.address(frame) == BROADCAST or not probes.is_flooded(frame)


# These show before a host has sent anything.
FILTERS = [ip_and_arp, tagged, no_multicast]


def no_probe_type(frame):
    return ethertype(frame) != 0x88B5


def ip_only(frame):
    return ethertype(frame) == IP


def in_vlan_30(frame):
    return [tag & 0xFFF for tag in split(frame)[0].tags] == [30]


def known_senders(frame):
    return split(frame)[0].source != probes.SOURCE
