"""Whole frames, VLAN tags included, to and from the hosts of a real network."""

import select
import socket
import struct
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
AUXDATA = struct.Struct("IIIHHHH")


@contextmanager
def host_sockets(network):
    with ExitStack() as stack:
        sockets = {name: stack.enter_context(network.packet_socket(name)) for name in network.hosts}
        for handle in sockets.values():
            handle.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        yield sockets


def receive(handle):
    """The kernel takes a frame's outer tag off, and reports it on the side."""
    frame, ((_, _, auxiliary),), _, _ = handle.recvmsg(2000, socket.CMSG_SPACE(AUXDATA.size))
    status, *_, control, ethertype = AUXDATA.unpack(auxiliary)
    if status & TP_STATUS_VLAN_VALID:
        return frame[:12] + struct.pack("!HH", ethertype, control) + frame[12:]
    return frame


def arrivals(sockets, timeout):
    """Each (host, frame), until none has come for `timeout()` seconds."""
    names = {handle: name for name, handle in sockets.items()}
    while ready := select.select(list(names), [], [], timeout())[0]:
        for handle in ready:
            yield names[handle], receive(handle)


def copies(sockets, frames, seconds=0.5):
    """For each of these frames, how often each host has got it or soon does."""
    counts = {frame: Counter() for frame in frames}
    deadline = time.monotonic() + seconds
    for host, frame in arrivals(sockets, lambda: max(0, deadline - time.monotonic())):
        if frame in counts:
            counts[frame][host] += 1
        if time.monotonic() > deadline + 5:
            break  # a loop is never quiet
    return list(counts.values())
