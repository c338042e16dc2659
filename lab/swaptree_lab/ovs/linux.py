"""The few Linux calls that the standard library lacks."""

from __future__ import annotations

import ctypes
import fcntl
import os
import select
import socket
import struct
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from swaptree_lab.errors import LabError

_CLONE_NEWNET = 0x40000000
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP = 0x8913, 0x8914, 1
_FLAGS_REQUEST = struct.Struct("16sH22x")
_SIOCETHTOOL = 0x8946
_ETHTOOL_STXCSUM = 0x17
_SO_ATTACH_FILTER = 26
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")
_NETLINK_NETFILTER, _NFTABLES_GROUP = 12, 1 << 6
_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_PACKET_AUXDATA = 8
_PACKET_QDISC_BYPASS = 20
_PACKET_IGNORE_OUTGOING = 23
_AUXDATA = struct.Struct("I12xHH")  # status, the tag's control information, its protocol
_TAG_IS_VALID = 1 << 4
_RECEIVE_BUFFER = 4 << 20
_DETAILS_ROOM = 128  # for a timestamp and a tag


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


def set_interfaces(interfaces: Iterable[str], is_up: bool) -> float:
    """Returns the time at which the first of them changed."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        requests = []
        for interface in interfaces:
            found = fcntl.ioctl(handle, _SIOCGIFFLAGS, _FLAGS_REQUEST.pack(interface.encode(), 0))
            name, flags = _FLAGS_REQUEST.unpack(found)
            requests.append(_FLAGS_REQUEST.pack(name, flags & ~_IFF_UP | is_up * _IFF_UP))
        began = time.time()
        for request in requests:
            fcntl.ioctl(handle, _SIOCSIFFLAGS, request)
    return began


def commit_rules(rules: str) -> float:
    """Run `nft`, and return when the kernel took the rules: long before `nft` has exited."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_NETFILTER) as news:
        news.bind((0, _NFTABLES_GROUP))
        with subprocess.Popen(
            ["nft", "-f", "-"], stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as nft:
            assert nft.stdin and nft.stderr
            with nft.stdin:
                nft.stdin.write(rules + "\n")
            select.select([news.fileno(), nft.stderr.fileno()], [], [])
            committed = time.time()
            complaint = nft.stderr.read()
    if nft.returncode:
        raise LabError(f"nft failed: {complaint.strip()}")
    return committed


def enlarge_receive_buffer(handle: socket.socket) -> None:
    handle.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    with suppress(PermissionError):  # only the real root may pass the machine's limit
        handle.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _RECEIVE_BUFFER)


def prepare_for_capture(handle: socket.socket) -> None:
    handle.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
    enlarge_receive_buffer(handle)


def prepare_for_relay(handle: socket.socket) -> None:
    prepare_for_capture(handle)
    keep_tags(handle)


def keep_tags(handle: socket.socket) -> None:
    """Linux takes a frame's outer VLAN tag off. Have it hand that over on the side."""
    handle.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)


def time_arrivals(handle: socket.socket) -> None:
    handle.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


def receive_timed(handle: socket.socket, size: int) -> tuple[bytes, float]:
    """A frame, whole after `keep_tags`, and after `time_arrivals` the Unix time of its arrival."""
    frame, details, _, _ = handle.recvmsg(size, _DETAILS_ROOM)
    arrived = 0.0
    for level, _, detail in details:
        if level == socket.SOL_SOCKET:
            seconds, nanoseconds = _TIMESPEC.unpack(detail)
            arrived = seconds + nanoseconds / 1e9
        else:
            status, control, protocol = _AUXDATA.unpack(detail)
            if status & _TAG_IS_VALID:
                frame = frame[:12] + struct.pack("!HH", protocol, control) + frame[12:]
    return frame, arrived


def count_dropped(handle: socket.socket) -> int:
    """The frames for which a packet socket has had no room since the last call."""
    return int(struct.unpack("II", handle.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))[1])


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
