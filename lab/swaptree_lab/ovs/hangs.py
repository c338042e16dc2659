"""Switches that hang: they keep their carriers, but pass no frame and answer no controller.

One Open vSwitch process runs every bridge, so it cannot be stopped. nftables drops the frames
instead, and knows a bridge's control connection by a DSCP that no other has.
"""

from __future__ import annotations

from collections.abc import Iterable

from swaptree_lab.errors import LabError
from swaptree_lab.ovs.cables import Cables, Port, dropping
from swaptree_lab.ovs.namespace import Namespace

_USUAL_DSCP = 48


class Hangs:
    def __init__(self, inside: Namespace, cables: Cables) -> None:
        self._inside = inside
        self._cables = cables
        self._codes: dict[int, int] = {}  # by datapath id, the longest unused first
        self._hung: set[int] = set()

    def mark_connection(self, dpid: int) -> None:
        """A switch needs this before it can hang. It makes the switch reconnect."""
        code = self._codes.pop(dpid, None) or self._free_code()
        self._codes[dpid] = code
        self._set_code(dpid, code)

    def hang(self, dpid: int, host_ports: Iterable[Port]) -> float:
        hooks = [f"egress device {port.interface}" for port in host_ports if port.dpid == dpid]
        for link, ends in enumerate(self._cables.ends):
            if dpid in (end.dpid for end in ends):
                hooks += [self._cables.hook(link, end) for end in ends]
        chains = [dropping(f"port{number}", hook) for number, hook in enumerate(hooks)]
        if dpid in self._codes:
            chains.append(dropping("control", "ingress device lo", f"ip dscp {self._codes[dpid]}"))
        self._hung.add(dpid)
        return self._inside.commit_rules([f"table netdev hang{dpid} {{ {' '.join(chains)} }}"])

    def wake(self, dpid: int) -> float:
        self._hung.remove(dpid)
        return self._inside.commit_rules([f"delete table netdev hang{dpid}"])

    def _free_code(self) -> int:
        if len(self._codes) + 1 < _USUAL_DSCP:
            return len(self._codes) + 1
        for dpid in self._codes:
            if dpid not in self._hung:
                self._set_code(dpid, _USUAL_DSCP)
                return self._codes.pop(dpid)
        raise LabError(f"at most {len(self._codes)} switches can hang at once")

    def _set_code(self, dpid: int, code: int) -> None:
        listed = self._inside.run(["ovs-vsctl", "get", "bridge", f"s{dpid}", "controller"]).stdout
        words = []
        for row in listed.strip("[]\n").replace(",", "").split():
            words += ["--", "set", "controller", row, f"other_config:dscp={code}"]
        if words:
            self._inside.run(["ovs-vsctl", *words])
