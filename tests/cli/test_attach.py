"""`swaptree attach`, on the lab's private Open vSwitch and never on the machine's own."""

import sys

import pytest
import yaml

from swaptree_cli.main import main
from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import load
from tests.lab.command import need_ovs

ODD = "b$(x)'é"


@pytest.fixture
def network():
    need_ovs()
    with Network(load("line:2")) as network:
        for bridge in "br0", ODD:
            network.vsctl("add-br", bridge, "--", "set", "bridge", bridge, "datapath_type=netdev")
        yield network


def attach(network, *words, command="attach"):
    done = network.run(sys.executable, "-m", "swaptree_cli", command, *words, check=False)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stdout + done.stderr


def detach(network, *words):
    return attach(network, *words, command="detach")


def database(network):
    columns = "--columns=_uuid,controller,fail_mode,other_config,rstp_enable,protocols"
    return network.vsctl(columns, "list", "bridge")


def get(network, table, *words):
    return network.vsctl("get", table, *words).split()


def add_port(network, name, *command):
    network.run("ip", "link", "add", "name", name, "type", "veth", "peer", "name", f"{name}-far")
    if command:
        network.vsctl(*command)


def test_every_harmful_setting_is_reported_and_then_cured(network):
    network.vsctl("set-controller", "br0", "tcp:127.0.0.1:7000", "punix:/run/look")
    network.vsctl("set", "bridge", "br0", "rstp_enable=true", "protocols=OpenFlow10")
    network.vsctl("set", "bridge", ODD, "stp_enable=true", "fail_mode=standalone")
    network.vsctl("set", "Open_vSwitch", ".", "other_config:vlan-limit=2")
    find = ["--bare", "--columns=_uuid", "find", "controller", 'target="tcp:127.0.0.1:7000"']
    record = network.vsctl(*find).strip()
    harmful = ["controller_rate_limit=100", "enable_async_messages=false", "type=service"]
    network.vsctl("set", "controller", record, *harmful)
    bridges = ["br0", ODD, "s1", "s2"]
    before, dpid = database(network), get(network, "bridge", "br0", "datapath_id")

    status, text = attach(network, *bridges, "--check")
    assert (status, database(network)) == (1, before)
    named = ["rstp_enable", " stp_enable", "fail_mode", "in-band", "datapath-id", "vlan-limit"]
    assert [word for word in [*harmful, *named, "OpenFlow13"] if word not in text] == []

    assert attach(network, *bridges) == (0, text.replace("needs changes", "changed"))
    assert attach(network, *bridges, "--check")[0] == 0
    columns = ["controller_rate_limit", "enable_async_messages", "type", "connection_mode"]
    assert get(network, "controller", record, *columns) == ["[]", "[]", "[]", "out-of-band"]
    assert "punix:/run/look" in network.vsctl("get-controller", "br0")
    assert get(network, "bridge", ODD, "fail_mode", "stp_enable") == ["secure", "false"]
    assert get(network, "Open_vSwitch", ".", "other_config") == ["{}"]
    add_port(network, "low")
    network.run("ip", "link", "set", "low", "address", "00:00:00:00:00:01")
    network.vsctl("add-port", "br0", "low")
    assert get(network, "bridge", "br0", "datapath_id") == dpid


def test_an_attached_bridge_has_no_hidden_flow_and_reaches_the_controller(network):
    def hidden():
        return "NORMAL" in network.run("ovs-appctl", "bridge/dump-flows", "br0").stdout

    daemon = Daemon(network)
    network.vsctl("set", "bridge", "br0", "protocols=OpenFlow13", "fail_mode=secure")
    network.vsctl("set-controller", "br0", "tcp:127.0.0.1:6653")
    assert hidden()
    assert attach(network, "br0", ODD)[0] == 0
    assert not hidden()
    daemon.wait_until(lambda state: sum(s["connected"] for s in state["switches"]) == 4)


