"""A long solve says how far it is, and Ctrl-C ends it."""

import io
import os
import re
import signal
import subprocess
import sys
import threading

import networkx as nx
import pytest

from swaptree import best_swaps, compare_rebuild
from swaptree.progress import Progress, counted
from swaptree_cli import solve_progress


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal
        self.half_way = threading.Event()

    def write(self, text):
        if "counting, 50%" in text:
            self.half_way.set()
        return super().write(text)


@pytest.mark.parametrize("terminal", [False, True])
def test_the_stage_and_its_share_are_shown_while_the_work_runs(terminal, monkeypatch):
    monkeypatch.setattr(solve_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(solve_progress, "_LINE_SECONDS", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))

    def work():
        return [screen.half_way.wait(20) for step in counted("counting", range(2)) if step]

    assert solve_progress.with_progress(work) == [True]


@pytest.mark.parametrize(
    ("call", "options", "stage"),
    [
        (best_swaps, {}, "finding swaps"),
        (best_swaps, {"algorithm": "brute-force"}, "finding swaps"),
        (best_swaps, {"algorithm": "das-sweep"}, "finding swaps"),
        (compare_rebuild, {}, "rebuilding trees"),
    ],
)
def test_finished_work_has_its_whole_share(call, options, stage):
    progress = Progress()
    with progress.watching():
        call(nx.wheel_graph(6), nx.path_graph(6), **options)
    assert (progress.stage, progress.share()) == (stage, 1)


def test_ctrl_c_ends_a_long_solve_with_no_traceback():
    program = (
        "import signal, sys; from swaptree_cli import main, solve_progress;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"  # a background job ignores it
        "solve_progress.QUIET_SECONDS = solve_progress._LINE_SECONDS = 0.2;"
        "sys.exit(main.main(['solve', 'ring:2000', '--compare-rebuild']))"
    )
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as process:
        try:
            assert any(re.match(r"progress: .*, \d+% ", line) for line in process.stderr)
            os.kill(process.pid, signal.SIGINT)
            output, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, output) == (130, "") and "Traceback" not in errors
