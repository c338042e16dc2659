"""`swaptree attach` and the ports' VLANs."""

import json

import pytest

from swaptree_controller.attach.config_file import add_ports
from swaptree_controller.config import read_config
from swaptree_lab.ovs import Daemon, Network
from swaptree_topologies import load
from tests.cli.test_attach import attach, database, get
from tests.lab.command import need_ovs
from tests.scenarios.ovs.support import wait_learned

ENTRIES = [{"switch": "0x0000000000000002", "port": ["1-3", 7], "vlans": [10, "20-29"]}]
OWN = "{switch: 2, port: 1, edge: true}"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# only a comment",
        "root: 1  # ours\r\nlog: json\r\n",
        "\ufeff---\nroot: 1\n...\n",
        "  root: 1",
        "ports:\nroot: 1\n",
        f"ports:  # ours\n    # the first\n    - {OWN}\nroot: 1\n",
        "ports:\n- switch: 2\n  port: 1\n  edge: true",
        f"ports: [{OWN}]  # ours\n",
        "ports: []\n",
        "{}",
        '{"root": 1, "ports": [{"switch": 2, "port": 1, "edge": true}]}',
        '{"root": 1}',
    ],
)
def test_the_config_keeps_every_character_that_it_had(tmp_path, text):
    path = tmp_path / "swaptree.yaml"
    path.write_bytes(text.encode())
    path.chmod(0o640)
    before = read_config(path).settings
    add_ports(path, ENTRIES)
    after, rest = read_config(path).settings, iter(path.read_bytes().decode())
    assert all(letter in rest for letter in text)
    assert sorted(after.vlans) == [(2, 1), (2, 2), (2, 3), (2, 7)]
    assert (after.root, after.edge_ports) == (before.root, before.edge_ports)
    assert (path.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (0o640, [path])
    if text.startswith("{"):
        assert json.loads(path.read_text())["ports"][0] == ENTRIES[0]


def test_a_config_that_cannot_be_edited_is_left_alone(tmp_path):
    path = tmp_path / "swaptree.yaml"
    path.write_text("root: 1\n", encoding="utf-16")
    with pytest.raises(ValueError, match="add these to its `ports`"):
        add_ports(path, ENTRIES)
    assert path.read_text(encoding="utf-16") == "root: 1\n"


@pytest.fixture
def network():
    """Three ordinary switches, whose hosts are in VLANs 10, 10 and 20."""
    need_ovs()
    with Network(load("line:3"), controller=None) as network:
        for host, vlan in zip(network.hosts.values(), (10, 10, 20)):
            network.vsctl("set", "port", host.port.interface, f"tag={vlan}")
            network.vsctl("set", "bridge", network.bridge(host.port.switch), "rstp_enable=false")
        yield network


def test_vlans_go_into_the_config_and_stay_apart(network):
    bridges, port = ["s1", "s2", "s3"], network.hosts["s3"].port.interface
    link = network.links[0][0].interface
    network.run("ip", "link", "set", link, "mtu", "1500")
    network.vsctl("clear", "interface", port, "ofport_request")
    network.vsctl("set", "port", "s1", "tag=5", "trunks=7,8,9", "vlan_mode=native-untagged")
    config, before = ["--config", network.write("ours.yaml", "# ours\n")], database(network)
    status, text = attach(network, *bridges, *config)
    assert (status, "no longer be kept apart" in text, database(network)) == (1, True, before)

    assert attach(network, *bridges, *config, "--write-config")[0] == 0
    written = network.run("cat", config[1]).stdout
    assert "port: local, vlan: 5, vlans: [7-9]}" in written and database(network) == before
    daemon = Daemon(network, written)
    status, text = attach(network, *bridges, *config)
    assert status == 0, text
    assert get(network, "interface", port, "ofport_request") == ["1"]
    assert get(network, "interface", link, "mtu") == ["1504"]
    wait_learned(network, daemon)
    assert network.exchange([("s1", None), ("s3", None)]) == [{"s2": 1}, {}]

    assert attach(network, *bridges, *config, "--check")[0] == 0
    network.vsctl("set", "port", port, "tag=30")
    status, text = attach(network, *bridges, *config, "--check")
    assert (status, "VLAN 30 untagged, but the config gives it VLAN 20" in text) == (1, True)

    for column in ("vlan_mode=dot1q-tunnel", "vlan_mode=native-tagged"):
        network.vsctl("set", "port", port, column)
        status, text = attach(network, "s3", "--yes")
        assert (status, f"{port}' has {column}" in text) == (2, True)
