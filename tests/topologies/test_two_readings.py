"""Files that could mean two things: which is taken, that it is said, and how to get the other."""

import pytest

TRIANGLE = [("x", "y", 2), ("x", "z", 4), ("y", "z", 3)]
ROWS = "x,y,2\ny,z,3\nz,x,4\n"


def links(topology):
    return sorted((*sorted([a, b]), weight) for a, b, weight in topology.links)


def said(topology, words):
    return any(words in note for note in topology.notes)


@pytest.mark.parametrize(
    ("form", "port"),
    [
        *((f"{{}}{mark}eth{{}}", "eth1") for mark in ":/-._ @"),
        ("{}:{}", "1"),
        ("{}/{}", "1"),
        ("{}-p{}", "p1"),
        ("{}.{}", "1"),
        ("{}:Gi1/0/{}", "Gi1/0/1"),
        ("{}/ge-0/0/{}", "ge-0/0/1"),
        ("{} GigabitEthernet0/{}", "GigabitEthernet0/1"),
        ("{}:Ethernet1/{}:2", "Ethernet1/1:2"),
        ("{}:1/{}", "1/1"),
        ("{} (port {})", "port 1"),
        ("{}[{}]", "1"),
        ("{}:uplink{}", "uplink1"),
    ],
)
@pytest.mark.parametrize(
    "names", [("x", "y", "z"), ("dc-1", "dc-2", "dc-3"), ("of:1", "of:2", "of:3")]
)
def test_an_end_with_a_port(read, form, port, names):
    pairs = zip(names, names[1:] + names[:1])
    text = "".join(f"{form.format(a, 1)},{form.format(b, 2)}\n" for a, b in pairs)
    topology = read("net.csv", text)
    assert topology.switches == names
    assert [link.a_port for link in topology.links] == [port] * 3
    assert said(topology, "--as-written")
    whole = read("net.csv", text, as_written=True)
    assert len(whole.switches) == 6 and said(whole, "looks wrong: the network is in 3 pieces")


@pytest.mark.parametrize(
    "names",
    [
        ("of:1", "of:2", "of:3"),
        ("leaf:1", "spine:1", "leaf:2"),
        ("rack1/1", "rack2/1", "rack3/1"),
        ("fe80::1", "fe80::2", "fe81::1"),
        ("10.0.0.1/24", "10.0.1.1/24", "10.0.2.1/24"),
        ("oslo-p1", "rome-p1", "oslo-p2"),
        ("a:1", "core", "a:2"),
    ],
)
def test_a_name_that_only_looks_like_a_port(read, names):
    a, b, c = names
    assert read("line.csv", f"{a},{b}\n{b},{c}\n").switches == names
    assert read("ring.csv", f"{a},{b}\n{b},{c}\n{c},{a}\n").switches == names


def test_listed_switches_decide_what_is_a_port(read):
    topology = read("n.yaml", "switches: [x, 'y:1', z]\nlinks: [['x:3', 'y:1'], [z-p2, x]]")
    assert [(*link[:2], link.a_port) for link in topology.links] == [
        ("x", "y:1", "3"),
        ("z", "x", "p2"),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Switch,Port,Neighbor,Neighbor Port",
        "Device,Interface,Peer Device,Peer Interface",
        "Local Device,Local Port,Remote Device,Remote Port",
        "Switch A,Port A,Switch B,Port B",
        "src src_port dst dst_port",
    ],
)
def test_ports_tell_a_second_listing_from_a_parallel_link(read, header):
    rows = "x,e1,y,e2\ny,e2,x,e1\ny,e3,x,e4\n"
    topology = read("net.csv", f"{header}\n{rows if ',' in header else rows.replace(',', ' ')}")
    assert [(link.a_port, link.b_port) for link in topology.links] == [("e1", "e2"), ("e3", "e4")]


