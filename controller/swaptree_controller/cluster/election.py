"""Stand for leader in etcd, from a thread of its own, since etcd may be slow or away."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from swaptree_controller.cluster.etcd import Etcd, EtcdError, EtcdRefusal, Keys
from swaptree_controller.cluster.members import Member
from swaptree_controller.cluster.terms import is_newer, next_term
from swaptree_controller.config.cluster import Cluster

_STANDBY_PAUSE = 0.1  # between rounds; it bounds a hand-over
_RENEWALS_PER_LEASE = 6
_STUCK_LEASES = 5  # a controller whose loop stands still this long lets its lease run out
_LEAVING_SECONDS = 1.5
_WRITE_CHECK_SECONDS = 1.0


@dataclass(frozen=True)
class Candidate:
    """This controller, as its loop last described it."""

    member: Member
    term: int | None  # while it leads
    newest: int | None  # the newest term that it knows of
    spent: int | None  # a term that it gives up
    at: float


@dataclass(frozen=True)
class Result:
    """What etcd held in a round that began at `at`."""

    at: float
    others: tuple[Member, ...]
    leader: Member | None  # if it is another controller
    term: int | None  # if it is this one
    refusal: str | None = None  # why etcd takes no writes


class Election:
    def __init__(
        self,
        cluster: Cluster,
        candidate: Callable[[], Candidate],
        report: Callable[[Result | EtcdError], None],
    ) -> None:
        """Both functions are called from the election's thread."""
        self._cluster = cluster
        self._etcd = Etcd(cluster)
        self._candidate = candidate
        self._report = report
        self._lease: int | None = None
        self._refusal: str | None = None
        self._renew_at = self._campaign_at = self._check_at = 0.0
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, name="swaptree-etcd", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def leave(self) -> None:
        """Give the lease back, so that a standby need not wait for it to run out."""
        self._leaving.set()
        self._thread.join(_LEAVING_SECONDS)

    def _run(self) -> None:
        pause = 0.0
        while not self._leaving.wait(pause):
            candidate, lease = self._candidate(), self._cluster.lease
            leaders_pause = min(lease / _RENEWALS_PER_LEASE, _WRITE_CHECK_SECONDS)
            pause = _STANDBY_PAUSE if candidate.term is None else leaders_pause
            if time.monotonic() - candidate.at < _STUCK_LEASES * lease:
                self._report(self._try_each_endpoint(candidate))
        for _ in self._cluster.etcd:
            with suppress(EtcdError):
                self._give_lease_back()

    def _try_each_endpoint(self, candidate: Candidate) -> Result | EtcdError:
        errors = []
        for _ in self._cluster.etcd:
            try:
                return self._round(candidate)
            except EtcdError as error:
                errors.append(error)
        refusal = next((error for error in errors if isinstance(error, EtcdRefusal)), None)
        return refusal or EtcdError("; ".join(sorted(map(str, errors))))

    def _round(self, candidate: Candidate) -> Result:
        started = time.monotonic()
        self._renew_lease()
        keys = self._etcd.read()
        if self._refusal is None or started >= self._check_at:
            try:
                keys, self._refusal = self._take_part(candidate, keys), None
            except EtcdRefusal as refusal:
                self._refusal, self._check_at = str(refusal), started + _WRITE_CHECK_SECONDS
        others = tuple(member for lease, member in keys.members.items() if lease != self._lease)
        result = Result(started, others, None, None, self._refusal)
        if keys.leader is None or self._is_outdated(keys, candidate):
            return result
        if keys.leader != self._lease:
            return replace(result, leader=keys.members.get(keys.leader))
        if keys.term in (None, candidate.spent):
            self._give_lease_back()
            return result
        return replace(result, term=keys.term)

    def _renew_lease(self) -> None:
        now = time.monotonic()
        if self._lease is not None and now >= self._renew_at:
            if not self._etcd.renew(self._lease):
                self._lease = None
                # If etcd was rebuilt, the leader has lost its lease too. Let it go first.
                self._campaign_at = now + self._cluster.lease / 2
            self._renew_at = now + self._cluster.lease / _RENEWALS_PER_LEASE

    def _take_part(self, candidate: Candidate, keys: Keys) -> Keys:
        """All of a round's writes. Returns the keys as they are afterwards."""
        if self._lease is None:
            self._lease = self._etcd.grant()
        if keys.members.get(self._lease) != Member.decode(candidate.member.encode()):
            self._etcd.publish(self._lease, candidate.member)
        if self._should_campaign(candidate, keys):
            self._etcd.campaign(self._lease, _term_to_ask_for(candidate, keys), keys)
            return self._etcd.read()
        if time.monotonic() >= self._check_at:
            self._etcd.check_writes(self._lease)
            self._check_at = time.monotonic() + _WRITE_CHECK_SECONDS
        return keys

    def _should_campaign(self, candidate: Candidate, keys: Keys) -> bool:
        if keys.leader is not None:
            return self._is_outdated(keys, candidate)
        if not candidate.member.has_switches and any(m.has_switches for m in keys.members.values()):
            return False
        return candidate.term is not None or time.monotonic() >= self._campaign_at

    def _is_outdated(self, keys: Keys, candidate: Candidate) -> bool:
        """Whether the leader's key is from before our present lead, as in a restored backup."""
        if candidate.term is None or keys.term is None or keys.leader is None:
            return False
        holder = keys.members.get(keys.leader)
        if keys.term == candidate.term and keys.leader != self._lease:
            return holder is not None and holder.name == candidate.member.name  # our former lease
        return is_newer(candidate.term, keys.term)

    def _give_lease_back(self) -> None:
        if self._lease is not None:
            self._etcd.revoke(self._lease)
            self._lease = None


def _term_to_ask_for(candidate: Candidate, keys: Keys) -> int:
    """A leader that only lost its lease carries its term on, and so needs no fresh start."""
    ours = candidate.term
    if ours is not None and (keys.term is None or not is_newer(keys.term, ours)):
        return ours
    return next_term(keys.term, candidate.newest)
