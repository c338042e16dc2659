import re
from xml.etree import ElementTree

import pytest

from swaptree_lab.report import render_report
from swaptree_lab.results import LabResult, Measurement, Run, Trial
from swaptree_topologies import Link, Topology, load

NAME = '<script>alert("x")</script>'


def trial(outage, **fields):
    measurement = Measurement(outage_ms=outage, recovered=fields.pop("recovered", True))
    return Trial(fields.pop("fault", "cut"), "s1 – s2", (0,), measurement, swaps=(2,), **fields)


def report(*runs, backend="ovs"):
    return render_report(LabResult(load("ring:3"), backend, "faults", "stretch", list(runs)))


def first_plot(page):
    return ElementTree.fromstring(re.search('<svg[^>]*class="plot">.*?</svg>', page)[0])


def test_each_outage_stands_at_its_place_on_the_axis():
    plot = first_plot(report(Run("swaptree", (0, 1), [trial(ms) for ms in (0, 1, 10, 1000)])))
    ticks = {text.text: text.get("x") for text in plot.findall("text[@class='tick']")}
    dots = [dot.get("cx") for dot in plot.iter("circle")]
    assert dots == [ticks["0"], ticks["1 ms"], ticks["10 ms"], ticks["1 s"]]
    assert [text.text for text in plot.iter("text")][-3:] == ["cut (4)", "5.5 ms", "1 s"]


def test_controllers_are_compared_fault_by_fault():
    trials = [trial(5), trial(200, fault="silent")]
    plot = first_plot(report(Run("swaptree", (0, 1), trials), Run("rstp", (), trials)))
    labels = [text.text for text in plot.iter("text") if text.get("x") == "0"]
    assert labels == [f"{f}, {c} (1)" for f in ("cut", "silent") for c in ("swaptree", "rstp")]


def test_traffic_that_never_recovered_is_a_failure_and_a_lower_bound():
    page = report(Run("swaptree", (0, 1), [trial(4000, recovered=False, problems=("no path",))]))
    assert 'class="verdict failed"' in page and "cut, s1 – s2: no path" in page
    assert "≥ 4 s" in page and not re.search(r"(?<!≥ )\b4 s", page)


def test_a_comparison_that_broke_off_says_why():
    page = report(Run("swaptree", (0, 1), [trial(5)]), Run("rstp", problems=["it never settled"]))
    assert 'class="verdict passed"' in page and "it never settled" in page


def test_a_simulated_run_shows_no_times():
    simulated = Trial("cut", "s1 – s2", (0,), Measurement(messages=23), Measurement(messages=40))
    page = report(Run("swaptree", (0, 1), [simulated]), backend="sim")
    assert "Simulated" in page and "<td>23</td>" in page
    assert not re.search(r"\d ms|Outage|Open vSwitch", page)


@pytest.mark.parametrize("trials", [[], [trial(0)], [trial(None)]])
def test_a_run_with_nothing_to_plot_still_has_a_report(trials):
    assert 'class="verdict passed"' in report(Run("127.0.0.1:6653", (), trials))


def test_the_page_stands_alone_and_names_stay_text():
    topology = Topology(NAME, (NAME, "b"), (Link(NAME, "b"),))
    hostile = Trial(NAME, NAME, (0,), Measurement(outage_ms=3), swaps=(0,), problems=(NAME,))
    runs = [Run(NAME, (0,), [hostile], [NAME])]
    page = render_report(LabResult(topology, "ovs", "scenario", "stretch", runs, [NAME]))
    assert not re.search(r"<script|<link|src=|href=|@import|url\([^#]", page)
    assert "&lt;script&gt;" in page
