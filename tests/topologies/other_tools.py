"""A ring of any size, written as each tool writes it. With three switches it is a triangle."""

import io
import json
from typing import Callable, NamedTuple

import openpyxl


class Sample(NamedTuple):
    write: Callable
    format: str
    name: str = "s{}"
    """Switch number N's name."""
    ports: tuple = (None, None)
    """Of each link: towards the next switch, and towards the previous one."""
    weighted: bool = False
    hosts: tuple = ()
    """The numbers of the switches that have one."""


def ring(size):
    """Each link's ends, numbered from 1, and its weight."""
    return [(a, a % size + 1, a + 1) for a in range(1, size + 1)]


def rows(form, links, head="", tail=""):
    return head + "".join(form.format(a=a, b=b, w=w) + "\n" for a, b, w in links) + tail


def table(form, head="", tail=""):
    return lambda links: rows(form, links, head, tail)


def from_both_ends(links, end):
    """`end(switch, port)` for the source and the target of each direction."""
    for a, b, _ in links:
        yield {"src": end(a, 10), "dst": end(b, 11)}
        yield {"src": end(b, 11), "dst": end(a, 10)}


def ryu(links):
    listed = from_both_ends(links, lambda n, port: {"dpid": f"{n:016}", "port_no": f"{port:08x}"})
    return json.dumps(list(listed), indent=1)


def onos(links):
    listed = from_both_ends(links, lambda n, port: {"port": str(port), "device": f"of:{n:016}"})
    return json.dumps({"links": [{**link, "type": "DIRECT", "state": "ACTIVE"} for link in listed]})


def onos_slashes(links):
    listed = [{"src": f"of:{a:016}/10", "dst": f"of:{b:016}/11"} for a, b, _ in links]
    return json.dumps({"links": listed})


def onos_configuration(links):
    listed = from_both_ends(links, lambda n, port: f"of:{n:016}/{port}")
    return json.dumps(
        {
            "links": {"{src}-{dst}".format(**link): {"basic": {}} for link in listed},
            "hosts": {"02:00:00:00:00:01/-1": {"basic": {"locations": [f"of:{1:016}/1"]}}},
        }
    )


def p4(links):
    return json.dumps(
        {
            "hosts": {"desk": {"ip": "10.0.0.1/24"}},
            "switches": {f"s{a}": {} for a, _, _ in links},
            "links": [["desk", "s1-p1"], *([f"s{a}-p2", f"s{b}-p3"] for a, b, _ in links)],
        }
    )


def miniedit(links):
    cables = [("h7", "s1"), *((f"s{a}", f"s{b}") for a, b, _ in links)]
    return json.dumps(
        {
            "controllers": [{"opts": {"hostname": "c0"}}],
            "hosts": [{"number": "7", "opts": {"hostname": "h7"}}],
            "switches": [{"number": str(a), "opts": {"hostname": f"s{a}"}} for a, _, _ in links],
            "links": [{"src": a, "dest": b, "opts": {}} for a, b in cables],
        }
    )


def netbox_rest(links):
    def end(number, port):
        interface = {"name": port, "device": {"name": f"s{number}"}}
        return [{"object_type": "dcim.interface", "object": interface}]

    cables = [
        {"a_terminations": end(a, "e1"), "b_terminations": end(b, "e2"), "length": w * 100}
        | {"length_unit": {"value": "cm"}, "status": {"value": "connected"}}
        for a, b, w in links
    ]
    return json.dumps({"count": len(cables), "next": None, "results": cables})


def containerlab(links):
    head = "name: ring\ntopology:\n  defaults: {kind: nokia_srlinux}\n  nodes:\n"
    head = rows("    s{a}:", links, head, "    desk: {kind: linux}\n  links:\n")
    tail = "    - endpoints: [{node: desk, interface: eth1}, {node: s1, interface: e1-9}]\n"
    return rows('    - endpoints: ["s{a}:e1-1", "s{b}:e1-2"]', links, head, tail)


def faucet(links):
    return "dps:\n" + "".join(
        f"  s{a}:\n    dp_id: {a}\n    interfaces:\n"
        f"      1: {{stack: {{dp: s{b}, port: back}}}}\n"
        f"      back: {{number: 2, stack: {{dp: s{(a - 2) % len(links) + 1}, port: 1}}}}\n"
        "      3: {native_vlan: office}\n"
        for a, b, _ in links
    )


