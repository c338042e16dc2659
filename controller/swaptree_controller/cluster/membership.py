"""What this controller knows of the others, for the state and the log."""

from __future__ import annotations

import logging

from swaptree_controller.cluster.election import Result
from swaptree_controller.cluster.etcd import EtcdError
from swaptree_controller.cluster.members import Member
from swaptree_controller.config.cluster import Cluster
from swaptree_controller.core.state.model import ClusterRow, MemberRow, State
from swaptree_controller.logs import log

_RIVAL_TICKS = 10  # how long a rival is reported after its last sign of life


class Membership:
    def __init__(self, cluster: Cluster | None, member: Member) -> None:
        self.member = member
        self._cluster = cluster
        self._latest = Result(0, (), None, None)
        self._is_reachable = False
        self._rival_ticks = 0
        self._warnings: dict[tuple[str, str], str] = {}  # by the log's kind, and their subject

    @property
    def others_can_lead(self) -> bool:
        return self._is_reachable and any(other.has_switches for other in self._latest.others)

    def update(self, result: Result | EtcdError) -> None:
        self._is_reachable = isinstance(result, Result)
        if isinstance(result, EtcdError):
            text = f"etcd is out of reach ({result}); until it is back, no standby can take over"
            self._warn("etcd-away", "", text)
            return
        if self._warnings.pop(("etcd-away", ""), None):
            log(logging.INFO, "etcd-back", "etcd answers again")
        if result.leader and result.leader.name != getattr(self._latest.leader, "name", None):
            log(logging.INFO, "standby", f"the leader is {result.leader.name}")
        self._latest = result
        self._compare_configs()

    def meet_rival(self, switch: str) -> None:
        self._rival_ticks = _RIVAL_TICKS
        self._warn(
            "rival",
            "",
            f"another controller serves switch {switch} too, and only one may change the rules; "
            "stop one, or give both the same 'cluster' key",
        )

    def tick(self) -> None:
        self._rival_ticks -= 1
        if self._rival_ticks == 0:
            del self._warnings["rival", ""]
            log(logging.INFO, "rival-gone", "the other controller has gone")

    def describe(self, state: State, is_leader: bool) -> State:
        """The state, with this controller's part in the cluster."""
        return state._replace(
            role="leader" if is_leader else "standby",
            role_warnings=tuple(self._warnings.values()),
            cluster=self._cluster_row(self._cluster, is_leader) if self._cluster else None,
        )

    def _cluster_row(self, cluster: Cluster, is_leader: bool) -> ClusterRow:
        leader = self.member if is_leader else self._latest.leader
        members = sorted([self.member, *self._latest.others], key=lambda member: member.name)
        return ClusterRow(
            name=cluster.name,
            etcd_reachable=self._is_reachable,
            member=self.member.name,
            leader=_row(leader) if leader else None,
            members=tuple(map(_row, members)),
        )

    def _compare_configs(self) -> None:
        texts = {
            f"the config of {other.name} differs from this one in {', '.join(keys)}"
            for other in self._latest.others
            if (keys := self.member.differences(other))
        }
        for kind, subject in list(self._warnings):
            if kind == "config-differs" and subject not in texts:
                del self._warnings[kind, subject]
        for text in sorted(texts):
            self._warn("config-differs", text, text)

    def _warn(self, kind: str, subject: str, text: str) -> None:
        if (kind, subject) not in self._warnings:
            log(logging.ERROR, kind, text)
            self._warnings[kind, subject] = text


def _row(member: Member) -> MemberRow:
    return MemberRow(member.name, member.url)
