import json
import re
import socket

import pytest

from swaptree_cli.main import main
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state.as_json import to_json
from swaptree_controller.core.values.slices import finish
from swaptree_controller.daemon.answers import standby_state
from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_lab.ovs.daemon import HTTP
from swaptree_lab.ovs.relay import Relay
from swaptree_topologies import load
from tests.needs import need
from tests.views.conftest import HOSTILE
from tests.views.looking import drawn, expect
from tests.views.serving import StateServer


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


def drag(page, x, y):
    page.mouse.down()
    page.mouse.move(x, y, steps=3)
    page.mouse.up()


@pytest.fixture(scope="module")
def shared_server():
    with StateServer(None) as server:
        yield server


@pytest.fixture
def server(shared_server, states, page):
    shared_server.state = states[0]
    page.goto(f"http://{shared_server.address}/")
    expect(page.locator("#status")).to_have_text("ready")
    expect(page.locator('#canvas .link.tree, #canvas .switch[data-id="1"]')).to_have_count(5)
    return shared_server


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


def test_the_keyboard_selects_and_keeps_its_place_through_a_failover(server, states, page):
    page.keyboard.press("/")
    page.keyboard.type("tree")
    page.get_by_role("button", name="Link", exact=True).click()
    page.keyboard.press("/")
    page.keyboard.press("Enter")
    expect(page.locator("#details h2")).to_have_text("a – b")
    expect(page.locator("#details")).to_contain_text("a ◇ d → c → b")
    page.keyboard.press("ArrowDown")
    server.state = states[1]
    expect(page.locator("#status")).to_have_text("degraded")
    expect(page.locator(":focus")).to_have_text("b – c")
    page.keyboard.press("Escape")
    assert not drawn(page, ".chosen")


def test_zooming_and_dragging_move_the_picture_and_select_nothing(server, page):
    def view():
        return [float(n) for n in page.get_attribute("#canvas > svg", "viewBox").split()]

    whole = view()
    page.locator("#canvas").press("+")
    closer = view()
    assert closer[2] < whole[2]
    page.locator("#canvas").press("0")
    assert view() == pytest.approx(whole, abs=1)
    whole = view()
    page.locator("#canvas").hover(position={"x": 5, "y": 50})
    drag(page, 500, 300)
    assert view()[:2] != whole[:2] and not drawn(page, ".chosen")


def test_a_dragged_switch_takes_its_links_along_and_stays_there(server, page):
    ends = """() => [...document.querySelectorAll("#canvas .line")].flatMap(line =>
        [0, line.getTotalLength()].map(at => line.getPointAtLength(at)))
        .filter(({x, y}) => {
            const node = document.querySelector('#canvas .switch[data-id="4"] rect');
            const box = node.getBoundingClientRect();
            const at = new DOMPoint(x, y).matrixTransform(node.ownerSVGElement.getScreenCTM());
            return at.x > box.left && at.x < box.right && at.y > box.top && at.y < box.bottom;
        }).length"""
    switch = page.locator('#canvas .switch[data-id="4"]')
    switch.locator("rect").hover()
    drag(page, 100, 150)
    box = switch.locator("rect").bounding_box()
    assert 0 < 100 - box["x"] < box["width"] and 0 < 150 - box["y"] < box["height"]
    assert page.evaluate(ends) == 4 and not drawn(page, ".chosen")
    shift = switch.get_attribute("transform")
    page.reload()
    expect(switch).to_have_attribute("transform", shift)
    page.click("#put-back")
    assert switch.get_attribute("transform") is None and page.evaluate(ends) == 4


def test_lists_sort_and_search_finds_a_host(server, eventful, page):
    server.state = eventful[0]
    for tab, words in [("Segments", "s1:5, s2:4"), ("Drains", "safe to unplug"), ("Risks", "s6")]:
        page.click(f'[data-tab="{tab}"]')
        expect(page.locator("#rows")).to_contain_text(words)
    page.click('[data-tab="Links"]')
    for end in "first", "last":
        page.get_by_role("button", name="Round trip").click()
        expect(getattr(page.locator("#rows tr"), end)).to_contain_text(re.compile("s1 – s6.*20.0"))
    page.fill("#filter", "0200.0000.0007")
    page.keyboard.press("Enter")
    expect(page.locator("#details h2")).to_have_text("02:00:00:00:00:07")
    assert drawn(page, ".chosen") == {"1"}


def test_a_split_is_said_first_and_a_blocked_port_says_why(server, eventful, page):
    server.state = eventful[1]
    expect(page.locator("#status")).to_have_text("split")
    expect(page.locator("#headline")).to_contain_text("split in 2 parts: s4, s5 are cut off")
    expect(page.locator("#canvas .switch")).to_have_count(6)
    assert drawn(page, ".cut-off") == {"4", "5"}
    page.locator("#headline").get_by_role("button", name="s4").click()
    expect(page.locator("#details")).to_contain_text("passes no probes")


def test_an_empty_page_says_how_to_connect_a_switch(server, states, page):
    server.state = to_json(finish(standby_state(Settings(), [])))
    expect(page.locator("#headline")).to_have_text("No switch has connected yet.")
    expect(page.locator("#findings")).to_contain_text("swaptree attach")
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
    expect(findings).to_contain_text("1 link shares a risk with the only backups: a – b.")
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
    expect(page.locator("#offline")).to_contain_text("No answer from the controller")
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
