"""`Lab` on the model, and its pytest plugin."""

import os
import subprocess
import sys

import networkx
import pytest

from swaptree_lab import Lab, LabError, NotSettled
from swaptree_lab.faults import FAULTS
from tests.lab.command import write


def mesh():
    graph = networkx.complete_graph(4)
    graph.edges[0, 1]["risks"] = "duct"
    return graph


@pytest.fixture(scope="module")
def network():
    with Lab(mesh(), backend="sim") as made:
        yield made


@pytest.mark.parametrize("fault", [name for name, kind in FAULTS.items() if not kind.needs_cluster])
def test_each_fault_is_injected_at_its_time_and_repaired(network, fault):
    link = network.tree()[0]
    places = {"link": link, "switch": link[:1], "risk": ["duct"], "pair": network.tree()[:2]}
    before = network.now()
    struck = network.inject(fault, *places[FAULTS[fault].strikes])
    assert before <= struck <= network.now()
    if fault.endswith("stopped"):
        assert network.state() is None
        network.resume()
    network.settle()
    assert network.state()["status"] == "degraded"
    assert network.repair() >= struck
    network.settle()
    assert network.state()["status"] == "ready"


def test_a_stream_shows_one_direction_s_outage_over_time(network, tmp_path):
    a, b = network.tree()[0]
    there, back, flood = network.stream(a, b), network.stream(b, a), network.stream(b)
    network.wait(0.1)
    struck = network.inject("one-way", b, a)
    network.settle()
    got = back.stop()
    assert got.losses[0] == pytest.approx(struck, abs=0.0011) and there.stop().lost < got.lost
    assert got.arrivals[0] < struck < got.losses[-1] < got.arrivals[-1]
    assert len(got.arrivals) + got.lost == got.sent and flood.stop(a).lost == got.lost
    network.repair(a, b)
    network.settle()
    network.plot("<mine>", got.arrivals)
    network.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(words in page for words in ("Simulated", "&lt;mine&gt;", f"from {b}", f"{b} → all"))


def test_settling_fails_if_hosts_stay_apart():
    with Lab("ring:3", backend="sim") as network:
        link = network.tree()[0]
        network.inject("controller-stopped")
        network.inject("silent", link)
        with pytest.raises(NotSettled, match="does not reach"):
            network.settle()
    with pytest.raises(LabError, match="closed"):
        network.tree()


def test_a_graph_s_own_nodes_parallel_links_and_delays_are_kept():
    a, b = (0, 0), (0, 1)
    graph = networkx.MultiGraph([(a, b, {"weight": 5}), (a, b, {"delay": "20ms"}), (a, a, {})])
    with Lab(graph, backend="sim") as network:
        assert network.path(a, b) == [("(0, 0)", "(0, 1)", 2)]
        assert network.stream(a, b).stop().slowest == pytest.approx(0.02, abs=0.002)
        with pytest.raises(ValueError, match="2 links join"):
            network.inject("cut", a, b)
        network.inject("cut", a, b, 2)
        assert network.path(b, a) == [("(0, 1)", "(0, 0)", 1)]


@pytest.mark.parametrize(
    ("topology", "options", "cause"),
    [
        ([(1, 2)], {}, "a name, a file or a networkx graph, not list"),
        (networkx.DiGraph([(1, 2)]), {}, "to_undirected"),
        (networkx.Graph([(1, "1")]), {}, "2 nodes would have the name '1'"),
        (networkx.Graph([(1, 2, {"weight": "far"})]), {}, "weight of 1 – 2 must be a number"),
        (networkx.Graph([(1, 2, {"delay": "soon"})]), {}, "delay of 1 – 2: 'soon' is not a time"),
        (networkx.empty_graph(2), {}, "has no link"),
        ("ring:3", {"backend": "model"}, "there are auto, ovs, sim"),
        ("ring:3", {"criterion": "strech"}, "did you mean 'stretch'"),
        ("ring:3", {"root": "s9"}, "no switch 's9'"),
        ("ring:3", {"controller": "ryu"}, "'HOST:PORT' or a command"),
        ("ring:3", {"controller": "rstp", "backend": "sim"}, "only under one swaptree"),
        ("ring:3", {"controller": "rstp", "root": "s1"}, "not for another controller"),
        ("ring:3", {"cluster": 1}, "2 to 5"),
    ],
)
def test_a_network_that_cannot_be_is_refused(topology, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Lab(topology, **options)


@pytest.mark.parametrize(
    ("call", "arguments", "cause"),
    [
        ("inject", ("slient", 0, 1), "did you mean 'silent'"),
        ("inject", (None,), "no fault None"),
        ("inject", ("cut",), "a link is its two switches"),
        ("inject", ("cut", 0), "a link is its two switches"),
        ("inject", ("cut", 0, 9), "no switch '9'"),
        ("inject", ("cut", 0, 0), "no link between 0 and 0"),
        ("inject", ("cut", 0, 1, 2), "count from 1 to 1"),
        ("inject", ("switch", 0, 1), "takes one switch"),
        ("inject", ("pair", 0, 1), "takes two links"),
        ("inject", ("risk", "dcut"), "no risk 'dcut'"),
        ("inject", ("leader-killed",), "needs a cluster"),
        ("repair", (0, 1), "0 – 1 has not failed"),
        ("resume", (), "not stopped"),
        ("wait", ("1s",), "must be a number"),
        ("wait", (-1,), "at least 0"),
        ("address", ("h1",), "no host 'h1'"),
        ("stream", (0, 0), "two different hosts"),
        ("stream", (0, 1, 0), "the interval must be from"),
        ("run", (0,), "give a program"),
        ("run", (0, "ping -c1 10.0.0.2"), "no shell"),
        ("start", (0, "true"), "needs the ovs backend"),
        ("capture", ("x.pcap", 0), "needs the ovs backend"),
        ("capture", (0, 1), "a file's name"),
        ("plot", ("mine", 5), "lists of numbers"),
        ("plot", ("mine", [1e12]), "within the lab's life"),
    ],
)
def test_a_wrong_argument_is_named(network, call, arguments, cause):
    with pytest.raises((ValueError, TypeError, LabError), match=cause):
        getattr(network, call)(*arguments)


def test_the_plugin_imports_nothing_of_weight():
    code = """if True:
        import sys, pytest
        before = set(sys.modules)
        import swaptree_lab.pytest_plugin
        print(*sorted(set(sys.modules) - before))
    """
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert loaded == ["swaptree_lab", "swaptree_lab.pytest_plugin"]


def test_the_fixture_skips_with_a_reason_and_shows_a_failed_test_s_log(tmp_path):
    tests = """
def test_real(lab):
    lab("ring:3", controller="rstp")

def test_failing(lab):
    network = lab("ring:3")
    network.inject("cut", network.tree()[0])
    network.settle()
    assert network.backend == "ovs"
"""
    write(tmp_path, "test_mine.py", tests)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-rs", "--swaptree-backend=sim"],
        cwd=tmp_path,
        env={**os.environ, "PYTEST_PLUGINS": "swaptree_lab.pytest_plugin"},
        capture_output=True,
        text=True,
    )
    for words in "1 failed, 1 skipped", "needs Open vSwitch", "controller's log", "is down":
        assert words in done.stdout, done.stdout + done.stderr
