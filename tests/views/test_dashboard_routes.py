import copy
import subprocess
import sys
import time
from contextlib import closing

import pytest

from swaptree_controller.views.dashboard import Dashboard


def picture(dashboard):
    deadline = time.monotonic() + 60
    while (reply := dashboard.get("/picture.svg")).status == 202:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return reply


@pytest.mark.parametrize("path", ["/static/../dashboard.py", "/static/", "/nothing", ""])
def test_other_paths_are_not_served(path):
    assert Dashboard(dict).get(path) is None


def test_the_daemon_needs_no_layout_code():
    check = "import sys, swaptree_controller.views.dashboard; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_failover_draws_nothing_but_a_new_name_does(states):
    state = copy.deepcopy(states[0])
    with closing(Dashboard(lambda: state)) as dashboard:
        assert dashboard.get("/picture.svg").status == 202
        first = picture(dashboard)
        assert first.body.startswith(b"<svg")
        state.update(copy.deepcopy(states[1]))
        assert dashboard.get("/picture.svg") is first
        state["switches"][0]["name"] = "Zürich"
        assert "Zürich" in picture(dashboard).body.decode()


@pytest.mark.parametrize("program", ["/nonexistent/python", "false"])
def test_a_failed_drawing_is_reported_and_tried_again(states, monkeypatch, program):
    with closing(Dashboard(lambda: states[0])) as dashboard:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "executable", program)
            reply = picture(dashboard)
        assert reply.status == 500 and reply.body.startswith(b"Cannot draw the network: ")
        assert dashboard.get("/picture.svg").status == 202
