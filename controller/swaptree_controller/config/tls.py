"""The `tls` section: the listener's certificate, and the authority that vouches for switches."""

from __future__ import annotations

import ssl
from pathlib import Path

from swaptree_topologies.documents import Value

KEYS = ("certificate", "key", "ca")


def load_tls(entries: dict[str, Value], folder: Path) -> ssl.SSLContext:
    certificate, key, ca = (_readable(entries[name], folder) for name in KEYS)

    def refuse_passphrase() -> str:
        raise entries["key"].error(f"{key} needs a passphrase; give a key without one")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.verify_mode = ssl.CERT_REQUIRED
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError:
        raise entries["certificate"].error(
            f"{certificate} and {key} are not a PEM certificate and its private key"
        ) from None
    try:
        context.load_verify_locations(ca)
    except ssl.SSLError:
        raise entries["ca"].error(f"{ca} holds no PEM certificate") from None
    return context


def _readable(value: Value, folder: Path) -> Path:
    path = folder / value.text()
    try:
        path.open("rb").close()
    except (OSError, ValueError) as error:
        raise value.error(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return path
