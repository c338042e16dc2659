"""What each tool's documentation allows beyond a plain ring, and what is refused by name."""

import io
import json
import zipfile

import networkx
import pytest

from swaptree_topologies import Host, load
from swaptree_topologies.documents import limits
from tests.topologies.other_tools import triangle, workbook


def pairs(topology):
    return [f"{a}-{b}" for a, b, _ in topology.links]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("graph G { a -- b -- c; a -- b }", "a-b b-c a-b"),
        ("STRICT GRAPH { a -- b; b -- a; a -- b }", "a-b"),
        ("digraph { a -> b; b -> a; b -> c [dir=none] }", "a-b b-c"),
        ("graph { a -- {b c}; subgraph s {d; e} -- f; a, b -- g }", "a-b a-c d-f e-f a-g b-g"),
        ('/* a -- z */ graph { // b -- z\n# 1 "x"\n rankdir=LR; "a" + "1" -- "b\\"" }', 'a1-b"'),
        ('graph { node [label="\\N"]; 0 [label=<<b>R&amp;D</b>>]; 0 -- 1 }', "R&D-1"),
        ("graph { a -- b; { edge [style=invis]; b -- c } c -- a }", "a-b c-a"),
        ('graph { "a:eth1" -- "b:eth1"; -1.5 -- é }', "a-b -1.5-é"),
    ],
)
def test_the_dot_language(read, text, expected):
    assert pairs(read("n.gv", text)) == expected.split()


def test_dot_ports_places_hosts_and_defaults(read):
    topology = read(
        "n.dot",
        'graph { edge [delay="2ms"]; a [pos="1,2!"]; h [type=host]\n'
        '"a":"swp1":n -- b:sw [weight=3][bw=10]; h -- b:swp9 }',
    )
    (link,) = topology.links
    assert (link.weight, link.a_port, link.b_port) == (3, "swp1", None)
    assert (link.delay, link.rate) == (0.002, 1e7)
    assert topology.positions == {"a": (1, 2)} and topology.hosts == (Host("h", "b", "swp9"),)


@pytest.mark.parametrize("kind", [networkx.MultiGraph, networkx.DiGraph])
@pytest.mark.parametrize("version", ["1.1draft", "1.2draft"])
def test_gexf_as_networkx_writes_it(tmp_path, kind, version):
    graph = kind()
    graph.add_node("a", viz={"position": {"x": 1.0, "y": 2.0, "z": 0.0}})
    graph.add_edges_from([("a", "b"), ("b", "a")], weight=2.5, delay="3ms")
    networkx.write_gexf(graph, tmp_path / "n.gexf", version=version)
    topology = load(tmp_path / "n.gexf")
    assert topology.links == (("a", "b", 2.5),) * (2 if graph.is_multigraph() else 1)
    assert topology.links[0].delay == 0.003 and topology.positions == {"a": (1, 2)}


def test_containerlab_hosts_routers_and_outside_links(read):
    text = """
    topology:
      kinds: {linux: {image: alpine}}
      groups: {routers: {kind: linux, image: frrouting/frr}}
      nodes: {r1: {group: routers}, r2: {kind: ceos}, db: {kind: linux}}
      links:
        - {endpoints: ["r1:eth1", "r2:Ethernet1/1"], vars: {delay: 4ms}}
        - endpoints: ["db:eth1", "r1:eth2"]
        - endpoints: ["db:eth2", "r2:eth2"]
        - endpoints: ["r1:eth3", "host:r1-eth3"]
        - {type: dummy, endpoint: {node: r2, interface: eth4}}
    """
    topology = read("n.clab.yml", text)
    assert pairs(topology) == ["r1-r2"] and topology.links[0].delay == 0.004
    assert topology.hosts == (Host("db", "r1", "eth2"),) and topology.name == "n"
    assert pairs(read("n.clab.yml", text, as_written=True)) == ["r1-r2", "db-r1", "db-r2"]


