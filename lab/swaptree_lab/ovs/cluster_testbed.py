"""The `ovs` backend under a cluster. `daemon` is whichever member leads."""

from __future__ import annotations

import signal
from collections import Counter

from swaptree_controller.core.effects import Log
from swaptree_lab.actions import Action, Do
from swaptree_lab.daemon_config import Setup
from swaptree_lab.ovs.cluster import Cluster, targets
from swaptree_lab.ovs.daemon import Daemon
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_lab.testbed import State
from swaptree_topologies import Topology

_SIGNALS = {
    Do.END_LEADER: signal.SIGTERM,
    Do.KILL_LEADER: signal.SIGKILL,
    Do.FREEZE_LEADER: signal.SIGSTOP,
}


class ClusterTestbed(OvsTestbed):
    runs_cluster = True

    def __init__(
        self, topology: Topology, setup: Setup, size: int, *, kernel: bool = False
    ) -> None:
        self.targets = targets(size)
        self._lines_read: Counter[Daemon] = Counter()
        super().__init__(topology, setup, kernel=kernel)

    def _start_swaptree(self) -> Daemon:
        self.cluster = Cluster(self.network, len(self.targets), self.config.document())
        return self.cluster.wait_until_whole()

    def state(self) -> State | None:
        if self.damage.controlled:
            self.daemon = self.cluster.wait_for_leader()
        return super().state()

    def log(self) -> str:
        members = enumerate(self.cluster.members, 1)
        return "".join(f"== controller {number} ==\n{member.log()}" for number, member in members)

    def _news(self) -> list[Log]:
        return [line for member in self.cluster.members for line in self._news_of(member)]

    def _news_of(self, member: Daemon) -> list[Log]:
        lines = member.records()
        news, self._lines_read[member] = lines[self._lines_read[member] :], len(lines)
        return news

    def _perform(self, action: Action) -> float | None:
        cluster = self.cluster
        if action.do in _SIGNALS:
            cluster.strike(cluster.wait_for_leader(), _SIGNALS[action.do])
        elif action.do is Do.STOP_ETCD:
            cluster.wait_for_leader()
            cluster.etcd.stop()
        elif action.do is Do.REVIVE:
            woken = cluster.revive()
            cluster.wait_until_whole()
            for member in woken:
                self._news_of(member)  # it has told of failures that were true while it slept
        elif action.do in (Do.PAUSE, Do.KILL):
            self.daemon = cluster.wait_for_leader()
        return super()._perform(action)

    def _reload(self) -> None:
        self.cluster.reload(self.config.document())

    def _controller_is_behind(self) -> str | None:
        if self.damage.controlled:
            leaders = self.cluster.leaders()
            if len(leaders) != 1:
                return f"the cluster has {len(leaders)} leaders"
            self.daemon = leaders[0]
        return super()._controller_is_behind()
