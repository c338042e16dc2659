import pytest

from swaptree_topologies import Demand, Host, Link, Topology, TopologyError, load
from swaptree_topologies.demands import model_demands
from swaptree_topologies.demands_file import read_demands

LINKS = Link("elm", "oak"), Link("oak", "ash")
LINE = Topology("line", ("elm", "oak", "ash"), LINKS, hosts=(Host("h1", "elm"),))
TWO = [Demand("elm", "oak", 1.5e6), Demand("ash", "elm", 2e9)]
NATIVE = """?SNDlib native format; type: network; version: 1.0
NODES (
  elm ( 1.0 50.0 )
  oak ( 2.0 51.0 )
)
LINKS (
  L1 ( elm oak ) 40.00 0.00 0.00 0.00 ( 10.00 1.00 )
)
DEMANDS (
  D1 ( elm oak ) 1 5.125 UNLIMITED
)
"""
XML = """<network><networkStructure><nodes><node id="elm"/><node id="oak"/></nodes><links>
<link><source>elm</source><target>oak</target>
<preInstalledModule><capacity>40.0</capacity></preInstalledModule></link></links></networkStructure>
<demands><demand><source>elm</source><target>oak</target><demandValue> 5.125 </demandValue></demand>
</demands></network>"""


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="demands.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return saved


@pytest.mark.parametrize("text", [NATIVE, XML], ids=["native", "xml"])
def test_sndlib_files_carry_demands_and_capacities(saved, text):
    path = saved(text, "net.txt")
    topology = load(path)
    both_ways = [Demand("elm", "oak", 5.125e6), Demand("oak", "elm", 5.125e6)]
    assert list(topology.demands) == read_demands(path, LINE) == both_ways
    assert (topology.links[0].capacity, topology.links[0].rate) == (40e6, None)


def test_a_flawed_demand_does_not_keep_a_network_from_loading(saved):
    topology = load(saved(NATIVE.replace("D1 ( elm", "D1 ( fir"), "net.txt"))
    assert topology.demands == ()
    assert "ignored 1 demand without two known switches" in " ".join(topology.notes)


def test_the_catalog_has_sndlibs_demands():
    undirected, directed = load("polska").demands, load("sndlib/abilene").demands
    assert len(undirected) == len(directed) == 12 * 11
    assert {("Gdansk", "Bydgoszcz", 195e6), ("Bydgoszcz", "Gdansk", 195e6)} < set(undirected)
    assert {("CHINng", "LOSAng", 385_991e6), ("LOSAng", "CHINng", 424_969e6)} < set(directed)
    assert load("abilene").demands == ()


@pytest.mark.parametrize(
    "text",
    [
        "elm,oak,1.5\nash,elm,2000",
        "source,target,demand\nelm,oak,1500kbit\nash,h1,2 Gbps\nelm,h1,7\noak,ash,0",
        "Traffic in May\n\nFrom;To;Traffic (Gbit/s)\nelm;oak;0,0015\nash;elm;2\nTotal;;2,0015",
        "demand_id,dst,src,rate_kbps\nd1,oak,elm,1500\nd2,elm,ash,2e6",
        "source,target,rate\n,,Gbit/s\nelm,oak,0.0015\nash,elm,2",
        "source,target,rate\n,,-\nelm,oak,1.5\nash,elm,2000",
        "Von;Nach;Menge\nelm;oak;1,5\nash;elm;2.000,0",
        ",elm,oak,ash,Total\nelm,-,1.5,0,1.5\noak\nash,2000,,,2000\nTotal,2000,1.5,0,2001.5",
        ",source,target,demand\n0,elm,oak,1.5\n1,ash,elm,2000",
        "Gbit/s\telm\toak\nelm\t0\t0.0015\nash\t2\t0",
    ],
)
def test_a_table_of_demands(saved, text):
    assert read_demands(saved(text), LINE) == TWO


def test_switches_that_are_numbers(saved):
    topology = Topology("n", ("1", "2", "3"), (Link("1", "2"), Link("2", "3")))
    expected = [Demand("1", "2", 3e6), Demand("2", "3", 1e6)]
    for text in "1,2,3\n2,3,1", ",1,2,3\n1,0,3,0\n2,0,0,1":
        assert read_demands(saved(text), topology) == expected


def test_names_match_however_their_accents_and_spaces_are_encoded(saved):
    topology = Topology("n", ("Zürich", "New York"), ())
    path = saved("Zu\u0308rich,New\xa0York,1")
    assert read_demands(path, topology) == [("Zürich", "New York", 1e6)]


def test_repeats_are_kept_and_noted(saved):
    notes = []
    assert len(read_demands(saved("elm,oak,1\nelm,oak,2"), LINE, notes)) == 2
    assert notes == ["demands for the same pair were added up, the first on line 2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elm,oak,1\nelm,oaks,1", "line 2: line has no switch 'oaks'; did you mean 'oak'"),
        ("Elm,Oak,1\nelm,ash,1", "line 1: line has no switch 'Elm'"),
        (",ELM,OAK\nelm,0,1", "has no switch 'ELM'; did you mean 'elm'"),
        ("elm,oak,-1", "line 1: the demand '-1' is negative"),
        ("elm,oak,much", "the demand 'much' is not a rate"),
        ("elm;oak;1.500", "the demand '1.500' is ambiguous"),
        ("elm,oak,1,5", "a decimal comma needs quotes"),
        ("elm,oak\n", "needs a source, a target and a rate"),
        ("source,target,MB/s\nelm,oak,1", "may mean bytes"),
        ("source,target,day,night\nelm,oak,1,2", "only one, must be named demand"),
        ("source,target,demand\n", "there is no traffic"),
        ("", "found no demands"),
    ],
)
def test_a_mistake_is_named(saved, text, message):
    with pytest.raises(TopologyError, match=message):
        read_demands(saved(text), LINE)


def test_the_models():
    line = Topology("line", LINE.switches, LINKS)
    assert [demand.rate for demand in model_demands(line, "uniform", 12)] == [2] * 6
    gravity = {demand[:2]: demand.rate for demand in model_demands(line, "gravity", 10)}
    assert (gravity["elm", "oak"], gravity["elm", "ash"], sum(gravity.values())) == (2, 1, 10)

    links = Link("elm", "oak", capacity=1), Link("oak", "ash", rate=3)
    sized = model_demands(Topology("line", LINE.switches, links), "gravity", 38)
    assert sorted(demand.rate for demand in sized) == pytest.approx([3, 3, 4, 4, 12, 12])

    hosted = Topology("line", LINE.switches, LINKS, hosts=(Host("a", "elm"), Host("b", "ash")))
    assert model_demands(hosted, "uniform", 2) == [("elm", "ash", 1), ("ash", "elm", 1)]