def test_the_printed_commands_attach_a_bridge(network, capsys):
    targets = ["--controller", "127.0.0.1:7000", "--controller", "[::1]:7001"]
    assert main(["attach", "br0", ODD, "--print", *targets]) == 0
    network.run("sh", "-e", network.write("attach.sh", capsys.readouterr().out))
    assert attach(network, "br0", ODD, "--check", *targets)[0] == 0
    assert attach(network, "s1", "--check")[0] == 0
    status, text = attach(network, "s1", "--check", *targets)
    assert (status, "its flows stay" in text) == (1, True)


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        (["ip", "address", "add", "192.0.2.1/24", "dev", "br0"], "address 192.0.2.1 is on br0"),
        (["ovs-vsctl", "set", "port", "br0", "tag=10"], "ignores tag="),
        (["ovs-vsctl", "set", "Open_vSwitch", ".", "other_config:vlan-limit=0"], "also holds for"),
    ],
)
def test_it_stops_at_a_warning(network, command, warning):
    network.run(*command)
    before = database(network)
    status, text = attach(network, "br0")
    assert (status, warning in text, database(network)) == (1, True, before)
    status, text = attach(network, "br0", "--yes")
    assert (status, warning in text) == (0, True)
    assert get(network, "bridge", "br0", "fail_mode") == ["secure"]


def test_bonds_get_their_config_and_a_wrong_name_changes_nothing(network):
    add_port(network, "one")
    add_port(network, "two", "add-bond", "s2", "no", "one", "two")
    before = database(network)
    status, text = attach(network, "br0", "br00")
    assert (status, "did you mean 'br0'" in text, database(network)) == (2, True, before)
    status, text = attach(network, "s2")
    assert status == 0
    assert yaml.safe_load(text[text.index("ports:") :])["ports"] == [
        {"switch": "0x0000000000000002", "port": port, "bond": "no"} for port in (3, 4)
    ]
    assert get(network, "interface", "one", "ofport_request") in (["3"], ["4"])


def test_empty_protocols_stay_empty(network, capsys):
    assert attach(network, "br0")[0] == main(["attach", ODD, "--print"]) == 0
    network.run("sh", "-e", network.write("attach.sh", capsys.readouterr().out))
    for bridge in "br0", ODD:
        assert get(network, "bridge", bridge, "protocols", "fail_mode") == ["[]", "secure"]
        network.run("ovs-ofctl", "dump-flows", bridge)


def test_all_that_will_stop_working_is_named_first(network):
    add_port(network, "one")
    add_port(network, "two", "add-bond", "br0", "pair", "one", "two")
    add_port(network, "tap", "add-port", "br0", "tap")
    mirror = "--id=@m create mirror name=spy select_all=true -- add bridge br0 mirrors @m"
    network.vsctl("--", *mirror.split())
    network.vsctl("set", "bridge", "br0", "mcast_snooping_enable=true", "rstp_enable=true")
    for bridge, near, far in ("br0", "here", "there"), (ODD, "there", "here"):
        patch = "type=patch", f"options:peer={far}"
        network.vsctl("add-port", bridge, near, "--", "set", "interface", near, *patch)
    network.run("ip", "address", "add", "192.0.2.1/24", "dev", ODD)
    network.run(*["ip", "link", "add", "link", "br0", "name", "upper", "type", "macvlan"])
    network.run(*["ip", "address", "add", "198.51.100.1/24", "dev", "upper"])
    network.run("ovs-ofctl", "add-flow", "br0", "udp,actions=drop")
    network.vsctl("wait-until", "bridge", "br0", "rstp_status!={}")
    before = database(network)
    status, text = attach(network, "br0", "--controller", "ssl:127.0.0.1:6653")
    assert (status, database(network)) == (1, before)
    named = [
        "will clear its flow", "set-ssl", "198.51.100.1 is on upper over br0", "192.0.2.1 is on",
        "patched to this one", "mirror spy", "mcast_snooping_enable", "bond pair", "RSTP's root",
    ]  # fmt: skip
    assert [words for words in named if words not in text] == []


