"""Makes Open vSwitch look like a lesser switch, by editing its OpenFlow messages on their way."""

import struct
from contextlib import contextmanager

from swaptree_lab.ovs.network import OPENFLOW
from swaptree_lab.ovs.relay import Relay

FEATURES_REPLY, PACKET_IN, FLOW_MOD, MULTIPART_REQUEST = 6, 10, 14, 18
GROUP_DESC, PORT_DESC = 7, 13


def with_cookie(cookie):
    def edit(message):
        if message[1] == PACKET_IN:
            struct.pack_into("!Q", message, 16, cookie)

    return edit


def with_tables(count):
    def edit(message):
        if message[1] == FEATURES_REPLY:
            message[20] = count
        elif message[1] == FLOW_MOD and count <= message[24] < 255:
            message[24] = 254  # a table that Open vSwitch refuses

    return edit


def without_multipart(kind):
    def edit(message):
        if message[1] == MULTIPART_REQUEST and message[8:10] == kind.to_bytes(2, "big"):
            message[8:10] = b"\x7f\xff"  # a kind that Open vSwitch refuses

    return edit


class _Editor(Relay):
    def __init__(self, listener, connect, edit):
        self._edit = edit
        super().__init__(listener, connect)

    def _pieces(self, source):
        with source.makefile("rb") as messages:
            while len(header := messages.read(8)) == 8:
                message = bytearray(header + messages.read(int.from_bytes(header[2:4], "big") - 8))
                self._edit(message)
                yield message


@contextmanager
def lesser(network, switches, edit):
    """`edit` changes each message between these switches and the controller, in place."""

    def connect():
        far = network.tcp_socket()
        if far.connect_ex(OPENFLOW):
            far.close()
            raise ConnectionRefusedError
        return far

    listener = network.tcp_socket()
    listener.bind(("127.0.0.1", 0))
    listener.listen()
    with _Editor(listener, connect, edit):
        for switch in switches:
            network.set_controller(switch, "tcp:{}:{}".format(*listener.getsockname()))
        try:
            yield
        finally:
            for switch in switches:
                network.set_controller(switch)
