import copy
import io
import json
import random
import re
import socket

import networkx

from swaptree_cli.main import main
from swaptree_cli.status_text import write_status
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state.as_json import from_json, to_json
from swaptree_controller.core.values.slices import finish
from swaptree_controller.daemon.answers import standby_state
from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_lab.ovs.daemon import HTTP
from swaptree_lab.ovs.relay import Relay
from swaptree_lab.sim import SimNetwork
from swaptree_topologies import load
from tests.needs import need
from tests.scenarios.test_beside_stp import beside_bridge
from tests.views.conftest import HOSTILE
from tests.views.looking import drawn, expect, select_each
from tests.views.networks import cut_off_count, random_network, waiting_ring, working


def click_link(page, link):
    """Click where a user would: on the line, a third of the way along."""
    x, y = page.locator(f'#canvas [data-id="{link}"] .line').evaluate(
        """line => {
            const at = line.getPointAtLength(line.getTotalLength() / 3);
            const {x, y} = at.matrixTransform(line.getScreenCTM());
            return [x, y];
        }"""
    )
    page.mouse.click(x, y)


def test_a_real_failover(page):
    need(why_unavailable() is None, why_unavailable())
    with Network(load("grid:2x3")) as network:
        before = Daemon(network, {"timers": {"hold_down": 0.2}}).wait_ready()
        plan = before["swaps"][0]
        link = [network.link_id(n) for n in range(7)].index(plan["link"])

        def connect():
            inside = network.tcp_socket()
            inside.connect(HTTP)
            return inside

        listener = socket.create_server(("127.0.0.1", 0))
        with Relay(listener, connect):
            page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}/")
            expect(page.locator("#canvas .link.tree")).to_have_count(5)
            assert drawn(page, ".tree") == set(before["tree"])
            click_link(page, plan["link"])
            expect(page.locator("#details")).to_contain_text("Round trip")
            assert drawn(page, ".best") == {plan["swap"]}
            assert drawn(page, ".link.related") == set(plan["cycle"])
            expect(page.locator("#details")).to_contain_text(f"stretch {plan['value']:.4g}")

            network.cut(link)
            expect(page.locator("#status")).to_have_text("degraded")
            assert drawn(page, ".failed") == {plan["link"]}
            assert drawn(page, ".swap") == {plan["swap"]}
            expect(page.locator("#details")).to_contain_text("Replaced by")
            page.click('[data-tab="Failovers"]')
            row = page.locator("#rows tr", has=page.locator(f'[data-id="{plan["link"]}"]'))
            expect(row.first).to_contain_text(re.compile(r"\d\.\d ms.*\d\.\d ms"))

            network.repair(link)
            expect(page.locator("#canvas .failed, #canvas .swap")).to_have_count(0)
            expect(page.locator("#status")).to_have_text("ready")
            assert drawn(page, ".tree") == set(before["tree"])


def test_kinds_of_link_differ_in_more_than_colour(server, states, page):
    looks = """lines => lines.map(line => {
        const style = getComputedStyle(line);
        return [style.strokeWidth, style.strokeDasharray, style.markerMid].join();
    })"""
    server.state = states[1]
    expect(page.locator("#canvas .failed")).to_have_count(1)
    assert len(set(page.locator("#canvas .line").evaluate_all(looks))) == 5
    assert len(set(page.locator("#legend .line").evaluate_all(looks))) == 5


def test_a_split_is_said_first_and_a_blocked_port_says_why(server, eventful, page):
    server.state = eventful[1]
    expect(page.locator("#status")).to_have_text("split")
    expect(page.locator("#headline")).to_contain_text("split in 2 parts: s4, s5 are cut off")
    expect(page.locator("#canvas .switch")).to_have_count(6)
    assert drawn(page, ".cut-off") == {"4", "5"}
    page.locator("#headline").get_by_role("button", name="s4", exact=True).click()
    expect(page.locator("#details")).to_contain_text("passes no probes")


