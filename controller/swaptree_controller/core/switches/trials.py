"""Find out whether a switch takes a kind of group, with one that no flow uses.

To find out with real rules would renew the tunnels round the switch at each try.
"""

from __future__ import annotations

from swaptree_controller.core.openflow import (
    ANY_PORT,
    GROUP_IDS,
    LOCAL_PORT,
    AddGroup,
    Barrier,
    Bucket,
    DeleteGroup,
    Group,
    Message,
)
from swaptree_controller.core.values.forwarding import Forwarding


def _trial(group: Group) -> tuple[Message, ...]:
    return AddGroup(group), Barrier(), DeleteGroup(group.id)


FAST_FAILOVER = _trial(Group(GROUP_IDS[-2], (Bucket(LOCAL_PORT, ()),)))
SELECT = _trial(Group(GROUP_IDS[-3], (Bucket(ANY_PORT, ()),), is_select=True))


def does_without_groups(state: Forwarding) -> bool:
    """Tunnels end at such a switch, but none begins there."""
    return bool(state.arrivals) and not state.protections


def does_without_select_groups(state: Forwarding) -> bool:
    return bool(state.vlans) and not state.reparses
