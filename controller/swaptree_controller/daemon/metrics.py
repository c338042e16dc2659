"""Prometheus metrics."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from swaptree_controller.core.effects import Failover
from swaptree_controller.core.state.model import State

_STATUSES = ("discovering", "updating", "ready", "degraded")
_LINK_STATES = ("up", "down", "silent", "hold-down", "loop")
_CAUSES = ("carrier", "liveness", "silent")
_ERRORS = ("connection", "internal", "refused", "reload", "solver")
_LINK_FIGURES = (
    ("up", "1 while the link is in service.", "up", 1),
    ("load_bits_per_second", "Traffic in the busier direction.", "load_bps", 1),
    ("speed_bits_per_second", "The lower of its ports' speeds.", "speed_bps", 1),
    ("round_trip_seconds", "The link's round trip.", "round_trip_ms", 0.001),
    ("loss_ratio", "The share of probes that the link loses.", "loss", 1),
)
_DIRECTION_FIGURES = (
    ("traffic_bits_per_second", "Traffic in one direction.", "bps"),
    ("utilization_ratio", "Traffic in one direction, as a share of the link's speed.", "share"),
)
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self, read_state: Callable[[], State]) -> None:
        self._read_state = read_state
        # Plain integers, because the loop counts every message.
        self.sent = self.received = self.dropped_packet_ins = 0
        self.registry = registry = CollectorRegistry()
        self._failovers = Counter(
            "swaptree_failovers", "Tree links that failed.", ["cause"], registry=registry
        )
        self._errors = Counter(
            "swaptree_errors", "Faults of each kind.", ["kind"], registry=registry
        )
        self._failover_seconds = Histogram(
            "swaptree_failover_seconds",
            "From a failure being known until the switches confirmed unicast, or all traffic.",
            ["traffic"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.solve_seconds = Histogram(
            "swaptree_solve_seconds", "Time for one solve.", buckets=_SECONDS, registry=registry
        )
        for metric, labels in [
            (self._failovers, _CAUSES),
            (self._errors, _ERRORS),
            (self._failover_seconds, ("unicast", "all")),
        ]:
            for label in labels:
                metric.labels(label)  # so that each series starts at zero
        ProcessCollector(registry=registry)
        registry.register(self)

    def error(self, kind: str) -> None:
        self._errors.labels(kind).inc()

    def failover(self, failover: Failover) -> None:
        self._failovers.labels(failover.cause).inc()
        if failover.swap:  # with no backup there is nothing to time
            self._failover_seconds.labels("unicast").observe(failover.unicast_seconds)
            self._failover_seconds.labels("all").observe(failover.total_seconds)

    def collect(self) -> Iterator[Metric]:
        messages = CounterMetricFamily(
            "swaptree_messages", "OpenFlow messages, probes included.", labels=["direction"]
        )
        messages.add_metric(["sent"], self.sent)
        messages.add_metric(["received"], self.received)
        yield messages
        yield CounterMetricFamily(
            "swaptree_dropped_packet_ins", "Packet-ins above a limit.", self.dropped_packet_ins
        )
        state = self._read_state()
        yield from _gauges(state)
        yield _takeover_gauge(state)
        yield from _switch_gauges(state)
        yield from _link_gauges(state)
        yield from _direction_gauges(state)


def _gauges(state: State) -> Iterator[Metric]:
    switches = ["connected" if each.connected else "away" for each in state.switches]
    links = [each.state for each in state.links]
    yield _tally("status", "1 for the current status.", _STATUSES, [state.status])
    yield _tally("role", "1 for the current role.", ("leader", "standby"), [state.role])
    yield _tally("switches", "Known switches.", ("connected", "away"), switches)
    yield _tally("links", "Known links.", _LINK_STATES, links)
    drains = [each.state for each in state.drains]
    yield _tally("drains", "Drained links and switches.", ("moving", "safe", "refused"), drains)
    risks = ["splits" if each.splits else "survived" for each in state.risks]
    yield _tally(
        "risks", "Shared risks, by their failure's outcome.", ("survived", "splits"), risks
    )
    exposed = sum(bool(swap.shared_risks) for swap in state.swaps)
    poor = sum(link.poor for link in state.links)
    blocked = sum(len(switch.blocked_ports) for switch in state.switches)
    avoided = {link.id for link in state.links if link.avoided}
    bridges = sum(swap.bridge or swap.swap in avoided for swap in state.swaps)
    unprotected = sum(not swap.protected for swap in state.swaps)
    bare_switches = sum(row.protected is False and not row.cuts_off for row in state.switches)
    for name, meaning, value in [
        ("split", "1 while some switches are cut off from others.", state.split),
        ("parts", "Pieces that the network is in.", len(state.parts)),
        ("exposed_links", "Tree links that share a risk with their swap link.", exposed),
        ("poor_links", "Links that lose too many frames.", poor),
        ("blocked_ports", "Ports with carrier that do not forward.", blocked),
        ("segments", "Segments that several ports reach.", len(state.segments)),
        ("warnings", "Warnings in the state.", len(state.warnings)),
        ("tree_links", "Links that forward.", len(state.tree)),
        ("active_swaps", "Swap links that stand in for a link.", len(state.active_swaps)),
        ("unprotected_links", "Tree links with no detour installed.", unprotected),
        ("unprotected_switches", "Switches with a backup but no stand-in.", bare_switches),
        ("bridges", "Tree links with no backup, or only a drained or poor one.", bridges),
        ("role_warnings", "Troubles with etcd or other controllers.", len(state.role_warnings)),
        ("config_refused", "1 while the latest reload is refused.", bool(state.config_error)),
        ("hosts", "Known hosts.", state.hosts),
        (
            "detection_seconds",
            "Time to notice a tree link's silent failure.",
            state.detection.tree_seconds,
        ),
    ]:
        yield GaugeMetricFamily(f"swaptree_{name}", meaning, value)


def _takeover_gauge(state: State) -> Metric:
    gauge = GaugeMetricFamily("swaptree_takeover_ready", "1 while a standby could take over.")
    if state.cluster:
        gauge.add_metric([], state.cluster.takeover_ready)
    return gauge


def _switch_gauges(state: State) -> Iterator[Metric]:
    meaning = "1 while the switch has its control connection."
    gauge = GaugeMetricFamily("swaptree_switch_connected", meaning, labels=["dpid", "name"])
    meaning = "1 while the switch is drained, and safe to unplug."
    drained = GaugeMetricFamily("swaptree_switch_drained", meaning, labels=["dpid", "name"])
    safe = {drain.switch for drain in state.drains if drain.state == "safe"}
    for switch in state.switches:
        gauge.add_metric([str(switch.dpid), switch.name], switch.connected)
        drained.add_metric([str(switch.dpid), switch.name], switch.dpid in safe)
    yield from (gauge, drained)


def _link_gauges(state: State) -> Iterator[Metric]:
    """A link has figures only while it is in service, and once they are measured."""
    names = {switch.dpid: switch.name for switch in state.switches}
    for name, meaning, field, factor in _LINK_FIGURES:
        gauge = GaugeMetricFamily(f"swaptree_link_{name}", meaning, labels=["link", "a", "b"])
        for link in state.links:
            if (figure := getattr(link, field)) is not None and (link.up or field == "up"):
                ends = (names.get(dpid, hex(dpid)) for dpid in (link.a.dpid, link.b.dpid))
                gauge.add_metric([link.id, *ends], factor * figure)
        yield gauge


def _direction_gauges(state: State) -> Iterator[Metric]:
    names = {switch.dpid: switch.name for switch in state.switches}
    directions = [
        ([link.id, *(names.get(end.dpid, hex(end.dpid)) for end in ends), direction], load)
        for link in state.links
        for direction, ends, load in [
            ("a_to_b", (link.a, link.b), link.a_to_b),
            ("b_to_a", (link.b, link.a), link.b_to_a),
        ]
        if link.up and load
    ]
    labels = ["link", "from", "to", "direction"]  # two switches may have one name
    for name, meaning, field in _DIRECTION_FIGURES:
        gauge = GaugeMetricFamily(f"swaptree_link_{name}", meaning, labels=labels)
        for values, load in directions:
            if (figure := getattr(load, field)) is not None:
                gauge.add_metric(values, figure)
        yield gauge


def _tally(name: str, meaning: str, states: tuple[str, ...], found: list[str]) -> Metric:
    gauge = GaugeMetricFamily(f"swaptree_{name}", meaning, labels=["state"])
    for state, count in {**dict.fromkeys(states, 0), **collections.Counter(found)}.items():
        gauge.add_metric([state], count)
    return gauge
