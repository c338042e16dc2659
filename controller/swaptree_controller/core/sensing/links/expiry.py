"""Forget the links that are gone for good, so that their ports can be used for something else."""

from __future__ import annotations

import math

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.values.views import in_reach

_RECABLED = 3.0
_RECABLED_UNSEEN = 1.0  # while the controller or the switch was away
_BOOTED = 60.0  # for a switch to connect, once its ports have carrier
_UNCONFIRMED = 10.0
_REMOVED = 2.0  # for a deleted port to come back under its number


def is_long_away(context: Context, dpid: int) -> bool:
    since = context.switches[dpid].away_since if dpid in context.switches else -math.inf
    return since is not None and context.now - since > context.settings.timers.forget


def why_gone(context: Context, topology: Topology, link: Link) -> str | None:
    """For a link that is out of service."""
    known, now, ports = topology.links[link], context.now, topology.ports
    if known.state is LinkState.HOLD_DOWN:
        return None
    if now - known.removed_at > _REMOVED:
        return "one of its ports was deleted"
    if known.state is LinkState.NEW and now - known.heard_at > _UNCONFIRMED:
        return "it never worked both ways"
    for end, when in known.replugged.items():
        peer = link.other(end)
        if in_reach(context.switches, peer.dpid):
            # An ordinary switch keeps its other uplink's carrier up.
            is_elsewhere = not ports.has_carrier(peer) or known.medium is Medium.SHARED
            is_reused = is_elsewhere and now - when > _RECABLED
        else:
            # While that switch still forwards, silence shows no host: it may be the same cable.
            is_dead = topology.in_service.isdisjoint(topology.links_of(peer.dpid))
            is_plain = is_dead or ports.counters.heard_at(end) > when + _RECABLED
            is_reused = known.cause == "carrier" and is_plain and now - when > _BOOTED
        if is_reused and ports.works(end):
            return f"something else is plugged into {context.log.port(end)}"
    if known.heard_at <= known.reread_at < now - _RECABLED_UNSEEN:
        for end, peer in (link, reversed(link)):
            far = ports.get(peer) if in_reach(context.switches, peer.dpid) else None
            if far and not far.carrier and ports.works(end) and not topology.is_away(end.dpid):
                return f"something else is plugged into {context.log.port(end)}"
    # A silent link that nobody has touched is still a cable between two switches. Were its
    # ports taken for host ports, it would close a loop when it heals.
    is_untouched = not known.replugged and all(
        not is_long_away(context, end.dpid) and ports.has_carrier(end) for end in link
    )
    if not is_untouched and now - max(known.since, known.heard_at) > context.settings.timers.forget:
        return "it has been down for too long"
    return None
