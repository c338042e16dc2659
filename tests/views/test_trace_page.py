"""`swaptree trace` and the dashboard, on the real route and the real core."""

import json
import re

import pytest

from swaptree_cli.main import main
from swaptree_controller.daemon.traces import Traces
from swaptree_lab.sim import SimNetwork
from swaptree_topologies import Link, Topology
from tests.scenarios.addressing import arp, say
from tests.scenarios.support import quick
from tests.views.conftest import HOSTILE
from tests.views.looking import drawn, expect
from tests.views.networks import cut_beside_an_away_switch
from tests.views.serving import StateServer


def work_at_once(request):
    while not request.future.done():
        request.work()


@pytest.fixture(scope="module")
def detoured():
    """A triangle whose link a-b is on its detour, and a stub that is cut off."""
    links = (Link("a", "b", 1), Link("b", "c", 1), Link("c", "a", 5), Link("c", HOSTILE, 1))
    network = SimNetwork(Topology("kite", ("a", "b", "c", HOSTILE), links), quick())
    network.announce()
    for number, host in enumerate(network.hosts, 1):
        say(network, host, arp(host, f"10.0.0.{number}"))
    network.cut(network.links[3])
    network.settle()
    cut_beside_an_away_switch(network, network.links[0])
    with StateServer(network.controller.state()) as server:
        server.traces = Traces(lambda: network.controller.core, work_at_once)
        yield server


def run(server, capsys, *words):
    code = main([words[0], "--http", server.address, *words[1:]])
    output = capsys.readouterr()
    return code, re.sub(" +", " ", output.out + output.err)


def test_the_command(detoured, capsys):
    code, text = run(detoured, capsys, "trace", "10.0.0.1", "b:1")
    assert code == 0 and text.startswith(
        "From 10.0.0.1 (02:00:00:00:00:01 at a:1) to 02:00:00:00:00:02 at b:1, untagged.\n"
        "Delivered to b:1.\nNote: a is away"
    )
    assert re.search(r"\n1 a 1 3 c:3 detour \(tag \d+\) round a:2-b:2\n2 c 3 2 b:3 detour", text)
    found = json.loads(run(detoured, capsys, "trace", "--json", "b:1", f"{HOSTILE}:1")[1])
    assert found["outcome"] == "dropped" and found["stops"][0]["link"] == "3:4-4:2"
    assert "\n02:00:00:00:00:02 b 1 " in (text := run(detoured, capsys, "status", "--hosts")[1])
    assert " s ago 10.0.0.2\n" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a:1", "10.0.0.9"], "no host has shown 10.0.0.9"),
        (["a:1", "\x1b[2J&source=b"], r"'\x1b[2J&source=b' is not a MAC address"),
        (["", "a:1"], "the source must be"),
        (["a:1", "b:1", "--vlan", "4095"], "from 1 to 4094, not '4095'"),
    ],
)
def test_a_bad_question_exits_2(detoured, capsys, words, cause):
    code, text = run(detoured, capsys, "trace", *words)
    assert code == 2 and cause in text and "\x1b" not in text


def test_a_standby_and_an_older_controller_say_so(detoured, capsys):
    with StateServer(detoured.state) as server:
        assert "an older release" in run(server, capsys, "trace", "a:1", "b:1")[1]
        server.traces = Traces(lambda: None, work_at_once)
        assert "ask the leader" in run(server, capsys, "trace", "a:1", "b:1")[1]


def test_the_dashboard_draws_the_path(detoured, page):
    page.goto(f"http://{detoured.address}/")
    expect(page.locator("#canvas .link")).to_have_count(4)
    for address, button in [("10.0.0.1", "Trace from here"), ("10.0.0.2", "Trace to here")]:
        page.fill("#filter", address)
        page.click("#rows tr .pick")
        expect(page.locator("#details")).to_contain_text(address)
        page.get_by_role("button", name=button).click()
    expect(page.locator("#details .verdict")).to_have_text("Delivered to b:1.")
    assert drawn(page, ".traced") == {"1:3-3:3", "2:3-3:2"}

    page.get_by_label("From").fill("b:1")
    page.locator('[name="destination"]').fill("")
    page.keyboard.type("10.0.0.4\n")
    expect(page.locator("#details .verdict")).to_contain_text("Dropped at a: it has no route")
    expect(page.locator("#details")).to_contain_text(HOSTILE)
    assert drawn(page, ".stop") == {"1"}
    page.keyboard.type("4\n")
    expect(page.locator("#details")).to_contain_text("Cannot trace: no host has shown 10.0.0.44")
    page.keyboard.press("Escape")
    expect(page.locator("#details h2")).to_have_text("What if something fails?")
