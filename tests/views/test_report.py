import json
import re
import shlex
from importlib.metadata import version
from xml.etree import ElementTree

import pytest

from swaptree_cli.main import main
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
    return ElementTree.fromstring(re.search('<div class="plot">.*?</div></div>', page)[0])


def test_each_outage_stands_at_its_place_on_the_axis():
    plot = first_plot(report(Run("swaptree", (0, 1), [trial(ms) for ms in (0, 1, 10, 1000)])))
    ticks = {text.text: text.get("x") for text in plot.iter("text")}
    dots = [dot.get("cx") for dot in plot.iter("circle")]
    assert dots == [ticks["0"], ticks["1 ms"], ticks["10 ms"], ticks["1 s"]]
    assert [text.text for text in plot[1].iter("span")] == ["cut (4)", "5.5 ms", "1 s"]


def test_controllers_are_compared_fault_by_fault():
    trials = [trial(5), trial(200, fault="silent")]
    plot = first_plot(report(Run("swaptree", (0, 1), trials), Run("rstp", (), trials)))
    labels = [row[0].text for row in plot[1:-1]]
    assert labels == [f"{f}, {c} (1)" for f in ("cut", "silent") for c in ("swaptree", "rstp")]


def test_spare_links_do_not_lower_the_median():
    plot = first_plot(report(Run("swaptree", (0, 1), [trial(8), trial(0, spare=True)])))
    rows = [(row[0].text, row[1].text) for row in plot[1:-1]]
    assert rows == [("cut (1)", "8 ms"), ("cut, spare links (1)", "0 ms")]


def test_a_report_says_where_it_came_from_and_marks_what_was_tried(page, tmp_path, capsys):
    words = ["lab", "abilene", "--backend", "sim", "--link", "Denver,Kansas City"]
    words += ["--report", str(tmp_path / "r.html"), "--json"]
    assert main(words) == 0
    result = json.loads(capsys.readouterr().out)
    page.set_content((tmp_path / "r.html").read_text("utf-8"))
    assert shlex.split(page.inner_text("code")) == ["swaptree", *words]
    header = page.inner_text("header")
    assert result["started"][:10] in header and f"swaptree {version('swaptree')}" in header
    assert "Links tried: 1 of 14. Not tried: 9 tree links and 4 spare links." in header
    marked = page.eval_on_selector_all(
        ".link",
        """links => links.filter(link => getComputedStyle(link.lastChild).markerMid != "none")
                         .map(link => link.firstChild.textContent)""",
    )
    assert marked == ["Denver – Kansas City"]


@pytest.mark.parametrize("width", [360, 1280])
def test_bars_share_a_scale_and_every_figure_is_in_view(page, width):
    theirs = [trial(4600, problems=("duplicated frames: 7 " * 5,)), trial(1)]
    page.set_viewport_size({"width": width, "height": 700})
    page.set_content(report(Run("swaptree", (0, 1), [trial(182)]), Run("rstp", (), theirs)))
    assert page.inner_text(".verdict") == "swaptree passed"
    short, long, _ = (bar.bounding_box()["width"] for bar in page.locator(".bar").all())
    assert long > 100 and short / long == pytest.approx(182 / 4600, rel=0.05)
    edges = page.eval_on_selector_all(
        ".figure, .tick, .dot, td, .scroll:has(.picture)",
        "all => all.map(each => each.getBoundingClientRect().right)",
    )
    assert len(edges) > 30 and max(edges) <= width


def test_on_a_phone_the_picture_s_names_can_be_read(page, tmp_path):
    words = ["lab", "abilene", "--backend", "sim", "--link", "Denver,Kansas City"]
    assert main([*words, "--report", str(tmp_path / "r.html")]) == 0
    page.set_viewport_size({"width": 390, "height": 800})
    page.set_content((tmp_path / "r.html").read_text("utf-8"))
    names = [name.bounding_box()["height"] for name in page.locator(".switch text").all()]
    assert len(names) == 11 and min(names) >= 11
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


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
    assert "Simulated" in page and '"Messages">23</td>' in page
    assert not re.search(r"\d ms|Outage|Open vSwitch", page.partition("<body>")[2])


@pytest.mark.parametrize("trials", [[], [trial(0)], [trial(None)]])
def test_a_run_with_nothing_to_plot_still_has_a_report(trials):
    assert 'class="verdict passed"' in report(Run("127.0.0.1:6653", (), trials))


def test_the_page_stands_alone_and_names_stay_text():
    topology = Topology(NAME, (NAME, "b"), (Link(NAME, "b"),))
    hostile = Trial(NAME, NAME, (0,), Measurement(outage_ms=3), swaps=(0,), problems=(NAME,))
    runs = [Run(NAME, (0,), [hostile], [NAME])]
    page = render_report(
        LabResult(topology, "ovs", "scenario", "stretch", runs, [NAME], command=NAME)
    )
    assert not re.search(r"<script|<link|src=|href=|@import|url\([^#]", page)
    assert "&lt;script&gt;" in page
