"""Rules that use every field, action and instruction that the core may send."""

from swaptree_controller.core.openflow import (
    CONTROLLER,
    COOKIE,
    GROUP_IDS,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Bucket,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.rules.rendering import FIXED, entry_flows
from swaptree_controller.core.values.entries import (
    Delivery,
    Mute,
    MuteExemption,
    NoReturn,
    Report,
    Source,
)

MAC = 0x02AABBCCDDEE
TAG = (Action("push_vlan", 0x8100), Action("vlan_vid", VLAN_PRESENT | 2050), Action("vlan_pcp", 7))
GROUP = Group(
    GROUP_IDS[9],
    (Bucket(2, (Action("output", 2),)), Bucket(3, (*TAG, Action("output", IN_PORT)))),
)
FLOWS = (
    *FIXED,
    *entry_flows(Mute(1, Report.PROBE)),
    *entry_flows(Source(1, MAC, 0, 300)),
    *entry_flows(MuteExemption(MAC, VLAN_PRESENT | 10)),
    *entry_flows(Delivery(1, MAC, VLAN_PRESENT | 10, 0)),
    *entry_flows(NoReturn(2, 0)),
    Flow(46, 2, goto=47, hard_timeout=600),
    Flow(45, 9, (Field("metadata", 2 << 32, 0xFFFFFFFF << 32),), (Action("group", GROUP.id),)),
    Flow(48, 1, (Field("in_port", 2), Field("metadata", 2**64 - 1)), cookie=COOKIE | 1 << 32 | 7),
    Flow(
        40,
        1,
        (Field("in_port", 3), Field("vlan_vid", VLAN_PRESENT | 2050)),
        (Action("pop_vlan"), Action("output", CONTROLLER)),
        (2, 0xFFFFFFFF),
        44,
    ),
)