def test_border_ports_are_shown_for_as_long_as_there_are_any(server, page):
    network, uplinks = beside_bridge("line:3", [1, 3])
    state = network.controller.state()
    faces = {(row["dpid"], port) for row in state["switches"] for port in row["border_ports"]}
    assert faces >= {link.a for link in uplinks} and {dpid for dpid, _ in faces} == {1, 3}
    show(server, page, state)
    assert drawn(page, ".switch:has(.border)") == {"1", "3"}
    expect(page.locator("#legend")).to_contain_text("faces STP bridges")
    page.click('[data-tab="Border ports"]')
    expect(page.locator("#rows tr")).to_have_count(len(faces))
    expect(page.locator("#rows tr", has_text="would close a loop")).to_have_count(1)
    finding = page.locator("#findings p", has_text="Bridges that run STP are behind")
    finding.get_by_role("button", name="s3:").click()
    expect(page.locator("#details")).to_contain_text("Border ports")

    for link in uplinks:
        network.cut(link)
    network.run(8)
    server.state = network.controller.state()
    expect(page.locator(".border")).to_have_count(0)


def test_an_empty_page_says_how_to_connect_a_switch(server, states, page):
    server.state = to_json(finish(standby_state(Settings(), []))._replace(listen="0.0.0.0:7000"))
    expect(page.locator("#headline")).to_have_text("No switch has connected yet.")
    expect(page.locator("#findings")).to_contain_text("switches on 0.0.0.0:7000")
    expect(page.locator("#findings")).to_contain_text("attach BRIDGE --controller 127.0.0.1:7000")
    expect(page.locator("#map")).to_be_hidden()


def test_places_that_fit_no_switch_are_not_dropped_in_silence(server, page, monkeypatch):
    monkeypatch.setattr(server, "places", {"Seattle": (0, 0), "a": (1, 1)})
    expect(page.locator("#notice")).to_contain_text("name only 1 of these switches")


def test_a_standby_points_to_its_leader(server, page):
    leader = {"name": "ctl2:6653", "url": "http://192.0.2.2:8080/"}
    cluster = {"name": "campus", "leader": leader, "members": [leader]}
    cluster.update(etcd_reachable=False, member="ctl1:6653")
    role = {"role": "standby", "cluster": cluster, "role_warnings": ["etcd is out of reach"]}
    server.state = {**to_json(finish(standby_state(Settings(), [1]))), **role}
    expect(page.locator("#role a")).to_have_attribute("href", leader["url"])
    expect(page.locator("#findings")).to_contain_text("etcd is out of reach")


def test_a_report_is_the_same_page_in_one_file(page, tmp_path):
    links = [
        {"a": "a", "b": "b", "risks": ["duct"]},
        {"a": "b", "b": "c"},
        {"a": "c", "b": "d"},
        {"a": "d", "b": "a", "weight": 5, "risks": ["duct"]},
        {"a": "d", "b": "</script>" + HOSTILE, "weight": 2},
    ]
    (tmp_path / "net.json").write_text(json.dumps({"links": links}))
    report = tmp_path / "net.html"
    assert main(["solve", str(tmp_path / "net.json"), "--report", str(report)]) == 0
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(report.as_uri())
    findings = page.locator("#findings")
    expect(findings).to_contain_text(f"1 link has no backup: d – </script>{HOSTILE}.")
    expect(findings).to_contain_text("losing c – d would cost most: d – a takes over")
    expect(findings).to_contain_text("the longest path goes from 5 to 9 by link weight")
    expect(findings).to_contain_text("1 link shares a risk with its swap link: a – b.")
    findings.get_by_text("duct").click()
    expect(page.locator("#details")).to_contain_text("splits the network: cuts off a.")
    assert (drawn(page, ".link.related"), drawn(page, ".cut-off")) == ({"0", "3"}, {"a"})
    assert page.evaluate("document.querySelector('table').scrollWidth") < 390


