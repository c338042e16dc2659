"""The `tls` section: the listener's certificate, and the authority that vouches for switches."""

from __future__ import annotations

import ssl
from pathlib import Path

from swaptree_topologies.documents import Value

KEYS = ("certificate", "key", "ca")


def load_tls(entries: dict[str, Value], folder: Path) -> ssl.SSLContext:
    """Without a `ca`, switches need no certificate."""
    files = {name: _readable(value, folder) for name, value in entries.items()}

    def refuse_passphrase() -> str:
        raise entries["key"].error(f"{files['key']} needs a passphrase; give a key without one")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if "certificate" in files:
        certificate, key = files["certificate"], files["key"]
        try:
            context.load_cert_chain(certificate, key, refuse_passphrase)
        except ssl.SSLError:
            raise entries["certificate"].error(
                f"{certificate} and {key} are not a PEM certificate and its private key"
            ) from None
    if "ca" in files:
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(files["ca"])
        except ssl.SSLError:
            raise entries["ca"].error(f"{files['ca']} holds no PEM certificate") from None
    return context


def client_files(section: Value, folder: Path) -> dict[str, str]:
    """The checked paths of a client's `tls` section, in which every key is optional."""
    entries = section.mapping(optional=KEYS)
    if ("certificate" in entries) != ("key" in entries):
        raise section.error("'certificate' and 'key' go together")
    load_tls(entries, folder)
    return {name: str(_readable(value, folder).absolute()) for name, value in entries.items()}


def _readable(value: Value, folder: Path) -> Path:
    path = folder / value.text()
    try:
        path.open("rb").close()
    except (OSError, ValueError) as error:
        raise value.error(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return path