def test_a_port_with_two_cables_is_noticed(read):
    topology = read("n.csv", "x:eth1,y:eth1\ny:eth2,z:eth1\nz:eth2,x:eth1\n")
    assert len(topology.switches) == 3 and said(topology, "the port 'eth1' of 'x' has 2 links")


def test_the_device_is_the_switch_and_not_its_site(read):
    text = "Site A,Device A,Site B,Device B\nHQ,x,HQ,y\nHQ,y,Lab,z\n"
    assert read("n.csv", text).switches == ("x", "y", "z")


BOTH_WAYS = "x y 2\ny x 2\ny z 3\nz y 3\nz x 4\nx z 4\nz w 1\n"


@pytest.mark.parametrize("last", ["w z 1\n", ""])
def test_a_link_listed_from_both_ends_is_one_link(read, last):
    topology = read("n.edges", BOTH_WAYS + last)
    assert links(topology) == [("w", "z", 1), *TRIANGLE] and said(topology, "--as-written")
    assert len(read("n.edges", BOTH_WAYS + last, as_written=True).links) == 7 + bool(last)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("x y\nx y\ny z\ny z\n", 4),
        ("x y\ny x\n", 1),
        ("x y\ny x\ny z\nz x\n", 4),
        ("x y 1\ny x 2\ny z 3\nz y 4\n", 4),
        ("x y\ny x\nx y\ny x\ny z\nz y\n", 3),
    ],
)
def test_parallel_links_stay(read, text, count):
    topology = read("n.edges", text)
    assert len(topology.links) == count
    assert said(topology, "parallel") == ("y x" in text)


def test_two_ways_with_two_weights_are_refused(read, refusal):
    text = BOTH_WAYS + "w z 5\n"
    assert "line 7: 'z' to 'w' weighs 1, but the way back on line 8" in refusal("n.edges", text)
    assert len(read("n.edges", text, "hops").links) == 4


def test_what_either_listing_says_is_kept(read):
    text = "from,to,delay,risks\nx,y,,duct\ny,x,2ms,pole\ny,z\nz,y\n"
    link, _ = read("n.csv", text).links
    assert (link.delay, link.risks) == (0.002, ("duct", "pole"))


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,z\nx,0,2,4\ny,2,0,3\nz,4,3,0\n",
        "Distances in km\n\nfrom/to;x;y;z\nx;-;2,0;4\ny;2,0;-;3\nz;4;3;-\n",
        "\tx\ty\tz\nz\t4\t3\t\nx\t\t2\t4\ny\t2\t\t3\n",
        "  x y z\nx 0 2 4\ny 2 0 3\nz 4 3 0\n",
        "x,y,z\n0,2,4\n2,0,3\n4,3,0\n",
        "x,0,2,4\ny,2,0,3\nz,4,3,0\n",
        ",x,y,z\nx,,2,4\ny,,,3\nz,,,\n",
        ",x,y,z,Total\nx,0,2,4,6\ny,2,0,3,5\nz,4,3,0,7\nTotal,6,5,7,18\n",
        "Our depot\n" + ROWS + "Sum,,9\n",
        "Cables of the depot 2031\n" + ROWS.replace(",", " ") + "Total 9\n",
        "depot wiring 2031\n" + ROWS.replace(",", " "),
        "3 3\n" + ROWS.replace(",", " "),
        "Left,Right\n" + ROWS,
        '"","x","y","z"\n"1",0,2,4\n"2",2,0,3\n"3",4,3,0\n',
        "from,to,cost\n(name),(name),(km)\n" + ROWS + "3 links,,9\n",
        ",0,1,2\n0,x,y,2\n1,y,z,3\n2,z,x,4\n",
        "from,to,cost\n,,[km]\n" + ROWS + ",,9\n",
        "from,to,cost\nx,y,2\nSubtotal,,2\ny,z,3\nz,x,4\nGrand total:,3 links,9\n",
    ],
)
def test_only_links_become_links(read, text):
    topology = read("n.csv", text)
    assert links(topology) == TRIANGLE and len(topology.switches) == 3 and topology.notes


