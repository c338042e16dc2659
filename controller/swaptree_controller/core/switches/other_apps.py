"""Tell the operator of other applications' flows in table 0 that do not do what they seem to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Audited, IngressListed
from swaptree_controller.core.hosts.table import HostTable
from swaptree_controller.core.openflow import GROUP_BIT, Flow, FlowKey, ListIngress, mac_text
from swaptree_controller.core.rules.fields import matched
from swaptree_controller.core.rules.tables import APPS, PASS_ON
from swaptree_controller.core.rules.vlans import LINK_LOCAL

_ABOVE_OUR_FORWARDING = 7
_LLDP = 0x88CC
_AUDITS_A_LISTING = 8  # one flow may take another's place, and leave the count as it was
_ETHERNET = {"eth_dst", "eth_src", "in_port", "metadata"}


@dataclass
class _Known:
    count: int = 0  # as the latest audit had it
    audits: int = 0  # since the flows were asked for
    flows: tuple[Flow, ...] = ()
    is_judged: bool = True


class OtherApps:
    def __init__(self, context: Context, hosts: HostTable) -> None:
        self._context, self._log, self._hosts = context, context.log, hosts
        self._known: dict[int, _Known] = {}
        self._switches_with: Counter[FlowKey] = Counter()  # how many drop those frames

    def audited(self, event: Audited) -> None:
        """Flows are judged an audit after their listing, when the other switches' are known too."""
        count, dpid = event.foreign_ingress, event.dpid
        if count is None or dpid not in self._context.switches:
            return
        known = self._known.setdefault(dpid, _Known())
        known.audits += 1
        if not known.is_judged:
            known.is_judged = True
            self._judge(dpid, known.flows)
        if count != known.count or (count and known.audits >= _AUDITS_A_LISTING):
            known.count, known.audits = count, 0
            self._context.effects.append(Send(dpid, (ListIngress(),)))

    def listed(self, event: IngressListed) -> None:
        for dpid in [event.dpid, *self._known.keys() - self._context.switches.keys()]:
            gone = self._known.get(dpid, _Known()).flows
            self._switches_with -= Counter(flow.key for flow in gone if _drops(flow))
            if dpid not in self._context.switches:
                self._known.pop(dpid, None)
        if known := self._known.get(event.dpid):
            known.flows, known.is_judged = tuple(filter(_takes_traffic, event.flows)), False
            self._switches_with.update(flow.key for flow in known.flows if _drops(flow))

    def _judge(self, dpid: int, flows: tuple[Flow, ...]) -> None:
        swallowing = [flow for flow in flows if not _drops(flow)]
        harm = "takes frames that swaptree would have forwarded"
        self._warn("app-swallows", dpid, swallowing, harm, f" and end it with goto_table:{PASS_ON}")
        evaded = list(self._evaded(dpid, [flow for flow in flows if _drops(flow)]))
        harm = f"cannot hold on a detour: {evaded[0][1]}" if evaded else ""
        self._warn("app-evaded", dpid, [flow for flow, _ in evaded], harm, " on every switch")

    def _evaded(self, dpid: int, drops: list[Flow]) -> Iterator[tuple[Flow, str]]:
        """The flows that some frames get past, each with the reason."""
        if not drops:
            return
        switches, vlans = self._context.switches, self._context.settings.vlans
        entrances = sum(bool(one.wanted.host_ports) for one in switches.values())
        adds_tags = any(port.native for port in vlans.values())
        has_tags = bool(vlans) or any(address.vlan for address, _ in self._hosts.places())
        for flow in drops:
            names = {field.name for field in flow.match}
            is_everywhere = self._switches_with[flow.key] >= entrances
            if "in_port" in names:
                if matched(flow, "in_port") in switches[dpid].wanted.links:
                    yield flow, "its frames then come in on another port"
            elif "vlan_vid" in names and (adds_tags or not is_everywhere):
                yield flow, "swaptree's tag hides the VLAN there"
            elif is_everywhere:
                continue  # it meets each frame as its host sent it
            elif "eth_dst" in names and not matched(flow, "eth_dst") & GROUP_BIT:
                yield flow, "between switches, unicast has an address of swaptree's"
            elif has_tags and names - _ETHERNET:
                yield flow, "swaptree's tag hides the headers of tagged frames there"

    def _warn(self, kind: str, dpid: int, flows: list[Flow], harm: str, cure: str) -> None:
        if not flows:
            self._log.withdraw(kind, dpid)
            return
        more = f", and {len(flows) - 1} more" if flows[1:] else ""
        what = f"switch {self._log.name(dpid)} has another application's flow in table 0"
        text = f"{what} ({_described(flows[0])}{more}) that {harm}; put it in table {APPS}{cure}"
        self._log.warn(kind, dpid, text)


def _takes_traffic(flow: Flow) -> bool:
    """No switch forwards link-local frames."""
    is_link_local = matched(flow, "eth_dst") & LINK_LOCAL.mask == LINK_LOCAL.value
    is_lldp = matched(flow, "eth_type") == _LLDP
    return flow.priority >= _ABOVE_OUR_FORWARDING and not is_link_local and not is_lldp


def _drops(flow: Flow) -> bool:
    return not flow.actions and flow.goto is None


def _described(flow: Flow) -> str:
    words = [f"priority={flow.priority}", f"cookie={flow.cookie:#x}"]
    for name, value, _ in flow.match:
        if name in ("eth_dst", "eth_src"):
            words.append(f"{name}={mac_text(value)}")
        elif name in ("in_port", "vlan_vid"):
            words.append(f"{name}={value & 0xFFF if name == 'vlan_vid' else value}")
    return ",".join(words)
