import gc
import os

import pytest

from swaptree_topologies import TopologyError, draft, load
from swaptree_topologies.documents import limits
from tests.topologies.samples import SAMPLES

DEEP = 100_000


@pytest.mark.parametrize(
    ("name", "start", "step"),
    [
        ("net.yaml", "links: ", "["),
        ("net.yaml", "", "- "),
        ("net.json", "", "["),
        ("net.json", "", '{"a":'),
        ("net.gml", "graph [ ", "a [ "),
        ("net.graphml", "<graphml>", "<a>"),
    ],
)
def test_deep_nesting(refusal, name, start, step):
    assert "limit of 50 levels" in refusal(name, start + step * DEEP)


def test_deep_nesting_in_an_edge_list(refusal):
    assert "not a dictionary" in refusal("net.edges", "a b {'weight': " + "[" * 5000)


def test_a_long_line_in_an_edge_list(refusal):
    assert "line 2: this line is over the limit" in refusal("net.edges", "a b\n" + "a " * DEEP)


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_multiply(refusal, form):
    lines = ["a0: &a0 {x: y}"]
    lines += [f"a{n + 1}: &a{n + 1} " + form.format(f"*a{n}, " * 9) for n in range(30)]
    assert "aliases expand to more than the limit" in refusal("net.yaml", "\n".join(lines))


def test_aliases_that_multiply_a_long_text(refusal):
    text = f"long: &a {'x' * 100_000}\nlinks: [[[{'*a, ' * 2000}], y]]"
    assert "aliases expand to more than the limit" in refusal("net.yaml", text)


def test_a_long_name(refusal):
    assert "line 1: a name is over the limit" in refusal("net.csv", "x" * 1001 + ",y")


def test_the_garbage_collector_is_left_running(refusal):
    refusal("net.yaml", "[")
    assert gc.isenabled()


def test_an_alias_inside_its_own_anchor(refusal):
    assert "no finished anchor" in refusal("net.yaml", "links: &all [*all]")


def test_entities_are_never_expanded(refusal):
    text = '<!DOCTYPE graphml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'
    assert "entity declarations are refused" in refusal("net.graphml", text)


def test_a_huge_file_is_refused_unread(tmp_path):
    path = tmp_path / "net.csv"
    path.touch()
    os.truncate(path, limits.MAX_BYTES + 1)
    with pytest.raises(TopologyError, match="limit of 200 MB"):
        load(path)


@pytest.mark.parametrize("name", SAMPLES)
def test_too_many_links(refusal, monkeypatch, name):
    monkeypatch.setattr(draft, "MAX_LINKS", 2)
    assert "limit of 2 links" in refusal(name, SAMPLES[name])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.json", "[" + "0," * 20 + "0]"),
        ("net.yaml", "- - - - - - - - - - - - - - - x"),
        ("net.gml", "a 1 " * 20),
        ("net.graphml", "<graphml>" + "<a/>" * 20),
    ],
)
def test_too_many_values(refusal, monkeypatch, name, text):
    monkeypatch.setattr(limits, "MAX_VALUES", 10)
    assert "lines or values" in refusal(name, text)


@pytest.mark.parametrize("name", ["ring:99999999999", "grid:9999x9999", "fat-tree:1000"])
def test_a_huge_generator_is_refused_unbuilt(name):
    with pytest.raises(TopologyError, match="limit of 2,000,000 links"):
        load(name)
