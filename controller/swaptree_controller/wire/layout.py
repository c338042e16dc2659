"""Numbers and structures from the OpenFlow 1.3 specification."""

from __future__ import annotations

from struct import Struct

VERSION = 4

# Message types.
HELLO = 0
ERROR = 1
ECHO_REQUEST = 2
ECHO_REPLY = 3
FEATURES_REQUEST = 5
FEATURES_REPLY = 6
SET_CONFIG = 9
PACKET_IN = 10
FLOW_REMOVED = 11
PORT_STATUS = 12
PACKET_OUT = 13
FLOW_MOD = 14
GROUP_MOD = 15
MULTIPART_REQUEST = 18
MULTIPART_REPLY = 19
BARRIER_REQUEST = 20
BARRIER_REPLY = 21
SET_ASYNC = 28
METER_MOD = 29

# Multipart types.
FLOW_STATS = 1
TABLE_STATS = 3
PORT_STATS = 4
GROUP_DESC = 7
METER_CONFIG = 10
PORT_DESC = 13

# Instruction types.
GOTO_TABLE = 1
WRITE_METADATA = 2
APPLY_ACTIONS = 4
METER = 6

# A meter's units, and the one type of band that we use.
KBITS_A_SECOND, FRAMES_A_SECOND = 1, 2
DROP_BAND = 1

# Action types.
OUTPUT = 0
PUSH_VLAN = 17
POP_VLAN = 18
GROUP = 22
SET_FIELD = 25

SELECT = 1
FAST_FAILOVER = 3
ANY = 0xFFFFFFFF  # any port, any group, no buffer

# Each field's OXM class and number, as the top 23 bits of its header, and its length.
FIELDS = {
    "in_port": (0x400000, 4),
    "metadata": (0x400002, 8),
    "eth_dst": (0x400003, 6),
    "eth_src": (0x400004, 6),
    "eth_type": (0x400005, 2),
    "vlan_vid": (0x400006, 2),
    "vlan_pcp": (0x400007, 1),
    "ip_proto": (0x40000A, 1),
    "icmpv6_type": (0x40001D, 1),
}
# Any other field is named by this prefix and those two numbers, so that its flow can be deleted.
OTHER_FIELD = "oxm"

HEADER = Struct("!BBHI")  # version, type, length, xid
TYPE_LENGTH = Struct("!HH")  # opens a match, an instruction and an action
BUCKET = Struct("!HHII4x")  # length, weight, watched port, watched group
METADATA = Struct("!HH4xQQ")

# Our requests share the top half of their xids, which tells their replies from other apps'.
XID = 0x53570000
XID_MASK = 0xFFFF0000
# A multipart request's xid holds its type. These bits, and this xid, mark what else it is for.
FOR_AUDIT = 0x40
SET_UP_XID = XID | 0x20
FOR_INGRESS = 0x80


def padded(length: int) -> int:
    return (length + 7) & ~7
