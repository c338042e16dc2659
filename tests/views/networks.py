"""Model networks in the conditions that a page must describe."""

from dataclasses import replace

import networkx

from swaptree_controller.core.settings import LinkName
from swaptree_topologies import Link, Topology
from tests.scenarios.support import Watched, quick


def random_network(chance):
    """With risks, parallel links, stubs and drains. In half, a failed link waits for a switch."""
    count = chance.randint(5, 8)
    pairs = [(chance.randrange(1, n), n) for n in range(2, count + 1)]
    pairs += [chance.sample(range(1, count + 1), 2) for _ in range(chance.randint(2, 4))]
    pairs.append(chance.choice(pairs))
    links = tuple(Link(f"s{a}", f"s{b}", chance.randint(1, 4)) for a, b in pairs)
    topology = Topology("random", tuple(f"s{n + 1}" for n in range(count)), links)
    network = Watched(topology, watch=False)
    names = sorted({LinkName(link.a.dpid, link.b.dpid) for link in network.links}, key=str)
    risks = {name: (chance.choice(["duct", "pole"]),) for name in chance.sample(names, 3)}
    settings = replace(network.controller.settings, risks=risks)
    network.controller.reconfigure(settings)
    network.settle()
    drained = tuple(chance.sample(names, chance.randint(0, 2)))
    network.controller.reconfigure(replace(settings, drained_links=drained))
    protected = [row["link"] for row in network.settle()["swaps"] if row["protected"]]
    if protected and chance.random() < 0.5:
        cut_beside_an_away_switch(network, network.link(chance.choice(protected)))
    return network


def cut_beside_an_away_switch(network, link):
    network.controller.disconnect(link.a.dpid)
    network.run(1)
    network.cut(link)
    network.run(2)


def waiting_ring():
    """A ring of eight, in which s1 is away and its link to s2 is cut."""
    network = Watched("ring:8", quick(), watch=False)
    network.announce()
    cut_beside_an_away_switch(network, network.link(1, 2))
    return network


def working(state, without=()):
    graph = networkx.MultiGraph()
    graph.add_nodes_from(str(row.dpid) for row in state.switches)
    links = (row for row in state.links if row.up and row.id not in without)
    graph.add_edges_from((str(row.a.dpid), str(row.b.dpid), row.id) for row in links)
    return graph


def cut_off_count(graph):
    return len(graph) - max(map(len, networkx.connected_components(graph)))
