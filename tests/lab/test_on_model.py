"""`swaptree lab` on the model switches, and that its verdicts can fail."""

from itertools import islice

import pytest

import swaptree
from swaptree_controller.core.engine import Core
from swaptree_lab import ovs
from swaptree_lab.actions import Action, Do, wait
from swaptree_lab.chaos import bursts
from swaptree_lab.daemon_config import Setup
from swaptree_lab.faults import FAULTS
from swaptree_lab.quality import with_quality
from swaptree_lab.sim.fabric import Fabric
from swaptree_lab.sim_testbed import SimTestbed
from swaptree_topologies import load
from tests.lab.command import DUCT, KITE, lab, lab_json, problems, write

SIM = ("--backend", "sim")


@pytest.fixture
def kite(tmp_path):
    return write(tmp_path, "kite.yaml", KITE)


@pytest.mark.parametrize("criterion", ["stretch", "distance"])
def test_each_tree_link_gets_the_solvers_swap(capsys, kite, criterion):
    result = lab_json(capsys, kite, *SIM, "--criterion", criterion, "--root", "b")
    assert problems(result) == []
    (run,) = result["runs"]
    graph = load(kite).graph()
    edges = {key: (a, b, key) for a, b, key in graph.edges}
    tree = graph.edge_subgraph(edges[link] for link in run["tree"])
    table = swaptree.best_swaps(graph, tree, criterion, "b")
    assert [trial["links"] for trial in run["trials"]] == [[link] for link in run["tree"]]
    for trial in run["trials"]:
        swap = table[edges[trial["links"][0]]]
        assert trial["value"] == pytest.approx(swap.value)
        assert trial["bridge"] == (swap.edge is None) == (trial["swaps"] == [])
        assert trial["failure"]["outage_ms"] is None
        assert trial["failure"]["messages"] > 0


def test_every_fault(capsys, kite):
    result = lab_json(capsys, kite, *SIM, "--fault", "all", "--limit", 2)
    assert problems(result) == []
    first = {trial["fault"]: trial for trial in reversed(result["runs"][0]["trials"])}
    assert set(first) == {n for n, f in FAULTS.items() if not (f.by_risk or f.needs_cluster)}
    assert first["controller-stopped"]["failure"]["messages"] == 0
    assert first["controller-stopped"]["swaps"] == first["carrier"]["swaps"]
    assert first["silent"]["cause"] == first["one-way"]["cause"] == "silent"
    assert first["partition"]["bridge"]
    assert first["with-swap"]["links"][1:] == first["carrier"]["swaps"]


def test_parallel_links_and_islands(capsys, tmp_path):
    path = write(tmp_path, "odd.yaml", "links: [[a, b], [a, b, 2], [x, y]]")
    result = lab_json(capsys, path, *SIM)
    assert problems(result) == []
    assert [trial["swaps"] for trial in result["runs"][0]["trials"]] == [[1], []]


def test_a_run_with_no_trial_is_no_pass(capsys):
    status, out, err = lab(capsys, "ring:4", *SIM, "--fault", "with-swap")
    assert (status, out) == (2, "")
    assert "too few spare links for with-swap" in err


def test_an_interrupted_run_shows_what_it_has(capsys, monkeypatch):
    perform = SimTestbed._perform

    def interrupt_at_silence(self, action):
        if action.do is Do.SILENCE:
            raise KeyboardInterrupt
        perform(self, action)

    monkeypatch.setattr(SimTestbed, "_perform", interrupt_at_silence)
    status, out, _ = lab(capsys, "ring:3", *SIM, "--fault", "carrier,silent")
    assert status == 130
    assert "FAIL: 2 trials" in out


