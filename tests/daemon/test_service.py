"""The service in this process, around a core that misbehaves."""

import gc
import logging
import sys
import threading
from itertools import count

import pytest

from swaptree_controller.config import Config
from swaptree_controller.core.effects import Log, Send
from swaptree_controller.core.engine import Core
from swaptree_controller.core.openflow import SendFrame
from swaptree_controller.daemon.channel import Channel
from swaptree_controller.daemon.garbage import FullCollections
from swaptree_controller.daemon.service import Service
from swaptree_controller.wire import layout
from swaptree_controller.wire.encode import message
from swaptree_controller.wire.roles import GREETING
from tests.daemon.support import eventually


class StalledChannel(Channel):
    peer = "somewhere"
    backlog = 0
    hung_up = False

    def write(self, data):
        self.backlog += len(data)

    def hang_up(self):
        self.hung_up = True


def connect(service, channel, dpid):
    """As a switch that knows no roles."""
    service.loop.post(service.sessions.connected, channel, dpid)
    barrier_reply = message(layout.BARRIER_REPLY, xid=layout.HEADER.unpack_from(GREETING)[3])
    service.loop.post(service.sessions.received, channel, [barrier_reply])


@pytest.fixture
def service():
    service = Service(lambda: Config(http=None, send_queue_bytes=100_000))
    thread = threading.Thread(target=service.run)
    thread.start()
    yield service
    service.loop.stop()
    thread.join()


def test_errors_in_the_core_stop_nothing_and_are_logged_once(service, monkeypatch, caplog):
    polls = count()

    def poll(core, now):
        if next(polls) < 5:
            raise ZeroDivisionError
        return [Log(logging.WARNING, "test", "still here")]

    monkeypatch.setattr(Core, "poll", poll)
    monkeypatch.setattr(Core, "handle", lambda *_: [][0])
    connect(service, StalledChannel(), 1)
    eventually(lambda: "still here" in caplog.text)
    errors = [record.exc_info[0] for record in caplog.records if record.exc_info]
    assert sorted(errors, key=str) == [IndexError, ZeroDivisionError]


def test_a_full_send_queue_costs_that_switch_its_connection(service, caplog):
    stalled, other = StalledChannel(), StalledChannel()
    connect(service, stalled, 1)
    connect(service, other, 2)
    for _ in range(1000):
        service.loop.post(service.sessions.send, Send(1, (SendFrame(1, bytes(1000)),)))
    eventually(lambda: stalled.hung_up)
    assert stalled.backlog < 102_000
    assert not other.hung_up
    assert "dropped switch 1 (0x1) at somewhere: it has stopped reading" in caplog.text


def test_a_full_collection_waits_until_memory_doubles_with_no_new_switches(monkeypatch):
    collections, collected = FullCollections(), []
    monkeypatch.setattr(gc, "collect", lambda: collected.append(minute))
    for minute, (switches, blocks) in enumerate([(9, 10), (99, 100), (99, 199), (50, 200)]):
        monkeypatch.setattr(sys, "getallocatedblocks", lambda blocks=blocks: blocks)
        collections.turn(60 * minute, switches)
    assert collected == [3]
