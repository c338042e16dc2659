"""The `cluster` section: where standby controllers elect their leader."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from swaptree_controller.config import tls
from swaptree_topologies.documents import Value

_NAME = re.compile(r"[A-Za-z0-9._-]{1,64}")
_SCHEMES = ("http", "https")


@dataclass(frozen=True)
class Cluster:
    etcd: tuple[str, ...]
    name: str = "default"
    lease: int = 2  # seconds; the least that etcd grants at its default timers
    url: str | None = None  # of this controller's dashboard
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)


def read_cluster(section: Value, folder: Path) -> Cluster:
    entries = section.mapping(["etcd"], ["name", "lease", "url", "tls", "user", "password_file"])
    listed = entries["etcd"]
    is_single = isinstance(listed.content, str) and not listed.is_empty
    endpoints = tuple(map(_endpoint, [listed] if is_single else listed.sequence()))
    if not endpoints:
        raise listed.error("'etcd' lists no endpoint, such as http://127.0.0.1:2379")
    found: dict[str, Any] = {}
    if "name" in entries:
        found["name"] = entries["name"].text()
        if not _NAME.fullmatch(found["name"]):
            raise entries["name"].error("a cluster's name is up to 64 letters, digits, ., _ and -")
    if "lease" in entries:
        found["lease"] = entries["lease"].integer(minimum=2, maximum=3600)
    if "url" in entries:
        found["url"] = _url(entries["url"], "http://ctl1.example:8080/")
    if "tls" in entries:
        if plain := [each for each in endpoints if urlsplit(each).scheme != "https"]:
            raise entries["tls"].error(f"'tls' is set, but {plain[0]} does not start with https://")
        found.update(tls.client_files(entries["tls"], folder))
    if ("user" in entries) != ("password_file" in entries):
        raise section.error("'user' and 'password_file' go together")
    if "user" in entries:
        found["user"] = entries["user"].text()
        found["password"] = _password(entries["password_file"], folder)
    return Cluster(endpoints, **found)


def _password(value: Value, folder: Path) -> str:
    path = folder / value.text()
    try:
        password = path.read_text("utf-8").rstrip("\r\n")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is no UTF-8 text"
        raise value.error(f"cannot read {path}: {cause}") from None
    if not password:
        raise value.error(f"{path} is empty")
    return password


def _endpoint(value: Value) -> str:
    text = _url(value, "http://127.0.0.1:2379")
    url = urlsplit(text)
    if url.path.strip("/") or url.query or url.username is not None:
        raise value.error("an etcd endpoint has only a scheme, a host and a port")
    return text


def _url(value: Value, example: str) -> str:
    text = value.text().strip()
    try:
        url = urlsplit(text)
        if url.scheme in _SCHEMES and url.hostname and url.port != 0 and " " not in text:
            return text
    except ValueError:
        pass
    raise value.error(f"{text!r} is not an address such as {example}")
