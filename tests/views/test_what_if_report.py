"""`swaptree solve` says the same in its text, its JSON and its page."""

import json
import random
import re
import shlex
from datetime import datetime, timezone

import networkx
import pytest

from swaptree import CRITERIA
from swaptree_cli.link_names import find_link
from swaptree_cli.main import main
from swaptree_topologies import load
from tests.views.looking import drawn, expect, select_each


@pytest.fixture
def solve(tmp_path, capsys):
    """The text, the JSON and the page's address, for a topology's name or its links."""

    def solve(topology, *words):
        if not isinstance(topology, str):
            (tmp_path / "net.json").write_text(json.dumps({"links": topology}))
            topology = str(tmp_path / "net.json")
        assert main(["solve", topology, *words]) == 0
        text, report = capsys.readouterr().out, tmp_path / "net.html"
        assert main(["solve", topology, *words, "--json", "--report", str(report)]) == 0
        output = capsys.readouterr()
        assert output.err.endswith(f"wrote {report}\n")
        return text, json.loads(output.out), report.as_uri()

    return solve


def random_links(chance):
    """With stubs, parallel links and risks, and now and then in two pieces."""
    count = chance.randint(4, 9)
    pairs = [(chance.randrange(n), n) for n in range(1, count)]
    pairs += [chance.sample(range(count), 2) for _ in range(chance.randint(0, 4))]
    pairs += chance.sample(pairs, 2) + [(20, 21), (21, 22), (22, 23)] * (chance.random() < 0.3)
    chance.shuffle(pairs)
    return [
        {"a": f"s{a}", "b": f"s{b}", "weight": chance.randint(1, 4)}
        | {"risks": chance.sample(["duct", "pole", "card"], chance.choice((0, 0, 1, 2)))}
        for a, b in pairs
    ]


def cut_off(document, failed):
    """All but the largest piece. Of equal ones, that with the first switch stays."""
    graph = networkx.MultiGraph()
    graph.add_nodes_from(document["nodes"])
    graph.add_edges_from((x["a"], x["b"], x["id"]) for x in document["links"])
    whole = networkx.node_connected_component(graph, document["links"][failed]["a"])
    graph.remove_edge(document["links"][failed]["a"], document["links"][failed]["b"], failed)
    pieces = list(networkx.connected_components(graph.subgraph(whole)))
    pieces.sort(key=lambda piece: (-len(piece), min(map(document["nodes"].index, piece))))
    return set().union(*pieces[1:])


def cells(text):
    return [re.split(r"\s{2,}", line) for line in text.splitlines()]


def test_the_page_the_text_and_the_json_agree(solve, page):
    kinds = set()
    for seed in range(12):
        chance = random.Random(seed)
        words = "--criterion", CRITERIA[seed % len(CRITERIA)], "--root", f"s{chance.randrange(4)}"
        text, document, address = solve(random_links(chance), *words)
        page.goto(address)
        links, risks = select_each(page, "Links"), select_each(page, "Risks")
        name = {int(link): seen["name"].replace("–", "-") for link, seen in links.items()}
        assert len(set(name.values())) == len(document["links"])
        for row in document["swaps"]:
            seen, swap = links[str(row["link"])], row["swap"]
            printed = [name[row["link"]], "no backup" if swap is None else name[swap]]
            assert printed in [line[:2] for line in cells(text)]
            assert seen["best"] == ([] if swap is None else [str(swap)])
            assert set(seen["cut_off"]) == cut_off(document, row["link"])
            assert swap is not None or f"and {len(seen['cut_off'])} switch" in seen["details"]
            kinds.add("stub" if swap is None else "swap")
        for risk in document.get("risks", ()):
            seen = risks[risk["name"]]
            assert sorted(map(int, seen["best"])) == risk["replacements"]
            assert set(seen["cut_off"]) == set(risk["cut_off"])
            (outcome,) = (line[1] for line in cells(text) if line[0] == risk["name"])
            assert f"at once: {outcome}." in seen["details"].replace("–", "-")
            kinds.add("split" if risk["splits"] else f"mended by {len(risk['replacements'])}")
        switches = select_each(page, "Switches")
        outcomes = {line[0]: line[1] for line in cells(text) if len(line) > 2}
        for loss in document["switch_losses"]:
            seen = switches[loss["switch"]]
            assert sorted(map(int, seen["best"])) == loss["replacements"]
            assert set(seen["cut_off"]) == set(loss["cut_off"])
            assert (seen["role"] == "no backup") == (loss["switch"] in document["cut_switches"])
            row = page.inner_text(f'#rows tr[data-id="{loss["switch"]}"]').replace("–", "-")
            assert outcomes.get(loss["switch"], "only its own hosts are lost") in row
            kinds.add("cut switch" if loss["cut_off"] else "other switch")
    assert kinds >= {
        "cut switch",
        "other switch",
        "stub",
        "swap",
        "split",
        "mended by 1",
        "mended by 2",
    }


