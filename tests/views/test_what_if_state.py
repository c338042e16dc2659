"""What the state says that a failure would do, against the definition and against trying it."""

import random
from dataclasses import replace

import networkx
import pytest

from swaptree_controller.core.settings import LinkName
from swaptree_controller.core.state.as_json import from_json
from swaptree_controller.views.findings import findings
from swaptree_controller.views.from_state import overview
from tests.scenarios.support import Watched, quick
from tests.views.networks import cut_off_count, random_network, working


@pytest.mark.parametrize("seed", range(24))
def test_each_what_if_is_true_of_the_links_that_work(seed):
    state = from_json(random_network(random.Random(seed)).controller.state())
    view = overview(state)
    tree = {link.id: link.plan for link in view.links.values() if link.plan}

    def is_mended(failed, replacements):
        unused = view.links.keys() - {*tree, *replacements}
        after = working(state, unused.union(failed))
        pieces = map(networkx.number_connected_components, (after, working(state, failed)))
        return networkx.is_forest(after) and len(set(pieces)) == 1

    assert not view.parts and is_mended([], [])
    for link, plan in tree.items():
        lost = cut_off_count(working(state, [link]))
        assert (plan.no_backup, plan.swap is None) == (lost > 0, lost > 0)
        assert is_mended([link], [plan.swap]) and lost in (0, plan.paths.smaller_side)
    for switch in view.switches.values():
        left = working(state)
        left.remove_node(switch.id)
        assert switch.cuts_off == cut_off_count(left)
    for risk in view.risks:
        failed = [row.id for row in state.links if risk.name in row.risks]
        assert is_mended(failed, risk.replacements)
        assert len(risk.cut_off) == cut_off_count(working(state, failed))
        assert risk.splits == bool(risk.cut_off)


@pytest.mark.parametrize("seed", [2, 9, 18])
def test_beside_an_away_switch_each_swap_works_or_is_said_to_be_in_doubt(seed):
    view = overview(from_json(random_network(random.Random(seed)).controller.state()))
    assert view.failovers[0].waiting
    for link in view.links.values():
        if link.plan and link.plan.swap and not link.plan.waits_for:
            network = random_network(random.Random(seed))
            network.cut(network.link(link.id))
            network.run(3)
            network.invariants.check_delivery()
    is_sure = not any(link.plan and link.plan.waits_for for link in view.links.values())
    assert is_sure or "a backup that may not work without s" in " ".join(map(str, findings(view)))


def test_a_drained_swap_link_takes_over_as_the_state_said():
    network = Watched("ring:4")
    network.converge()
    link, swap = next(iter(network.swaps.items()))
    drained = (LinkName(swap.a.dpid, swap.b.dpid),)
    network.controller.reconfigure(replace(quick(), drained_links=drained))
    state = from_json(network.converge())
    assert {(row.swap, row.bridge, row.protected) for row in state.swaps} == {
        (str(swap), False, False)
    }
    said = " ".join(map(str, findings(overview(state))))
    assert "3 links have only a drained or poor link as backup" in said and "no backup" not in said
    network.cut(link)
    assert str(swap) in network.converge()["tree"]


def test_a_link_with_no_backup_is_named_and_times_no_swap():
    network = Watched("line:3")
    network.converge()
    network.cut(network.link(2, 3))
    state = from_json(network.settle())
    assert [(x.swap, x.unicast_ms, x.total_ms, x.swap_ms) for x in state.failovers] == [(None,) * 4]
    assert str(findings(overview(state))[0]).endswith("2 switches. Out of service: s2 – s3.")
