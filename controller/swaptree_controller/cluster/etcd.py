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
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from swaptree_controller.cluster.members import Member
from swaptree_controller.config.cluster import Cluster

_CAUSE = re.compile(r'\[(?:Errno -?\d+|SSL[^]]*)\] ([^\'"(]+)|"message": ?"([^"]+)|timed out')
_NEEDS_LOGIN = ("user name is empty", "invalid auth token", "revision of auth store is old")
_REFUSALS = {
    "database space exceeded": (
        "it is out of space; compact and defragment it, or raise its quota-backend-bytes, "
        "and then run `etcdctl alarm disarm`"
    ),
    "404 page not found": "its JSON gateway is off; give it `enable-grpc-gateway: true`",
    "user name is empty": "it has `auth enable`; set 'user' and 'password_file' under 'cluster'",
    "authentication failed": "it does not accept the 'user' and 'password_file' under 'cluster'",
    "permission denied": "the 'user' needs a role that may read and write the prefix {prefix}",
    "CommonName": "with `auth enable`, it takes only a client certificate with no CommonName",
}

T = TypeVar("T")


class EtcdError(Exception):
    """It is out of reach."""


class EtcdRefusal(EtcdError):
    """It answers, but one of its settings is in the way."""


class Keys(NamedTuple):
    members: dict[int, Member]  # by lease
    leader: int | None  # its lease
    leader_revision: int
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
        return self._call(lambda client: client.lease(self._cluster.lease).id)

    def renew(self, lease: int) -> bool:
        return self._call(lambda client: self._library.Lease(lease, client).refresh() > 0)

    def revoke(self, lease: int) -> None:
        self._call(lambda client: self._library.Lease(lease, client).revoke())

    def publish(self, lease: int, member: Member) -> None:
        key, text = f"{self._prefix}members/{lease}", member.encode()
        self._call(lambda client: client.put(key, text, self._library.Lease(lease, client)))

    def read(self) -> Keys:
        keys = Keys({}, None, 0, None, 0)
        for value, about in self._call(lambda client: client.get_prefix(self._prefix)):
            name = about["key"].decode(errors="replace").removeprefix(self._prefix)
            with suppress(ValueError, KeyError, TypeError):  # not written by swaptree
                if name == "leader":
                    keys = keys._replace(leader_revision=int(about["mod_revision"]))
                    keys = keys._replace(leader=int(about.get("lease", 0)))
                elif name == "term":
                    keys = keys._replace(term_revision=int(about["mod_revision"]))
                    keys = keys._replace(term=int(value))
                elif name.startswith("members/"):
                    keys.members[int(about["lease"])] = Member.decode(value)
        return keys

    def campaign(self, lease: int, term: int, seen: Keys) -> None:
        """Become the leader, unless another has done so since `seen` was read."""
        leader_key, term_key = _base64(f"{self._prefix}leader"), _base64(f"{self._prefix}term")
        transaction = {
            "compare": [
                {"key": leader_key, "target": "MOD", "mod_revision": seen.leader_revision},
                {"key": term_key, "target": "MOD", "mod_revision": seen.term_revision},
            ],
            "success": [
                {"request_put": {"key": leader_key, "value": _base64(lease), "lease": lease}},
                {"request_put": {"key": term_key, "value": _base64(term)}},
            ],
        }
        self._call(lambda client: client.transaction(transaction))

    def check_writes(self, lease: int) -> None:
        """A campaign that cannot win. It stores nothing, yet needs space, rights and a quorum."""
        self.campaign(lease, 0, Keys({}, None, -1, None, -1))

    def _call(self, request: Callable[[Any], T]) -> T:
        client = self._clients[0]
        try:
            return self._logged_in(client, request)
        except (
            self._library.exceptions.Etcd3Exception,
            OSError,
            ValueError,
            LookupError,
            TypeError,
        ) as error:
            self._clients.rotate(-1)
            cause = _cause(error)
            for words, advice in _REFUSALS.items():
                if words in cause:
                    raise EtcdRefusal(advice.format(prefix=self._prefix)) from None
            raise EtcdError(f"{client.host}:{client.port}: {cause}") from None

    def _logged_in(self, client: Any, request: Callable[[Any], T]) -> T:
        """Log in only when etcd asks for it, so that its `auth` can be turned on at any time."""
        try:
            return request(client)
        except self._library.exceptions.Etcd3Exception as error:
            if not self._cluster.user or not any(each in _cause(error) for each in _NEEDS_LOGIN):
                raise
        client.session.headers.pop("Authorization", None)
        login = {"name": self._cluster.user, "password": self._cluster.password}
        answer = client.post(client.get_url("/auth/authenticate"), json=login)
        client.session.headers["Authorization"] = answer["token"]
        return request(client)


def _base64(value: object) -> str:
    return b64encode(str(value).encode()).decode()


def _cause(error: Exception) -> str:
    """The telling part of what the client and the two libraries under it say."""
    text = str(getattr(error, "detail_text", None) or repr(error))
    found = _CAUSE.search(text)
    return (found[1] or found[2] or found[0]).strip() if found else " ".join(text.split())[:200]
