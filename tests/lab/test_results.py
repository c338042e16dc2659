"""The page, the text and the JSON give one account, and saved results open again."""

import html
import json
import math
import random
import re
from pathlib import Path
from statistics import median

import networkx
import pytest

from swaptree_lab.result_file import as_json, read_result
from swaptree_lab.streams import Frames, Reception, Stream
from swaptree_lab.summary import quantity
from swaptree_lab.timeline import delivery, rate
from tests.lab.command import KITE, lab, lab_json, write

SAVED = Path(__file__).parent / "results"


def words_of(page):
    body = re.sub(r"(?s)<style.*?</style>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def show(capsys, tmp_path, result):
    """The text, the page's words and the JSON of a saved result."""
    saved = write(tmp_path, "saved.json", json.dumps(result))
    _, text, _ = lab(capsys, saved, "--show", "--report", tmp_path / "page.html")
    page = words_of((tmp_path / "page.html").read_text("utf-8"))
    return " ".join(text.split()), page, lab_json(capsys, saved, "--show")


def awkward_topology(seed):
    chance = random.Random(seed)
    links = [[f"s{n}", f"s{(n + 1) % 3}"] for n in range(3)]
    links += [[f"s{n}", f"s{chance.randrange(n)}"] for n in (3, 4)]
    links.append(list(chance.choice(links)))
    entries = [{"a": a, "b": b, "weight": chance.randint(1, 9)} for a, b in links]
    for entry in chance.sample(entries, 3):
        entry["risks"] = ["duct"]
    return {"links": entries}


@pytest.mark.parametrize("seed", range(3))
def test_page_text_and_json_agree(capsys, tmp_path, seed):
    path = write(tmp_path, "t.yaml", json.dumps(awkward_topology(seed)))
    result = lab_json(capsys, path, "--backend", "sim", "--fault", "carrier,switch,risk")
    trials = result["runs"][0]["trials"]
    result["backend"] = "ovs"  # so that there are times to agree on
    for trial in trials:
        trial["failure"]["outage_ms"] = random.Random(str(trial)).randint(5, 90)
    text, page, again = show(capsys, tmp_path, result)

    whole = networkx.MultiGraph([(each["a"], each["b"], each["id"]) for each in result["links"]])
    for trial in trials:
        left = whole.edge_subgraph(e for e in whole.edges if e[2] not in trial["links"]).copy()
        left.add_nodes_from(set(whole) - set(trial["switches"]))
        kept = set(left) - set(trial["cut_off"])
        pieces = list(networkx.connected_components(left))
        assert kept in pieces and len(kept) == max(map(len, pieces))
        if trial["cut_off"]:
            said = f"{trial['subject']} ({trial['fault']}) cut off the hosts of "
            assert all(said + ", ".join(trial["cut_off"]) in each for each in (text, page))

    (run,) = again["runs"]
    splits = sum(bool(trial["cut_off"]) for trial in trials)
    assert splits and f"{splits} trials split the network" in run["headline"]
    for sentence in run["headline"], *again["coverage"]:
        assert sentence in text and sentence in page
    for fault in "carrier", "switch", "risk":
        plain = (t for t in trials if t["fault"] == fault and not (t["bridge"] or t["spare"]))
        times = [trial["failure"]["outage_ms"] for trial in plain]
        rows = [row for row in run["outages"] if (row["fault"], row["kind"]) == (fault, "")]
        assert [row["median"] for row in rows] == [median(times) for _ in times[:1]]
    for row in run["outages"]:
        middle, worst = quantity(row["median"], "ms"), quantity(row["worst"], "ms")
        kind = f", {row['kind']}" * bool(row["kind"])
        assert f"outage{kind} ({row['trials']}): median {middle}, worst {worst}" in text
        assert f"{row['fault']}{kind} ({row['trials']}) {middle} {worst}" in page


def test_a_scenario_s_page_says_what_each_step_did_and_was_held_to(capsys, tmp_path):
    steps = """steps:
      - name: in the dark
        do: [{controller: stop}, {cut: [a, b]}, {controller: continue}]
        expect: {max_outage_ms: 400, swap: [a, c]}
      - {repair: all, expect: {max_lost: 0}}
      - switch-off: tail
    """
    files = write(tmp_path, "k.yaml", KITE), "--scenario", write(tmp_path, "s.yaml", steps)
    result = lab_json(capsys, *files, "--backend", "sim")
    text, page, again = show(capsys, tmp_path, result)
    assert again == result
    assert "controller + cut in the dark" in text and not re.search(r"\bdo\b in", text + page)
    did = "controller stop; cut a – b; controller continue"
    assert f"in the dark {did} outage at most 400 ms (NOT checked); a – c takes over" in page
    assert "repair a – b – no frame lost" in page and "A step passes if" in page
    assert "Links tried: 1 of 6." in page and "Switches tried: 1 of 5. Not tried: a, b" in page


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_an_earlier_release_s_result_opens_whole(capsys, tmp_path, path):
    old = json.loads(path.read_text("utf-8"))
    assert holds(as_json(read_result(path)), old)
    text, page, _ = show(capsys, tmp_path, old)
    for account in text, page:
        assert "c – stub (carrier) cut off the hosts of stub, leaf" in account
        assert "c (switch) cut off the hosts of stub, leaf" in account


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{", "", "Extra data"),
        ('"runs"', '"walks"', "runs is missing"),
        ('"outage_ms": ', '"outage_ms": NaN, "was": ', "trials[0].failure.outage_ms must be a"),
        ('"swaps": [', '"swaps": [77, ', "there is no link 77"),
        ('"a": "a"', '"a": "z"', "'z' is not among its nodes"),
        ('"fault": "carrier"', '"fault": 1', "runs[0].trials[0].fault must be text"),
    ],
)
def test_a_damaged_result_is_refused_with_the_place(capsys, tmp_path, old, new, cause):
    text = (SAVED / "04e79d0.json").read_text("utf-8").replace(old, new, 1)
    status, out, err = lab(capsys, write(tmp_path, "r.json", text), "--show")
    assert (status, out) == (2, "") and cause in err


def test_delivery_falls_while_frames_are_lost():
    sent = [number / 100 for number in range(10)]
    arrived = [math.nan if 3 <= number < 6 else time + 0.002 for number, time in enumerate(sent)]
    stream = Stream("a", None, 0.01)
    bad, good = (Reception.of(stream, "b", Frames(sent, each), 0) for each in (arrived, sent))
    assert (bad.lost, bad.outage, bad.losses) == (3, pytest.approx(0.03), sent[3:6])
    series = delivery("floods", [bad, good])
    assert series.times == pytest.approx([0, 0.03, 0.06, 0.1])
    assert series.values == (100, 50, 100, 100)


def test_a_rate_shows_a_stall():
    times = [number / 1000 for number in range(3001) if not 1000 < number <= 2000]
    series = rate("load", "Mbit/s", [(time, 0.01) for time in times])
    for moment, wanted in (0.5, 10), (1.5, 0), (2.5, 10):
        held = [value for time, value in zip(series.times, series.values) if time <= moment][-1]
        assert held == pytest.approx(wanted, abs=1)