def test_netlab_s_ways_to_write_a_link(read):
    text = """
    defaults: {device: eos}
    groups: {desks: {members: [pc], device: linux}}
    nodes: {a: , b: , c-1: , pc: , gw: {device: linux, role: router}}
    links:
      core:
        - a-b
        - {b: {ifname: e7}, c-1: , cost: 3}
        - {group: spare, members: [[c-1, a]]}
      edge: [c-1, pc-a, {interfaces: [{node: gw}, {node: a}, {node: b}]}]
    """
    topology = read("n.yml", text)
    assert pairs(topology) == ["a-b", "b-c-1", "c-1-a", "gw-lan-5", "a-lan-5", "b-lan-5"]
    assert (topology.links[1].a_port, topology.links[1].weight) == ("e7", 3)
    assert topology.hosts == (Host("pc", "a"),)


def test_a_shared_segment_is_one_switch_and_no_mesh(read):
    text = "".join(f"{machine}[0]=LAN\n{machine}[1]=stub{machine}\n" for machine in "abc")
    topology = read("lab.conf", text + "pc[0]=LAN/02:00:00:00:00:01\n")
    assert pairs(topology) == ["a-lan-LAN", "b-lan-LAN", "c-lan-LAN"]
    assert topology.hosts == (Host("pc", "lan-LAN"),) and "segment" in topology.notes[0]


def test_a_suspended_gns3_link_is_no_backup(read):
    assert len(read("n.gns3", triangle("ring.gns3").replace("false", "true", 1)).links) == 2


def test_netbox_cables_that_are_no_links(read):
    text = (
        "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status,"
        "length,length_unit\n"
        "a,dcim.interface,e1,b,dcim.interface,e1,connected,2,km\n"
        "a,dcim.interface,e2,b,dcim.interface,e2,planned\n"
        "a,dcim.powerport,1,pdu,dcim.poweroutlet,1\n"
        "a,dcim.interface,e3,panel,dcim.frontport,1\n"
        "a,dcim.interface,e4,,circuits.circuittermination,\n"
    )
    topology = read("n.csv", text)
    assert topology.links == (("a", "b", 2000),)
    assert sum(note.startswith("ignored 1 cable") for note in topology.notes) == 4


def test_an_inactive_onos_link_is_no_backup(read):
    assert len(read("n.json", triangle("onos.json").replace('"ACTIVE', '"INACTIVE', 2)).links) == 2


def test_ryu_s_three_answers_together(read):
    port = {"dpid": f"{2:016}", "port_no": "00000001", "name": "s2-eth1"}
    answers = {
        "switches": [{"dpid": f"{number:016}"} for number in range(1, 5)],
        "links": json.loads(triangle("ryu.json")),
        "hosts": [{"mac": "02:00:00:00:00:01", "port": port}],
    }
    topology = read("n.json", json.dumps(answers))
    assert (len(topology.switches), len(topology.links)) == (4, 3)
    assert topology.hosts == (Host("02:00:00:00:00:01", f"{2:016}", "s2-eth1"),)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("p4.json", '"s2-p3"]', '"s2-p3", 0.3, 10]'),
        ("ring.mn", '"s2", "opts": {}', '"s2", "opts": {"bw": 10, "delay": "0.3ms"}'),
        ("ring.mn", '"s2", "opts": {}', '"s2", "opts": {"bw": 10, "delay": "300"}'),
        ("ring.graph", "", ""),
        ("ring.brite", "", ""),
        ("core.xml", "", ""),
        ("ndnsim.txt", "", ""),
        ("ns3.txt", "", ""),
    ],
)
def test_each_tool_s_units(read, name, old, new):
    link = read(name, triangle(name).replace(old, new)).links[0]
    assert (link.delay, link.rate) == (0.0003, 1e7)