def test_names_stay_text(server, page):
    page.locator("#rows .role", has_text="no backup").click()
    expect(page.locator("#details h2")).to_have_text(f"d – {HOSTILE}")
    expect(page.locator("#details")).to_contain_text("the network splits")
    page.locator('#canvas .switch[data-id="5"] rect').click()
    expect(page.locator("#details h2")).to_have_text(HOSTILE)
    assert page.locator("main img").count() == 0


def test_silence_is_shown_and_the_page_recovers(server, states, page):
    server.state = None
    words = r"^No answer from the controller. This is how it stood at [^()]*\. Trying again.$"
    expect(page.locator("#offline")).to_have_text(re.compile(words))
    server.state = states[1]
    expect(page.locator("#status")).to_have_text("degraded")
    expect(page.locator("#offline")).to_be_hidden()


def test_datapath_ids_keep_all_64_bits(server, states, page):
    top = 2**64 - 10
    text = re.sub(r'("dpid": )(\d)', lambda m: f"{m[1]}{top + int(m[2])}", json.dumps(states[0]))
    server.state = json.loads(text)
    page.locator(f'#canvas .switch[data-id="{top + 2}"] rect').click()
    expect(page.locator("#details h2")).to_have_text("b")
    expect(page.locator("#details")).to_contain_text(hex(top + 2))


def show(server, page, state):
    server.state = state
    page.reload()
    expect(page.locator("#canvas .link")).to_have_count(len(state["links"]))


def test_the_page_the_text_and_the_json_agree(server, page):
    kinds = set()
    for seed in 2, 11, 13, 23:
        state = random_network(random.Random(seed)).controller.state()
        show(server, page, state)
        page.click('[data-tab="Switches"]')
        expect(page.locator("#rows")).to_contain_text("only its own hosts")
        write_status(from_json(state), output := io.StringIO())
        text = output.getvalue()
        lines = [re.split(r"\s{2,}", line) for line in text.splitlines()]
        links, risks = select_each(page, "Links"), select_each(page, "Risks")
        name = {link: seen["name"].replace("–", "-") for link, seen in links.items()}
        assert len(set(name.values())) == len(state["links"])
        down = {row["id"] for row in state["links"] if not row["up"]}
        avoided = {row["id"] for row in state["links"] if row["avoided"]}
        for row in state["swaps"] + [waiting["next"] for waiting in state["waiting"]]:
            seen, swap = links[row["link"]], row["swap"]
            assert down.isdisjoint(seen["related"]) and swap not in down
            if row["link"] in down:
                assert seen["related"] == [swap] and "the swap waits for" in seen["details"]
                kinds.add("waiting")
                continue
            assert [name[row["link"]], name.get(swap, "no backup")] in [x[:2] for x in lines]
            assert seen["best"] == [swap] * bool(swap) and bool(seen["cut_off"]) == row["bridge"]
            assert ("would still take over" in seen["details"]) == (swap in avoided)
            kinds.add("drained" if swap in avoided else "swap" if swap else "stub")
        for risk in state["risks"]:
            seen = risks[risk["name"]]
            assert set(seen["best"]) == set(risk["replacements"])
            assert sorted(map(int, seen["cut_off"])) == risk["cut_off"]
            (outcome,) = (line[2] for line in lines if line[0] == risk["name"])
            assert f"at once: {outcome}." in seen["details"].replace("–", "-")
        for dpid, seen in select_each(page, "Switches").items():
            left = working(from_json(state))
            left.remove_node(dpid)
            tree = {link for link in links if links[link]["role"].startswith(("tree", "active"))}
            mended = working(from_json(state), without=links.keys() - tree.union(seen["best"]))
            mended.remove_node(dpid)
            assert networkx.is_forest(mended) and cut_off_count(mended) == cut_off_count(left)
            assert len(seen["cut_off"]) == cut_off_count(left)
            assert ("It has no backup" in seen["details"]) == bool(seen["cut_off"])
            kinds.add("cut switch" if seen["cut_off"] else "mended" if seen["best"] else "leaf")
        for finding in page.locator("#headline p, #findings p").all_inner_texts():
            assert finding.replace("–", "-") in text
    assert kinds == {"waiting", "drained", "swap", "stub", "cut switch", "mended", "leaf"}


