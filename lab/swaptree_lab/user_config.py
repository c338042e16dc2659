"""Carry a user's controller config over to the lab's network."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from swaptree_controller.config import read_config
from swaptree_controller.core.settings import LinkName, Settings
from swaptree_lab.actions import links_between
from swaptree_lab.daemon_config import Setup
from swaptree_topologies import Link, Topology
from swaptree_topologies.documents import read_yaml, suggestion

_CARRIED = (
    "criterion", "root", "switches", "links", "reference_mbps", "protection", "avoid_poor_links",
    "tree", "swaps", "paths",
)  # fmt: skip
_SECTIONS = ("timers", "limits")
_DPID = re.compile(r"(?:of:)?([0-9a-fA-F]{16})")  # a switch's name in Ryu's and ONOS's files
_PORT_NUMBER = re.compile(r"[0-9]{1,10}$")


def apply_config(path: Path, topology: Topology) -> tuple[Setup, Topology, list[str]]:
    """The setup, the topology with the config's weights and risks, and notes on the rest."""
    config = read_config(path)
    settings, entries = config.settings, read_yaml(path, []).entries()
    switches = _Switches(path, settings, topology)
    timers, limits = (
        {name: value.text() for name, value in entries[key].entries().items()}
        if key in entries
        else {}
        for key in _SECTIONS
    )
    setup = Setup(
        settings.criterion,
        None if settings.root is None else switches.find(settings.root),
        hold_down=settings.timers.hold_down,
        guard=settings.timers.guard,
        lasting=settings.timers.lasting,
        longest_hold_down=settings.timers.hold_down_max,
        protection=settings.protection,
        avoid_poor_links=settings.avoid_poor_links,
        other_timers=timers,
        limits=limits,
        paths=settings.paths,
    )
    weighed = replace(topology, links=tuple(_weighed(topology, settings, switches)))
    if weighed.links != topology.links:
        weighed = replace(weighed, weighed_by=f"{path.name}, or else by {topology.weighed_by}")
    described = replace(weighed, links=tuple(_with_risks(weighed, settings, switches)))
    setup = _with_own_tree(setup, described, settings, switches)
    notes = list(config.notes)
    if switches.counted:
        notes.append(
            f"{path}'s switch 1 was taken to be {topology.switches[0]}, and so on in order"
        )
    if left_out := [key for key in entries if key not in _CARRIED + _SECTIONS]:
        notes.append(f"the lab has its own network, so it ignores {path}'s {', '.join(left_out)}")
    if "drain" in entries:
        notes.append("to try a drain, give a --scenario with a `drain` step")
    if settings.reference_mbps and not all(link.rate for link in topology.links):
        notes.append("reference_mbps weighs only the links that have a rate; --rate gives one")
    return setup, described, notes


class _Switches:
    """A config's switch is the topology's of that name, or else of that datapath id."""

    def __init__(self, path: Path, settings: Settings, topology: Topology) -> None:
        self.path, self._names, self._topology = path, settings.names, topology
        self.counted = False  # whether any was found by its place in the topology
        found = filter(None, map(_DPID.fullmatch, topology.switches))
        self._by_dpid = {int(each[1], 16): each[0] for each in found}
        self._may_count = not self._by_dpid and set(topology.switches).isdisjoint(
            self._names.values()
        )

    def find(self, dpid: int) -> str:
        name, switches = self._names.get(dpid, str(dpid)), self._topology.switches
        if name in switches:
            return name
        if dpid in self._by_dpid:
            return self._by_dpid[dpid]
        if self._may_count and 1 <= dpid <= len(switches):
            self.counted = True
            return switches[dpid - 1]
        hint = suggestion(name, switches) or "; under `switches`, give it the topology's name"
        raise ValueError(f"{self.path}: {self._topology.name} has no switch {name!r}{hint}")


def _weighed(topology: Topology, settings: Settings, switches: _Switches) -> Iterator[Link]:
    weights = {}
    if reference := settings.reference_mbps:
        rates = {n: link.rate for n, link in enumerate(topology.links) if link.rate}
        weights = {n: reference * 1e6 / rate for n, rate in rates.items()}
    # As in the controller, the entry that names most ports wins.
    for given in sorted(settings.weights, key=lambda each: bool(each.a_port) + bool(each.b_port)):
        name = LinkName(given.a, given.b, given.a_port, given.b_port)
        weights.update(dict.fromkeys(_links_named(name, topology, switches), given.weight))
    for number, link in enumerate(topology.links):
        yield link._replace(weight=weights.get(number, link.weight))


def _with_risks(topology: Topology, settings: Settings, switches: _Switches) -> Iterator[Link]:
    risks = [link.risks for link in topology.links]
    for name, given in settings.risks.items():
        for number in _links_named(name, topology, switches):
            risks[number] = tuple(dict.fromkeys(risks[number] + given))
    for link, its_risks in zip(topology.links, risks):
        yield link._replace(risks=its_risks)


def _with_own_tree(
    setup: Setup, topology: Topology, settings: Settings, switches: _Switches
) -> Setup:
    def lightest_first(name: LinkName) -> list[int]:
        return sorted(
            _links_named(name, topology, switches), key=lambda n: topology.links[n].weight
        )

    tree, swaps = {lightest_first(name)[0] for name in settings.own_tree}, {}
    for link_name, swap_name in settings.own_swaps:
        link = min(lightest_first(link_name), key=lambda n: n not in tree)
        swaps[link] = min(lightest_first(swap_name), key=lambda n: n == link or n in tree)
    return setup._replace(own_tree=sorted(tree), own_swaps=swaps)


def _links_named(name: LinkName, topology: Topology, switches: _Switches) -> list[int]:
    a, b = switches.find(name.a), switches.find(name.b)
    links = links_between(topology, a, b)
    if not links:
        raise ValueError(f"{switches.path}: {topology.name} has no link between {a} and {b}")
    if len(links) > 1:
        for switch, port in (a, name.a_port), (b, name.b_port):
            links = [n for n in links if port in (None, _port_at(topology.links[n], switch))]
        if not links:
            raise ValueError(
                f"{switches.path}: of the links between {a} and {b}, "
                f"{topology.name} has none with the ports that this gives"
            )
    return links


def _port_at(link: Link, switch: str) -> int:
    """2 for `eth2`, and 0 if the topology does not say."""
    found = _PORT_NUMBER.search((link.a_port if switch == link.a else link.b_port) or "")
    return int(found[0]) if found else 0
