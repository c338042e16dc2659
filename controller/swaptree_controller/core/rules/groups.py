"""Fast-failover groups. Flows that choose among the same buckets share one."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from itertools import count
from typing import NamedTuple
from zlib import crc32

from swaptree_controller.core.openflow import GROUP_IDS, Action, Bucket, Flow, Group
from swaptree_controller.core.rules.fields import done

Buckets = tuple[Bucket, ...]
_OURS = GROUP_IDS[0x8000:0xF000]  # earlier releases took the lower ones


class Choice(NamedTuple):
    buckets: Buckets
    forced: frozenset[int] = frozenset()  # the watched ports that are to be passed over

    def as_group(self, number: int) -> Group:
        """The others are repeated in front of a forced port, so that the order can be read back."""
        others = tuple(bucket for bucket in self.buckets if bucket.watch_port not in self.forced)
        return Group(number, self.buckets if others == self.buckets else others + self.buckets)

    @staticmethod
    def of(group: Group) -> Choice:
        count = len(set(group.buckets))
        others, buckets = group.buckets[:-count], group.buckets[-count:]
        passed = (bucket.watch_port for bucket in buckets if others and bucket not in others)
        return Choice(buckets, frozenset(passed))


def read_choice(flow: Flow, groups: Mapping[int, Group]) -> Choice:
    group = groups.get(done(flow.actions, "group"))
    return Choice.of(group) if group else Choice(())


class GroupIds:
    """One switch's. An id follows from the buckets, unless another group has it."""

    def __init__(self, groups: Iterable[Group] = ()) -> None:
        ours = (one for one in groups if len(one.buckets) > 1 and not one.is_select)
        self._actions = {Choice.of(one).buckets: Action("group", one.id) for one in ours}
        self._buckets = {action.value: buckets for buckets, action in self._actions.items()}

    def action(self, buckets: Buckets) -> Action:
        action = self._actions.get(buckets)
        if action is None:
            numbers = (_OURS[n % len(_OURS)] for n in count(_checksum(buckets)))
            number = next(number for number in numbers if number not in self._buckets)
            action = self._actions[buckets] = Action("group", number)
            self._buckets[number] = buckets
        return action

    def keep_only(self, numbers: Container[int]) -> None:
        for number in [one for one in self._buckets if one not in numbers]:
            self._actions.pop(self._buckets.pop(number), None)


@lru_cache(maxsize=1 << 14)
def _checksum(buckets: Buckets) -> int:
    return crc32(repr(buckets).encode())
