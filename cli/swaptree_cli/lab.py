"""`swaptree lab`: fail links on an emulated network and measure the failover."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from swaptree_cli import lab_arguments
from swaptree_cli.lab_pcap import capturing
from swaptree_cli.lab_text import write_text
from swaptree_cli.link_arguments import apply_link_arguments
from swaptree_cli.link_names import find_link
from swaptree_cli.main import INTERRUPTED
from swaptree_cli.own_tree_arguments import load_own_tree
from swaptree_cli.topology_arguments import load_topology, print_notes
from swaptree_controller.core.settings import Timers
from swaptree_lab import backends, trials
from swaptree_lab.chaos import run_chaos
from swaptree_lab.controllers import Rstp
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.faults import FAULTS
from swaptree_lab.quality import Allowance, Quality
from swaptree_lab.result_file import as_json, read_result
from swaptree_lab.results import LabResult, Run
from swaptree_lab.scenario import run_scenario
from swaptree_lab.scenario_file import Scenario, read_scenario
from swaptree_lab.testbed import Testbed
from swaptree_lab.user_config import apply_config
from swaptree_topologies import Topology

FAILED = 1
_CHAOS_SECONDS = 60.0
_NEEDS_A_BACKUP = "give a tree link with spare links around it (see `swaptree solve`)"

add_arguments = lab_arguments.add_arguments


def run(arguments: argparse.Namespace) -> int:
    lab_arguments.check(arguments)
    if arguments.show:
        return _show(read_result(arguments.topology), arguments)
    topology = apply_link_arguments(load_topology(arguments), arguments)
    arguments.setup, topology, setup_notes = _choose_setup(arguments, topology)
    arguments.faults = lab_arguments.chosen_faults(arguments, topology)
    backends.check_topology(topology, arguments.setup.criterion)
    arguments.links = list(dict.fromkeys(find_link(topology, n) for n in arguments.links or []))
    scenario = read_scenario(arguments.scenario, topology) if arguments.scenario else None
    if scenario and arguments.controller and scenario.signals_controller:
        raise ValueError(
            "the scenario has `controller` or `drain` steps, but the lab cannot signal yours"
        )
    if scenario:
        lab_arguments.check_faults(scenario.faults, arguments)
        topology = scenario.prepare(topology)
    mode = "scenario" if scenario else "faults" if arguments.chaos is None else "chaos"
    backend, notes = _choose_backend(arguments, topology, scenario)
    result = LabResult(topology, backend, mode, arguments.setup.criterion, seed=arguments.chaos)
    result.command = shlex.join(["swaptree", *arguments.words])
    result.datapath = backends.choose_datapath(backend, arguments.datapath)
    result.notes += [
        *notes,
        *setup_notes,
        *_notes(backend, scenario),
        *_link_notes(arguments, result),
    ]
    print_notes(result.notes)
    result.notes += topology.notes

    interrupted = False
    try:
        for controller in filter(None, [arguments.controller or "swaptree", arguments.compare]):
            _add_run(result, str(controller), arguments, scenario)
    except KeyboardInterrupt:
        if not result.runs or not result.runs[0].trials:
            raise
        interrupted = True
        result.runs[-1].problems.append("interrupted before the end")
    status = _show(result, arguments)
    return INTERRUPTED if interrupted else status


def _show(result: LabResult, arguments: argparse.Namespace) -> int:
    if arguments.json:
        print(json.dumps(as_json(result), indent=1))
    else:
        write_text(result, sys.stdout)
    if arguments.report:
        _write_report(result, arguments.report)
    return 0 if result.passed else FAILED


def _add_run(
    result: LabResult, controller: str, arguments: argparse.Namespace, scenario: Scenario | None
) -> None:
    with _progress_bar(controller) as progress:
        progress(0.0, "starting the network")
        with _open_testbed(arguments, result, controller) as testbed:
            testbed.load = arguments.load
            result.runs.append(Run(controller, tuple(testbed.tree())))
            try:
                with capturing(testbed, arguments.pcap, result):
                    _exercise(testbed, arguments, result, scenario, progress)
            except LabError as error:  # such as a controller that has crashed
                result.runs[-1].problems.append(str(error))
            finally:
                result.runs[-1].tried = tuple(sorted(testbed.tried))
                if arguments.log and testbed.runs_swaptree:
                    with suppress(LabError):  # the log has gone with the network
                        arguments.log.write_text(testbed.log(), encoding="utf-8")


def _choose_setup(
    arguments: argparse.Namespace, topology: Topology
) -> tuple[Setup, Topology, list[str]]:
    """A flag beats the config."""
    setup = Setup()
    notes: list[str] = []
    if arguments.config:
        setup, topology, notes = apply_config(arguments.config, topology)
    elif arguments.controller is None and arguments.hold_down is None:
        notes.append(
            f"to keep the run short, a repaired link is held down for {setup.hold_down:g} s, "
            "not the daemon's usual 2 s (--hold-down)"
        )
    keys = "criterion", "root", "hold_down", "guard", "paths"
    flags = {key: getattr(arguments, key) for key in keys}
    setup = setup._replace(**{key: flag for key, flag in flags.items() if flag is not None})
    if arguments.tree or arguments.swaps:
        own = load_own_tree(arguments, topology, setup.criterion, setup.root, setup.own_tree)
        setup = setup._replace(own_tree=own.tree, own_swaps=own.swaps)
    if setup.hold_down > Timers.hold_down:
        notes.append(f"every repair waits for the hold-down, {setup.hold_down:g} s (--hold-down)")
    if setup.paths == "shortest":
        notes.append("unicast follows shortest paths, so links off the tree carry it too")
    if arguments.guard is not None:
        notes.append(f"the guard time is {arguments.guard:g} s")
    return setup, topology, notes


def _choose_backend(
    arguments: argparse.Namespace, topology: Topology, scenario: Scenario | None
) -> tuple[str, list[str]]:
    commands = scenario is not None and scenario.runs_commands
    if arguments.backend == "sim":
        if commands:
            raise ValueError("`run` and `start` steps need real hosts, so not --backend sim")
        return "sim", []
    timed = scenario is not None and scenario.needs_real_frames
    flags = arguments.compare, arguments.controller, arguments.cluster, arguments.pcap
    only_ovs = timed or commands or any(flags) or arguments.datapath != "auto"
    return backends.choose_backend("ovs" if only_ovs else arguments.backend, topology)


def _link_notes(arguments: argparse.Namespace, result: LabResult) -> Iterator[str]:
    topology, load = result.topology, arguments.load
    if load:
        yield f"the load is {load}, between the hosts beside each fault"
    if result.backend == "sim":
        if load:
            yield "on model switches the load fills a queue, but no throughput is measured"
        return
    allowance = Allowance.of(map(Quality.of, topology.links), len(topology.switches))
    if allowance.lossy or (load and load.fills(allowance.slowest_rate)):
        yield "these links may lose frames by themselves, so a loss on repair fails no trial"


def _notes(backend: str, scenario: Scenario | None) -> Iterator[str]:
    if scenario:
        yield from scenario.notes
    if backend == "sim" and scenario and scenario.needs_real_frames:
        yield "model switches have no timing, so limits on milliseconds and frames are NOT checked"


def _open_testbed(arguments: argparse.Namespace, result: LabResult, controller: str) -> Testbed:
    chosen = Rstp() if controller == "rstp" else arguments.controller or arguments.setup
    return backends.open_testbed(
        result.topology, chosen, result.datapath, arguments.cluster, arguments.chaos
    )


def _exercise(
    testbed: Testbed,
    arguments: argparse.Namespace,
    result: LabResult,
    scenario: Scenario | None,
    progress: trials.Progress,
) -> None:
    current = result.runs[-1]
    if scenario:
        run_scenario(testbed, current, scenario, progress)
    elif arguments.chaos is not None:
        seconds = arguments.duration or (None if arguments.events else _CHAOS_SECONDS)
        run_chaos(
            testbed, current, arguments.chaos, progress, seconds=seconds, events=arguments.events
        )
    else:
        faults = arguments.faults
        if not testbed.runs_swaptree:
            faults = [fault for fault in faults if not FAULTS[fault].signals_controller]
        trials.run_faults(testbed, current, faults, arguments.limit, progress, arguments.links)
        if len(result.runs) == 1 and not current.problems:
            tried = {trial.fault for trial in current.trials}
            if untried := [fault for fault in faults if fault not in tried]:
                by_risk = all(FAULTS[fault].by_risk for fault in untried)
                lack = "no tree link with a risk" if by_risk else "too few spare links"
                text = f"{result.topology.name} has {lack} for {', '.join(untried)}"
                if arguments.links:
                    text = f"--link names no link at which {', '.join(untried)} can be tried"
                    text += "; " + ("give one with a risk" if by_risk else _NEEDS_A_BACKUP)
                if not tried:
                    raise ValueError(text)
                result.notes.append(text)
                print_notes([text])


@contextmanager
def _progress_bar(controller: str) -> Iterator[trials.Progress]:
    console = Console(stderr=True)
    one_line = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[doing]}", markup=False, table_column=one_line),
    )
    with Progress(
        *columns,
        console=console,
        transient=True,
        expand=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(controller, total=1.0, doing="")
        yield lambda done, doing: bar.update(task, completed=done, doing=doing)


def _write_report(result: LabResult, path: Path) -> None:
    from swaptree_lab.report import render_report

    path.write_text(render_report(result), encoding="utf-8")
    print(f"wrote {path}", file=sys.stderr)