def test_a_sheet_keeps_its_numbers_and_its_row_numbers(read, refusal):
    assert read("n.xlsx", workbook([[1, 2.0, 1.234]])).links == (("1", "2", 1.234),)
    assert "line 3: the weight" in refusal("n.xlsx", workbook([["a", "b", 1], [], ["b", "c", -1]]))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.csv", "```csv\nx:1,y:2\n```\n"),
        ("n.csv", "Side A,Termination A,Side B,Termination B,Label\nx,1,y,2,a\tb\n"),
        ("n.md", "| From | To |\n|---|---|\n| x:1 | y:2 |\n"),
        ("n.yaml", "- {side_a_device: x, side_a_name: 1, side_b_device: y, side_b_name: 2}"),
        ("n.yaml", "links: [{a: {node: x, interface: 1}, z: {node: y, interface: 2}}]"),
        (
            "n.yaml",
            "dps:\n x: {interfaces: {0x1: {stack: {dp: y, port: 0x2}}}}\n"
            " y: {interfaces: {2: {stack: {dp: x, port: 1}}}}\n",
        ),
        ("n.dot", 'graph { pc [function="host"]; x:1 -- y:2; pc:1 -- x:2 }'),
    ],
)
def test_one_cable_in_other_spellings(read, name, text):
    assert [link.ends() for link in read(name, text).links] == [("x:1", "y:2")]


