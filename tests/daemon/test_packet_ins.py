from types import SimpleNamespace

import pytest

from benchmarks.scale_switches import host_frame
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import Limits, Settings
from swaptree_controller.daemon.packet_ins import PacketIns

PROBE = host_frame(2, probes.REPLY)


@pytest.fixture
def rig():
    rig = SimpleNamespace(seen=[], dropped_packet_ins=0)
    rig.queue = PacketIns(rig.seen.append, rig)
    rig.queue.configure(Settings())
    rig.queue.turn(0)
    return rig


def flood(rig, port, frame, count=5000):
    for _ in range(count):
        rig.queue.offer(1, port, frame)


def test_a_flood_is_cut_short_but_the_core_sees_it_pass_the_limit(rig):
    flood(rig, 1, host_frame(2))
    rig.queue.flush(1)
    assert Limits.packet_ins_per_second < len(rig.seen) < 300
    assert len(rig.seen) + rig.dropped_packet_ins == 5000

    rig.seen.clear()
    rig.queue.turn(1.1)
    flood(rig, 1, PROBE, 1)
    flood(rig, 1, host_frame(2), 1)
    rig.queue.turn(1.2)
    assert len(rig.seen) == 2


def test_no_flood_takes_the_share_of_another_ports_probes_or_of_its_own(rig):
    for port in range(1, 20):
        flood(rig, port, host_frame(2), 500)
    flood(rig, 2, PROBE)
    rig.seen.clear()
    flood(rig, 1, PROBE, 25)
    flood(rig, 30, PROBE, 25)
    assert len(rig.seen) == 50


def test_one_switchs_frames_stay_in_order(rig):
    frames = [host_frame(2), host_frame(4), PROBE, host_frame(6)]
    for frame in frames:
        rig.queue.offer(1, 1, frame)
    rig.queue.turn(0)
    assert [event.frame for event in rig.seen] == frames


def test_a_turn_is_short_and_a_quiet_switch_does_not_wait_for_a_busy_one(rig):
    for port in range(1, 20):
        flood(rig, port, host_frame(2), 500)
    rig.queue.offer(2, 1, host_frame(4))
    rig.queue.turn(0)
    assert [event.dpid for event in rig.seen[:3]] == [1, 2, 1]
    assert len(rig.seen) < 100
    rig.queue.flush(1)
    assert len(rig.seen) < 600
    assert not rig.queue.waiting


def test_a_flood_of_arp_leaves_room_for_new_hosts(rig):
    for port in range(1, 9):
        for _ in range(500):
            rig.queue.offer(1, port, host_frame(2), is_snooped=True)
    rig.queue.offer(1, 1, host_frame(4))
    rig.queue.flush(1)
    assert [event.is_snooped for event in rig.seen] == [True] * 256 + [False]
