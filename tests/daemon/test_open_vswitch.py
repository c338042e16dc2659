"""The daemon against real Open vSwitch."""

import time

from benchmarks.scale_switches import host_frame
from swaptree_controller.core import events
from swaptree_controller.core.openflow import (
    COOKIE,
    GROUP_IDS,
    Action,
    AddFlow,
    AddGroup,
    Audit,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    Field,
    Flow,
    ReadBack,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.core.rules.rendering import entry_flows
from swaptree_controller.core.values.entries import Destination, Source
from swaptree_controller.wire import encode, layout
from swaptree_controller.wire.conversation import Conversation
from swaptree_lab.ovs import Daemon, Stream
from tests.daemon.rules import FLOWS, GROUP, MAC
from tests.daemon.support import connected, eventually, fail_over_for_real

QUICK = {"timers": {"settle": 0.3}}


class Pipes:
    """A bare connection to the switch s1, with this test as its controller."""

    def __init__(self, network):
        with network.tcp_socket() as listener:
            listener.bind(("127.0.0.1", 7000))
            listener.listen()
            network.set_controller("s1", "tcp:127.0.0.1:7000")
            self._socket, _ = listener.accept()
        self._socket.settimeout(30)
        self._socket.sendall(encode.message(layout.HELLO))
        self._file = self._socket.makefile("rb")
        self._talk = Conversation(1)

    def close(self):
        self._file.close()
        self._socket.close()

    def ask(self, messages, wanted):
        self._socket.sendall(self._talk.encode(messages))
        while True:
            header = self._file.read(8)
            event = self._talk.decode(header + self._file.read(layout.HEADER.unpack(header)[2] - 8))
            if isinstance(event, wanted):
                return event
            assert not isinstance(event, events.Refused)


def test_rules_read_back_as_they_were_sent(open_vswitch, cleanup):
    network = open_vswitch("ring:3")
    line = cleanup(Pipes(network))
    network.ofctl("add-flow", "s1", "table=7,cookie=1,actions=resubmit(,9)")
    network.ofctl("add-group", "s1", "group_id=1,type=all,bucket=output:1")
    many = [next(entry_flows(Destination(MAC + n, 0, 0x535700000000 + n))) for n in range(1500)]
    flows = {*FLOWS, *many}
    snapshot = line.ask(
        [AddGroup(GROUP), Barrier(), *map(AddFlow, flows), ReadBack()], events.Snapshot
    )
    assert (set(snapshot.flows), snapshot.groups) == (flows, (GROUP,))
    assert sorted((p.number, p.carrier, p.live) for p in snapshot.ports) == [
        *((number, True, True) for number in (1, 2, 3)),
        (0xFFFFFFFE, False, False),  # the bridge's own
    ]

    assert line.ask([Audit(True)], events.Audited).foreign_tables == {7}
    assert line.ask([Audit(False)], events.Audited).foreign_tables == {7}

    # Rules that only look like ours must show as different, and must go when deleted.
    odd = f"table=9,cookie={COOKIE},tcp,nw_dst=10.0.0.0/8,tp_dst=80,actions=dec_ttl"
    network.ofctl("add-flow", "s1", odd)
    network.ofctl("add-group", "s1", f"group_id={GROUP_IDS[1]},type=all,bucket=output:1")
    snapshot = line.ask([ReadBack()], events.Snapshot)
    assert (len(snapshot.flows), len(snapshot.groups)) == (len(flows) + 1, 2)
    deletions = [*map(DeleteFlow, snapshot.flows), *(DeleteGroup(g.id) for g in snapshot.groups)]
    snapshot = line.ask([*deletions, ReadBack()], events.Snapshot)
    assert snapshot.flows == snapshot.groups == ()
    assert "resubmit" in network.ofctl("dump-flows", "s1")
    assert "group_id=1," in network.ofctl("dump-groups", "s1")

    (brief,) = entry_flows(Source(1, MAC, 0, 1))
    assert line.ask([AddFlow(brief)], events.FlowExpired).key == brief.key
    orphan = Flow(1, 1, (Field("in_port", 1),), (Action("group", GROUP.id),))
    assert "BAD_OUT_GROUP" in line.ask([AddFlow(orphan)], events.Refused).detail
    buckets = [bucket._replace(actions=(Action("push_vlan", 1),)) for bucket in GROUP.buckets]
    assert line.ask([AddGroup(GROUP._replace(buckets=buckets))], events.Refused).cause == "group"
    network.vsctl("del-port", "s1p1")
    assert line.ask([], events.PortRemoved).number == 1


def test_tls_with_client_certificates(open_vswitch, certificates):
    network = open_vswitch("ring:3", controller="ssl:127.0.0.1:6653")
    files = {"certificate": "controller.pem", "key": "controller.key", "ca": "ca.pem"}
    daemon = Daemon(network, {**QUICK, "tls": {k: str(certificates / v) for k, v in files.items()}})

    def present(name):
        network.vsctl(
            "set-ssl", *(certificates / f for f in (f"{name}.key", f"{name}.pem", "ca.pem"))
        )
        for switch in network.dpids:
            network.reconnect(switch)

    daemon.wait_until(bool)
    present("stranger")
    eventually(lambda: "TLS failed" in daemon.process.output())
    assert daemon.state()["switches"] == []
    present("switch")
    daemon.wait_ready()
    fail_over_for_real(daemon, network)


def test_a_valid_and_a_broken_reload_lose_nothing(open_vswitch):
    network = open_vswitch("ring:4")
    config = {**QUICK, "criterion": "weight", "links": [[1, 2, 9]]}
    daemon = Daemon(network, config)
    assert network.link_id(0) not in daemon.wait_ready()["tree"]
    network.announce()
    daemon.wait_until(lambda state: state["hosts"] == 4 and state["status"] == "ready")
    network.start_streams([Stream(a, b, 0.005) for a, b in (["s1", "s2"], ["s3", "s2"])])

    daemon.reload({**config, "links": [[2, 3, 9]], "switches": {"1": "core"}})
    state = daemon.wait_until(lambda s: network.link_id(0) in s["tree"] and s["status"] == "ready")
    daemon.reload("criterion: diameter\nlinks: [[1, 2, heavy]]")
    eventually(lambda: "keeping the old config" in daemon.process.output())

    assert [(each.lost, each.duplicates) for each in network.stop_streams()] == [(0, 0)] * 2
    assert "line 2" in daemon.process.output()
    now = daemon.state()
    assert (now["criterion"], now["tree"]) == ("weight", state["tree"])
    assert now["switches"][0]["name"] == "core"


def test_troubled_switches_are_named_and_the_others_carry_on(open_vswitch):
    network = open_vswitch("ring:4")
    daemon = Daemon(network, QUICK)
    tree = daemon.wait_ready()["tree"]
    for name, dpid, version in [("twin", 2, "OpenFlow13"), ("old", 77, "OpenFlow10")]:
        settings = f"datapath_type=netdev protocols={version} other-config:datapath-id={dpid:016x}"
        words = f"add-br {name} -- set bridge {name} fail_mode=secure {settings}"
        network.vsctl(*words.split(), "--", "set-controller", name, "tcp:127.0.0.1:6653")
    full = "-- --id=@full create Flow_Table flow_limit=0 overflow_policy=refuse"
    network.vsctl(*f"{full} -- set bridge s3 flow_tables:{tables.SOURCE}=@full".split())
    network.announce()
    for words in (
        "refused switch 2 (0x2)",
        "switch 77 (0x4d) speaks only OpenFlow 1.0",
        "switch s3 refused a rule (OFPFMFC_TABLE_FULL",
    ):
        eventually(lambda words=words: words in daemon.process.output())
    state = daemon.wait_until(lambda state: state["status"] == "ready")
    assert (state["tree"], connected(state)) == (tree, [1, 2, 3, 4])
    fail_over_for_real(daemon, network)


def test_a_host_with_a_hundred_thousand_addresses_disturbs_nobody(open_vswitch):
    network = open_vswitch("ring:4")
    daemon = Daemon(network, QUICK)
    daemon.wait_ready()
    network.announce()
    daemon.wait_until(lambda state: state["hosts"] == 4)
    itself = int.from_bytes(network.hosts["s1"].mac, "big")
    with network.packet_socket("s1") as host:
        for number in range(100_000):
            host.send(host_frame(6 << 40 | number, itself))
            if number % 200 == 0:
                time.sleep(0.005)
    assert "is muted" in daemon.process.output()
    state = daemon.wait_ready()
    assert state["hosts"] <= 3 + 256
    assert state["failovers"] == []
    fail_over_for_real(daemon, network)


def test_a_switch_that_lost_power_is_back_while_its_old_connection_is_open(open_vswitch):
    network = open_vswitch("ring:4")
    daemon = Daemon(network, {"timers": {"switch_timeout": 600}})
    daemon.wait_ready()

    def callers():
        lines = network.run("ss", "-Htn", "state", "established", "dport = :6653").stdout
        return {line.split()[2].rpartition(":")[2] for line in lines.splitlines()}

    network.set_controller("s2", "tcp:127.0.0.1:1")
    eventually(lambda: len(callers()) == 3)
    others = callers()
    network.set_controller("s2")
    daemon.wait_until(lambda state: state["switches"][1]["connected"])
    daemon.wait_ready()
    (port,) = callers() - others
    drops = f"tcp sport {port} drop; tcp dport {port} drop"
    hook = "type filter hook input priority 0"
    rules = network.write("power.nft", f"table ip power {{ chain lost {{ {hook}; {drops}; }}; }}")
    network.run("nft", "-f", rules)
    network.set_controller("s2", None)  # which empties its tables; its FIN never arrives
    cables = [n for n, ports in enumerate(network.links) if "s2" in (p.switch for p in ports)]
    network.cut(*cables)
    time.sleep(3)

    network.repair(*cables)
    network.set_controller("s2")
    eventually(lambda: network.exchange([("s1", "s2")]) == [{"s2": 1}])
    assert "its old connection does not answer" in daemon.log()
    assert "refused switch" not in daemon.log()
