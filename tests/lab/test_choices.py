"""The words, times, links and configs that `swaptree lab` takes."""

import json

import pytest

from swaptree import CRITERIA
from swaptree_cli.link_names import find_link
from swaptree_cli.main import main
from swaptree_controller.config import read_config
from swaptree_lab import sim_testbed
from swaptree_lab.faults import FAULTS
from swaptree_lab.scenario_file import read_scenario
from swaptree_topologies import Link, Topology, load
from tests.lab.command import KITE, lab, lab_json, problems, write

SIM = "--backend", "sim"


@pytest.fixture
def kite(tmp_path):
    return write(tmp_path, "kite.yaml", KITE)


def trials(result):
    return result["runs"][0]["trials"]


def test_a_named_link_is_the_only_one_that_fails(capsys, kite):
    result = lab_json(capsys, kite, *SIM, "--link", "c,b", "--fault", "cut,silence,switch-off")
    assert problems(result) == []
    assert [(trial["fault"], trial["subject"]) for trial in trials(result)] == [
        ("carrier", "b – c"),
        ("silent", "b – c"),
        ("switch", "b"),
    ]


def test_a_spare_link_fails_without_loss(capsys, kite):
    result = lab_json(capsys, kite, *SIM, "--link", "a-d", "--fault", "cut,silent,with-swap")
    assert problems(result) == [] and result["runs"][0]["tried"] == [3]
    assert [(trial["spare"], trial["swaps"]) for trial in trials(result)] == [(True, [])] * 2
    assert "no link at which with-swap" in result["notes"][-1]


def test_the_ways_to_name_a_link():
    links = Link("a-1", "b,c", a_port="e1"), Link("x", "y"), Link("y", "x", a_port="e2")
    topology = Topology("net", ("a-1", "b,c", "x", "y"), links)
    for typed in "a-1,b,c", "b,c-a-1", "a-1:e1 – b,c", "a-1 - b,c", "a-1:e1":
        assert find_link(topology, typed) == 0
    assert [find_link(topology, typed) for typed in ("y,x,1", "x,y,2", "x, y:e2")] == [1, 2, 2]
    with pytest.raises(ValueError, match="fits 2 links; say which, as 'x,y,1'"):
        find_link(topology, "x,y")


def test_a_scenario_takes_the_names_of_faults(capsys, kite, tmp_path):
    text = """steps:
      - {carrier: [a, b], expect: {swap: [a, c]}}
      - do: [{repair: all}, {wait: 20ms}, {silent: [b, c]}]
      - repair: all
      - {controller-stopped: [a, b], expect: {swap: [a, c]}}
      - partition: [a, b]
      - {with-swap: [a, b], expect: {max_lost: 0}}
      - with-swap: [d, tail]
      - {silent: [a, b], expect: {max_lost: 0}}
      - repair: all
      - switch: b
    """
    result = lab_json(capsys, kite, *SIM, "--scenario", write(tmp_path, "s.yaml", text))
    assert [trial["passed"] for trial in trials(result)] == [True] * 6 + [False, False, True, True]
    assert "spare links" in problems(result)[0] and "interrupted" in problems(result)[1]


@pytest.mark.parametrize("fault", FAULTS)
def test_every_fault_is_a_step(tmp_path, fault):
    topology = Topology("line", ("a", "b", "c"), (Link("a", "b", risks=("a",)), Link("b", "c")))
    places = {"link": "[a, b]", "pair": "[[a, b], [b, c]]"}
    where = places.get(FAULTS[fault].strikes, "a")
    path = write(tmp_path, "s.yaml", f"steps:\n- {fault}: {where}")
    (step,) = read_scenario(path, topology).steps
    assert step.actions or step.trial_at == ((0, 1) if "pair" in fault else (0,))


def test_times_take_units_in_files(tmp_path):
    text = "steps: [{wait: 250ms, expect: {max_outage_ms: 0.5s, max_broadcast_pause_ms: 70}}]"
    (step,) = read_scenario(write(tmp_path, "s.yaml", text), load("ring:3")).steps
    assert step.actions[0].seconds == 0.25
    assert (step.expect.max_outage_ms, step.expect.max_broadcast_pause_ms) == (500, 70)
    config = write(tmp_path, "c.yaml", "timers: {guard: 20ms, host_age: 2m}")
    timers = read_config(config).settings.timers
    assert (timers.guard, timers.host_age) == (0.02, 120)