def test_two_equal_sites_give_one_answer(solve, page):
    sites = [{"a": f"{s}{n}", "b": f"{s}{(n + 1) % 3}"} for s in "ew" for n in range(3)]
    between = [{"a": f"e{n}", "b": f"w{n}", "risks": ["duct"]} for n in range(2)]
    text, document, address = solve(sites + between)
    page.goto(address)
    seen = select_each(page, "Risks")["duct"]
    assert seen["cut_off"] == document["risks"][0]["cut_off"] == ["w0", "w1", "w2"]
    assert "cuts off w0, w1, w2" in text and "cuts off w0, w1, w2" in seen["details"]


def test_parallel_links_are_told_apart_and_found_by_their_printed_names(solve, page):
    text, _, address = solve("campus")
    page.goto(address)
    rows = [line for line in cells(text) if len(line) == 3 and " - " in line[0]]
    assert rows[0][:2] == ["core-1 - core-2 (link 0)", "core-1 - core-2 (link 1)"]
    for link, swap, _ in rows:
        page.fill("#filter", link)
        page.keyboard.press("Enter")
        expect(page.locator("#details h2")).to_have_text(link.replace(" - ", " – "))
        expect(page.locator("#details dd .best").first).to_contain_text(swap.replace(" - ", " – "))
        assert drawn(page, ".chosen") == {str(find_link(load("campus"), link))}


def test_the_page_says_where_it_came_from_and_what_was_assumed(solve, page, tmp_path):
    path = tmp_path / "my net.csv"
    path.write_text("from,to,delay\nOslo,Bergen,5 ms\noslo,École,2000 us\nÉcole,Bergen,\n", "utf-8")
    before = f"{datetime.now(timezone.utc):%Y-%m-%d}"
    _, document, address = solve(str(path), "--weight", "delay")
    page.goto(address)
    origin = page.inner_text("#origin")
    assert len(document["notes"]) >= 2 and all(note in origin for note in document["notes"])
    assert "weighed by their 'delay' in ms" in origin
    assert re.search(r"Made on (\S+)", origin)[1] >= before
    command = shlex.split(page.inner_text("#origin code"))
    assert command[:5] == ["swaptree", "solve", str(path), "--weight", "delay"]
    page.fill("#filter", "bergen ecole")
    page.keyboard.press("Enter")
    expect(page.locator("#details")).to_contain_text("weight 1 ms")


def test_a_large_network_names_its_switches_with_no_backup_all_the_same(solve, page, monkeypatch):
    monkeypatch.setattr("swaptree_cli.solve._MOST_SWITCHES_TIMES_LINKS", 0)
    page.goto(solve("campus")[2])
    expect(page.locator("#findings")).to_contain_text("1 switch has no backup: dorms.")
    details = select_each(page, "Switches")["dorms"]["details"]
    assert "It has no backup" in details and "--every-switch" in details


def test_the_users_own_tree_and_swaps_are_said_to_be_so(solve, page, tmp_path):
    mine = tmp_path / "mine.yaml"
    mine.write_text(
        "tree: [[s1, s2], [s2, s3], [s3, s4]]\nswaps: [{link: [s1, s2], swap: [s1, s4]}]"
    )
    page.goto(solve("complete:4", "--swaps", str(mine))[2])
    assert f"The tree is from {mine}." in page.inner_text("#origin")
    links = select_each(page, "Links").values()
    assert [seen["name"] for seen in links if "you, with stretch" in seen["details"]] == ["s1 – s2"]