def mininet_net(links):
    lines = ["mininet> net", "desk desk-eth0:s1-eth1"]
    for a, b, _ in links:
        host = " s1-eth1:desk-eth0" if a == 1 else ""
        before = (a - 2) % len(links) + 1
        lines.append(f"s{a} lo: {host} s{a}-eth2:s{b}-eth3 s{a}-eth3:s{before}-eth2")
    return "\n".join([*lines, "c0\n"])


def sndlib_native(links):
    head = "?SNDlib native format; type: network; version: 1.0\n# a ring\nNODES (\n"
    head = rows("  s{a} ( 8.5 47.0 )", links, head, ")\nLINKS (\n")
    tail = ")\nDEMANDS (\n  D ( s1 s3 ) 1 5.00 UNLIMITED\n)\n"
    tail += "ADMISSIBLE_PATHS (\n D (\n P ( L1 )\n )\n)\n"
    return rows("  L{a} ( s{a} s{b} ) 0.00 0.00 {w}.00 0.00 ( 40.00 1.00 )", links, head, tail)


def sndlib_xml(links):
    head = '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>\n'
    head = rows('<node id="s{a}"/>', links, head, "</nodes><links>\n")
    ends = "<source>s{a}</source><target>s{b}</target>"
    tail = "</links></networkStructure><demands><demand><source>s1</source></demand></demands>"
    form = f'<link id="L{{a}}">{ends}<routingCost>{{w}}</routingCost></link>'
    return rows(form, links, head, tail + "</network>")


def gexf(links):
    head = '<gexf xmlns="http://gexf.net/1.3"><graph><nodes>\n'
    head = rows('<node id="{a}" label="s{a}"/>', links, head, "</nodes><edges>\n")
    return rows(
        '<edge source="{a}" target="{b}" weight="{w}"/>', links, head, "</edges></graph></gexf>"
    )


def rocketfuel_map(links):
    return "".join(
        f"{a} @Bern,+CH + bb\t(2) &1 -> <{b}> <{(a - 2) % len(links) + 1}> {{-9}} =r{a}.test r0\n"
        for a, b, _ in links
    )


def repetita(links):
    head = rows("s{a} 0.0 0.0", links, f"NODES {len(links)}\nlabel x y\n")
    head += f"\nEDGES {2 * len(links)}\nlabel src dest weight bw delay\n"
    from_zero = [(a - 1, b - 1, w) for a, b, w in links]
    return rows("e {a} {b} {w} 10000 300\ne {b} {a} {w} 10000 300", from_zero, head)


def brite(links):
    size = len(links)
    head = (
        f"Topology: ( {size} Nodes, {size} Edges )\nModel (1 - RTWaxman): 3\n\nNodes: ( {size} )\n"
    )
    head = rows("{a}\t{a}\t0\t2\t2\t-1\tRT_NODE", links, head, f"\nEdges: ( {size} ):\n")
    return rows("{a}\t{a}\t{b}\t{w}.0\t0.3\t10.0\t-1\t-1\tE_RT\tU", links, head)


def gns3(links):
    def end(node, port):
        return {"node_id": f"u-{node}", "adapter_number": 0, "port_number": port}

    nodes = [
        {"node_id": f"u-{a}", "name": f"s{a}", "node_type": "ethernet_switch"} for a, _, _ in links
    ]
    nodes.append({"node_id": "u-0", "name": "PC1", "node_type": "vpcs"})
    cables = [{"nodes": [end(a, 1), end(b, 2)], "suspend": False} for a, b, _ in links]
    cables.append({"nodes": [end(0, 0), end(1, 7)]})
    return json.dumps({"project_id": "p", "topology": {"nodes": nodes, "links": cables}})


def core(links):
    head = rows('<network id="{a}" name="s{a}" type="SWITCH"/>', links, "<scenario><networks>\n")
    head += '</networks><devices><device id="99" name="desk" type="PC"/></devices><links>\n'
    details = '<iface1 name="e1"/><iface2 name="e2"/>'
    details += '<options delay="300" bandwidth="10000000" loss="0.0"/>'
    tail = '<link node1="1" node2="99"/></links></scenario>'
    return rows(f'<link node1="{{a}}" node2="{{b}}">{details}</link>', links, head, tail)


