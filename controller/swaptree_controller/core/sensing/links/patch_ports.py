"""Tell Open vSwitch's patch ports from tunnels, and warn of too many in a row.

Neither has a speed. But a frame is not parsed again after a patch port, so a walk is stranded
there: its further tags stay hidden, and it comes to the controller with them.
"""

from __future__ import annotations

from swaptree_controller.core.changes import LinkAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.forest import longest_way
from swaptree_controller.core.values.views import in_reach

# Open vSwitch follows fewer than 64 steps, and a protected link takes two: its group and its port.
TOO_MANY = 32
_TRIAL = probes.tags([probes.TURN_BACK] * 3)  # more than Open vSwitch ever parses at once


class PatchPorts:
    def __init__(self, context: Context, topology: Topology, sender: Sender) -> None:
        self._context, self._topology, self._sender = context, topology, sender
        self._trials: dict[int, Link] = {}  # by serial
        self.are_too_many = False

    def may_strand_walks(self, link: Link) -> bool:
        is_virtual = any(port and port.is_virtual for port in map(self._topology.ports.get, link))
        return is_virtual and self._topology.links[link].is_patch is not False

    def is_patch(self, link: Link) -> bool:
        """As far as is known. If it may be one, a walk is sent to and fro over it."""
        if not self.may_strand_walks(link):
            return False
        is_patch = self._topology.links[link].is_patch
        if not is_patch and in_reach(self._context.switches, link.a.dpid):
            self._sender.send(probes.WALK, link.a, _TRIAL)
            self._trials[self._sender.serial] = link
            if len(self._trials) > 2 * len(self._topology.links):
                del self._trials[next(iter(self._trials))]
        return bool(is_patch)

    def hear(self, serial: int, is_stranded: bool) -> None:
        link = self._trials.pop(serial, None)
        if link and link in self._topology.links:
            self._topology.links[link].is_patch = is_stranded
            self._context.changes.publish(LinkAltered(link))

    def check_rows(self, patches: frozenset[Link]) -> None:
        longest = longest_way(dict.fromkeys(patches, 1)) if len(patches) >= TOO_MANY else 0
        self.are_too_many = longest >= TOO_MANY
        if self.are_too_many:
            what = f"the tree leads through {longest:g} pairs of patch ports in a row"
            why = f"Open vSwitch may drop a frame at {TOO_MANY}"
            text = f"{what}, and {why}; put a veth pair in place of one of them"
            self._context.log.warn("patch-ports", None, text)
        else:
            self._context.log.withdraw("patch-ports", None)
