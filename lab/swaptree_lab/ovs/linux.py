"""The few Linux calls that the standard library lacks."""

from __future__ import annotations

import ctypes
import fcntl
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_CLONE_NEWNET = 0x40000000
_SIOCETHTOOL = 0x8946
_ETHTOOL_STXCSUM = 0x17
_SO_ATTACH_FILTER = 26
_SO_RCVBUFFORCE = 33
_SOL_PACKET = 263
_PACKET_AUXDATA = 8
_PACKET_QDISC_BYPASS = 20
_PACKET_IGNORE_OUTGOING = 23
_AUXDATA = struct.Struct("I12xHH")  # status, the tag's control information, its protocol
_TAG_IS_VALID = 1 << 4
_RECEIVE_BUFFER = 4 << 20


def _set_namespace(descriptor: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def inside(namespace: str | None) -> Iterator[None]:
    """Move this thread into a named network namespace for a while. None stays put."""
    if namespace is None:
        yield
        return
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{namespace}") as away:
        _set_namespace(away.fileno())
        try:
            yield
        finally:
            _set_namespace(home.fileno())


def stop_checksum_offload(handle: socket.socket, interface: str) -> None:
    """A userspace switch would forward the unfinished checksums that offload leaves."""
    command = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
    request = struct.pack("16sP", interface.encode(), ctypes.addressof(command))
    fcntl.ioctl(handle, _SIOCETHTOOL, request.ljust(40, b"\0"))


def enlarge_receive_buffer(handle: socket.socket) -> None:
    handle.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    with suppress(PermissionError):  # only the real root may pass the machine's limit
        handle.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _RECEIVE_BUFFER)


def prepare_for_capture(handle: socket.socket) -> None:
    handle.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
    enlarge_receive_buffer(handle)


def prepare_for_relay(handle: socket.socket) -> None:
    prepare_for_capture(handle)
    handle.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)


def receive_with_tag(handle: socket.socket) -> bytes:
    """A whole frame. Linux takes its outer VLAN tag off, and hands that over on the side."""
    frame, ((_, _, details),), _, _ = handle.recvmsg(2048, socket.CMSG_SPACE(_AUXDATA.size))
    status, control, protocol = _AUXDATA.unpack(details)
    if status & _TAG_IS_VALID:
        return frame[:12] + struct.pack("!HH", protocol, control) + frame[12:]
    return frame


def pass_by_queues(handle: socket.socket) -> None:
    handle.setsockopt(_SOL_PACKET, _PACKET_QDISC_BYPASS, 1)


def has_kernel_datapath() -> bool:
    """Whether Open vSwitch's kernel module is loaded."""
    return os.path.exists("/sys/module/openvswitch")


def keep_niceness() -> None:
    """Linux may share the CPU out by session, and a new one forgets what `nice` asked for."""
    with suppress(OSError), open("/proc/self/autogroup", "w") as session:
        session.write(str(os.nice(0)))


def has_ipv6() -> bool:
    return os.path.exists("/proc/net/if_inet6")


def keep_frames_ending_with(handle: socket.socket, mark: bytes) -> None:
    """Have the kernel drop every frame whose last four bytes differ."""
    program = [
        (0x80, 0, 0, 0),  # A = length
        (0x14, 0, 0, 4),  # A -= 4
        (0x07, 0, 0, 0),  # X = A
        (0x40, 0, 0, 0),  # A = the word at X
        (0x15, 0, 1, int.from_bytes(mark, "big")),
        (0x06, 0, 0, 0xFFFF),  # keep
        (0x06, 0, 0, 0),  # drop
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    described = struct.pack("HP", len(program), ctypes.addressof(code))
    handle.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, described)