def netlab(links):
    head = rows("  s{a}:", links, "defaults.device: frr\nnodes:\n  desk: {device: linux}\n")
    return rows("- s{a}-s{b}", links, head + "links:\n- desk-s1\n")


def ndnsim(links):
    head = rows("s{a} NA 1 {a}", links, "# a ring\nrouter\n\n# node city y x\n", "\nlink\n")
    return rows("s{a} s{b} 10Mbps {w} 0.3ms 20", links, head)


def ns3(links):
    size = len(links)
    head = f"{size + 1} {size} {size + 1}\n{' '.join(str(a) for a, _, _ in links)}\n"
    return rows("{a} {b} 10Mbps 300us 0", links, head, "0 1 1Gbps 1us 0\n")


def batfish(links):
    listed = from_both_ends(
        links, lambda n, port: {"hostname": f"s{n}", "interfaceName": f"e{port}"}
    )
    return json.dumps({"edges": [{"node1": link["src"], "node2": link["dst"]} for link in listed]})


def nested(links):
    return json.dumps({"site": {"links": [[f"s{a}", 1, f"s{b}", 2] for a, b, _ in links]}})


def p4_utils(links):
    nodes = [
        {"id": "desk", "isHost": True},
        *({"id": f"s{a}", "isHost": False} for a, _, _ in links),
    ]
    cables = [
        {"source": f"s{min(a, b)}", "target": f"s{max(a, b)}"}
        | {"node1": f"s{a}", "port1": 1, "node2": f"s{b}", "port2": 2}
        for a, b, _ in links
    ]
    return json.dumps({"nodes": nodes, "links": [*cables, {"source": "desk", "target": "s1"}]})


def counted(links):
    head = rows("{a} 10.0.0.{a} 7000", links, f"{len(links)}\n{len(links)}\n")
    return rows("{a} {b} {w}", links, head)


def matrix(links, named):
    weights = {frozenset((a, b)): w if named else 1 for a, b, w in links}
    numbers = range(1, len(links) + 1)
    cells = [[str(weights.get(frozenset((a, b)), 0)) for b in numbers] for a in numbers]
    if named:
        names = [f"s{number}" for number in numbers]
        cells = [["", *names], *([name, *row] for name, row in zip(names, cells))]
    return "".join(",".join(row) + "\n" for row in cells)


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for sheet_rows in sheets:
        sheet = book.create_sheet()
        for row in sheet_rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def spreadsheet(links):
    body = [[None, f"s{a}", f"s{b}", w] for a, b, w in links]
    return workbook([[None, "Cabling"], [], [None, "From", "To", "Cost"], *body], [["x", "y"]])


