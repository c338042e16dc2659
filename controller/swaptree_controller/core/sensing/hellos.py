"""Send hellos, and keep sending one from each port in turn, since cables move unnoticed."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import chain, filterfalse, islice

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.discovery import LinkDiscovery
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.ports.protocols import OtherProtocols
from swaptree_controller.core.sensing.ports.segments import Segments
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.timing import TICK
from swaptree_controller.core.values.views import in_reach

_SHARE = 0.1  # of the probe budget
_SHORTEST_ROUND = 1.0
_MOST_UNHEARD = 4


class Hellos:
    def __init__(
        self, context: Context, topology: Topology, segments: Segments, sender: Sender
    ) -> None:
        self._context, self._switches = context, context.switches
        self._topology, self._segments, self._sender = topology, segments, sender
        self.links = LinkDiscovery(context, topology, segments, sender)
        self.protocols = OtherProtocols(context, topology.ports)
        self._failed_links: deque[Link] = deque()
        self._round: Iterator[End] = iter(())
        self._round_started = 0.0
        context.agenda.chore(self._send_in_turn)

    def send(self, end: End) -> None:
        topology, link = self._topology, self._topology.link(end)
        if not in_reach(self._switches, end.dpid) or not topology.ports.has_carrier(end):
            return
        is_cable = link and topology.links[link].medium is Medium.CABLE
        is_in_doubt = end in self.links.candidate_ports or topology.ports.is_beside_stp
        is_in_doubt |= end in topology.ports.between_vlans
        is_in_doubt |= self._segments.possible_cable(end) is not None
        if is_in_doubt if link is None else not is_cable:
            self._sender.send(probes.NEAR, end)
        # Every border port behind the same bridges would send a hello back, and to all the others.
        leads_back = not link and topology.ports.leads_back(end)
        self._sender.send(probes.REPLY if leads_back else probes.HELLO, end)
        if not link:
            self.protocols.note_hello(end)

    def _send_in_turn(self) -> float:
        topology, now = self._topology, self._context.now
        if self._sender.is_paused:
            return TICK
        budget = max(1, int(_SHARE * self._context.settings.limits.probes_per_second * TICK))
        # A link that is down must show, by hellos, that it still joins the same two ports.
        if not self._failed_links:
            self._failed_links += filterfalse(topology.works, topology.out_of_service())
        for _ in range(min(len(self._failed_links), budget)):
            for end in self._failed_links.popleft():
                self.send(end)
        # A loop can appear behind a host port at any time. And echoes do not show who reflects
        # them, so a link can be repatched, or mimicked, with no loss of carrier.
        ends = list(islice(self._round, budget))
        if not ends and now - self._round_started >= _SHORTEST_ROUND - TICK / 2:
            self._round_started, self._round = now, self._list_ports()
            ends = list(islice(self._round, budget))
        for end in ends:
            link = topology.link(end)
            if link and link in topology.in_service:
                self._count_unheard(link)
            self.send(end)
        return TICK

    def _list_ports(self) -> Iterator[End]:
        """Each once, and only as it is needed, since listing thousands would hold up a repair."""
        topology, listed = self._topology, set()
        hosts = topology.ports.host_ports
        for end in chain(
            (End(dpid, port) for dpid in list(hosts) for port in list(hosts.get(dpid, ()))),
            [end for segment in self._segments.all() for end in sorted(segment.members)],
            chain.from_iterable(list(topology.in_service)),
        ):
            if end not in listed:
                listed.add(end)
                yield end

    def _count_unheard(self, link: Link) -> None:
        """A hello counts only while both switches answer barriers, and other probes come back."""
        known, quality = self._topology.links[link], self._topology.links[link].quality
        if not quality.is_even(self._context.now):
            return
        if not all(in_reach(self._switches, dpid) for dpid, _ in link):
            return
        if all(self._switches[d].answered == self._switches[d].asked for d, _ in link):
            known.unheard_hellos += quality.answers != known.answers_at_hello
            known.answers_at_hello = quality.answers
        if known.unheard_hellos > _MOST_UNHEARD:
            self._topology.fail(link, "silent")
        elif known.unheard_hellos > 1:
            self._sender.ask_for_barriers(link)
