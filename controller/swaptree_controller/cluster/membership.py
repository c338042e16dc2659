"""What this controller knows of the others, for the state and the log."""

from __future__ import annotations

import logging

from swaptree_controller.cluster.election import Result
from swaptree_controller.cluster.etcd import EtcdError, EtcdRefusal
from swaptree_controller.cluster.members import Member
from swaptree_controller.config.cluster import Cluster
from swaptree_controller.core.state.model import ClusterRow, MemberRow, State
from swaptree_controller.logs import log

_RIVAL_TICKS = 10  # how long a rival is reported after its last sign of life
_CONNECTING_TICKS = 10  # for a switch that reaches the leader to reach a standby too
_AWAY = "etcd is out of reach ({}); until it is back, no standby can take over"
_REFUSES = "etcd would elect no new leader: {}"


class Membership:
    def __init__(self, cluster: Cluster | None, member: Member) -> None:
        self.member = member
        self._cluster = cluster
        self._latest = Result(0, (), None, None)
        self._is_reachable = False
        self._rival_ticks = 0
        self._short_for: dict[str, int] = {}  # ticks for which each standby has lacked switches
        self._warnings: dict[tuple[str, str], str] = {}  # by the log's kind, and their subject

    @property
    def _can_elect(self) -> bool:
        return self._is_reachable and self._latest.refusal is None

    @property
    def others_can_lead(self) -> bool:
        return self._can_elect and any(other.has_switches for other in self._latest.others)

    def update(self, result: Result | EtcdError) -> None:
        self._is_reachable = isinstance(result, Result)
        self._report_etcd(result)
        if isinstance(result, EtcdError):
            return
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

    def tick(self, is_leader: bool) -> None:
        self._count_switches(is_leader)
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
        leader = self._leader(is_leader)
        members = sorted([self.member, *self._latest.others], key=lambda member: member.name)
        successors = self._latest.others if is_leader else (self.member,)
        has_successor = any(not (leader and one.lacks_switches_of(leader)) for one in successors)
        return ClusterRow(
            name=cluster.name,
            etcd_reachable=self._is_reachable,
            member=self.member.name,
            leader=_row(leader) if leader else None,
            members=tuple(map(_row, members)),
            takeover_ready=self._can_elect and has_successor,
        )

    def _leader(self, is_leader: bool) -> Member | None:
        return self.member if is_leader else self._latest.leader

    def _report_etcd(self, result: Result | EtcdError) -> None:
        away, refuses = {}, {}
        if isinstance(result, EtcdRefusal):
            refuses[str(result)] = _REFUSES.format(result)
        elif isinstance(result, EtcdError):
            away[""] = _AWAY.format(result)
        elif result.refusal:
            refuses[result.refusal] = _REFUSES.format(result.refusal)
        has_ended = self._warn_only("etcd-away", away) | self._warn_only("etcd-refuses", refuses)
        if has_ended and not (away or refuses):
            log(logging.INFO, "etcd-back", "etcd answers again")

    def _count_switches(self, is_leader: bool) -> None:
        leader = self._leader(is_leader) if self._is_reachable else None
        members = self.member, *self._latest.others
        short = [member for member in members if leader and member.lacks_switches_of(leader)]
        self._short_for = {one.name: self._short_for.get(one.name, 0) + 1 for one in short}
        texts = {
            name: f"the standby {name} could not take over, since fewer switches reach it than "
            "the leader; attach every switch to every controller"
            for name, ticks in self._short_for.items()
            if ticks > _CONNECTING_TICKS
        }
        self._warn_only("standby-lacks-switches", texts)

    def _compare_configs(self) -> None:
        texts = sorted(
            f"the config of {other.name} differs from this one in {', '.join(keys)}"
            for other in self._latest.others
            if (keys := self.member.differences(other))
        )
        self._warn_only("config-differs", {text: text for text in texts})

    def _warn_only(self, kind: str, texts: dict[str, str]) -> bool:
        """Keep just these warnings of their kind, by subject. Returns whether any has ended."""
        ended = [key for key in self._warnings if key[0] == kind and key[1] not in texts]
        for key in ended:
            del self._warnings[key]
        for subject, text in texts.items():
            self._warn(kind, subject, text)
        return bool(ended)

    def _warn(self, kind: str, subject: str, text: str) -> None:
        if (kind, subject) not in self._warnings:
            log(logging.ERROR, kind, text)
            self._warnings[kind, subject] = text


def _row(member: Member) -> MemberRow:
    return MemberRow(member.name, member.url, member.switches)
