"""The typed state: its JSON, and how it is taken between the loop's other tasks."""

import json
import threading
import time
from dataclasses import replace

import pytest

from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.state.as_json import from_json, to_json, to_json_text
from swaptree_controller.core.values.slices import finish, sort
from swaptree_controller.daemon import state as reading
from tests.scenarios.support import quick, running


def snapshot(network):
    return network.controller.core.snapshot(network.now)


@pytest.fixture(scope="module")
def eventful():
    """With a row of each kind."""
    network = running("torus:3x3", watch=False, hosts_per_switch=8)
    network.add_ordinary_switch([1, 2])
    network.add_link(3, 3)
    network.run(2)
    network.cut(min(network.tree))
    drains = {"drained_links": (LinkName(4, 5),), "drained_switches": (77,)}
    network.controller.reconfigure(replace(quick(), risks={LinkName(7, 8): ("duct",)}, **drains))
    network.run(3)
    state = finish(snapshot(network))
    assert all([state.segments, state.drains, state.risks, state.failovers, state.warnings])
    return state


def test_the_state_comes_back_from_its_json(eventful):
    found = json.loads(to_json_text(eventful))
    assert found == to_json(eventful)
    assert from_json(found) == eventful
    assert [sorted(row.keys() & {"link", "switch"}) for row in found["drains"]] == [
        ["link"],
        ["switch"],
    ]


def test_nothing_in_the_state_can_be_changed(eventful):
    def check(value):
        assert not isinstance(value, (list, dict, set))
        for part in value if isinstance(value, tuple) else ():
            check(part)

    check(eventful)


def test_an_older_or_newer_controllers_json_is_read():
    state = from_json({"status": "ready", "swaps": [{"link": "1:2-2:2", "colour": 1}], "more": 1})
    assert (state.swaps[0].link, state.swaps[0].cycle, state.drains) == ("1:2-2:2", (), ())


@pytest.mark.parametrize(
    ("found", "message"),
    [
        ([], r"the state cannot be \[\]"),
        ({}, "the state lacks 'status'"),
        ({"status": "ready", "tree": [3]}, "'tree' cannot be 3"),
        ({"status": "ready", "swaps": [{}]}, "'swaps' lacks 'link'"),
    ],
)
def test_other_json_is_refused_with_the_place(found, message):
    with pytest.raises(ValueError, match=message):
        from_json(found)


def test_a_long_list_is_sorted_in_slices():
    numbers = [n * 7919 % 2000 for n in range(2000)]
    assert finish(sort(numbers)) == tuple(range(2000))
    assert len(list(sort(numbers))) > 50


def test_hosts_may_be_learned_in_every_pause_of_a_snapshot():
    network = running("ring:4", watch=False, hosts_per_switch=20)
    newcomers = [network.add_host(1) for _ in range(60)]
    network.settle()
    work = snapshot(network)
    with pytest.raises(StopIteration) as end:
        for host in newcomers:
            next(work)
            network.send(host)
            network.run(0.01)
    state = end.value.value
    assert 80 < state.hosts == len(state.host_table) < network.settle()["hosts"]


def test_a_snapshot_is_not_ready_if_the_network_has_changed_in_a_pause():
    network = running("ring:4", watch=False)
    work = snapshot(network)
    next(work)
    network.cut(min(network.tree))
    network.settle()
    assert finish(work).status == "updating"


def test_a_request_starts_again_after_news_but_not_for_ever(monkeypatch):
    monkeypatch.setattr(reading, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(reading, "_RESTART_SECONDS", 0.2)
    links = ["old"]

    def compute():
        seen = links[0]
        yield
        return seen

    request = reading.Request(compute)
    request.work()
    links[0] = "new"
    while not request.future.done():
        request.start_again()
        request.work()
    assert request.future.result() == "new"


def test_a_request_whose_switch_has_gone_in_a_pause_is_answered_afresh(monkeypatch):
    monkeypatch.setattr(reading, "_SLICE_SECONDS", 0)
    names = {1: "s1", 2: "s2"}

    def compute():
        dpids = list(names)
        yield
        return [names[dpid] for dpid in dpids]

    request = reading.Request(compute)
    request.work()
    del names[2]
    request.work()
    assert request.future.result(0) == ["s1"]


def test_a_long_answer_is_waited_for_while_it_gets_on(monkeypatch):
    monkeypatch.setattr(reading, "_TIMEOUT_SECONDS", 0.3)
    monkeypatch.setattr(reading, "_SLICE_SECONDS", 0)

    def compute():
        yield from [None] * 60
        return "whole"

    def work_slowly(request):
        while not request.future.done():
            request.work()
            time.sleep(0.01)

    def submit(request):
        threading.Thread(target=work_slowly, args=[request]).start()

    assert reading.StateReader(compute, submit).read() == "whole"


def test_a_stuck_loop_is_reported_and_asked_only_once(monkeypatch):
    monkeypatch.setattr(reading, "_TIMEOUT_SECONDS", 0.01)
    asked = []
    reader = reading.StateReader(dict, asked.append)
    for _ in range(3):
        with pytest.raises(reading.StateUnavailable, match="does not answer"):
            reader.read()
    assert len(asked) == 1
