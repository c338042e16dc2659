"""Every reader stays within caps on memory and CPU time, which a process of its own enforces."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

if sys.platform != "linux":
    pytest.skip("the cap on memory needs Linux", allow_module_level=True)

from tests.topologies import costly_files


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    command = [sys.executable, "-m", costly_files.__name__, tmp_path_factory.mktemp("costly")]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[2]))


def test_a_small_file_stays_cheap(outcomes):
    assert not {
        name: outcomes[name]
        for name, (_, expected) in costly_files.FILES.items()
        if not (outcomes[name] == "read" if expected == "read" else expected in outcomes[name])
    }


def test_long_runs_stay_cheap_in_every_format(outcomes):
    assert not {
        (name, outcome)
        for name in costly_files.TEXTS
        for outcome in outcomes[name]
        if not outcome.startswith(("read", "refused"))
    }
