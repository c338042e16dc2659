"""Several swaptree daemons and an etcd of their own, beside the switches."""

from __future__ import annotations

import importlib.util
import shutil
import signal
import sys
import time
from collections.abc import Mapping, Sequence

from swaptree_lab.errors import LabError
from swaptree_lab.ovs.daemon import HTTP, Daemon
from swaptree_lab.ovs.namespace import FILES
from swaptree_lab.ovs.network import OPENFLOW, Network

_POLL = 0.02


def why_no_cluster() -> str | None:
    if not shutil.which("etcd"):
        return "etcd is not installed; on Debian or Ubuntu: sudo apt install etcd-server"
    if not importlib.util.find_spec("etcd3gw"):
        return "the etcd client is not installed: pip install 'swaptree[cluster]'"
    return None


def targets(size: int) -> list[str]:
    """Whom the switches must call."""
    return [f"tcp:{OPENFLOW[0]}:{OPENFLOW[1] + number}" for number in range(size)]


def start_member(network: Network, number: int, config: Mapping[str, object]) -> Daemon:
    """A daemon with the ports and the config file that go with its number."""
    addresses = {
        key: f"{host}:{port + number}"
        for key, (host, port) in (("listen", OPENFLOW), ("http", HTTP))
    }
    command = [sys.executable, "-m", "swaptree_cli", "run"]
    command += [f"--{key}={address}" for key, address in addresses.items()]
    return Daemon(network, config, command, number=number)


class Etcd:
    def __init__(
        self, network: Network, flags: Sequence[object] = (), scheme: str = "http"
    ) -> None:
        self.url = f"{scheme}://127.0.0.1:2379"
        self._network = network
        self._flags = flags
        self._builds = 0
        self.start()

    def start(self, *, empty: bool = False) -> None:
        self._builds += empty
        self.process = self._network.spawn(
            shutil.which("etcd"),
            f"--data-dir={FILES}/etcd{self._builds}",
            f"--listen-client-urls={self.url}",
            f"--advertise-client-urls={self.url}",
            "--listen-peer-urls=http://127.0.0.1:2380",
            *self._flags,
        )

    def stop(self) -> None:
        self.process.stop(signal.SIGKILL)


class Cluster:
    """The network's switches must call `targets(size)`."""

    def __init__(self, network: Network, size: int, config: Mapping[str, object]) -> None:
        if reason := why_no_cluster():
            raise LabError(f"a cluster cannot run here: {reason}")
        self.etcd = Etcd(network)
        self._network = network
        self._away: dict[Daemon, int] = {}  # with the signal that each got
        self.members = [start_member(network, n, self._with_etcd(config)) for n in range(size)]

    def reload(self, config: Mapping[str, object]) -> None:
        for member in self.members:
            if member in self._away:
                member.write_config(self._with_etcd(config))
            else:
                member.wait_until(bool)  # SIGHUP would end one that has only just started
                member.reload(self._with_etcd(config))

    def leaders(self) -> list[Daemon]:
        """Those that are running and say that they lead."""
        states = {member: member.state() for member in self.members if member not in self._away}
        return [member for member, state in states.items() if state and state["role"] == "leader"]

    def wait_for_leader(self, timeout: float = 60) -> Daemon:
        deadline = time.monotonic() + timeout
        while len(leaders := self.leaders()) != 1:
            if time.monotonic() > deadline:
                raise LabError(f"after {timeout:g} s, the cluster has {len(leaders)} leaders")
            time.sleep(_POLL)
        return leaders[0]

    def wait_until_whole(self) -> Daemon:
        """Until every member knows every switch and one leader, which is returned."""
        for member in self.members:
            member.wait_until(
                lambda state: (
                    state["cluster"]["etcd_reachable"]
                    and state["cluster"]["leader"]
                    and sum(row["connected"] for row in state["switches"]) >= self._attached()
                )
            )
        return self.wait_for_leader()

    def strike(self, member: Daemon, number: int) -> None:
        """Send SIGTERM, SIGKILL or SIGSTOP."""
        self._away[member] = number
        member.process.send_signal(number)

    def revive(self) -> list[Daemon]:
        """Start or wake whatever is away, etcd included. Returns the members that woke."""
        if self.etcd.process.poll() is not None:
            self.etcd.start()
        away, self._away = self._away, {}
        for member, number in away.items():
            if number == signal.SIGSTOP:
                member.process.send_signal(signal.SIGCONT)
            else:
                member.process.wait()
                member.start()
        return [member for member, number in away.items() if number == signal.SIGSTOP]

    def _attached(self) -> int:
        lists = self._network.vsctl("--bare", "--columns=controller", "list", "bridge")
        return sum(map(bool, lists.splitlines()))

    def _with_etcd(self, config: Mapping[str, object]) -> dict[str, object]:
        return {**config, "cluster": {"etcd": [self.etcd.url]}}