@pytest.fixture
def settings(monkeypatch):
    """Those that the lab starts its controllers with."""
    seen = []
    start = sim_testbed.SimNetwork
    monkeypatch.setattr(
        sim_testbed,
        "SimNetwork",
        lambda topology, given, **rest: seen.append(given) or start(topology, given, **rest),
    )
    return seen


def test_a_config_reaches_the_controller_and_a_flag_beats_it(capsys, tmp_path, settings):
    text = """
    {criterion: weight, switches: {0x2a: s3, 7: s2}, root: s3, links: [[s2, s3, 9]], http: off,
     protection: false, timers: {guard: 1, probe_interval: 100ms}, limits: {hosts: 99}}
    """
    words = "--config", write(tmp_path, "c.yaml", text), "--guard", "20ms", "--limit", 1
    result = lab_json(capsys, "ring:4", *SIM, *words)
    (given,) = settings
    assert (given.criterion, given.root, given.protection) == ("weight", 3, False)
    assert (given.timers.guard, given.timers.probe_interval, given.limits.hosts) == (0.02, 0.1, 99)
    assert given.timers.hold_down == 2
    assert result["passed"] and result["criterion"] == "weight"
    assert result["runs"][0]["tree"] == [0, 2, 3]
    assert result["notes"][0].endswith("c.yaml's http")


def test_a_config_s_risks_are_carried_and_its_ports_and_drains_named(capsys, tmp_path, settings):
    text = """
    {links: [{a: 1, b: 2, risks: [duct]}], avoid_poor_links: true,
     ports: [{switch: 1, port: 1, edge: true}], drain: {switches: [3]}}
    """
    words = "--config", write(tmp_path, "c.yaml", text), "--limit", 1
    notes = lab_json(capsys, "ring:3", *SIM, *words)["notes"]
    (given,) = settings
    assert given.avoid_poor_links and given.risks == {(1, 2, 2, 2): ("duct",)}
    assert any(note.endswith("c.yaml's ports, drain") for note in notes)


def test_a_config_s_ids_count_from_one(capsys, tmp_path):
    config = write(tmp_path, "c.yaml", "links: [[1, 2, 9]]")
    result = lab_json(capsys, "ring:3", *SIM, "--config", config, "--limit", 1)
    assert [link["weight"] for link in result["links"]] == [9, 1, 1]
    assert "switch 1 was taken to be s1" in result["notes"][0]


@pytest.mark.parametrize(
    ("words", "text", "cause"),
    [
        ("--guard 50", "", "you may mean 50ms"),
        ("--hold-down 5parsecs", "", "not a time"),
        ("--link s1,s9", "", "no link 's1,s9'"),
        ("--link s1,s2 --chaos 1", "", "--link says where"),
        ("--fault drain", "", "a step for a --scenario"),
        ("--config", "timers: {guard: 50s}", "line 1: 'guard' must be at most 10"),
        ("--config", "{switches: {1: s1, 2: s22}, root: s22}", "did you mean 's2'"),
        ("--config", "links: [[1, 3, 2]]", "no link between s1 and s3"),
        ("--config", "links: [[s1, s2], [s2, s3]]", "looks like a topology"),
        ("--scenario", "steps: [{leader-killed: [s1, s2]}]", "needs a cluster"),
        ("--scenario", "steps: [{cut: [s1, s2]}, {second: [s2, s3]}]", "all to be repaired"),
    ],
)
def test_a_bad_value_is_refused_before_anything_starts(
    capsys, tmp_path, settings, words, text, cause
):
    file = [write(tmp_path, "given.yaml", text)] if text else []
    status, _, err = lab(capsys, "ring:4", *SIM, *words.split(), *file)
    assert status == 2 and cause in err and not settings


@pytest.mark.parametrize("command", ["solve", "lab", "run", "mininet"])
def test_help_explains_each_criterion(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert set(CRITERIA) <= {words[0] for words in lines if len(words) > 4}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("abilene", "distance in km"),
        ("abilene --weight hops", "hops (each counts 1)"),
        ("examples/wan", "their 'weight'"),
    ],
)
def test_solve_says_what_it_weighed_links_by(capsys, words, said):
    main(["solve", *words.split()])
    assert f"Links are weighed by {said}." in capsys.readouterr().out
    main(["solve", *words.split(), "--json"])
    assert json.loads(capsys.readouterr().out)["weighed_by"] == said