def test_other_commands_in_a_mininet_session_are_skipped(read):
    session = triangle("net.txt") + "mininet> pingall\nh1 -> h2\nmininet> "
    assert len(read("n.txt", session).links) == 3


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def test_a_workbook_s_size_is_its_unpacked_size(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    assert "unpacked, the file is" in refusal("n.xlsx", zipped({"xl/workbook.xml": " " * 20_000}))


ENTITY = '<!DOCTYPE x [<!ENTITY a "b">]>'
REFUSALS = [
    ("n.dot", "graph " + "{" * 9999, "limit of 50 levels"),
    ("n.gexf", "<gexf>" + "<a>" * 9999, "limit of 50 levels"),
    ("n.xml", "<network>" + "<a>" * 9999, "limit of 50 levels"),
    ("n.xlsx", zipped({"xl/workbook.xml": "<a>" * 9999}), "limit of 50 levels"),
    ("n.gexf", ENTITY + "<gexf/>", "entity declarations"),
    ("n.xlsx", zipped({"xl/workbook.xml": ENTITY + "<x/>"}), "entity declarations"),
    (
        "n.dot",
        "graph { {N} -- {N} }".replace("N", " ".join(map(str, range(2000)))),
        "2,000,000 links",
    ),
    ("n.dot", "graph {\na -> b }", "line 2: edges are written with --"),
    ("n.dot", "graph { sw-1 -- b }", "needs double quotes"),
    ("n.dot", "graph { a -- b", "not the end of the file"),
    ("n.dot", "graph {a} graph {b}", "a second graph"),
    ("n.txt", triangle("sndlib.txt").partition(")\nDEM")[0], "'LINKS' is never closed"),
    ("n.txt", "NODES (\n a\n)\nLINKS (\n)\n", "demand matrix"),
    ("n.graph", triangle("ring.graph").replace("EDGES 6", "EDGES 8"), "says 8 edges, but 6 follow"),
    ("n.txt", "up<->s1-eth1 (OK OK)\n", "save all that `net` prints"),
    ("n.yml", triangle("ring.clab.yml").replace('"s2:e1-2', '"s22:e1-2'), "did you mean 's2'?"),
    ("n.yaml", "dps: {a: {dp_id: 1}}", "no `stack` ports"),
    ("n.yaml", triangle("faucet.yaml").replace("port: back", "port: 9"), "has no interface '9'"),
    ("n.json", triangle("netbox.json").replace("null", '"page 2"'), "?limit=0"),
    ("n.csv", "ID,Termination A,Termination B\n1,e1,e2\n", "Device A and Device B"),
    ("n.py", "from mininet.topo import Topo\nraise SystemExit\n", "Mininet script"),
    ("n", "#!/usr/bin/python\nimport mininet.net\n", "docs/mininet.md"),
    ("n.txt", "a b c\nc b\n", "--format adjlist"),
    ("n.csv", "a,e1,b,e2\n", "`source_port`"),
    ("n.csv", ",a,b,c\na,0,1,1\nb,1,0,1\nC,1,1,0\n", "line 4: this looks like a matrix, but 'C'"),
    ("n.csv", ",a,b,c\na,0,1,1\nb,1,0,?\nc,1,1,0\n", "line 3: this looks like a matrix, but '?'"),
    ("n.csv", "0,1,1,1\n1,0,#REF!,1\n1,1,0,1\n1,1,1,0\n", "'#REF!' is not a number"),
    ("n.csv", "a,b,1,2\n", "for ports, add the header"),
    ("n.json", triangle("netbox.json").replace('"cm"', '"yd"'), "'200 yd' of 's1' - 's2'"),
    ("n.csv", "id,termination_a_id,termination_b_id\n1,4,9\n", "name no devices"),
    ("n.xlsx", workbook([["Notes"]], [["a", "b"]]), "only the first sheet"),
    ("n.txt", "*** Adding links:\n(s1, s2) (s2, s3)\n", "type `net` at its prompt"),
    ("n.txt", "HTTP/1.1 200 OK\n\n[]", "curl -i"),
    ("n.yml", "provider: clab\nnodes: [a, b]\nlinks: [a-c]\n", "line 3: 'c' is no node"),
    ("n.yaml", "links: [{a: {port: 1}, b: y}]", "'a' has no 'switch'"),
    ("n.conf", "a[0]=X\nb X\n", "line 2: expected `machine[0]=domain`"),
    ("n.txt", triangle("ns3.txt").replace("4 3 4", "4 3 5"), "counts do not fit"),
    ("n.txt", "2\n2\nx 10.0.0.1\ny 10.0.0.2\nx y\n", "counts '2' links, but 1 follow"),
    ("n.yaml", "old: {links: [[a, b]]}\nnew: {links: [[a, c]]}", "links under 'old', 'new'"),
    ("n.yaml", "links: [[a, b, 2, 5]]", "write 2.5 for 2,5"),
    ("n.csv", "node,port,peer,peer_port\nx,1,y,1\n,2,z,1\n", "line 3: the column 'node' is empty"),
    ("n.yaml", "ports:\n- {switch: 3, port: 1, edge: true}\n", "a controller config"),
    ("n.json", '{"a": ["b"], "b": ["a"]}', "from switches to neighbours"),
    ("n.py", "print(1)\n", "a Python script"),
    ("n.txt", "<Host h1: h1-eth0:10.0.0.1 pid=7> \n", "save `net` instead"),
    ("n.json", '[{"dpid": "01", "ports": []}]', "/v1.0/topology/links"),
    ("n.json", '{"devices": [{"id": "of:1"}]}', "/onos/v1/links"),
    ("n.gns3", '{"project_id": "1", "topology": {"nodes": [], "links": []}}', "no switches"),
    ("n.drawio", "<mxfile><diagram/></mxfile>", "draw.io"),
    ("n.net", '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
    ("n.mtx", "%%MatrixMarket matrix coordinate\n2 2 1\n1 2 1\n", "Matrix Market"),
    ("n.ods", zipped({"content.xml": ""}), "save it as .xlsx or CSV"),
    ("n.yaml", "criterion: diameter\ntimers: {guard: 0.1}\n", "a controller config"),
    ("n.yaml", "switches: {1: core, 2: edge}\nlinks: [[core, edge, 2]]\n", "a controller config"),
    ("n.yaml", "steps:\n- cut: [a, b]\n", "--scenario"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSALS, ids=[each[2] for each in REFUSALS])
def test_a_refusal_names_its_cause(refusal, name, content, cause):
    assert cause in refusal(name, content)
