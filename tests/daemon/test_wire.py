import random
import struct
from contextlib import suppress

import pytest
from os_ken.ofproto import ofproto_parser, ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from benchmarks.scale_switches import FakeSwitch, host_frame, packet_in
from swaptree_controller.core import events
from swaptree_controller.core.openflow import (
    COOKIE,
    COOKIE_MASK,
    EXACT,
    AddFlow,
    AddGroup,
    Audit,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    ReadBack,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.wire import conversation, decode, encode, layout
from swaptree_controller.wire.conversation import Conversation, ProtocolError
from tests.daemon.rules import FLOWS, GROUP

DATAPATH = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)


def serialized(message):
    message.xid = layout.XID
    message.serialize()
    return bytes(message.buf)


def their_value(name, number):
    return number.to_bytes(6, "big").hex(":") if name in ("eth_dst", "eth_src") else number


def their_action(kind, value):
    if kind == "output":
        return parser.OFPActionOutput(value, ofp.OFPCML_NO_BUFFER)
    if kind == "pop_vlan":
        return parser.OFPActionPopVlan()
    if kind in ("group", "push_vlan"):
        return {"group": parser.OFPActionGroup, "push_vlan": parser.OFPActionPushVlan}[kind](value)
    return parser.OFPActionSetField(**{kind: their_value(kind, value)})


def their_flow_mod(flow, **options):
    fields = {
        name: their_value(name, value)
        if mask == EXACT
        else (their_value(name, value), their_value(name, mask))
        for name, value, mask in flow.match
    }
    return parser.OFPFlowMod(
        DATAPATH,
        table_id=flow.table,
        priority=flow.priority,
        idle_timeout=flow.idle_timeout,
        hard_timeout=flow.hard_timeout,
        flags=ofp.OFPFF_SEND_FLOW_REM if flow.idle_timeout else 0,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
        match=parser.OFPMatch(**fields),
        **options,
    )


@pytest.mark.parametrize("flow", FLOWS, ids=range(len(FLOWS)))
def test_a_flow_is_packed_as_os_ken_packs_it(flow):
    instructions = []
    if flow.actions:
        actions = [their_action(*action) for action in flow.actions]
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions))
    if flow.metadata:
        instructions.append(parser.OFPInstructionWriteMetadata(*flow.metadata))
    if flow.goto:
        instructions.append(parser.OFPInstructionGotoTable(flow.goto))
    add = their_flow_mod(flow, cookie=flow.cookie, instructions=instructions)
    delete = their_flow_mod(
        flow, cookie=COOKIE, cookie_mask=COOKIE_MASK, command=ofp.OFPFC_DELETE_STRICT
    )
    assert encode.add_flow(flow) == serialized(add)
    assert encode.delete_flow(flow) == serialized(delete)


def test_a_group_and_a_frame_are_packed_as_os_ken_packs_them():
    buckets = [
        parser.OFPBucket(watch_port=port, actions=[their_action(*action) for action in actions])
        for port, actions in GROUP.buckets
    ]
    add = parser.OFPGroupMod(DATAPATH, ofp.OFPGC_ADD, ofp.OFPGT_FF, GROUP.id, buckets)
    delete = parser.OFPGroupMod(DATAPATH, ofp.OFPGC_DELETE, group_id=GROUP.id)
    output = [parser.OFPActionOutput(7, 0)]
    out = parser.OFPPacketOut(DATAPATH, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, output, b"frame")
    assert encode.add_group(GROUP) == serialized(add)
    assert encode.delete_group(GROUP.id) == serialized(delete)
    assert encode.packet_out(7, b"frame") == serialized(out)


@pytest.mark.parametrize(
    ("cookie", "table", "port", "is_ours"),
    [
        (COOKIE, 0, 7, True),
        (0, 0, 7, False),
        (0, tables.SOURCE, 7, True),
        (2**64 - 1, tables.DESTINATION, 7, True),
        (0, tables.SOURCE + 1, 7, False),
        (5, tables.SOURCE, 7, False),
        (COOKIE, 0, ofp.OFPP_LOCAL, True),
        (COOKIE, 0, ofp.OFPP_ANY, False),
    ],
)
def test_a_packet_in_whose_port_is_not_the_first_field(cookie, table, port, is_ours):
    fields = struct.pack("!IQII", ofp.OXM_OF_METADATA, 5, ofp.OXM_OF_IN_PORT, port)
    body = struct.pack("!IHBBQHH", 0, 200, 1, table, cookie, 1, 24) + fields + bytes(2) + b"x" * 200
    data = encode.message(layout.PACKET_IN, body)
    theirs = ofproto_parser.msg(DATAPATH, *ofproto_parser.header(data), data)
    assert theirs.match["in_port"] == port
    talk = Conversation(1)
    talk.encode(map(AddFlow, FLOWS))
    (data,) = talk.with_cookies([data])
    assert decode.packet_in(data) == ((port, theirs.data[:64]) if is_ours else None)


def replies(messages, talk):
    """What a fake switch answers, message by message."""
    switch, sent = FakeSwitch(1, 3, []), []
    switch.send = sent.append
    switch.receive(talk.encode(messages), 0)
    data = b"".join(sent)
    while data:
        length = layout.HEADER.unpack_from(data)[2]
        yield data[:length]
        data = data[length:]


