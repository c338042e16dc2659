"""Taking over from Open vSwitch's RSTP and STP, living beside them, and giving the network back.

These mostly wait, so all their networks run side by side.
"""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, cycle, permutations, product

import networkx
import pytest

from swaptree_lab.daemon_config import Setup
from swaptree_lab.rehearsal import BOUND, Rehearsal, random_orders
from swaptree_topologies import Host, Link, Topology, load
from tests.scenarios.ovs.support import vsctl

AGEING = 6 + BOUND  # RSTP notices a silent link, or a hub's halves parting, after three hellos


def topology(name, pairs):
    switches = tuple(dict.fromkeys(switch for pair in pairs for switch in pair))
    return Topology(name, switches, tuple(Link(*pair) for pair in pairs))


def campus():
    """Two VLANs, and trunks that carry nothing else."""
    plain = topology("campus", [("c1", "c2"), *product(["c1", "c2"], ["a1", "a2", "a3", "a4"])])
    vlans = zip(plain.switches, cycle([10, 20]))
    return replace(plain, hosts=tuple(Host(name, name, vlan=vlan) for name, vlan in vlans))


def random_graph(seed):
    graph = networkx.connected_watts_strogatz_graph(6, 4, 0.6, seed=seed)
    return topology("random", [(f"s{a}", f"s{b}") for a, b in graph.edges])


def rehearsal_on(network):
    return Rehearsal(network, Setup(), network.switches[0])


def attach(rehearsal, *switches):
    for switch in switches:
        step = rehearsal.step("attach", switch)
        assert step.problems == (), (step, rehearsal.daemon.log())


def link(rehearsal, a, b):
    pairs = [{link.a, link.b} for link in rehearsal.network.topology.links]
    return pairs.index({a, b})


def survives(rehearsal, act, *arguments, within=BOUND):
    result = rehearsal.measure(lambda: act(*arguments), judge_links=False)
    assert result.problems == () and result.outage_s <= within, (result, rehearsal.daemon.log())
    return result


def come_back_on_rstp(network, switch):
    name = network.bridge(switch)
    vsctl(
        network,
        f"clear bridge {name} controller -- set bridge {name} rstp_enable=true fail_mode=[]",
    )


def migrate(network, seed, *trunks):
    """Returns how many frames were duplicated on the way."""
    with rehearsal_on(network) as rehearsal:
        for port in chain(*rehearsal.network.links) if trunks else ():
            rehearsal.network.vsctl("set", "port", port.interface, *trunks)
        steps = list(rehearsal.run(*random_orders(network, network.switches[0], seed)))
        assert [step for step in steps if step.problems] == [], rehearsal.daemon.log()
        assert rehearsal.daemon.state()["switches"] == []
        assert not any(step.is_root for step in steps)
    print(network.name, [(s.command, s.switch, s.outage_s, s.duplicates) for s in steps])
    return sum(step.duplicates for step in steps)


def failures_on_both_sides():
    with rehearsal_on(load("ring:5")) as rehearsal:
        network = rehearsal.network
        ours, border = link(rehearsal, "s2", "s3"), link(rehearsal, "s1", "s2")
        attach(rehearsal, "s2", "s3")
        for fail, which in (network.cut, ours), (network.silence, ours), (network.cut, border):
            survives(rehearsal, fail, which)
            assert not rehearsal.daemon.state()["split"]
            survives(rehearsal, network.repair, which)
        survives(rehearsal, network.cut, link(rehearsal, "s1", "s5"))


def with_no_controller():
    pairs = [("r", "a"), ("r", "b"), ("a", "b"), ("a", "c"), ("b", "c"), ("c", "x"), ("x", "r")]
    with rehearsal_on(topology("triangle of ours", pairs)) as rehearsal:
        network, daemon = rehearsal.network, rehearsal.daemon
        attach(rehearsal, "a", "b", "c")
        tree = daemon.wait_until(lambda state: state["status"] == "ready")["tree"]
        daemon.process.stop(signal.SIGKILL)
        (inner, _) = (n for n in range(len(pairs)) if network.link_id(n) in tree)
        survives(rehearsal, network.cut, inner, within=1)
        network.cut(link(rehearsal, "r", "a"), link(rehearsal, "r", "b"))
        hosts, deadline = set(network.hosts), time.monotonic() + 2 * AGEING
        broadcasts, pairs = [(host, None) for host in hosts], list(permutations(hosts, 2))
        while network.exchange(broadcasts) != [dict.fromkeys(hosts - {h}, 1) for h in hosts]:
            assert time.monotonic() < deadline
        while any(got[b] != 1 for (_, b), got in zip(pairs, network.exchange(pairs))):
            assert time.monotonic() < deadline
        daemon.start()
        daemon.wait_until(lambda state: len(state["tree"]) == 2)
        assert survives(rehearsal, network.announce).duplicates == 0


