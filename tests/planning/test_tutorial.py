"""Type the tutorial's commands, and expect the figures and the plot that it shows."""

import subprocess

import pytest

from tests.test_docs import ROOT
from tests.test_tutorials import blocks, shell, shows, steps


@pytest.mark.timeout(1200)  # it may have to give way to every test that needs a real clock
def test_swapping_against_rebuilding(tmp_path):
    typed = [step for _, block in blocks("tutorial-evaluate.md") for step in steps(block)]
    assert len(typed) == 4
    for _, command, shown in typed:
        done = subprocess.run(shell(command), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0 and shows(done.stdout, shown), done.stdout + done.stderr
    plot = (tmp_path / "plots/link-rebuild.svg").read_text()
    assert plot == (ROOT / "docs/images/link-rebuild.svg").read_text()
    assert plot in (tmp_path / "zoo.html").read_text()
