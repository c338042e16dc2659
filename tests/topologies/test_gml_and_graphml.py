from pathlib import Path

import networkx
import pytest

from swaptree_topologies import load

ZOO = Path(__file__).resolve().parents[3] / "shared" / "zoo"
# switches, links, components, bridges, self-loops, switches without coordinates
ZOO_COUNTS = {
    "Abilene": (11, 14, 1, 0, 0, 0),
    "Belnet2003": (23, 43, 1, 4, 0, 6),
    "Cogentco": (197, 245, 1, 30, 0, 11),
    "Geant2012": (40, 61, 1, 8, 0, 3),
    "Heanet": (7, 13, 1, 0, 0, 0),
    "Interoute": (110, 156, 1, 6, 2, 14),
    "Kdl": (754, 899, 1, 73, 0, 28),
    "KentmanApr2007": (23, 24, 2, 16, 0, 1),
    "Ntt": (47, 216, 16, 4, 0, 0),
    "Padi": (15, 6, 9, 6, 0, 14),
}


@pytest.mark.skipif(not ZOO.is_dir(), reason="the Topology Zoo samples are not beside the checkout")
@pytest.mark.parametrize("network", ZOO_COUNTS)
def test_the_topology_zoo(network):
    gml, graphml = load(ZOO / f"{network}.gml"), load(ZOO / f"{network}.graphml")
    assert (gml.switches, sorted(gml.links)) == (graphml.switches, sorted(graphml.links))
    assert gml.positions == graphml.positions
    graph = gml.graph()
    assert ZOO_COUNTS[network] == (
        graph.number_of_nodes(),
        graph.number_of_edges(),
        networkx.number_connected_components(graph),
        len(list(networkx.bridges(graph))),
        sum(int(note.split()[1]) for note in gml.notes if "self-loop" in note),
        len(gml.switches) - len(gml.positions),
    )
    assert min(link.weight for link in load(ZOO / f"{network}.gml", "coordinates").links) > 0


def test_repeated_labels_are_separate_switches_and_repeated_edges_parallel_links(read):
    topology = read(
        "net.gml",
        """Creator "by hand" # a comment with a ]
        graph [ node [ id 1 label "Rome" ] node [ id 2 label "Rome" graphics [ x 3 y 4 ] ]
        node [ id 3 label "Rome#1" ] node [ id 4 label "AT&T &amp; [co]" ]
        edge [ source 1 target 2 id "e" ] edge [ source 2 target 1 id "e" ] ]""",
    )
    assert topology.switches == ("Rome#1#1", "Rome#2", "Rome#1", "AT&T & [co]")
    assert topology.links == (("Rome#1#1", "Rome#2", 1), ("Rome#2", "Rome#1#1", 1))
    assert topology.positions == {"Rome#2": (3, 4)}


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ("edge [ source 1 target 9 ] ]", "ends at '9', which is no node's id"),
        ("edge [ source 1 ] ]", "this edge has no target"),
        ("edge [ source 1 target 2 target 1 ] ]", "a second target"),
        ("edge [ source 1 target 2 weight 1 weight 2 ] ]", "not a number"),
        ("node [ id 1 ] ]", "already on line 1"),
        ("node [ id 3 label New York ] ]", "'York' has no value"),
        ("node [ id 3 node [ id 4 ] ]", "check the brackets"),
        ("node [ id 3", "never closed"),
        ("] ]", "closes nothing"),
        ("] graph [ ]", "a second graph"),
    ],
)
def test_a_gml_mistake_is_refused_at_its_line(refusal, second_line, cause):
    message = refusal("net.gml", f"graph [ node [ id 1 ] node [ id 2 ]\n{second_line}")
    assert "line 2:" in message and cause in message


def test_graphml_defaults_and_yed_labels_and_groups(read):
    topology = read(
        "net.graphml",
        """<graphml xmlns:y="urn:y">
        <key id="w" for="edge" attr.name="Weight"><default>7</default></key><key id="g" for="node"/>
        <graph edgedefault="directed"><node id="n0"><graph>
          <node id="n0::n0"><data key="g"><y:ShapeNode><y:Geometry x="1" y="2"/>
            <y:NodeLabel>Oslo<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
        </graph></node><node id="n1"/>
        <edge id="e" source="n0::n0" target="n1"/>
        <edge id="e" source="n0::n0" target="n1"><data key="w">2</data></edge>
        <edge source="n1" target="n0::n0" weight="2"/></graph></graphml>""",
    )
    assert topology.switches == ("Oslo", "n1")
    assert topology.links == (("Oslo", "n1", 7), ("Oslo", "n1", 2))
    assert topology.positions == {"Oslo": (1, 2)}


def test_graphml_in_the_encoding_that_it_declares(read):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/></graph>'
    assert read("net.graphml", f"{text}</graphml>".encode("iso-8859-2")).switches == ("Łódź",)


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ('<edge source="x"/>', "this edge has no target"),
        ('<node id="x"/>', "already on line 1"),
        ("<hyperedge/>", "hyperedge"),
        ("</graph><graph>", "a second graph"),
        ('<node id="R&D"/>', "not valid XML"),
    ],
)
def test_a_graphml_mistake_is_refused_at_its_line(refusal, second_line, cause):
    text = f'<graphml><graph><node id="x"/>\n{second_line}</graph></graphml>'
    message = refusal("net.graphml", text)
    assert "line 2:" in message and cause in message
