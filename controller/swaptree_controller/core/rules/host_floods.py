"""Rules that flood a frame to this switch's hosts: to one member of each bond, within its VLAN."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from swaptree_controller.core.openflow import Action, Flow, Match
from swaptree_controller.core.rules.fields import POP, in_port, output
from swaptree_controller.core.rules.flooding import note_outputs
from swaptree_controller.core.rules.kinds import Found, Kind
from swaptree_controller.core.rules.tables import DELIVER
from swaptree_controller.core.rules.vlans import vlan_blocks
from swaptree_controller.core.vlans import PortVlans

_FROM_BOND = 16  # above every rule for any port, also while blocks of VLANs are split or joined
HIGHEST_FLOOD = 2 * _FROM_BOND - 1


class HostFloods(Kind, number=81, table=DELIVER):
    """Each rule is right for every VLAN that it matches, so old and new ones can be mixed."""

    def render(
        self, host_ports: Iterable[int], bonds: Mapping[int, int], vlans: Mapping[int, PortVlans]
    ) -> Iterator[Flow]:
        senders = sorted({bonds.get(port, port) for port in host_ports})
        plain = [port for port in senders if port not in vlans]
        profiles = {port: vlans[port] for port in senders if port in vlans}
        yield from self._flows([((), 0)], plain, [], bonds)
        for alike in _treated_alike(set(profiles.values())):
            tagged = [port for port, profile in profiles.items() if profile.tagged & alike]
            untagged = [port for port, profile in profiles.items() if profile.untagged & alike]
            matches = [((block,), length) for block, length in vlan_blocks(alike)]
            yield from self._flows(matches, plain + tagged, untagged, bonds)

    def _flows(
        self, matches: Iterable[tuple[Match, int]], as_it_is: list[int], untagged: list[int],
        bonds: Mapping[int, int],
    ) -> Iterator[Flow]:  # fmt: skip
        def send(but: int | None = None) -> tuple[Action, ...]:
            after_pop = [output(port) for port in untagged if port != but]
            before_pop = (output(port) for port in as_it_is if port != but)
            return (*before_pop, *([POP, *after_pop] if after_pop else ()))

        for match, length in matches:
            yield self.flow(length, *match, do=send())
            for member, sender in bonds.items():
                if sender in as_it_is or sender in untagged:
                    yield self.flow(_FROM_BOND + length, *match, in_port(member), do=send(sender))

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            note_outputs(flow, found)


def _treated_alike(profiles: Collection[PortVlans]) -> list[int]:
    """The VLANs that any port carries, in the fewest sets that no port tells apart."""
    sets: list[int] = []
    seen = 0
    for vlans in (one for profile in profiles for one in (profile.tagged, profile.untagged)):
        parts = (part for one in sets for part in (one & vlans, one & ~vlans))
        sets = list(filter(None, [*parts, vlans & ~seen]))
        seen |= vlans
    return sorted(sets)
