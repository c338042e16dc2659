import json
import pickle
import random

import pytest

from swaptree_cli.main import main
from swaptree_topologies import Host
from swaptree_topologies.documents import parse_yaml
from swaptree_topologies.vlans import VlanSet, read_vlans

HOSTS = {
    "pc": {"switch": "s1", "vlan": 10},
    "router": {"switch": "s2", "port": 4, "vlans": [10, "20-22"]},
    "phone": {"vlan": 20, "vlans": "30, 4093-4094"},
    "plain": "s1",
}


@pytest.mark.parametrize("name", ["n.json", "n.yaml"])
def test_hosts_have_access_ports_trunks_and_native_vlans(read, name):
    topology = read(name, json.dumps({"links": [["s1", "s2"], ["phone", "s2"]], "hosts": HOSTS}))
    assert topology.hosts == (
        Host("pc", "s1", vlan=10),
        Host("router", "s2", "4", vlans={10, 20, 21, 22}),
        Host("phone", "s2", vlan=20, vlans={30, 4093, 4094}),
        Host("plain", "s1"),
    )
    assert not topology.notes and hash(topology) == hash(pickle.loads(pickle.dumps(topology)))


def test_hosts_read_back_from_solve_s_json(read, tmp_path, capsys):
    text = json.dumps({"links": [["s1", "s2"], ["phone", "s2"]], "hosts": HOSTS})
    hosts = read("n.json", text).hosts
    assert main(["solve", str(tmp_path / "n.json"), "--json"]) == 0
    solved = capsys.readouterr().out
    assert json.loads(solved)["hosts"][-1] == {"name": "plain", "switch": "s1", "port": None}
    assert read("solved.json", solved).hosts == hosts


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("vlan: 0", "'vlan' must be at least 1"),
        ("vlan: 4095", "'vlan' must be at most 4094"),
        ("vlan: [10, 20]", "'vlan' must be a whole number"),
        ("vlan: ", "'vlan' must be a whole number"),
        ("vlans: []", "'vlans': expected a VLAN id"),
        ("vlans: [[1]]", "'vlans': expected a VLAN id"),
        ("vlans: [20-10]", "runs backwards; write 10-20"),
        ("vlans: [1-999999999]", "a VLAN id is 1 to 4094"),
        ("vlans: [0]", "a VLAN id is 1 to 4094"),
        ("vlans: office", "'office' is no VLAN id"),
    ],
)
def test_a_bad_vlan_is_refused_at_its_line(refusal, entry, cause):
    message = refusal("n.yaml", f"links: [[a, b]]\nhosts:\n  h: {{switch: a, {entry}}}")
    assert "line 3: " in message and cause in message


def test_a_misspelt_vlan_is_named(read):
    (note,) = read("n.yaml", "links: [[a, b]]\nhosts: {h: {switch: a, valn: 10}}").notes
    assert note == "ignored the hosts' 'valn'; did you mean 'vlan'?"


def test_a_vlan_set_is_a_set_and_reads_back():
    rng = random.Random(1)
    for _ in range(50):
        ids, others = (frozenset(rng.sample(range(1, 30), rng.randint(1, 20))) for _ in "ab")
        vlans = read_vlans(parse_yaml(str(VlanSet(ids)), "text"))
        assert list(vlans) == sorted(ids) and vlans == ids and hash(vlans) == hash(ids)
        assert (vlans & others, vlans | others) == (ids & others, ids | others)
        assert [vlan for vlan in range(-1, 32) if vlan in vlans] == sorted(ids)
    assert str(VlanSet([7, 3, 4, 5])) == "3-5,7" and not VlanSet()


def test_a_host_unpacks_to_its_place_and_keeps_its_vlans():
    host = Host("pc", "s1", vlan=10)
    assert [*host] == ["pc", "s1", None]
    assert host != Host("pc", "s1") == ("pc", "s1", None)
    assert host._replace(port="2") == Host("pc", "s1", "2", vlan=10)
