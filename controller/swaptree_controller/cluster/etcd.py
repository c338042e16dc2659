"""A cluster's keys in etcd, under /swaptree/NAME/.

| key           | holds                      | lasts              |
|---------------|----------------------------|--------------------|
| members/LEASE | a `Member`                 | as long as a lease |
| leader        | the leader's lease         | as long as a lease |
| term          | the newest term handed out | for good           |
"""

from __future__ import annotations

import re
from base64 import b64encode
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from swaptree_controller.cluster.members import Member
from swaptree_controller.config.cluster import Cluster

_CAUSE = re.compile(r'\[(?:Errno -?\d+|SSL[^]]*)\] ([^\'"(]+)|"message": ?"([^"]+)|timed out')


class EtcdError(Exception):
    pass


class Keys(NamedTuple):
    members: dict[int, Member]  # by lease
    leader: int | None  # its lease
    term: int | None
    term_revision: int


class Etcd:
    """Each call tries one endpoint. After an EtcdError, the next call tries the next one."""

    def __init__(self, cluster: Cluster) -> None:
        try:
            import etcd3gw
        except ImportError:
            raise ValueError(
                "the 'cluster' key needs an etcd client: pip install 'swaptree[cluster]'"
            ) from None
        self._library: Any = etcd3gw
        self._cluster = cluster
        self._prefix = f"/swaptree/{cluster.name}/"
        self._clients = deque(map(self._client, cluster.etcd))

    def _client(self, endpoint: str) -> Any:
        url, cluster = urlsplit(endpoint), self._cluster
        client = self._library.Etcd3Client(
            url.hostname,
            url.port or 2379,
            url.scheme,
            ca_cert=cluster.ca,
            cert_cert=cluster.certificate,
            cert_key=cluster.key,
            timeout=cluster.lease / 4,  # so that a dead endpoint does not cost the lease
            api_path="/v3/",
        )
        client.session.trust_env = False  # neither a proxy nor another authority than `ca`
        return client

    def grant(self) -> int:
        with self._endpoint() as client:
            return client.lease(self._cluster.lease).id

    def renew(self, lease: int) -> bool:
        with self._endpoint() as client:
            return self._library.Lease(lease, client).refresh() > 0

    def revoke(self, lease: int) -> None:
        with self._endpoint() as client:
            self._library.Lease(lease, client).revoke()

    def publish(self, lease: int, member: Member) -> None:
        with self._endpoint() as client:
            key = f"{self._prefix}members/{lease}"
            client.put(key, member.encode(), self._library.Lease(lease, client))

    def read(self) -> Keys:
        with self._endpoint() as client:
            entries = client.get_prefix(self._prefix)
        keys = Keys({}, None, None, 0)
        for value, about in entries:
            name = about["key"].decode(errors="replace").removeprefix(self._prefix)
            with suppress(ValueError, KeyError, TypeError):  # not written by swaptree
                if name == "leader":
                    keys = keys._replace(leader=int(about.get("lease", 0)))
                elif name == "term":
                    keys = keys._replace(term_revision=int(about["mod_revision"]))
                    keys = keys._replace(term=int(value))
                elif name.startswith("members/"):
                    keys.members[int(about["lease"])] = Member.decode(value)
        return keys

    def campaign(self, lease: int, term: int, seen: Keys) -> bool:
        """Become the leader, unless there is one or has been one since `seen` was read."""
        leader_key, term_key = _base64(f"{self._prefix}leader"), _base64(f"{self._prefix}term")
        transaction = {
            "compare": [
                {"key": leader_key, "target": "CREATE", "create_revision": 0},
                {"key": term_key, "target": "MOD", "mod_revision": seen.term_revision},
            ],
            "success": [
                {"request_put": {"key": leader_key, "value": _base64(lease), "lease": lease}},
                {"request_put": {"key": term_key, "value": _base64(term)}},
            ],
        }
        with self._endpoint() as client:
            return bool(client.transaction(transaction).get("succeeded"))

    @contextmanager
    def _endpoint(self) -> Iterator[Any]:
        client = self._clients[0]
        try:
            yield client
        except (
            self._library.exceptions.Etcd3Exception,
            OSError,
            ValueError,
            LookupError,
            TypeError,
        ) as error:
            self._clients.rotate(-1)
            raise EtcdError(f"{client.host}:{client.port}: {_cause(error)}") from None


def _base64(value: object) -> str:
    return b64encode(str(value).encode()).decode()


def _cause(error: Exception) -> str:
    """The telling part of what the client and the two libraries under it say."""
    text = str(getattr(error, "detail_text", None) or repr(error))
    found = _CAUSE.search(text)
    return (found[1] or found[2] or found[0]).strip() if found else " ".join(text.split())[:200]
