"""Decide when this controller leads.

| situation | it gets here when                  | it leaves when                               |
|-----------|------------------------------------|----------------------------------------------|
| leading   | etcd elects it, or it starts alone | a switch or etcd names a newer leader        |
| standby   | another holds the lease            | etcd elects it                               |
| shut out  | a switch names a newer leader      | etcd names one too, or its knocks go unheard |
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from swaptree_controller.cluster.election import Candidate, Election, Result
from swaptree_controller.cluster.etcd import EtcdError
from swaptree_controller.cluster.fence import Fence, RoleEvent
from swaptree_controller.cluster.members import Member, digests
from swaptree_controller.cluster.membership import Membership
from swaptree_controller.cluster.terms import next_term
from swaptree_controller.config import Config
from swaptree_controller.core.state.model import State
from swaptree_controller.logs import log
from swaptree_controller.wire import roles

_TICK = 0.5
_TIMEOUT_TICKS = 6  # ticks: for a rival's sign of life, and for a leader to find a switch


class Controller(Protocol):
    def write(self, dpid: int, data: bytes) -> None: ...

    def promote(self) -> None:
        """Start from nothing, as after a restart."""

    def demote(self) -> None: ...

    def serve(self, dpid: int) -> None:
        """The switch may now be read and changed."""


class Leadership:
    """It lives in the loop's thread. The election reaches it through `post`."""

    def __init__(
        self,
        config: Config,
        member: Member,
        controller: Controller,
        post: Callable[..., None],
    ) -> None:
        self.wakeup = 0.0
        self._config = config
        self._controller = controller
        self._fence = Fence(controller.write)
        self._membership = Membership(config.cluster, member)
        self._last_term: int | None = None
        self._spent: int | None = None
        self._shut_out_at: float | None = None
        self._unheard = self._without_switches = 0  # ticks
        self._describe_candidate()
        self._election = config.cluster and Election(
            config.cluster, lambda: self._candidate, lambda result: post(self._follow, result)
        )

    @property
    def is_leader(self) -> bool:
        return self._fence.term is not None

    def describe(self, state: State) -> State:
        return self._membership.describe(state, self.is_leader)

    def start(self) -> None:
        if self._election:
            self._describe_candidate()
            self._election.start()
        else:
            self._lead(next_term())

    def stop(self) -> None:
        if self._election:
            self._election.leave()

    def configure(self, config: Config) -> None:
        self._config = config
        self._membership.member = replace(self._membership.member, config=digests(config))
        self._describe_candidate()

    def connected(self, dpid: int) -> None:
        self._fence.connected(dpid)
        self._describe_candidate()

    def disconnected(self, dpid: int) -> None:
        self._fence.disconnected(dpid)

    def hear(self, dpid: int, answer: roles.Answer) -> None:
        event = self._fence.hear(dpid, answer)
        name = self._config.settings.switch_name(dpid)
        if event is RoleEvent.UNFENCED and self._election:
            text = f"switch {name} knows no controller roles, so it would obey a deposed leader"
            log(logging.ERROR, "no-roles", text, switch=dpid)
        if event in (RoleEvent.HELD, RoleEvent.UNFENCED) and self.is_leader:
            self._controller.serve(dpid)
        elif event is RoleEvent.RIVAL:
            self._unheard = 0
            self._membership.meet_rival(name)
        elif event is RoleEvent.DEPOSED:
            self._stand_by(f"switch {name} has a newer leader")
            self._shut_out_at, self._unheard = time.monotonic(), 0
            if not self._election:
                self._fence.stand_by(knock=True)
                self._membership.meet_rival(name)

    def turn(self, now: float) -> None:
        # Ticks are counted, not timed, so that a pause of our own is not taken for their silence.
        if now < self.wakeup:
            return
        self.wakeup = now + _TICK
        self._fence.ask_some()
        self._membership.tick(self.is_leader)
        self._unheard += 1
        self._without_switches = 0 if self._fence.switch_count else self._without_switches + 1
        if self._shut_out_at is not None and self._unheard > _TIMEOUT_TICKS:
            self._shut_out_at = None
            if self._election:
                self._spent = self._last_term
                self._fence.stand_by()
            else:
                self._lead(next_term(self._fence.newest, self._last_term))
        if (
            self.is_leader
            and self._without_switches > _TIMEOUT_TICKS
            and self._membership.others_can_lead
        ):
            self._spent = self._last_term
            self._stand_by("no switch reaches this controller, and some reach another")
        self._describe_candidate()

    def _follow(self, result: Result | EtcdError) -> None:
        self._membership.update(result)
        if isinstance(result, EtcdError):
            return
        if result.leader is not None:
            self._shut_out_at = None
            self._stand_by(f"{result.leader.name} holds the lease")
        elif result.term is not None and result.term != self._last_term:
            self._lead(result.term)
        elif result.term and self._shut_out_at is not None and result.at > self._shut_out_at:
            self._fence.stand_by(knock=True)  # the lease is still ours, so that was no member

    def _lead(self, term: int) -> None:
        if self.is_leader:
            self._controller.demote()
        if self._election or self._last_term is not None:
            log(logging.INFO, "leader", f"leading the switches, in term {term}")
        self._last_term, self._shut_out_at, self._without_switches = term, None, 0
        self._controller.promote()
        for dpid in self._fence.lead(term):
            self._controller.serve(dpid)
        self._describe_candidate()

    def _stand_by(self, why: str) -> None:
        if self.is_leader:
            log(logging.WARNING, "standby", f"standing by: {why}")
            self._controller.demote()
        self._fence.stand_by()
        self._describe_candidate()

    def _describe_candidate(self) -> None:
        fence = self._fence
        count = fence.switch_count
        member = replace(self._membership.member, has_switches=bool(count), switches=count)
        self._membership.member = member
        newest = fence.newest or self._last_term
        self._candidate = Candidate(member, fence.term, newest, self._spent, time.monotonic())