def test_names_stay_text(capsys, tmp_path):
    path = write(tmp_path, "n.yaml", "links: [['[red]a', ':ok:'], [':ok:', <b>], [<b>, '[red]a']]")
    report = tmp_path / "report.html"
    status, out, _ = lab(capsys, path, *SIM, "--report", report, "--log", tmp_path / "log")
    assert status == 0
    assert all(name in out for name in ("[red]a", ":ok:", "<b>", "PASS"))
    assert "&lt;b&gt;" in report.read_text(encoding="utf-8")
    assert "is down" in (tmp_path / "log").read_text(encoding="utf-8")


def test_a_controller_that_ignores_a_failure_fails(capsys, monkeypatch):
    monkeypatch.setattr(SimTestbed, "_settle", lambda self: [])
    result = lab_json(capsys, "ring:4", *SIM, "--fault", "silent", "--limit", 1)
    assert any("unreachable" in problem for problem in problems(result))
    assert any("the swap table said" in problem for problem in problems(result))


def test_duplicates_fail(capsys, monkeypatch):
    enter = Fabric.enter

    def twice_while_cut(self, end, frame, *when):
        trace = enter(self, end, frame, *when)
        if any(cable.cut for cable in self.cables.values()):
            trace.deliveries *= 2
        return trace

    monkeypatch.setattr(Fabric, "enter", twice_while_cut)
    status, out, _ = lab(capsys, "ring:4", *SIM, "--limit", 1)
    assert status == 1
    assert "duplicated" in out


def test_a_repair_that_loses_a_broadcast_fails(capsys, monkeypatch):
    enter, perform = Fabric.enter, SimTestbed._perform
    losing = []

    def lose_one_after_the_repair(self, action):
        losing.extend([True] * (action.do is Do.REPAIR))
        perform(self, action)

    def lose(self, end, frame, *when):
        trace = enter(self, end, frame, *when)
        if losing and frame.startswith(b"\xff" * 6):
            trace.deliveries *= not losing.pop()
        return trace

    monkeypatch.setattr(SimTestbed, "_perform", lose_one_after_the_repair)
    monkeypatch.setattr(Fabric, "enter", lose)
    result = lab_json(capsys, "ring:4", *SIM, "--limit", 1)
    assert problems(result) == ["the repair lost frames: some broadcast"]


@pytest.mark.parametrize("fault", ["risk", "risk-stopped"])
def test_a_whole_risk_fails_and_a_link_outside_it_takes_over(capsys, tmp_path, fault):
    result = lab_json(capsys, write(tmp_path, "duct.yaml", DUCT), *SIM, "--fault", fault)
    assert problems(result) == []
    (trial,) = result["runs"][0]["trials"]
    assert (trial["subject"], trial["links"], trial["swaps"]) == ("duct", [0, 3], [4])


def test_a_working_link_that_is_declared_down_fails(capsys, monkeypatch):
    perform = SimTestbed._perform

    def cut_another_in_secret(self, action):
        if action.do is Do.REPAIR:
            other = (next(link for link in self.tree() if link not in action.links),)
            for secret in Action(Do.CUT, other), wait(0.1), Action(Do.REPAIR, other):
                perform(self, secret)
        perform(self, action)

    monkeypatch.setattr(SimTestbed, "_perform", cut_another_in_secret)
    result = lab_json(capsys, "complete:4", *SIM, "--limit", 1)
    assert any("a working link was declared down once, first s" in p for p in problems(result))
    (trial,) = result["runs"][0]["trials"]
    assert (trial["failure"]["false_failures"], trial["repair"]["false_failures"]) == (0, 1)


def test_flags_give_links_what_the_topology_does_not(capsys, tmp_path):
    path = write(tmp_path, "t.yaml", "links: [{a: x, b: y, delay: 1ms}, [y, z], [z, x]]")
    words = ["--delay", "2ms", "--rate", "1Gbit", "--load", "5Mbit", "--limit", 1]
    result = lab_json(capsys, path, *SIM, *words)
    assert problems(result) == []
    assert [link["delay"] for link in result["links"]] == [0.001, 0.002, 0.002]
    assert result["runs"][0]["trials"][0]["failure"]["load_mbps"] is None


