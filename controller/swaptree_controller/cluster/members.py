"""What the controllers of a cluster tell each other through etcd."""

from __future__ import annotations

import hashlib
import json
import socket
from collections.abc import Mapping, Set
from dataclasses import asdict, dataclass, fields, is_dataclass

from swaptree_controller.config import Address, Config

_CONFIG_KEYS = {"names": "switches", "weights": "links"}  # where a setting goes by another name


@dataclass(frozen=True)
class Member:
    name: str
    url: str | None  # of its dashboard
    config: Mapping[str, str]  # a digest for each key that decides the rules
    has_switches: bool = False
    switches: int | None = None  # how many are connected; an older release does not say

    def encode(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def decode(cls, text: bytes | str) -> Member:
        """Fields that a later version adds are passed over, so that versions can be mixed."""
        found = json.loads(text)
        url = str(found["url"])
        return cls(
            str(found["name"]),
            url if url.startswith(("http://", "https://")) else None,
            dict(found["config"]),
            bool(found["has_switches"]),
            None if found.get("switches") is None else int(found["switches"]),
        )

    def lacks_switches_of(self, leader: Member) -> bool:
        if self.switches is None or leader.switches is None:
            return leader.has_switches and not self.has_switches
        return self.switches < leader.switches

    def differences(self, other: Member) -> list[str]:
        shared = self.config.keys() & other.config.keys()
        return sorted(key for key in shared if self.config[key] != other.config[key])


def this_member(config: Config, listen: Address | None, http: Address | None) -> Member:
    """The addresses are those in use, where the config's may leave the port open."""
    machine = socket.gethostname()
    url = config.cluster.url if config.cluster else None
    if url is None and http is not None:
        is_everywhere = http.host in ("0.0.0.0", "::")
        url = f"http://{http._replace(host=machine) if is_everywhere else http}/"
    return Member(f"{machine}:{listen.port}" if listen else machine, url, digests(config))


def digests(config: Config) -> dict[str, str]:
    values = {each.name: getattr(config.settings, each.name) for each in fields(config.settings)}
    return {
        _CONFIG_KEYS.get(name, name): hashlib.sha256(_canonical(value).encode()).hexdigest()[:12]
        for name, value in {**values, "allowed": config.allowed}.items()
    }


def _canonical(value: object) -> str:
    """The same text for the same value, in whichever order its file listed things."""
    if is_dataclass(value):
        return str([_canonical(getattr(value, each.name)) for each in fields(value)])
    if isinstance(value, Mapping):
        return str(sorted([_canonical(key), _canonical(item)] for key, item in value.items()))
    if isinstance(value, tuple) and not all(map(is_dataclass, value)):
        return str([_canonical(item) for item in value])
    if isinstance(value, (Set, tuple)):
        return str(sorted(map(_canonical, value)))
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
