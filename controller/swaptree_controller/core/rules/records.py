"""Rules that no frame reaches. They are the controller's memory across restarts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import Field, Flow
from swaptree_controller.core.rules.fields import in_port, matched
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import RECORDS
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import LinkRecord

_HOME = 1 << 32  # in a link's note, above the peer's port


class LabelRecord(Kind, number=90, table=RECORDS):
    def render(self, label: int | None) -> Iterator[Flow]:
        if label is not None:
            yield self.flow(0, note=label)

    def read(self, flows: list[Flow], found: Found) -> None:
        for label in map(note_of, flows):
            if label < 1 << locators.LABEL_BITS:
                found.parts["label"] = label


class LinkRecords(Kind, number=91, table=RECORDS):
    def render(self, links: Mapping[int, LinkRecord]) -> Iterator[Flow]:
        for port, (peer, home) in links.items():
            match = in_port(port), Field("metadata", peer.dpid)
            yield self.flow(1, *match, note=_HOME * home | peer.port)

    def read(self, flows: list[Flow], found: Found) -> None:
        links = found.parts["links"] = {}
        for flow in flows:
            home, port = divmod(note_of(flow), _HOME)
            peer = End(matched(flow, "metadata"), port)
            links[matched(flow, "in_port")] = LinkRecord(peer, bool(home))
