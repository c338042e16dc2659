"""A repair waits for no other work that the loop can put off."""

import socket
import time

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Port, PortChanged
from swaptree_controller.core.openflow import ModifyGroup
from swaptree_controller.daemon.loop import Loop
from tests.scenarios.support import running


def test_the_loop_reads_its_sockets_in_the_middle_of_long_work():
    done = []
    loop = Loop(lambda: done.append("error"), after_reading=lambda: done.append("round"))
    ours, theirs = socket.socketpair()
    with ours, theirs:
        loop.watch(ours, lambda: done.append(ours.recv(16)))
        loop.post(theirs.send, b"port status")
        loop.post(time.sleep, 0.1)
        loop.post(done.append, "the rest")
        loop.turn(0)
    news = done.index(b"port status")
    assert done[news + 1] == "round"
    assert done[-1] == "the rest"
    assert "error" not in done


def test_a_repair_alone_forces_the_detour_and_does_nothing_else():
    network = running("ring:4", watch=False)
    core, link = network.controller.core, min(network.tree)
    assert core.repair(network.now) == []
    core.handle(PortChanged(link.a.dpid, Port(link.a.port, carrier=False, live=False)), network.now)
    sends = [effect for effect in core.repair(network.now) if isinstance(effect, Send)]
    assert [send.dpid for send in sends] == [link.b.dpid]
    assert any(isinstance(message, ModifyGroup) for message in sends[0].messages)
