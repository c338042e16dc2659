"""What holds for the file of every other tool."""

import json
import random

import pytest

from swaptree_cli.main import main
from swaptree_topologies import TopologyError, draft
from swaptree_topologies.documents import limits
from tests.topologies.other_tools import SAMPLES, ring, triangle
from tests.topologies.test_every_format import WAYS_TO_SAVE

every_sample = pytest.mark.parametrize("name", SAMPLES)
TEXTS = [name for name in SAMPLES if not name.endswith(".xlsx")]


def cables(topology):
    return sorted(
        (sorted([(link.a, link.a_port), (link.b, link.b_port)]), link.weight)
        for link in topology.links
    )


def assert_is_ring(topology, name, size=3):
    sample = SAMPLES[name]
    switch, (onward, back) = sample.name.format, sample.ports
    assert sorted(topology.switches) == sorted(switch(a) for a, _, _ in ring(size))
    assert cables(topology) == sorted(
        (sorted([(switch(a), onward), (switch(b), back)]), weight if sample.weighted else 1)
        for a, b, weight in ring(size)
    )
    assert [host.switch for host in topology.hosts] == list(map(switch, sample.hosts))
    assert not [note for note in topology.notes if "looks wrong" in note]


@every_sample
@pytest.mark.parametrize("size", [3, 4, 12])
def test_a_ring_is_read_right(read, name, size):
    assert_is_ring(read(name, SAMPLES[name].write(ring(size))), name, size)


@every_sample
def test_the_content_tells_the_format(read, name):
    assert_is_ring(read("saved", triangle(name)), name)


@every_sample
def test_a_given_format_overrules_the_suffix(read, name):
    assert_is_ring(read("wrong.gml", triangle(name), format=SAMPLES[name].format), name)


@pytest.mark.parametrize("name", TEXTS)
def test_it_does_not_matter_how_it_was_saved(read, name):
    for save in WAYS_TO_SAVE.values():
        assert_is_ring(read(name, save(triangle(name))), name)


@every_sample
def test_the_limits_hold(refusal, monkeypatch, name):
    content = SAMPLES[name].write(ring(12))
    for module, limit, cause in (
        (draft, "MAX_LINKS", "limit of 10 links"),
        (draft, "MAX_SWITCHES", "limit of 10 switches"),
        (limits, "MAX_VALUES", "lines or values"),
        (limits, "MAX_BYTES", "larger than the limit"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 10)
            assert cause in refusal(name, content)


PIECES = [*"[]{}()<>\"',;:#&*!-/=@+\t\n \\0é²", "->", "--", "<->", "null", "[]", "{}", "1e999", ""]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES).encode(), content[other : other + 12]])
        content = content[:at] + piece + content[at + rng.choice([0, 1, 4, 30]) :]
    return content


def with_a_wrong_value(value, rng):
    """The same JSON with one value of another type, which damage to its text rarely gives."""
    if not isinstance(value, (dict, list)) or not value or rng.random() < 0.2:
        return rng.choice([None, "", "x", 7, [], {}, [[]], {"x": None}, ["x"], [{}]])
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = with_a_wrong_value(value[key], rng)
    return value


@every_sample
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name, rounds=120):
    rng = random.Random(name)
    whole = triangle(name)
    refused = 0
    for _ in range(rounds):
        content = damaged(whole if isinstance(whole, bytes) else whole.encode(), rng)
        if name.endswith((".json", ".mn", ".gns3")) and rng.random() < 0.6:
            content = json.dumps(with_a_wrong_value(json.loads(whole), rng))
        try:
            topology = read(name, content, format=rng.choice([None, SAMPLES[name].format]))
        except TopologyError:
            refused += 1
        else:
            assert topology.graph().number_of_nodes() == len(topology.switches)
    assert refused or name == "ring.adjlist"  # any words are an adjacency list


@every_sample
def test_the_lab_runs_on_it(tmp_path, capsys, name):
    content = triangle(name)
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert main(["lab", str(tmp_path / name), "--backend", "sim", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["passed"] and len(result["hosts"]) == len(SAMPLES[name].hosts)
