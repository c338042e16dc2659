import copy
import json
import re
import subprocess
import sys
import time
from contextlib import closing

import pytest

from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.core.state.model import LinkRow, PortRow, State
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
    with closing(Dashboard(lambda: from_json(state))) as dashboard:
        assert dashboard.get("/picture.svg").status == 202
        first = picture(dashboard)
        assert first.body.startswith(b"<svg")
        state.update(copy.deepcopy(states[1]))
        assert dashboard.get("/picture.svg") is first
        state["switches"][0]["name"] = "Zürich"
        assert "Zürich" in picture(dashboard).body.decode()


@pytest.mark.parametrize("program", ["/nonexistent/python", "false"])
def test_a_failed_drawing_is_reported_and_tried_again(states, monkeypatch, program):
    with closing(Dashboard(lambda: from_json(states[0]))) as dashboard:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "executable", program)
            reply = picture(dashboard)
        assert reply.status == 500 and reply.body.startswith(b"Cannot draw the network: ")
        assert dashboard.get("/picture.svg").status == 202


def test_switch_losses_are_never_those_of_an_earlier_network(states):
    def losses():
        time.sleep(0.05)
        content = json.loads(dashboard.get("/overview.json").body)
        return content["losses"] if content["status"] == state["status"] else losses()

    def awaited():
        deadline = time.monotonic() + 60
        while not (found := losses()):
            assert time.monotonic() < deadline
        return found

    state = states[0]
    with closing(Dashboard(lambda: from_json(state))) as dashboard:
        assert awaited()["2"]["outcome"] == "mended by a – d"
        state = states[1]
        assert losses() == {}
        assert awaited()["2"]["outcome"] == "only its own hosts are lost"


def state_of(pairs, status="ready"):
    links = (LinkRow(f"{a}-{b}", PortRow(a, b), PortRow(b, a), True, 1, "up") for a, b in pairs)
    return State(status, links=tuple(links))


def places(dashboard):
    found = re.findall(
        r'data-id="(\d+)"><title>[^<]*</title><rect x="(\S+)" y="(\S+)"',
        picture(dashboard).body.decode(),
    )
    return {int(dpid): complex(float(x), float(y)) for dpid, x, y in found}


def test_switches_stay_put_when_the_network_grows_until_the_config_places_them():
    ring = [(n, n % 8 + 1) for n in range(1, 9)]
    state, given = state_of(ring[:-1], "discovering"), {}
    with closing(Dashboard(lambda: state, lambda: given)) as dashboard:
        row = places(dashboard)
        state = state_of(ring)
        before = places(dashboard)
        assert abs(before[1] - before[8]) < abs(row[1] - row[8]) / 2  # nothing half found is kept
        places(dashboard)
        state = state_of([*ring, (1, 5), (2, 9), (3, 9)])
        after = places(dashboard)
        new = after.pop(9)
        assert after == before
        assert min(abs(new - at) for at in before.values()) > 45
        assert min(before, key=lambda dpid: abs(new - before[dpid])) in (2, 3)
        given = {n: (n % 3, n // 3) for n in range(1, 9)} | {"0x9": (0, 3)}
        at = places(dashboard)
        assert at[3].real < at[4].real < at[5].real and at[9].imag < at[6].imag < at[3].imag