def test_a_delay_follows_from_the_distance():
    links = with_quality(load("abilene"), by_distance=True).links
    (link,) = (link for link in links if {link.a, link.b} == {"New York", "Chicago"})
    assert link.delay == pytest.approx(1146 / 200_000, rel=0.01)


def test_a_large_network_is_surveyed_share_by_share():
    testbed = SimTestbed(load("ring:18"), Setup())
    probes = {probe for _ in range(2) for probe in testbed._survey_probes(every_pair=False)}
    assert len(probes) == 18 * 18
    testbed.perform([Action(Do.KILL), Action(Do.SILENCE, (testbed.tree()[0],))])
    assert testbed.survey(every_pair=True).measurement.unreachable > 0


def test_auto_says_why_it_uses_the_model(capsys, monkeypatch):
    monkeypatch.setattr(ovs, "why_unavailable", lambda: "install it")
    result = lab_json(capsys, "ring:3", "--limit", 1)
    assert result["backend"] == "sim"
    assert "install it" in result["notes"][0]
    for words in (["--backend", "ovs"], ["--compare", "rstp"]):
        status, out, err = lab(capsys, "ring:3", *words)
        assert (status, out) == (2, "")
        assert "install it" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fault", "silnt"], "did you mean 'silent'"),
        (["--fault", "risk"], "no link of ring:3 has `risks`"),
        (["--rate", "10MB"], "may mean bytes"),
        (["--rate", "1kbit"], "from 100 kbit/s"),
        (["--loss", "100%"], "is a failure"),
        (["--queue", "10"], "needs --rate"),
        (["--delay", "distance"], "has no distance"),
        (["--load", "tcp:0"], "1 to 64 flows"),
        (["--datapath", "kernel", *SIM], "not with --backend sim"),
        (["--events", "5"], "need --chaos"),
        (["--chaos", "1", "--duration", "0"], "not a time above 0"),
        (["--chaos", "1", "--limit", "2"], "--limit"),
        (["--controller", "localhost"], "not HOST:PORT"),
        (["--controller", "127.0.0.1:6653", "--fault", "restart"], "cannot signal"),
        (["--compare", "rstp", *SIM], "need real switches"),
        (["--pcap", "caps", *SIM], "needs real frames"),
        (["--pcap", "no/such/caps"], "is no folder"),
        (["--show", "--limit", "1"], "takes only --json and --report"),
        (["--report", "no/such/page.html"], "no folder"),
        (["--scenario", "x.yaml", "--report", "x.yaml"], "would overwrite"),
    ],
)
def test_bad_arguments(capsys, words, message):
    status, out, err = lab(capsys, "ring:3", *words)
    assert (status, out) == (2, "")
    assert message in err


def test_a_seed_repeats_its_chaos(capsys):
    words = ["complete:4", *SIM, "--chaos", 3, "--events", 60, "--hold-down", 0.05]
    first, second = (lab_json(capsys, *words) for _ in range(2))
    assert problems(first) == []
    assert first["runs"][0]["events"] >= 60
    assert first["runs"][0]["trials"] == second["runs"][0]["trials"]


def test_chaos_has_every_kind_of_event():
    def faults(seed):
        return [
            e.fault for burst in islice(bursts(load("grid:3x3"), seed), 99) for e in burst.events
        ]

    kinds = {"cut", "silent", "one-way", "flap", "repair", "reconnect", "restart"}
    assert set(faults(1)) == kinds
    assert faults(1) != faults(2)


def test_chaos_notices_a_leak(capsys, monkeypatch):
    poll = Core.poll

    def leaking(self, now):
        self.leak = [getattr(self, "leak", None), bytes(500)]
        return poll(self, now)

    monkeypatch.setattr(Core, "poll", leaking)
    monkeypatch.setattr("swaptree_lab.chaos._may_restart", lambda made: False)
    result = lab_json(capsys, "ring:3", *SIM, "--chaos", 1, "--events", 40, "--hold-down", 0.05)
    assert any("memory grew" in problem for problem in problems(result))
