"""Listening sockets."""

from __future__ import annotations

import errno
import socket

from swaptree_controller.config import Address

_BACKLOG = 65535  # the kernel cuts it down to net.core.somaxconn


def listen(address: Address, purpose: str, setting: str) -> socket.socket:
    """Works at once after a crash, yet never shares a port with a running daemon."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(tuple(address))
        listener.listen(_BACKLOG)
    except OSError as error:
        listener.close()
        taken = error.errno == errno.EADDRINUSE
        cause = "the port is taken by another program" if taken else error.strerror
        raise OSError(
            f"cannot listen for {purpose} on {address}: {cause}; "
            f"choose another address with --{setting}, or '{setting}' in the config"
        ) from None
    return listener


def address_of(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])