def test_a_read_back_in_many_parts_gives_one_snapshot_and_barriers_their_tokens(monkeypatch):
    flows = tuple(FLOWS[-1]._replace(priority=priority) for priority in range(250))
    messages = [AddGroup(GROUP), *map(AddFlow, flows), Barrier(), Barrier(2**40), ReadBack()]
    talk = Conversation(1)
    done, snapshot = filter(None, map(talk.decode, replies(messages, talk)))
    assert done == events.BarrierDone(1, 2**40)
    assert (snapshot.flows, snapshot.groups, len(snapshot.ports)) == (flows, (GROUP,), 3)

    monkeypatch.setattr(conversation, "MOST_READ_BACK", 200)
    with pytest.raises(ProtocolError, match="more than 200"):
        list(map(talk.decode, replies(messages, talk)))


def error(kind, code, refused, xid=layout.XID):
    return encode.message(layout.ERROR, struct.pack("!HH", kind, code) + refused[:64], xid)


@pytest.mark.parametrize(
    ("message", "kind", "code", "cause"),
    [
        (AddGroup(GROUP), ofp.OFPET_GROUP_MOD_FAILED, ofp.OFPGMFC_OUT_OF_GROUPS, "group"),
        (AddGroup(GROUP), ofp.OFPET_BAD_REQUEST, ofp.OFPBRC_BAD_TYPE, "group"),
        (AddGroup(GROUP), ofp.OFPET_GROUP_MOD_FAILED, ofp.OFPGMFC_GROUP_EXISTS, "group-exists"),
        (DeleteGroup(GROUP.id), ofp.OFPET_GROUP_MOD_FAILED, ofp.OFPGMFC_EPERM, "other"),
        (AddFlow(FLOWS[0]), ofp.OFPET_FLOW_MOD_FAILED, ofp.OFPFMFC_TABLE_FULL, "table-full"),
        (AddFlow(FLOWS[0]), ofp.OFPET_FLOW_MOD_FAILED, ofp.OFPFMFC_BAD_TABLE_ID, "no-such-table"),
        (AddFlow(FLOWS[0]), 999, 999, "other"),
    ],
)
def test_an_error_gets_its_cause_unless_it_is_another_apps(message, kind, code, cause):
    talk = Conversation(1)
    refused = talk.encode([message])
    assert talk.decode(error(kind, code, refused)).cause == cause
    assert talk.decode(error(kind, code, refused, xid=77)) is None


@pytest.mark.parametrize(
    ("kind", "cause"), [(layout.GROUP_DESC, "group-listing"), (layout.FLOW_STATS, "listing")]
)
def test_a_snapshot_can_do_without_groups_but_not_without_flows(kind, cause):
    talk, xid = Conversation(1), layout.XID | kind
    refusal = error(ofp.OFPET_BAD_REQUEST, ofp.OFPBRC_BAD_MULTIPART, b"", xid=xid)
    answers = [
        refusal if layout.HEADER.unpack_from(one)[3] == xid else one
        for one in replies([ReadBack()], talk)
    ]
    refused, *snapshots = filter(None, map(talk.decode, answers))
    assert refused.cause == cause
    assert "BAD_MULTIPART" in refused.detail
    assert [one.groups for one in snapshots] == ([None] if cause == "group-listing" else [])


def test_an_audit_decodes_rules_only_if_more_than_their_counts_has_changed():
    talk, rules = Conversation(1), [AddGroup(GROUP), *map(AddFlow, FLOWS)]

    def audit(changes, even_if_same=False, age=0):
        answers = [bytearray(one) for one in replies([*changes, Audit(even_if_same)], talk)]
        answers[0][16 + 7] = answers[0][16 + 39] = age  # the first flow's duration and count
        (audited,) = filter(None, map(talk.decode, map(bytes, answers)))
        return audited.flows

    assert audit(rules) == FLOWS
    assert audit(rules, age=9) is None
    assert audit(rules, even_if_same=True) == FLOWS
    changed = FLOWS[-1]._replace(goto=45)
    assert audit([*rules, AddFlow(changed)]) == (*FLOWS[:-1], changed)
    assert audit([*rules, DeleteFlow(changed)]) == FLOWS[:-1]


def test_an_audit_tells_which_hosts_have_sent_since_the_last():
    talk, flow = Conversation(1), next(one for one in FLOWS if one.idle_timeout)

    def used(count):
        answers = [bytearray(one) for one in replies([AddFlow(flow), Audit(False)], talk)]
        answers[0][16 + 39] = count
        (audited,) = filter(None, map(talk.decode, map(bytes, answers)))
        return audited.used

    assert list(map(used, [5, 5, 6, 6])) == [(), (), (flow.key,), ()]


def test_damaged_messages_raise_only_what_the_daemon_catches():
    talk, rng = Conversation(1), random.Random(1)
    samples = [
        *replies([AddGroup(GROUP), *map(AddFlow, FLOWS), ReadBack()], talk),
        packet_in(1, host_frame(2)),
        error(5, 1, encode.add_flow(FLOWS[0])),
        encode.message(layout.PORT_STATUS, bytes(72)),
        encode.message(layout.FLOW_REMOVED, COOKIE.to_bytes(8, "big") + encode.add_flow(FLOWS[0])),
    ]
    survived = 0
    for _ in range(10_000):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randrange(4)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        data = bytes(data[: rng.choice([len(data), rng.randint(8, len(data))])])
        with suppress(struct.error, ValueError):
            decode.packet_in(data) if data[1] == layout.PACKET_IN else Conversation(1).decode(data)
            survived += 1
    assert 2000 < survived < 9000