def test_a_failover_waits_for_an_away_switch_and_then_all_are_away(server, page):
    network = waiting_ring()
    show(server, page, network.controller.state())
    expect(page.locator("#findings")).to_contain_text("7 links have no backup")
    expect(page.locator("#findings")).to_contain_text("it cuts off 4 switches")
    assert "blocked" not in page.inner_text("#findings")
    away = page.locator("#canvas .troubled text")
    expect(away).to_have_css("text-decoration-line", "none")
    page.click('[data-tab="Failovers"]')
    expect(page.locator("#rows tr")).to_have_text(re.compile("s1 – s2.*s5 – s6.*waits for s1"))
    expect(page.locator("#list-note")).to_contain_text(re.compile("Way round: .*Swap done: "))

    for dpid in range(2, 9):
        network.controller.disconnect(dpid)
    network.run(1)
    server.state = network.controller.state()
    expect(page.locator("#headline")).to_contain_text("No switch is connected")
    expect(page.locator("#counts")).to_contain_text("Links up, last seen")
    page.click('[data-tab="Links"]')
    figures = page.locator('#rows [data-title="Round trip"]:not(.nothing)').all_inner_texts()
    assert figures and all(figure.endswith(" ms (old)") for figure in figures)
    assert "backup" not in page.inner_text("#findings") and page.title().startswith("disconnected")


def test_a_refused_reload_is_shown(server, states, page):
    server.state = {**states[0], "config_error": f"config.yaml, line 3: {HOSTILE}"}
    expect(page.locator("#findings .bad")).to_contain_text(
        f"applies: config.yaml, line 3: {HOSTILE}"
    )


def test_a_tab_in_the_background_says_that_the_network_is_split(server, eventful, page):
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
    page.wait_for_timeout(600)
    server.state = eventful[1]
    expect(page).to_have_title("split · swaptree")


def test_what_would_need_the_controller_is_named(server, states, page):
    switches, links = select_each(page, "Switches"), select_each(page, "Links")
    assert "its loss needs no controller" in switches["2"]["details"]
    assert "link needs no controller either" in links[states[0]["tree"][0]]["details"]
    assert "controller" not in page.inner_text("#findings")

    state = copy.deepcopy(states[0])
    state["switches"][1].update(protected=False, unprotected="no tag is free")
    state["swaps"][0].update(survives_second_failure=False, second_failure_note="a table is full")
    server.state = state
    expect(page.locator("#findings")).to_contain_text("1 switch needs the controller if lost: b.")
    expect(page.locator("#findings")).to_contain_text("if a second link fails too: a – b.")
    assert "none for its loss: no tag is free" in select_each(page, "Switches")["2"]["details"]
    assert "a table is full" in select_each(page, "Links")[state["tree"][0]]["details"]
    write_status(from_json(state), output := io.StringIO(), everything=True)
    assert "no tag is free" in output.getvalue() and "a table is full" in output.getvalue()


def test_links_that_only_shortest_paths_take_are_not_shown_as_spares(page, server):
    network = SimNetwork(load("leaf-spine:4x2"), Settings(paths="shortest"))
    server.state = network.announce()
    expect(page.locator("#canvas .link.path")).to_have_count(3)
    expect(page.locator("#canvas .link.spare")).to_have_count(0)
    expect(page.locator("#legend")).to_contain_text("shortest path")
    expect(page.locator("header")).to_contain_text("shortest paths")
    write_status(
        finish(network.controller.core.snapshot(network.now)),
        text := io.StringIO(),
        everything=True,
    )
    assert "paths shortest" in text.getvalue()
    assert text.getvalue().count("shortest path ") == 3
