"""A network to run programs on, and to break."""

from __future__ import annotations

import subprocess
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from os import PathLike
from typing import TYPE_CHECKING, Any

from swaptree_lab import backends
from swaptree_lab.actions import (
    BREAKING,
    ON_CLUSTER,
    STOPPING,
    Action,
    Command,
    Do,
    name_links,
    wait,
)
from swaptree_lab.addresses import Address
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.faults import FAULTS, SYNONYMS, Plan
from swaptree_lab.library import arguments
from swaptree_lab.library.graphs import as_topology
from swaptree_lab.library.places import LinkName, Places
from swaptree_lab.library.recording import Recording
from swaptree_lab.sim.errors import NotSettled
from swaptree_lab.streams import Stream
from swaptree_lab.testbed import State, Testbed
from swaptree_lab.timeline import Series, Timeline, rate
from swaptree_lab.trials import site_at

if TYPE_CHECKING:
    from swaptree_lab.ovs.capture import Capture
    from swaptree_lab.ovs.namespace import Process

_SETTLE = Action(Do.SETTLE)
_SHORTEST_INTERVAL = 0.0001


class Lab:
    """Switches with a host on each, ready for traffic. Use it in `with`, or `close` it.

    `topology` is a name, a file or a networkx graph. `controller` is "swaptree", "rstp", the
    "HOST:PORT" of a running one, or as a list the command of one that listens on 127.0.0.1:6653.
    Times are Unix times on Open vSwitch, and the model's own seconds on the model.
    """

    def __init__(
        self,
        topology: Any,
        *,
        backend: str = "auto",
        controller: str | Sequence[object] = "swaptree",
        criterion: str | None = None,
        root: object = None,
        config: str | PathLike[str] | None = None,
        cluster: int | None = None,
    ) -> None:
        arguments.one_of("backend", backend, backends.BACKENDS)
        chosen, self.topology, notes = arguments.choose_controller(
            as_topology(topology), controller, criterion, root, config
        )
        is_ours = isinstance(chosen, Setup)
        backends.check_topology(
            self.topology, chosen.criterion if isinstance(chosen, Setup) else ""
        )
        if cluster is not None and not (is_ours and type(cluster) is int and 2 <= cluster <= 5):
            raise ValueError("a cluster is 2 to 5 of swaptree's controllers")
        if arguments.needs_real_switches("auto", controller, cluster):
            if backend == "sim":
                raise ValueError("model switches run only under one swaptree controller")
            backend = "ovs"
        self.backend, why = backends.choose_backend(backend, self.topology)
        self.notes = [*self.topology.notes, *notes, *why]
        self._controller = controller if isinstance(controller, str) else str(controller[0])
        self._places = Places(self.topology)
        self.hosts = self._places.hosts
        self._programs: list[tuple[Command, Process]] = []
        self._recordings: list[Recording] = []
        self._plotted: list[Series] = []
        self._afterwards: list[Action] = []  # that a fault leaves for its repair to undo
        self._resources = ExitStack()
        datapath = backends.choose_datapath(self.backend)
        self._open: Testbed | None = self._resources.enter_context(
            backends.open_testbed(self.topology, chosen, datapath, cluster)
        )
        self._began = self.now()

    def __enter__(self) -> Lab:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Finish the captures, and end every program."""
        self._open = None
        self._resources.close()

    # Looking

    def address(self, host: object) -> str:
        """A host's IPv4 address."""
        return Address.of_host(self.hosts.index(self._places.host(host)) + 1).ip

    def tree(self) -> list[LinkName]:
        """The links that carry traffic."""
        return list(map(self._places.name, self._testbed.tree()))

    def path(self, source: object, target: object) -> list[LinkName]:
        """The links that a frame crosses, in its order and direction, as far as it gets."""
        testbed, (one, other) = self._testbed, self._two_hosts(source, target)
        at = testbed.damage.hosts[one]
        crossed = []
        for link in testbed.trace(one, other):
            crossed.append(self._places.name(link, first=at))
            at = crossed[-1][1]
        return crossed

    def state(self) -> State | None:
        """swaptree's `/api/state`, or None if it is stopped or is not the controller."""
        return self._testbed.state()

    def logs(self) -> dict[str, str]:
        """What the controller and each started program have printed, by title."""
        logs = {}
        with suppress(LabError):  # they have gone with the network
            logs["controller's log"] = self._testbed.log()
            for number, (command, process) in enumerate(self._programs, 1):
                logs[f"output {number}, of {command}"] = process.output()
        return logs

    # Time

    def now(self) -> float:
        return self._testbed.now()

    def wait(self, seconds: float) -> None:
        self._testbed.perform([wait(arguments.number("the seconds to wait", seconds, least=0))])

    def settle(self) -> None:
        """Wait until the controller is done, and all hosts that a path joins reach each other.

        Raises NotSettled if that never comes, or if a frame arrives twice.
        """
        testbed = self._testbed
        deadline = self.now() + testbed.timeout * (not testbed.runs_swaptree)
        while problems := testbed.perform([_SETTLE]) + testbed.survey(every_pair=True).problems:
            if self.now() >= deadline:
                raise NotSettled("; ".join(problems))
        testbed.perform([_SETTLE])  # the survey's frames may have taught the controller of hosts

    # Faults

    def inject(self, fault: str, *where: object) -> float:
        """Strike a link, a switch, a risk or two links, and return when that took hold."""
        testbed = self._testbed
        arguments.one_of("fault", fault, [*FAULTS, *SYNONYMS])
        fault = SYNONYMS.get(fault, fault)
        kind = FAULTS[fault]
        if kind.signals_controller and not testbed.runs_swaptree:
            raise ValueError(f"{fault}: the lab can signal only swaptree's controller")
        if kind.needs_cluster and not testbed.runs_cluster:
            raise ValueError(f"{fault} needs a cluster, such as cluster=2")
        actions = kind.alone
        if where or not actions:
            plan = self._plan(fault, where)
            if plan.before and (problems := testbed.perform([*plan.before, _SETTLE])):
                raise NotSettled("; ".join(problems))
            self._afterwards += plan.after
            actions = [action for action in plan.fault if action.do is not Do.PAUSE]
            if len(actions) < len(plan.fault) and testbed.damage.controlled:
                testbed.perform([Action(Do.PAUSE)])
        if any(action.do in ON_CLUSTER.values() for action in actions):
            self._afterwards.insert(0, Action(Do.REVIVE))
        return self._perform(actions)

    def repair(self, *where: object) -> float:
        """Mend a link or a switch, or by default everything. Return when that began."""
        damage = self._testbed.damage
        links, switches = sorted(damage.broken), sorted(damage.off)
        if self._places.is_node(where):
            links, switches = [], [self._places.switch(where[0])]
        elif where:
            links, switches = [self._places.link(where)], []
        if not (damage.broken.issuperset(links) and damage.off.issuperset(switches)):
            raise ValueError(f"{name_links(self.topology, links) or switches[0]} has not failed")
        actions = [Action(Do.REPAIR, tuple(links))] * bool(links)
        actions += [
            Action(Do.WAKE if s in damage.hung else Do.SWITCH_ON, switch=s) for s in switches
        ]
        if not where:
            actions = [*[Action(Do.RESUME)] * damage.paused, *actions, *self._afterwards]
            self._afterwards = []
        return self._perform(actions)

    def resume(self) -> float:
        """Let a stopped controller continue."""
        if not self._testbed.damage.paused:
            raise ValueError("the controller is not stopped")
        return self._perform([Action(Do.RESUME)])

    # Programs and traffic

    def run(
        self, host: object, *argv: object, check: bool = True, timeout: float = 60
    ) -> subprocess.CompletedProcess[str]:
        """Run a program on a host, to its end. With `check`, its failure raises LabError."""
        limit = arguments.number("the timeout", timeout, least=0)
        command = Command(self._places.host(host), arguments.words(argv), limit)
        return self._testbed.run_program(command, check)

    def start(self, host: object, *argv: object, port: int | None = None) -> Process:
        """Start a program on a host. With `port`, wait until it listens there."""
        if port is not None:
            port = int(arguments.number("the port", port, 1, 65535))
        command = Command(self._places.host(host), arguments.words(argv), port=port)
        self._programs.append((command, self._testbed.start_program(command)))
        return self._programs[-1][1]

    def stream(self, source: object, target: object = None, interval: float = 0.001) -> Recording:
        """Send a numbered frame every `interval` seconds, to one host or by default to all."""
        interval = arguments.number("the interval", interval, _SHORTEST_INTERVAL, 1)
        if target is None:
            stream = Stream(self._places.host(source), None, interval)
        else:
            stream = Stream(*self._two_hosts(source, target), interval)
        self._recordings.append(Recording(stream, self._testbed.record(stream)))
        return self._recordings[-1]

    def capture(self, file: str | PathLike[str], *where: object) -> Capture:
        """Write what passes a host or a link, both ways, to a pcap file."""
        places = self._places
        place = places.host(where[0]) if places.is_node(where) else places.link(where)
        return self._resources.enter_context(self._testbed.capture({arguments.path(file): place}))

    # Showing

    def plot(
        self,
        name: str,
        times: Iterable[float],
        values: Iterable[float] | None = None,
        unit: str = "",
    ) -> None:
        """Add figures of your own to the report. With no values, plot how often times come."""
        if not isinstance(times, Iterable) or not isinstance(values, (Iterable, type(None))):
            raise TypeError("times and values are lists of numbers")
        moments = [arguments.number("a time", time) for time in times]
        if not moments:
            raise ValueError(f"there are no times to plot for {name!r}")
        if min(moments) < self._began or max(moments) > self.now():
            raise ValueError("times must lie within the lab's life, on the clock of its now()")
        if values is None:
            counts = [(time, 1.0) for time in sorted(moments)]
            self._plotted.append(rate(str(name), str(unit) or "a second", counts))
            return
        figures = [arguments.number("a value", value) for value in values]
        if len(figures) != len(moments):
            raise ValueError(f"there are {len(moments)} times, but {len(figures)} values")
        self._plotted.append(Series.of(str(name), str(unit), sorted(zip(moments, figures))))

    def report(self, file: str | PathLike[str]) -> None:
        """End the streams, and write a page that plots them and `plot`'s figures over time."""
        from swaptree_lab.report.library_page import render_timeline

        series = [*self._plotted, *(recording.series() for recording in self._recordings)]
        marks = self._testbed.marks
        timeline = Timeline.since(marks[0].time if marks else self._began, marks, series)
        page = render_timeline(self.topology, self.backend, self._controller, timeline)
        arguments.path(file).write_text(page, encoding="utf-8")

    @property
    def _testbed(self) -> Testbed:
        if self._open is None:
            raise LabError("the lab's network is closed")
        return self._open

    def _two_hosts(self, source: object, target: object) -> tuple[str, str]:
        one, other = self._places.host(source), self._places.host(target)
        if one == other:
            raise ValueError(f"give two different hosts, not {one!r} twice")
        return one, other

    def _plan(self, fault: str, where: Sequence[object]) -> Plan:
        testbed, kind = self._testbed, FAULTS[fault]
        target = self._places.target(fault, kind.strikes, where)
        # A fault that has a direction takes it from its turn.
        is_reversed = kind.strikes == "link" and (
            self._places.directed_link(where)[1] != self.topology.links[target.link].a
        )
        tree = testbed.tree() if kind.needs_tree else []
        site = site_at(testbed, tree, target.link, is_reversed)._replace(**target._asdict())
        if not testbed.runs_swaptree:
            site = site._replace(swap=lambda: None)  # finding out would take a cut of its own
        plan = kind.plan(site) if target.link in tree or not kind.needs_tree else None
        if plan is None:
            raise ValueError(
                f"{fault} needs a tree link with spare links around it, and for a swap link "
                "swaptree running; `pair` cuts any two links"
            )
        for action in plan.fault:
            if action.do in STOPPING and action.switch in testbed.damage.off:
                raise ValueError(f"{action.switch} has failed already")
        broken = [action.links for action in plan.fault if action.do in BREAKING]
        if broken and all(map(testbed.damage.broken.issuperset, broken)):
            raise ValueError(f"{plan.subject} has failed already")
        return plan

    def _perform(self, actions: Sequence[Action]) -> float:
        """The time of the first action."""
        testbed = self._testbed
        before = len(testbed.marks)
        testbed.perform(actions)
        return testbed.marks[before].time if testbed.marks[before:] else self.now()
