"""A config once it is read."""

from __future__ import annotations

import ssl
from dataclasses import dataclass, field

from swaptree_controller.config.addresses import Address
from swaptree_controller.config.cluster import Cluster
from swaptree_controller.config.places import Places
from swaptree_controller.core.settings import Settings

DEFAULT_LISTEN = Address("127.0.0.1", 6653)
DEFAULT_HTTP = Address("127.0.0.1", 8080)


@dataclass(frozen=True)
class Config:
    settings: Settings = field(default_factory=Settings)
    listen: Address | None = None  # None leaves it to the command that runs the app
    http: Address | None = DEFAULT_HTTP  # None turns HTTP off
    log: str = "text"
    allowed: frozenset[int] | None = None  # None admits any switch
    tls: ssl.SSLContext | None = None
    switch_timeout: float = 10.0
    send_queue_bytes: int = 8_000_000
    solve_timeout: float = 60.0
    cluster: Cluster | None = None
    places: Places = field(default_factory=dict)
    is_blank: bool = field(default=False, compare=False)  # its file holds no key
    notes: tuple[str, ...] = ()  # what was assumed in reading the file

    def allows(self, dpid: int) -> bool:
        return self.allowed is None or dpid in self.allowed
