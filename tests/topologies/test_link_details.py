import copy
import pickle

import pytest

from swaptree_topologies import Host, Link, load
from swaptree_topologies.units import parse_rate, parse_share, parse_time

DETAILED = {
    "net.yaml": "links:\n- {a: s1, b: s2, a_port: e1, b_port: e2, rate: 10Mbit, delay: 9ms,"
    " loss: 1%, queue: 50, risks: [duct 1, pole]}\n",
    "mininet.json": '{"links": [["s1", "s2", {"port1": "e1", "port2": "e2", "bw": 10, "loss": 1,'
    ' "delay": "9ms", "max_queue_size": 50, "risks": ["duct 1", "pole"]}]]}',
    "net.csv": "from,From Port,to,To Port,Bandwidth (Gbps),delay_us,loss,queue,risks\n"
    "s1,e1,s2,e2,0.01,9000,1 %,50,duct 1; pole\n",
}


def details(link):
    return link.a_port, link.b_port, link.rate, link.delay, link.loss, link.queue, link.risks


@pytest.mark.parametrize("name", DETAILED)
def test_a_link_has_its_details(read, name):
    topology = read(name, DETAILED[name])
    assert topology.links == (("s1", "s2", 1),)
    assert details(topology.links[0]) == ("e1", "e2", 1e7, 0.009, 0.01, 50, ("duct 1", "pole"))
    assert topology.graph().edges["s1", "s2", 0]["risks"] == ("duct 1", "pole")


def test_a_link_is_still_three_values_and_copies_keep_the_rest():
    link = Link("a", "b", delay=0.5)
    assert tuple(link) == ("a", "b", 1)
    for copied in pickle.loads(pickle.dumps(link)), copy.deepcopy(link), link._replace(weight=2):
        assert (copied.delay, copied.rate) == (0.5, None)
    with pytest.raises(TypeError, match="dealy"):
        Link("a", "b", dealy=1)


def test_a_delay_weighs_its_milliseconds(read):
    topology = read("n.csv", "source,target,delay\na,b,2\nb,c,0.003s\nc,a,500us\n", "delay")
    assert [link.weight for link in topology.links] == [2, 3, 0.5]
    assert [link.delay for link in topology.links] == [0.002, 0.003, 0.0005]
    assert topology.notes == ("a delay with no unit was taken to be in ms",)


def test_a_delay_that_is_none_is_named_and_the_file_still_opens(read):
    topology = read("n.csv", "source,target,delay\na,b,high\n")
    assert topology.notes == ("ignored the delay on line 2: 'high' is not a time such as 5ms",)


def test_hosts_are_not_switches(read, refusal):
    text = "hosts: {h1: s1, h2: {switch: s2, port: 7}, h3: }\nlinks: [[s1, s2], [s2, h3]]"
    topology = read("n.yaml", text)
    assert topology.switches == ("s1", "s2")
    assert topology.hosts == (Host("h1", "s1"), Host("h2", "s2", "7"), Host("h3", "s2"))
    assert "'s11', which is no switch" in refusal("n.yaml", text.replace("h1: s1", "h1: s11"))


def test_real_networks_know_their_distances():
    abilene, ring = load("abilene"), load("ring:3")
    for link in abilene.links:
        assert abilene.kilometres(link) == pytest.approx(link.weight, rel=0.01)
    assert ring.kilometres(ring.links[0]) is None


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_time, "5 parsecs", "not a time"),
        (parse_time, "-1ms", "negative"),
        (parse_rate, "10MB/s", "bytes"),
        (parse_rate, "0", "above zero"),
        (parse_share, "101%", "more than 100%"),
        (lambda text: parse_time(text, None), "5", "no unit"),
    ],
)
def test_bad_quantities(parse, text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)
