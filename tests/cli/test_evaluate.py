import csv
import io
import json
import re
from xml.etree import ElementTree

import pytest

from swaptree_cli.main import main
from swaptree_lab.planning.distribution_plot import distribution_plot

# At rest the tree is a - b - c - tail. The spare link, c - a, is the thin one.
NETWORK = "source,target,weight,capacity\na,b,1,100\nb,c,1,100\nc,a,3,10\nc,tail,1,100\n"
DEMANDS = "source,target,demand\na,b,30\ntail,b,5\n"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text(NETWORK)
    (tmp_path / "demands.csv").write_text(DEMANDS)

    def run(command, status=0):
        try:
            code = main([*command.split(), "--jobs", "1"])
        except SystemExit as stop:
            code = stop.code
        output = capsys.readouterr()
        assert code == status, output.err
        return output

    return run


def rows(text, *columns):
    return [tuple(row[column] for column in columns) for row in csv.DictReader(io.StringIO(text))]


def test_a_row_for_each_failure(run):
    text = run("evaluate net.csv --criterion diameter --failures links,switches --csv").out
    assert set(rows(text, "topology", "criterion")) == {("net", "diameter")}
    assert set(rows(text, "kind", "exact")) == {("link", ""), ("switch", "True")}
    assert rows(text, "failure", "cut_off", "value", "swaps") == [
        ("a - b", "0", "4.0", "c - a"),
        ("b - c", "0", "5.0", "c - a"),
        ("c - a", "0", "3.0", ""),
        ("c - tail", "1", "", ""),
        ("a", "0", "2.0", ""),
        ("b", "0", "4.0", "c - a"),
        ("c", "1", "1.0", ""),
        ("tail", "0", "2.0", ""),
    ]


def test_which_failure_overloads_which_link(run, tmp_path):
    text = run("evaluate net.csv --demands demands.csv --loads loads.csv").out
    assert re.search(r"\nstretch +a - b +c - a +300\.0%\n$", text)
    loads = rows((tmp_path / "loads.csv").read_text(), "failure", "source", "target", "load")
    assert len(loads) == 5 * 8
    assert [row[1:] for row in loads if row[0] == "a - b" and float(row[3])] == [
        ("c", "b", "35000000.0"),
        ("a", "c", "30000000.0"),
        ("tail", "c", "5000000.0"),
    ]


def test_json(run):
    command = "evaluate net.csv --demands demands.csv --total 70M --paths tree,shortest --json"
    document = json.loads(run(command + " --criterion weight,diameter").out)
    assert (len(document["at_rest"]), len(document["rows"])) == (4, 16)
    first = document["rows"][0]
    assert (first["links"], first["overloaded"], first["utilization"]) == ([0], [2], 6)
    assert document["rows"][6]["lost_traffic"] == 10e6
    assert document["topologies"][0]["links"][2]["capacity"] == 10e6
    summary = [row for row in document["summary"] if row["kind"] == "link"]
    assert [row["criterion"] for row in summary] == ["weight", "diameter", None]
    assert {(row["failures"], row["cutting_off"], row["overloading"]) for row in summary} == {
        (4, 1, 1)
    }
    assert summary[0]["path_ratio"] == pytest.approx({"median": 4 / 3, "worst": 5 / 3})


def test_trees_cross_criteria(run):
    text = run("evaluate ring:3 --tree weight,distance --criterion stretch,diameter --csv").out
    assert rows(text, "tree", "criterion")[::3] == [
        (tree, criterion)
        for tree in ("weight", "distance")
        for criterion in ("stretch", "diameter")
    ]


def test_a_tree_of_the_users_own(run, tmp_path):
    (tmp_path / "star.yaml").write_text("[[c, a], [c, b], [c, tail]]")
    text = run("evaluate net.csv --tree star.yaml,weight --failures none --csv").out
    assert rows(text, "tree", "longest_path") == [("star.yaml", "4.0"), ("weight", "3.0")]


def test_collections_patterns_and_files_of_one_name(run, tmp_path):
    (tmp_path / "net.yaml").write_text("links: [[a, b]]")
    text = run("evaluate examples sndlib/NOBEL-[eu]* net.csv net.yaml --failures none --csv").out
    assert [name for (name,) in rows(text, "topology")] == [
        *("examples/campus", "examples/triangle", "examples/wan"),
        *("sndlib/nobel-eu", "sndlib/nobel-us", "net.csv", "net.yaml"),
    ]


