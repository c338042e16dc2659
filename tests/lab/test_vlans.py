"""Hosts with VLANs in the lab."""

import pytest

from swaptree_lab.daemon_config import DaemonConfig, Setup
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_lab.sim_testbed import SimTestbed
from swaptree_topologies import load
from tests.lab.command import lab, lab_json, need_ovs, problems, write

OFFICE = """
links: [[a, b], [b, c], [c, a]]
hosts:
  router: {switch: a, vlans: [10, 20-22]}
  desk: {switch: b, vlan: 10}
  phone: {switch: c, vlan: 20, vlans: [10]}
  guest: {switch: c, vlan: 20}
"""
SCENARIO = """
hosts: {a: {vlan: 30}, b: {vlan: 30}, guest: {vlan: 21}}
traffic: [[a, b]]
steps:
  - cut: [a, b]
  - repair: [a, b]
"""


@pytest.fixture
def office(tmp_path):
    return write(tmp_path, "office.yaml", OFFICE)


def test_a_scenario_gives_hosts_vlans_and_they_hold(office, tmp_path, capsys):
    scenario = write(tmp_path, "s.yaml", SCENARIO)
    result = lab_json(capsys, office, "--backend", "sim", "--scenario", scenario)
    assert problems(result) == []
    vlans = {host["name"]: host.get("vlan") for host in result["hosts"]}
    assert vlans == {"router": None, "desk": 10, "phone": 20, "guest": 21, "a": 30, "b": 30}


def test_a_scenario_names_a_host_that_is_not_there(office, tmp_path, capsys):
    scenario = write(tmp_path, "s.yaml", SCENARIO.replace("guest", "gest"))
    status, _, error = lab(capsys, office, "--backend", "sim", "--scenario", scenario)
    assert (status, "did you mean 'guest'" in error) == (2, True)


@pytest.mark.parametrize("backend", [SimTestbed, OvsTestbed])
def test_a_leak_is_a_problem(office, backend, monkeypatch):
    if backend is OvsTestbed:
        need_ovs()
    with backend(load(str(office)), Setup()) as testbed:
        assert testbed.survey(every_pair=True).problems == []
        document = DaemonConfig.document
        monkeypatch.setattr(DaemonConfig, "document", lambda self: {**document(self), "ports": []})
        testbed._reload()
        outcome = testbed.measure([], [("a", "b")])
    assert outcome.measurement.leaks > 0
    assert any("left their VLAN" in problem for problem in outcome.problems)
