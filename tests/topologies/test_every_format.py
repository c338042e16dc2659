"""What holds whichever format a file is in."""

import codecs
import json
import random

import networkx
import pytest

from swaptree_topologies import TopologyError, load
from tests.topologies.samples import LINKS, SAMPLES

WAYS_TO_SAVE = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
}
every_format = pytest.mark.parametrize("name", SAMPLES)


@every_format
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_it_does_not_matter_how_a_file_was_saved(read, name, way):
    topology = read(name, WAYS_TO_SAVE[way](SAMPLES[name]))
    assert topology.switches == ("Zürich", "no", "010")
    assert topology.links == LINKS
    assert ["Windows-1252" in note for note in topology.notes] == [True] * (way == "Windows-1252")


@every_format
@pytest.mark.parametrize("other_name", ["net", "net.txt"])
def test_the_content_tells_the_format_if_the_name_does_not(read, name, other_name):
    assert read(other_name, SAMPLES[name]).links == LINKS


@every_format
@pytest.mark.parametrize(
    ("weight", "cause"),
    [("-1", "is negative"), ("NaN", "not a finite number"), ("1e999", "not a finite number")],
)
def test_a_bad_weight_is_refused_at_its_line(refusal, name, weight, cause):
    text = SAMPLES[name]
    line = text[: text.index("1200.75")].count("\n") + 1
    message = refusal(name, text.replace("1200.75", weight))
    assert f"line {line}:" in message and cause in message and "'no' - '010'" in message


@every_format
def test_hops_ignore_the_weights(read, name):
    assert [link.weight for link in read(name, SAMPLES[name], "hops").links] == [1, 1, 1]


@every_format
def test_an_empty_file_is_refused(refusal, name):
    assert "empty" in refusal(name, " \n")


@every_format
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name):
    rng = random.Random(name)
    pieces = [*"[]{}<>\"',;:#&*!-\t\n \\0é", "\\ud800", "&#0;", "<<: ", "\x85", "node [", ""]
    outcomes = set()
    for _ in range(150):
        text = SAMPLES[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 9]) :]
        try:
            topology = read(name, text)
        except TopologyError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert len(set(topology.switches)) == len(topology.switches)
            assert topology.graph().number_of_nodes() == len(topology.switches)
    assert outcomes == {"read", "refused"}


NETWORKX_WRITERS = {
    "net.gml": networkx.write_gml,
    "net.graphml": networkx.write_graphml,
    "net.edgelist": networkx.write_edgelist,
    "net.csv": lambda graph, path: networkx.write_edgelist(graph, path, delimiter=","),
    "net.txt": networkx.write_weighted_edgelist,
    "net.json": lambda graph, path: path.write_text(json.dumps(networkx.node_link_data(graph))),
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", NETWORKX_WRITERS)
@pytest.mark.parametrize("seed", range(5))
def test_what_networkx_writes_reads_back(tmp_path, name, seed):
    rng = random.Random(seed)
    graph = networkx.MultiGraph()
    for _ in range(20):
        ends = rng.sample(["a", "b", "R&D", "Łódź", "1", "2", "source", "target"], 2)
        graph.add_edge(*ends, weight=round(rng.uniform(0, 9), 3), medium="fibre")
    NETWORKX_WRITERS[name](graph, tmp_path / name)
    found = sorted((sorted([a, b]), weight) for a, b, weight in load(tmp_path / name).links)
    assert found == sorted((sorted([a, b]), w) for a, b, w in graph.edges(data="weight"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "save it as CSV"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"a,b\nb,\x1b[31mc\n", "line 2: the control character"),
        ("é,b\n".encode() + "b,é\n".encode("cp1252"), "line 2: this line is not UTF-8"),
        (b"a,b\nb,\x81\n", "line 2: this is not Windows-1252"),
    ],
)
def test_what_is_not_text_is_refused(refusal, content, cause):
    assert cause in refusal("net.csv", content)
