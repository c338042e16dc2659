"""The rules of the network, shown with scripted nodes."""

from dataclasses import dataclass

import networkx as nx
import pytest

from swaptree.distributed.network import run
from swaptree.distributed.node import SIGNAL, Link, Links, Node, Receive, Send
from swaptree.distributed.words import Record

LINK = (Link(0, 1.0),)


@dataclass(frozen=True)
class Number(Record):
    value: int


def run_pair(first, second, **options):
    def scripted(script):
        class Scripted(Node):
            def phases(self):
                return {"only": script()}

        return Scripted(Links((), (), LINK))

    return run([scripted(first), scripted(second)], **options)["only"]


def idle():
    yield from ()


def send_numbers():
    for value in range(50):
        yield Send(LINK, Number(value))


def receive_numbers():
    for value in range(50):
        assert (yield Receive(LINK)) == [Number(value)]


def test_a_link_carries_one_message_a_round():
    cost = run_pair(send_numbers, receive_numbers)
    assert (cost.rounds, cost.messages, cost.largest_message) == (50, 50, 2)


def test_a_link_carries_both_ways_at_once():
    def exchange():
        yield Send(LINK, SIGNAL)
        yield Receive(LINK)

    cost = run_pair(exchange, exchange)
    assert (cost.rounds, cost.messages) == (1, 2)


def test_delayed_messages_keep_their_order():
    assert 50 < run_pair(send_numbers, receive_numbers, max_delay=20).rounds <= 70


def test_unread_messages_count_as_state():
    def late_reader():
        yield from send_numbers()
        yield from receive_numbers()

    assert run_pair(late_reader, late_reader).largest_state > 2 * 48


def test_local_variables_count_as_state():
    def hoard():
        numbers = list(range(1000))
        yield from receive_numbers()
        return numbers

    assert run_pair(send_numbers, hoard).largest_state > 1000


def test_a_node_cannot_hold_a_graph():
    def peek():
        graph = nx.path_graph(2)
        yield from receive_numbers()
        return graph

    with pytest.raises(TypeError, match="only plain data, not a Graph"):
        run_pair(send_numbers, peek)


def test_a_node_cannot_use_a_link_that_is_not_its_own():
    def stray():
        yield Send([Link(7, 1.0)], SIGNAL)

    with pytest.raises(KeyError):
        run_pair(stray, idle)


def test_an_unfinished_protocol_is_an_error():
    with pytest.raises(RuntimeError, match="stalled"):
        run_pair(idle, receive_numbers)
    with pytest.raises(RuntimeError, match="unread"):
        run_pair(idle, send_numbers)
