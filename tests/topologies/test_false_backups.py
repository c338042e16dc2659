"""What a file must never pass off as a backup, and the ports and roles that tell."""

import networkx
import pytest

from swaptree_topologies import Host, load
from tests.topologies.test_two_readings import links, said

PATH = [("x", "y", 1), ("y", "z", 1)]
WRITERS = {
    "n.gml": networkx.write_gml,
    "n.graphml": networkx.write_graphml,
    "n.gexf": networkx.write_gexf,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("role", "hosts"), [({"function": "fake"}, ()), ({"device_type": "Server"}, (Host("w", "x"),))]
)
def test_a_placeholder_or_a_host_closes_no_ring(tmp_path, name, role, hosts):
    graph = networkx.cycle_graph("xyzw")
    graph.nodes["w"].update(role)
    WRITERS[name](graph, tmp_path / name)
    topology = load(tmp_path / name)
    assert (links(topology), topology.hosts) == (PATH, hosts) and said(topology, "'w'")
    assert len(load(tmp_path / name, as_written=True).links) == 4


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.dot", "graph { w [function=fake]; x -- y -- z; x:1 -- w:1; z:1 -- w:2 }"),
        ("n.csv", "from,to,to_role\nx,y,leaf\ny,z,leaf\nx,w,dummy\nz,w,dummy"),
        ("n.yaml", "links: [[x, y], [y, z], [x, w], {a: z, b: {node: w, role: host}}]"),
        *(("n.csv", f"from,to\nx,y\ny,z\nx,{w}\nz,{w}") for w in ("-", "N/A", "unused", "TBD")),
        ("n.csv", "from,to,Link Status\nx,y,up\ny,z,up\nz,x,Down"),
        ("n.yaml", "links: [[x, y], [y, z], {a: z, b: x, enabled: false}]"),
        ("n.csv", "node,port,peer,peer port,port enabled\nx,1,y,1\ny,2,z,1\nz,2,x,2,no\nx,2,z,2"),
    ],
)
def test_what_is_no_cable_closes_no_ring(read, name, text):
    topology = read(name, text)
    assert links(topology) == PATH and said(topology, "--as-written")
    assert len(read(name, text, as_written=True).links) > 2


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.csv", "from,to\nx,spare\nspare,y\ny,x"),
        ("n.csv", "from,to,poe_enabled,stp_state\nx,y,false\ny,z,,disabled\nz,x"),
        ("n.yaml", "switches: {x: {role: server}, y: , z: }\nlinks: [[x, y], [y, z], [z, x]]"),
        ("n.dot", "graph { node [type=server]; x; x -- y -- z -- x }"),
    ],
)
def test_a_ring_that_only_looks_false_stays(read, name, text):
    topology = read(name, text)
    assert len(topology.switches) == len(topology.links) == 3


@pytest.mark.parametrize(
    ("rows", "ends"),
    [
        (
            "x,Gi0/1,y,GigabitEthernet0/2\ny,Gi0/2,x,GigabitEthernet0/1",
            [("x:Gi0/1", "y:GigabitEthernet0/2")],
        ),
        ("y,2,x,\nx,1,y,2", [("x:1", "y:2")]),
        ("x,1,y,\ny,2,x,", [("x:1", "y:2")]),
        ("x,1,y,\nx,2,y,", [("x:1", "y"), ("x:2", "y")]),
        ("x,eno1,y,eno1\nx,ens1,y,ens1", [("x:eno1", "y:eno1"), ("x:ens1", "y:ens1")]),
    ],
)
def test_one_cable_is_not_two(read, rows, ends):
    topology = read("n.csv", "Device,Port,Peer,Peer Port\n" + rows)
    assert [link.ends() for link in topology.links] == ends


def test_neighbours_that_list_nothing_do_not_hide_a_second_listing(read):
    assert len(read("n.csv", "Switch,Neighbor\nx,y\ny,x\nx,p\nx,q\nx,r\n").links) == 4


@pytest.mark.parametrize(
    "header",
    [
        "StartDevice,StartPort,EndDevice,EndPort",
        "Node,Node Interface,Peer Node,Peer Interface",
        "src,srcIfName,dst,dstIfName",
        "From,From Port No.,To,To Port No.",
        "A End,A End Port ID,Z End,Z End Port ID",
        "node1,iface1,node2,iface2",
    ],
)
def test_columns_of_ports_are_used(read, header):
    topology = read("n.csv", f"{header}\nx,e1,y,e2\n")
    assert [link.ends() for link in topology.links] == [("x:e1", "y:e2")] and not topology.notes


@pytest.mark.parametrize("key", ["port", "ports", "sport", "left_interface", "role", "node_type"])
def test_a_column_that_is_not_used_is_named(read, key):
    assert said(read("n.csv", f"from,to,{key}\nx,y,e1\n"), f"from {key!r}")


@pytest.mark.parametrize("key", ["transport", "port_speed", "type", "delay1"])
def test_other_columns_need_no_note(read, key):
    assert not read("n.csv", f"from,to,{key}\nx,y,fibre\n").notes


@pytest.mark.parametrize("owners", ["node1: y, node2: x", "node1: y", "node1: y, node2: X"])
def test_a_port_goes_to_the_end_that_owns_it(read, owners):
    (link,) = read("n.yaml", f"links: [{{a: x, b: y, port1: 1, port2: 2, {owners}}}]").links
    assert link.ends() == ("x:2", "y:1")


def test_a_node_s_ports_are_named(read):
    topology = read("n.yaml", "nodes: {x: {interfaces: [e1]}, y: }\nlinks: [[x, y]]")
    assert said(topology, "no ports from 'interfaces'")


def test_a_site_owns_no_port(read):
    text = "Site A,Device A,Port A,Site B,Device B,Port B\noslo,x,1,north,oslo,2"
    assert read("n.csv", text).links[0].ends() == ("x:1", "oslo:2")


def test_a_role_that_is_not_known_is_named(read):
    topology = read("n.dot", "graph { x [role=leaf]; y [role=firewall]; x -- y }")
    assert topology.notes == ("nodes whose role or type is 'firewall' were taken as switches",)


MATRIX = "D,6,2,N\n6,D,5,N\n2,5,D,8\nN,N,8,D\n"


@pytest.mark.parametrize(
    ("gap", "diagonal"),
    [*((gap, "0") for gap in ("-1", "-1.0", "999", "65535", "1e9", "10000")), ("50", "50")],
)
def test_a_matrix_s_word_for_no_link(read, gap, diagonal):
    topology = read("n.csv", MATRIX.replace("N", gap).replace("D", diagonal))
    assert links(topology) == [("1", "2", 6), ("1", "3", 2), ("2", "3", 5), ("3", "4", 8)]
    assert said(topology, f"{gap!r} was taken to stand for no link") != gap.startswith("-")


def test_a_large_weight_in_a_matrix_can_be_a_link(read):
    text = MATRIX.replace("D", "0")
    doubtful = read("n.csv", text.replace("N", "100"))
    assert len(doubtful.links) == 6 and said(doubtful, "'100' was taken as a weight")
    assert len(read("n.csv", text.replace("N", "999"), format="matrix", as_written=True).links) == 6
    assert len(read("n.csv", text.replace("N", "0").replace("8", "10000")).links) == 4
