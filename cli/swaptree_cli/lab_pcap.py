"""`swaptree lab --pcap`: a file for each host and each link."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swaptree_cli.topology_arguments import print_notes
from swaptree_lab.results import LabResult
from swaptree_lab.testbed import Testbed

_LONGEST_NAME = 25  # four bytes each, twice, still fit a file's name


@contextmanager
def capturing(testbed: Testbed, folder: Path | None, result: LabResult) -> Iterator[None]:
    """Capture the result's latest run, if there is a folder."""
    if folder is None:
        yield
        return
    who = _plain(result.runs[-1].controller)
    places: dict[str, str | int] = {}
    for number, host in enumerate(testbed.damage.hosts, 1):
        places[f"host-{number}-{_plain(host)}"] = host
    for number, (a, b, _) in enumerate(testbed.topology.links):
        places[f"link-{number}-{_plain(a)}-{_plain(b)}"] = number
    folder.mkdir(exist_ok=True)
    files = {folder / f"{who}-{name}.pcap": place for name, place in places.items()}
    with testbed.capture(files) as capture:
        yield
    print(f"wrote {len(files)} captures of {who} to {folder}", file=sys.stderr)
    if capture.missed:
        result.notes.append(f"the captures of {who} lack {capture.missed:,} frames: too many came")
        print_notes(result.notes[-1:])


def _plain(name: str) -> str:
    return re.sub(r"[^\w.]+", "_", name)[:_LONGEST_NAME]
