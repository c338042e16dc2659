"""Users' own timelines."""

import pytest

from swaptree_lab import ovs
from swaptree_lab.scenario_file import read_scenario
from swaptree_topologies import load
from tests.lab.command import KITE, lab, lab_json, problems, write

EVERY_VERB = """
traffic: [[a, tail]]
steps:
  - {cut: [b, a], expect: {swap: [a, c]}}
  - {repair: [a, b], expect: {max_lost: 0}}
  - silence: [b, c]
  - {controller: restart, expect: {max_lost: 0}}
  - repair: all
  - one-way: [c, d]
  - repair: all
  - liveness: [a, b]
  - repair: all
  - flap: [a, b]
  - switch-off: b
  - switch-on: b
  - hang: b
  - wake: b
  - reconnect: c
  - drain: [a, b]
  - drain: b
  - undrain: all
  - {drain: [d, tail], expect: {refused: true}}
  - undrain: [d, tail]
  - {shape: {link: [a, b], delay: 1ms, rate: 1Gbit}, load: 1Mbit}
  - shape: {rate: none}
  - name: alone in the dark
    do: [{controller: stop}, {cut: [[c, d]]}, {wait: 0.5}, {controller: continue}]
  - {cut: [d, tail], expect: {split: true}}
"""


def run(capsys, folder, text, *words):
    topology = write(folder, "kite.yaml", KITE)
    return lab_json(capsys, topology, "--scenario", write(folder, "s.yaml", text), *words)


def test_an_assumed_encoding_is_noted(capsys, tmp_path):
    scenario = tmp_path / "s.yaml"
    scenario.write_text("steps: [{wait: 0.1, name: Störung}]", "cp1252")
    result = lab_json(capsys, "ring:3", "--scenario", str(scenario), "--backend", "sim")
    assert any("s.yaml: line 1 is not UTF-8" in note for note in result["notes"])


def test_every_verb(capsys, tmp_path):
    result = run(capsys, tmp_path, EVERY_VERB, "--backend", "sim")
    assert problems(result) == []
    trials = result["runs"][0]["trials"]
    assert len(trials) == 24
    assert trials[-2]["subject"] == "alone in the dark"


@pytest.mark.parametrize(
    ("step", "problem"),
    [
        ("{cut: [a, b], expect: {swap: [d, a]}}", "a – c took over, not d – a"),
        ("{cut: [d, tail]}", "this splits the network"),
        ("{drain: [d, tail]}", "the drain was refused"),
        ("{drain: [a, b], expect: {refused: true}}", "the drain was not refused"),
        ("{cut: [a, b], expect: {split: true}}", "did not split"),
        ("{silence: [a, b], expect: {max_lost: 0}}", "unicast was interrupted"),
        ("{do: [{controller: kill}, {silence: [a, b]}]}", "unreachable"),
    ],
)
def test_an_unmet_expectation_fails(capsys, tmp_path, step, problem):
    (found,) = problems(run(capsys, tmp_path, f"steps: [{step}]", "--backend", "sim"))
    assert problem in found


def test_a_time_limit_never_passes_unchecked_in_silence(capsys, tmp_path, monkeypatch):
    text = "expect: {max_outage_ms: 50}\nsteps: [{cut: [a, b]}]"
    assert "NOT checked" in run(capsys, tmp_path, text, "--backend", "sim")["notes"][-1]
    monkeypatch.setattr(ovs, "why_unavailable", lambda: "install it")
    assert lab(capsys, tmp_path / "kite.yaml", "--scenario", tmp_path / "s.yaml")[0] == 2


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("cutt: [a, b]", "did you mean 'cut'"),
        ("cut: [a, tial]", "did you mean 'tail'"),
        ("cut: [b, d]", "no link between b and d"),
        ("cut: [x, y]", "2 links join x and y"),
        ("cut: [x, y, 3]", "at most 2"),
        ("cut: a", "a link is its two switches"),
        ("cut: []", "a link is its two switches"),
        ("cut: [c, d]", "down already"),
        ("repair: [a, b]", "not broken"),
        ("switch-on: a", "a is on"),
        ("wake: a", "a is on"),
        ("do: [{hang: a}, {switch-on: a}]", "a is hung"),
        ("run: {host: tial, command: ls}", "did you mean 'tail'"),
        ("run: {host: a}", "'command' is missing"),
        ("run: {host: a, command: []}", "a program and its arguments"),
        ("run: {host: a, command: [ls, [x]]}", "a program and its arguments"),
        ("run: {host: a, command: ls | wc}", "no shell runs this `|`"),
        ("run: {host: a, command: 'ping {ip:z}'}", "no host 'z'"),
        ("start: {host: a, command: ls, port: 0}", "at least 1"),
        ("controller: continue", "the controller is running"),
        ("shape: {link: [a, b]}", "needs a rate"),
        ("shape: {delay: soon}", "'soon' is not a time"),
        ("shape: {queue: 5}", "only a link with a rate"),
        ("{wait: 1, load: lots}", "'lots' is not a rate"),
        ("cut: {risk: duct}", "no link has the risk 'duct'"),
        ("undrain: [a, b]", "not drained"),
        ("do: [{drain: a}, {drain: a}]", "drained already"),
        ("do: [{controller: kill}, {drain: a}]", "not running"),
        ("wait: -1", "at least 0"),
        ("{cut: [a, b], wait: 1}", "under 'do'"),
        ("{name: idle}", "does nothing"),
        ("{do: []}", "lists nothing"),
        ("{cut: [a, b], expect: {max_outage: 5}}", "did you mean 'max_outage_ms'"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, step, cause):
    topology = load(write(tmp_path, "t.yaml", KITE + "  - [x, y]\n  - [x, y]\n"))
    path = write(tmp_path, "s.yaml", f"steps:\n  - cut: [c, d]\n  - {step}\n")
    with pytest.raises(ValueError, match="line 3") as refusal:
        read_scenario(path, topology)
    assert cause in str(refusal.value)