@pytest.mark.parametrize(
    "text",
    [
        "0 2 4\n2 0 3\n4 3 0\n",
        "0.0e+00 2.0e+00 4.0e+00\n2.0e+00 0.0e+00 3.0e+00\n4.0e+00 3.0e+00 0.0e+00\n",
        ",1,2,3\n1,0,2,4\n2,2,0,3\n3,4,3,0\n",
        "0\n2 0\n4 3 0\n",
        "3\n0 2 4\n2 0 3\n4 3 0\n",
        "[[0, 2, 4], [2, 0, 3], [4, 3, 0]]",
        "0,2,4,inf\n2,0,3,inf\n4,3,0,inf\ninf,inf,inf,0\n",
    ],
)
def test_a_matrix_of_numbers(read, text):
    assert links(read("n.txt", text)) == [("1", "2", 2), ("1", "3", 4), ("2", "3", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n2 3 1\n3 1 2\n",
        "0 1 2\n1 2 5\n2 0 3\n",
        "0 1\n2 0\n",
        "0 1\n1 2\n2 0\n",
        "0 1 5\n2 0 3\n1 2\n",
        "x y 2\nTotal x 3\n",
        "p q 7\nx y 1\ny z 1\nz x 1\n",
    ],
)
def test_rows_that_only_look_like_something_else(read, text):
    assert [link[:2] for link in read("n.txt", text).links] == [
        tuple(line.split()[:2]) for line in text.splitlines()
    ]


def test_the_other_reading_can_be_chosen(read, refusal):
    assert read("n.csv", "0,1,5\n2,0,3\n1,2,0\n", format="edges").links[2] == ("1", "2", 0)
    assert len(read("n.csv", "0,1,2\n" + ROWS, as_written=True).links) == 4
    assert "as many rows as columns" in refusal("n.csv", ROWS, format="matrix")
    assert "did you mean 'matrix'?" in refusal("n.csv", ROWS, format="matrx")


def test_a_header_rules_out_a_matrix(read):
    assert read("n.csv", "from,to,cost\n0,1,5\n2,0,3\n1,2,0\n").switches == ("0", "1", "2")


def test_names_with_commas_between_spaces(read):
    assert read("n.txt", "Bern,CH Graz,AT 2\n").links == (("Bern,CH", "Graz,AT", 2),)


def test_an_end_as_a_mapping(read):
    (link,) = read("n.yaml", "links: [{a: {switch: x, port: 1}, b: {node: y}}]").links
    assert (*link[:2], link.a_port, link.b_port) == ("x", "y", "1", None)


def test_numbered_neighbours_are_no_weights(read):
    text = "5 6 7\n6 7 8\n7 8\n"
    assert said(read("n.txt", text), "--format adjlist")
    for topology in read("n.adjlist", text), read("n", "5: 6, 7\n6: 7, 8\n7: 8", format="adjlist"):
        assert (len(topology.switches), [link.weight for link in topology.links]) == (4, [1] * 5)


def test_units_reach_the_links(read):
    for text in "a,b,rate,delay\nx,y,1Gbit,250us\n", "a,b,rate,delay\n,,Gbit/s,(us)\nx,y,1,250\n":
        (link,) = read("n.csv", text, "delay").links
        assert (link.weight, link.rate, link.delay) == (0.25, 1e9, 0.00025)


@pytest.mark.parametrize("slip", ["sw1.", "sw.1", "sw-1", "'sw1", "sw1.lab.example"])
def test_names_that_differ_by_a_mark(read, slip):
    topology = read("n.csv", f"from,to\nsw1,x\nx,y\ny,{slip}\n")
    assert len(topology.switches) == 4
    assert said(topology, f"{slip!r} on line 4 and 'sw1' on line 2 look alike")


def test_addresses_do_not_look_alike(read):
    assert read("n.csv", "10.1.11.1,10.11.1.1\n").notes == ()
