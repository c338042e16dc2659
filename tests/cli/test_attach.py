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


def attach(network, *words):
    done = network.run(sys.executable, "-m", "swaptree_cli", "attach", *words, check=False)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stdout + done.stderr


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
