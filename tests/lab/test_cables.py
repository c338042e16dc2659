"""Slow, long and lossy cables on real Open vSwitch, under rules that only pass frames on."""

import time
from contextlib import contextmanager

import pytest

from swaptree_lab.load import Load
from swaptree_lab.ovs import Network, Stream
from swaptree_lab.quality import Quality, with_quality
from swaptree_topologies import load
from tests.lab.command import need_ovs


@contextmanager
def line(**quality):
    need_ovs()
    with Network(with_quality(load("line:2"), **quality)) as network:
        for switch in ("s1", "s2"):
            network.ofctl("add-flow", switch, "actions=1,2")
        network.run("ovs-appctl", "revalidator/purge")
        yield network


def stream(network, seconds):
    network.start_streams([Stream("s1", "s2"), Stream("s2", None, multicast=True)])
    time.sleep(seconds)
    return network.stop_streams()


def test_a_delay_keeps_frames_whole_and_can_change():
    with line(delay=0.3) as network:
        sender, receiver = network.packet_socket("s1"), network.packet_socket("s2")
        network.ofctl("add-flow", "s1", "priority=40000,in_port=1,actions=mod_vlan_vid:7,2")
        network.ofctl("add-flow", "s2", "priority=40000,in_port=2,actions=drop")
        network.ofctl("add-flow", "s2", "priority=40001,in_port=2,dl_vlan=7,actions=pop_vlan,1")
        frame = (network.hosts["s2"].mac + network.hosts["s1"].mac + b"\x88\xb6").ljust(1514, b"x")
        with sender, receiver:
            receiver.settimeout(10)
            sent = time.monotonic()
            sender.send(frame)
            assert receiver.recv(2000) == frame
            assert time.monotonic() - sent >= 0.3
        assert network.trace("s1", "s2") == [0]
        assert network.exchange([("s1", None), ("s2", "s1")]) == [{"s2": 1}, {"s1": 1}]

        network.start_streams([Stream("s1", "s2", 0.01)])
        for delay in 0.05, 0, 0.1:
            time.sleep(0.1)
            network.shape(0, Quality(delay=delay))
        time.sleep(0.3)
        (got,) = network.stop_streams()
        assert (got.lost, got.duplicates) == (0, 0)


def test_loss_silence_and_cuts():
    def carriers():
        return [network.run("ip", "link", "show", p.interface).stdout for p in network.links[0]]

    with line(loss=0.3) as network:
        for got in stream(network, 1.5):
            assert abs(got.lost - 0.3 * got.sent) < 5 * (0.21 * got.sent) ** 0.5
        assert all(network.trace("s1", "s2") == [0] for _ in range(5))
        network.shape(0, Quality())
        network.silence(0, sender="s1")
        assert network.exchange([("s1", "s2"), ("s2", "s1")]) == [{}, {"s1": 1}]
        assert all("LOWER_UP" in text for text in carriers())
        network.cut(0)
        assert all("NO-CARRIER" in text for text in carriers())
        network.repair(0)
        time.sleep(0.2)
        assert network.exchange([("s1", "s2"), ("s2", "s1")]) == [{"s2": 1}, {"s1": 1}]


@pytest.mark.parametrize(("offered", "delay"), [("20Mbit", 0), ("tcp:3", 0.005)])
def test_a_rate_limits_the_load_and_spares_the_other_direction(offered, delay):
    with line(rate=2e6, queue=50, delay=delay) as network:
        network.start_load("s1", "s2", Load.parse(offered))
        there, back = stream(network, 1)
        assert 1e6 < network.stop_load().rate < 2.3e6
        assert there.slowest > 0.05
        assert back.lost == 0
        if offered == "20Mbit":
            assert there.lost > 0


def test_a_perfect_link_cannot_be_shaped():
    with line() as network, pytest.raises(ValueError, match="built perfect"):
        network.shape(0, Quality(delay=0.1))
