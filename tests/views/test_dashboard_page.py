import json
import re
import socket

import pytest

from swaptree_lab.ovs import Daemon, Network, why_unavailable
from swaptree_lab.ovs.daemon import HTTP
from swaptree_lab.ovs.relay import Relay
from swaptree_topologies import load
from tests.needs import need
from tests.views.conftest import HOSTILE
from tests.views.serving import StateServer


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def drawn(page, selector):
    return set(page.locator(f"#canvas {selector}").evaluate_all("a => a.map(n => n.dataset.id)"))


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


@pytest.fixture(scope="module")
def shared_server():
    with StateServer(None) as server:
        yield server


@pytest.fixture
def server(shared_server, states, page):
    shared_server.state = states[0]
    page.goto(f"http://{shared_server.address}/")
    expect(page.locator("#canvas .link.tree")).to_have_count(4)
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
            assert drawn(page, ".best") == {plan["swap"]}
            assert drawn(page, ".link.related") == set(plan["cycle"])
            expect(page.locator("#details")).to_contain_text(f"stretch {plan['value']:.5g}")

            network.cut(link)
            expect(page.locator("#status")).to_have_text("degraded")
            assert drawn(page, ".failed") == {plan["link"]}
            assert drawn(page, ".swap") == {plan["swap"]}
            expect(page.locator("#details")).to_contain_text("Replaced by")
            row = page.locator("#failovers tr", has=page.locator(f'[data-link="{plan["link"]}"]'))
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
    for key in "Enter", "ArrowDown":
        page.keyboard.press(key)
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
    assert view() == whole
    page.locator('#canvas .switch[data-id="1"] rect').hover()
    page.mouse.down()
    page.mouse.move(500, 300, steps=3)
    page.mouse.up()
    assert view()[:2] != whole[:2] and not drawn(page, ".chosen")


def test_names_stay_text(server, page):
    page.locator("#links tr", has_text="bridge").click()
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