DPID, OF, WIRE = "{:016}", "of:{:016}", "s{a},s{b},{w}"
SAMPLES = {
    "ryu.json": Sample(ryu, "ryu", DPID, ("10", "11")),
    "onos.json": Sample(onos, "onos", OF, ("10", "11")),
    "slashes.json": Sample(onos_slashes, "onos", OF, ("10", "11")),
    "netcfg.json": Sample(onos_configuration, "onos", OF, ("10", "11"), hosts=(1,)),
    "p4.json": Sample(p4, "p4", ports=("2", "3"), hosts=(1,)),
    "ring.mn": Sample(miniedit, "miniedit", hosts=(1,)),
    "ring.clab.yml": Sample(containerlab, "containerlab", ports=("e1-1", "e1-2"), hosts=(1,)),
    "faucet.yaml": Sample(faucet, "faucet", ports=("1", "2")),
    "links.txt": Sample(
        table("s{a}-eth2<->s{b}-eth3 (OK OK) ", tail="h1-eth0<->s1-eth1 (OK OK) \n"),
        "mininet",
        ports=("eth2", "eth3"),
        hosts=(1,),
    ),
    "net.txt": Sample(mininet_net, "mininet", ports=("eth2", "eth3"), hosts=(1,)),
    "netbox.json": Sample(netbox_rest, "netbox", ports=("e1", "e2"), weighted=True),
    "netbox-import.csv": Sample(
        table(
            "HQ,s{a},dcim.interface,e1,HQ,s{b},dcim.interface,e2",
            "side_a_site,side_a_device,side_a_type,side_a_name,"
            "side_b_site,side_b_device,side_b_type,side_b_name\n",
        ),
        "netbox",
        ports=("e1", "e2"),
    ),
    "netbox-export.csv": Sample(
        table(
            "{a},,s{a},e1,s{b},e2,Connected,{w}",
            "ID,Label,Side A,Termination A,Side B,Termination B,Status,Length\n",
        ),
        "netbox",
        ports=("e1", "e2"),
        weighted=True,
    ),
    "sndlib.txt": Sample(sndlib_native, "sndlib", weighted=True),
    "sndlib.xml": Sample(sndlib_xml, "sndlib", weighted=True),
    "ring.gexf": Sample(gexf, "gexf", weighted=True),
    "ring.dot": Sample(table("s{a} -- s{b} [weight={w}]", "graph {\n", "}"), "dot", weighted=True),
    "weights.intra": Sample(
        table("Bern,+CH{a} Bern,+CH{b} {w}\nBern,+CH{b} Bern,+CH{a} {w}"),
        "rocketfuel",
        "Bern,+CH{}",
        weighted=True,
    ),
    "ring.cch": Sample(rocketfuel_map, "rocketfuel", "{}"),
    "ring.graph": Sample(repetita, "repetita", weighted=True),
    "ring.brite": Sample(brite, "brite", "{}", weighted=True),
    "ring.gns3": Sample(gns3, "gns3", ports=("0/1", "0/2"), hosts=(1,)),
    "core.xml": Sample(core, "core", ports=("e1", "e2"), hosts=(1,)),
    "netlab.yml": Sample(netlab, "netlab", hosts=(1,)),
    "lab.conf": Sample(
        table('s{a}[0]="net{a}"\ns{b}[1]=net{a}', 'LAB_NAME="A ring"\ns1[image]="frr"\n'),
        "kathara",
        ports=("eth0", "eth1"),
    ),
    "ndnsim.txt": Sample(ndnsim, "ndnsim", weighted=True),
    "ns3.txt": Sample(ns3, "ns3", "{}", hosts=(1,)),
    "batfish.json": Sample(batfish, "json", ports=("e10", "e11")),
    "nested.json": Sample(nested, "json", ports=("1", "2")),
    "p4-utils.json": Sample(p4_utils, "json", ports=("1", "2"), hosts=(1,)),
    "counted.txt": Sample(counted, "edges", "{}", weighted=True),
    "avd.csv": Sample(
        table(
            "leaf,s{a},Ethernet1,leaf,s{b},Ethernet2,True\n"
            "leaf,s{b},Ethernet2,leaf,s{a},Ethernet1,True",
            "Node Type,Node,Node Interface,Peer Type,Peer Node,Peer Interface,"
            "Node Interface Enabled\n",
            "leaf,s1,Ethernet8,server,web,eno1,True\nleaf,s1,Ethernet9,l3_interface,,,True\n",
        ),
        "csv",
        ports=("Ethernet1", "Ethernet2"),
        hosts=(1,),
    ),
    "ring.adjlist": Sample(table("{a} {b}", "#x\n# GMT Mon\n# \n"), "adjlist", "{}"),
    "ring.xlsx": Sample(spreadsheet, "xlsx", weighted=True),
    "bare-matrix.csv": Sample(lambda links: matrix(links, False), "matrix", "{}"),
    "named-matrix.csv": Sample(lambda links: matrix(links, True), "matrix", weighted=True),
    "colons.csv": Sample(table("s{a}:eth1,s{b}:eth2"), "csv", ports=("eth1", "eth2")),
    "both-ways.edges": Sample(table("s{a} s{b} {w}\ns{b} s{a} {w}"), "edges", weighted=True),
    "gephi.csv": Sample(
        table(
            "s{a},s{b},Directed,,{w}\ns{b},s{a},Directed,,{w}", "Source,Target,Type,Label,Weight\n"
        ),
        "csv",
        weighted=True,
    ),
    "title.edges": Sample(table("s{a} s{b} {w}", "Depot wiring 2031\n"), "edges", weighted=True),
    "pandas.csv": Sample(table(WIRE, "0,1,2\n"), "csv", weighted=True),
    "uplinks.csv": Sample(table("s{a},s{b}", "Switch,Uplink\n"), "csv"),
    "totals.csv": Sample(table(WIRE, "from,to,cost\n,,km\n", "Total,,9\n"), "csv", weighted=True),
}


def triangle(name):
    return SAMPLES[name].write(ring(3))
