"""What a switch is told about single hosts and ports. No entry says anything of the tree."""

from __future__ import annotations

from typing import NamedTuple, Union


class Source(NamedTuple):
    """This address is known on this port, until it has been silent for `age` seconds."""

    port: int
    mac: int
    age: int


class Destination(NamedTuple):
    mac: int
    locator: int


class Delivery(NamedTuple):
    port: int
    mac: int
    slot: int


class Mute(NamedTuple):
    """Stop a port's packet-ins of one kind. Its host traffic is still forwarded."""

    port: int
    of_probes: bool


Entry = Union[Source, Destination, Delivery, Mute]


class EntryChange(NamedTuple):
    dpid: int
    entry: Entry
    is_wanted: bool