def test_names_stay_text(run, tmp_path):
    (tmp_path / "odd.csv").write_text("source,target\n=1+1,<b>x\n<b>x,c\nc,=1+1\n")
    command = "evaluate odd.csv ring:4 --demands uniform --capacity 1M --compare-rebuild --csv"
    output = run(command + " --report r.html --plots plots --loads l.csv")
    assert rows(output.out, "failure")[0] == ("'=1+1 - <b>x",)
    assert ",=1" not in (tmp_path / "l.csv").read_text()
    page = (tmp_path / "r.html").read_text()
    assert "&lt;b&gt;x" in page and "<b>" not in page
    plots = sorted((tmp_path / "plots").iterdir())
    assert len(plots) == 6
    for plot in plots:
        assert ElementTree.parse(plot).getroot().tag == f"{SVG}svg" and plot.read_text() in page


@pytest.mark.parametrize("values", [[1, 1, 2, 5], [1.0, 1.0, 10.0, 1000.0], [0.0, 0.0, 0.2, 0.6]])
def test_a_curve_steps_up_at_its_values_ticks(values):
    plot = ElementTree.fromstring(distribution_plot({"mine": values}, "value"))
    texts = {text.text: text.attrib for text in plot.iter(f"{SVG}text")}
    curve = list(plot.iter(f"{SVG}path"))[-1].get("d")
    steps = [(float(x), float(y) + 4) for x, y in re.findall(r"H([\d.]+)V([\d.]+)", curve)]
    assert steps == [
        (float(texts[f"{value:,g}"]["x"]), float(texts[share]["y"]))
        for value, share in zip(values[1:], ("50%", "75%", "100%"))
    ]


@pytest.mark.parametrize("text", ["switches: [a]\nlinks: []", "links: [[a, b, 0], [c, d, 0]]"])
def test_networks_with_next_to_nothing(run, tmp_path, text):
    (tmp_path / "bare.yaml").write_text(text)
    flags = "--criterion weight --failures links,switches,pairs --paths tree,shortest"
    output = run(f"evaluate bare.yaml {flags} --demands uniform --report r.html --json")
    assert {row["longest_path"] for row in json.loads(output.out)["rows"]} == {0}


def test_suggest(run):
    assert run("suggest net.csv --criterion diameter").out.splitlines()[3:9] == [
        "Best first",
        "new link  weight  links with no backup  longest path   mean",
        "--------  ------  --------------------  ------------  -----",
        "none                                 1             5    3.4",
        "a - tail       1                     0             3      3",
        "b - tail       1                     0             5  2.833",
    ]


def test_suggest_from_a_list_by_load(run, tmp_path):
    (tmp_path / "offers.csv").write_text("source,target,capacity\ntail,b,100\ntail,a,60\na,b,100\n")
    command = "suggest net.csv --candidates offers.csv --demands demands.csv --json"
    document = json.loads(run(command).out)
    assert (document["measure"], document["now"]["worst"]) == ("utilization", 3)
    assert [(row["a"], row["b"], row["worst"]) for row in document["suggestions"]] == [
        ("tail", "a", 0.5),
        ("tail", "b", 3),
        ("a", "b", 0.5),
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("evaluate net.csv --criterion stretch,diametre", "did you mean 'diameter'"),
        ("evaluate net.csv --tree wieght", "unknown tree 'wieght'; did you mean 'weight'"),
        ("evaluate net.csv ring:4 --tree net.csv", "is one topology's tree"),
        ("evaluate net.csv --failures nodes", "unknown choice 'nodes'"),
        ("evaluate net.csv nowhere.gml", "there is no file 'nowhere.gml'"),
        ("evaluate topozoo/zzz*", "no topology's name fits"),
        ("evaluate net.csv ring:4 --root a", "ring:4 has no switch 'a'"),
        ("evaluate ring:4 --demands demands.csv", "demands.csv, line 2: ring:4 has no switch 'a'"),
        ("evaluate net.csv --demands gravty", "did you mean 'gravity'"),
        ("evaluate net.csv --capacity 1G", "need --demands"),
        ("evaluate net.csv --loads l.csv", "--loads needs --demands"),
        ("evaluate net.csv --demands demands.csv --loads demands.csv", "would overwrite the input"),
        ("evaluate net.csv --report no/r.html", "there is no folder 'no'"),
        ("evaluate net.csv --plots net.csv", "is no folder"),
        ("evaluate net.csv --paths shortest --compare-rebuild", "the paths must include tree"),
        ("suggest ring:4 --candidates net.csv", "a candidate ends at 'a', no switch of ring:4"),
        ("suggest ring:4 --candidates polska", "there is no file 'polska'"),
        ("suggest ring:4 --by load", "ring:4 has no demands"),
        ("suggest ring:4 --top 0", "is not a whole number above 0"),
    ],
)
def test_bad_input(run, command, message):
    output = run(command, status=2)
    assert message in output.err and not output.out
