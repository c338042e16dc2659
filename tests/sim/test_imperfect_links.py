"""Long, lossy and busy links on the model switches, under scripted rules."""

import pytest

from swaptree_controller.core.events import FrameIn
from swaptree_controller.core.openflow import CONTROLLER, Action, AddFlow, Field, Flow, SendFrame
from swaptree_lab.sim import InvariantError, Invariants, ethernet
from tests.sim.test_network import flooding, scripted_core, tell  # noqa: F401

PROBE = ethernet(2, 1)


@pytest.fixture
def line():
    """Switch 2 passes a probe on, and switch 3 reports it."""
    network = flooding("line:3")
    report = Flow(0, 9, (Field("eth_dst", 2),), (Action("output", CONTROLLER),))
    network.switches[3].apply(AddFlow(report))
    return network


def probe(network, count=1):
    tell(network, 1, *[SendFrame(2, PROBE)] * count)


def reported(network):
    return sum(isinstance(event, FrameIn) for event in network.controller.core.events)


def test_delays_add_up_hop_by_hop(line):
    for link in line.links:
        line.shape(link, delay=0.1)
    probe(line)
    line.run(0.19)
    assert reported(line) == 0
    line.run(0.03)
    assert reported(line) == 1


def test_a_probe_meets_the_rules_of_the_moment_that_it_arrives(line):
    line.shape(line.links[0], delay=0.1)
    probe(line)
    line.run(0.05)
    line.switches[2].apply(AddFlow(Flow(0, 9, (Field("eth_dst", 2),))))
    line.run(1)
    assert reported(line) == 0


def test_losses_multiply_and_traces_ignore_them(line):
    for link in line.links:
        line.shape(link, loss=0.5, delay=0.1)
    probe(line, 1000)
    line.run(1)
    assert 200 < reported(line) < 300
    Invariants(line).check_delivery()


def test_a_busy_link_drops_most_probes_while_its_counter_rises(line):
    line.shape(line.links[0], queue=1.2, sender=1)
    probe(line, 500)
    line.run(1.1)
    assert reported(line) == 0
    line.run(0.2)
    assert 25 < reported(line) < 75
    before = line.switches[2].received[2]
    line.run(1)
    assert line.switches[2].received[2] - before == pytest.approx(800, abs=8)
    assert line.switches[1].sent[2] > 8000


@pytest.mark.parametrize(("fault", "frames"), [("silence", 960), ("cut", 0)])
def test_a_queue_drains_after_a_silent_failure_only(line, fault, frames):
    line.shape(line.links[0], queue=1.2)
    line.run(2)
    before = line.switches[2].received[2]
    getattr(line, fault)(line.links[0])
    line.run(3)
    assert line.switches[2].received[2] - before == pytest.approx(frames, abs=8)


def test_ports_count_real_frames_and_no_traced_ones(line):
    first, _, last = line.hosts
    line.trace(first)
    assert line.switches[1].received[1] == 0
    sent = line.switches[2].sent[3]
    line.send(first)
    assert (line.switches[1].received[1], line.switches[2].sent[3]) == (1, sent + 1)
    line.shape(line.links[1], delay=0.1)
    trace = line.launch(first)
    assert trace.copies(last) == 0
    line.run(0.2)
    assert (trace.copies(last), trace.links) == (1, line.links)


def test_a_probe_that_circles_slowly_is_a_loop():
    ring = flooding("ring:3")
    ring.shape(ring.links[0], delay=0.1)
    probe(ring)
    with pytest.raises(InvariantError, match="loops"):
        ring.run(1)