def awkward_orders():
    """A switch between the root and a triangle; one between two of ours; one that comes back."""
    pairs = [("r", "s2"), ("s2", "a"), ("a", "b"), ("b", "c"), ("c", "a")]
    with rehearsal_on(topology("tail", pairs)) as rehearsal:
        attach(rehearsal, "s2", "b", "a")
        rehearsal.attached.remove("a")
        survives(rehearsal, come_back_on_rstp, rehearsal.network, "a", within=AGEING)
        attach(rehearsal, "a")
        assert len(rehearsal.daemon.state()["links"]) == 2


def the_middle_of_a_line_last():
    with rehearsal_on(load("line:3")) as rehearsal:
        attach(rehearsal, "s1", "s3", "s2")
        state = rehearsal.daemon.wait_ready()
        assert (len(state["links"]), state["segments"], state["split"]) == (2, [], False)


def a_core_that_comes_back_on_rstp():
    with rehearsal_on(replace(campus(), hosts=())) as rehearsal:
        network, daemon = rehearsal.network, rehearsal.daemon
        network.run(
            sys.executable,
            "-m",
            "swaptree_cli",
            "attach",
            "--yes",
            *map(network.bridge, network.dpids),
        )
        daemon.wait_until(lambda state: state["status"] == "ready" and len(state["links"]) == 9)
        rehearsal.attached = network.dpids.keys() - {"c1"}
        come_back_on_rstp(network, "c1")
        time.sleep(10)
        attach(rehearsal, "c1")
        state = daemon.wait_ready()
        assert [link["up"] for link in state["links"]] == [True] * 9
        assert all(row["swap"] for row in state["swaps"]) and len(state["swaps"]) == 5


def beside_classic_stp():
    with rehearsal_on(load("ring:4")) as rehearsal:
        timers = "other_config:stp-forward-delay=4", "other_config:stp-max-age=6"
        words = ["set", "bridge", "rstp_enable=false", "stp_enable=true", *timers]
        commands = [["--", *words[:2], f"s{n}", *words[2:]] for n in range(1, 5)]
        network, its_timers = rehearsal.network, 6 + 2 * 4 + BOUND
        survives(rehearsal, network.vsctl, *chain(*commands), within=its_timers)
        for command, switch in ("attach", "s2"), ("attach", "s4"), ("detach", "s2"):
            step = rehearsal.step(command, switch)
            is_slow = step.outage_s > BOUND
            assert len(step.problems) == is_slow and step.outage_s < its_timers, step


MIGRATIONS = {
    "campus": lambda: migrate(campus(), 1, "trunks=10,20"),
    "ring": lambda: migrate(load("ring:5"), 2),
    "random": lambda: migrate(random_graph(3), 3),
}
MIXTURES = [failures_on_both_sides, with_no_controller, awkward_orders, beside_classic_stp]
MIXTURES += [the_middle_of_a_line_last, a_core_that_comes_back_on_rstp]


@pytest.fixture(scope="module")
def started(request):
    """The future of each scenario that was chosen."""
    ours = (item for item in request.session.items if item.module is request.module)
    scenarios = [item.callspec.params["scenario"] for item in ours]
    with ThreadPoolExecutor(len(scenarios)) as pool:
        yield {scenario: pool.submit(scenario) for scenario in scenarios}


@pytest.mark.parametrize("scenario", MIGRATIONS.values(), ids=list(MIGRATIONS))
def test_every_switch_is_attached_and_then_detached_under_traffic(
    started, scenario, record_property
):
    record_property("duplicates", started[scenario].result())


@pytest.mark.parametrize("scenario", MIXTURES)
def test_a_mixed_network(started, scenario):
    started[scenario].result()
