"""The controller follows a tree and swap links of the operator's own."""

from dataclasses import replace

from swaptree_controller.core.links import End
from swaptree_controller.core.links import Link as Cable
from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.own_tree import OwnTree
from swaptree_topologies import Link, Topology
from tests.scenarios.support import quick, running

PATH = [(1, 2), (2, 3), (3, 4), (4, 5)]  # the criterion would choose a star


def own(tree=(), swaps=(), **timers):
    return replace(
        quick(**timers),
        own_tree=tuple(LinkName(*ends) for ends in tree),
        own_swaps=tuple((LinkName(*link), LinkName(*swap)) for link, swap in swaps),
    )


def links(network, pairs):
    return {network.link(*ends) for ends in pairs}


def standing(network):
    return network.controller.state()["warnings"]


def test_a_failure_takes_the_own_swap_link_and_the_own_tree_returns():
    network = running("complete:5", own(PATH, [((2, 3), (1, 5))]))
    link, swap = network.link(2, 3), network.link(1, 5)
    assert network.tree == links(network, PATH) and not standing(network)
    assert network.swaps[link] == swap and len(network.swaps) == 4
    rows = network.controller.state()["swaps"]
    assert [row["value"] for row in rows if row["link"] == str(link)] == [3]
    assert [row["link"] for row in rows if row["own"]] == [str(link)]

    network.controller.pause()
    network.cut(link)
    network.run(0.1)
    assert swap in network.trace(network.hosts[1], network.hosts[2]).links
    network.controller.resume()
    network.converge()
    assert network.tree == links(network, PATH) - {link} | {swap} and not standing(network)
    with network.lossless():
        network.repair(link)
        network.converge()
    assert network.tree == links(network, PATH) and network.swaps[link] == swap


def test_a_reload_moves_to_the_own_tree_and_back_without_loss():
    network = running("complete:5")
    star = network.tree
    with network.lossless():
        network.controller.reconfigure(own(PATH))
        network.converge()
        assert network.tree == links(network, PATH) != star
        assert network.swaps[network.link(2, 3)] != network.link(1, 5)
        network.controller.reconfigure(own(PATH, [((2, 3), (1, 5))]))
        network.converge()
        assert network.swaps[network.link(2, 3)] == network.link(1, 5)
        network.controller.reconfigure(own())
        network.converge()
    assert network.tree == star


def test_the_own_tree_outlasts_a_restart_a_drain_and_a_lasting_failure():
    settings = own(PATH, lasting=1)
    network = running("complete:5", settings)
    path, link = links(network, PATH), network.link(3, 4)
    network.controller.kill()
    network.controller.start()
    network.converge()
    assert network.tree == path
    network.controller.reconfigure(replace(settings, drained_links=(LinkName(3, 4),)))
    network.converge()
    assert path - network.tree == {link}
    network.controller.reconfigure(settings)
    network.converge()
    assert network.tree == path
    network.cut(link)
    network.run(3)
    assert path - network.tree == {link}
    network.repair(link)
    network.run(3)
    network.converge()
    assert network.tree == path


def test_a_missing_link_is_warned_of_until_it_is_plugged_in():
    network = running("ring:5", own([(1, 3), (4, 5)]))
    assert network.link(4, 5) in network.tree and len(network.tree) == 4
    (warning,) = standing(network)
    assert "no link has been found for s1-s3" in warning
    with network.lossless():
        link = network.add_link(1, 3)
        network.run(3)
        network.converge()
    assert {link, network.link(4, 5)} <= network.tree and not standing(network)


def test_a_swap_link_that_does_not_fit_is_warned_of_and_gives_way_to_the_best():
    network = running("complete:5", own(PATH, [((1, 2), (3, 5))]))
    (warning,) = standing(network)
    assert "swap link for s1-s2 does not fit" in warning
    assert network.swaps[network.link(1, 2)].a.dpid == 1


def test_a_swap_link_between_two_parts_of_a_forest_does_not_fit():
    link, swap = (Cable(End(a, 2), End(b, 3)) for a, b in ((1, 2), (2, 3)))
    assert OwnTree(swaps=(((link,), (swap,)),)).swaps_in(Forest([1, 2, 3], [link])) == {}


def test_a_port_tells_parallel_links_apart():
    topology = Topology("three", ("a", "b"), (Link("a", "b"),) * 3)
    first, _, third = sorted(running(topology).links)
    network = running(topology, own([(2, 1, third.b.port)], [((1, 2), (1, 2))]))
    assert network.swaps == {third: first}