def settings(network):
    columns = {
        "bridge": "name,fail_mode,other_config,external_ids,stp_enable,rstp_enable,protocols",
        "controller": "target,max_backoff,connection_mode,controller_rate_limit,inactivity_probe",
        "interface": "name,ofport_request,mtu_request,mtu",
        "port": "name,other_config",
        "Open_vSwitch": "other_config,external_ids",
    }
    lists = (network.vsctl(f"--columns={c}", "-fcsv", "list", t) for t, c in columns.items())
    return sorted("".join(lists).splitlines())


def test_detach_restores_every_setting(network):
    add_port(network, "one")
    add_port(network, "two", "add-bond", "br0", "pair", "one", "two")
    add_port(network, "pc", "add-port", "br0", "pc", "other_config:rstp-port-admin-edge=true")
    network.vsctl("set", "bridge", "br0", "rstp_enable=true", "protocols=OpenFlow10,OpenFlow11")
    network.vsctl("set", "bridge", ODD, "stp_enable=true", "fail_mode=standalone")
    network.vsctl("set-controller", ODD, "tcp:127.0.0.1:7000")
    network.vsctl("set", "controller", ODD, "controller_rate_limit=100", "inactivity_probe=9000")
    network.vsctl("set", "Open_vSwitch", ".", "other_config:vlan-limit=2")
    network.vsctl("set", "port", "pc", "tag=10")
    before = settings(network)
    config = "--config", network.write("vlans.yaml", "criterion: stretch\n")
    assert attach(network, "br0", *config, "--write-config")[0] == 0
    assert attach(network, "br0", ODD, *config, "--yes")[0] == 0
    assert get(network, "interface", "one", "mtu_request") != ["[]"]
    assert attach(network, "br0", ODD, "--yes", "--controller", "127.0.0.1:7001")[0] == 0
    attached = settings(network)
    status, text = detach(network, "br0")
    assert (status, "no connection" in text, settings(network)) == (1, True, attached)
    network.vsctl("del-controller", "s1", "--", "del-controller", "s2")
    status, text = detach(network, "br0", ODD, "--yes")
    assert (status, "br0: it runs RSTP, as before" in text) == (0, True)
    assert settings(network) == [line for line in before if "6653" not in line]
    assert "NORMAL" in network.run("ovs-ofctl", "dump-flows", "br0").stdout
    assert detach(network, "br0") == (0, "br0: it is not attached; nothing to change\n")


def test_detach_falls_back_on_rstp_and_leaves_none_of_our_rules(network):
    Daemon(network).wait_ready()
    network.vsctl("set", "bridge", "s2", "external_ids:swaptree-before=[1]")
    status, text = detach(network, "s1", "s2", "--yes")
    assert (status, "is damaged" in text) == (2, True)
    assert detach(network, "s1", "--yes")[0] == 0
    assert get(network, "bridge", "s1", "rstp_enable", "fail_mode") == ["true", "[]"]
    assert "0x5357" not in network.ofctl("dump-flows", "s1")
    assert "group_id" not in network.ofctl("dump-groups", "s1")


def test_detach_warns_of_a_bridge_that_ran_no_stp(network):
    for name in "one", "two":
        add_port(network, name, "add-port", "br0", name)
    assert attach(network, "br0")[0] == 0
    assert "it ran no STP" in detach(network, "br0")[1]
    assert "it ran no STP" not in detach(network, "br0", "--rstp", "--yes")[1]
    assert get(network, "bridge", "br0", "rstp_enable") == ["true"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a/b"], "cannot be a bridge's name"),
        (["br0", "--controller", "6653"], "not HOST:PORT"),
        (["br0", "--controller", "0.0.0.0:6653"], "to listen on"),
    ],
)
def test_bad_arguments(capsys, words, cause):
    with pytest.raises(SystemExit):
        main(["attach", "--print", *words])
    assert cause in capsys.readouterr().err
