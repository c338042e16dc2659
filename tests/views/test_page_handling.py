"""Keys, the pointer and fingers on the pages."""

import copy
import itertools
import re

import pytest

from swaptree_cli.main import main
from tests.views.looking import drawn, expect


def drag(page, x, y):
    page.mouse.down()
    page.mouse.move(x, y, steps=3)
    page.mouse.up()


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


def test_keys_work_wherever_the_focus_is(server, page):
    page.click("#headline")
    whole = page.get_attribute("#canvas > svg", "viewBox")
    page.keyboard.press("+")
    assert page.get_attribute("#canvas > svg", "viewBox") != whole
    names = page.locator("#rows td:first-child").all_inner_texts()
    for key, row in ("ArrowDown", 0), ("ArrowDown", 1), ("End", -1), ("ArrowUp", -2), ("Home", 0):
        page.click("#zoom-fit")
        page.keyboard.press(key)
        expect(page.locator("#details h2")).to_have_text(names[row])
    page.keyboard.type("/0+-")
    expect(page.locator("#filter")).to_have_value("0+-")


def test_the_order_holds_under_the_pointer(server, states, page):
    def load(rates):
        state = copy.deepcopy(states[0])
        for link, rate in zip(state["links"], rates):
            link["a_to_b"], link["b_to_a"] = {"bps": rate}, {"bps": 1}
        server.state = state
        expect(page.locator("#rows")).to_contain_text(f"{max(rates)} bit/s")

    def order():
        return page.locator("#rows tr").evaluate_all("rows => rows.map(row => row.dataset.id)")

    load(range(101, 107))
    page.get_by_role("button", name="Load").click()
    before = order()
    page.locator("#rows tr").first.hover()
    load(range(206, 200, -1))
    page.mouse.down()
    page.mouse.up()
    assert order() == before and drawn(page, ".chosen") == {before[0]}
    page.hover("#headline")
    expect(page.locator("#rows tr").first).to_have_attribute("data-id", before[-1])
    assert order() == before[::-1]


def test_addresses_sort_as_hexadecimal(server, states, page):
    macs = [f"02:00:00:00:00:{n:02x}" for n in (0x09, 0x0A, 0x10, 0x1F, 0x20, 0xA0)]
    hosts = [{"mac": mac, "vlan": None, "dpid": 1, "port": 1} for mac in reversed(macs)]
    server.state = {**states[0], "host_table": hosts}
    page.click('[data-tab="Hosts"]')
    expect(page.locator("#rows td:first-child")).to_have_text(macs)


def test_on_a_phone_a_swipe_scrolls_a_pinch_zooms_and_names_can_be_read(browser, tmp_path):
    assert main(["solve", "abilene", "--report", str(tmp_path / "net.html")]) == 0
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
    with browser.new_page(**phone) as page:
        page.goto((tmp_path / "net.html").as_uri())
        screen = page.context.new_cdp_session(page)

        def touch(*fingers):
            """Each finger goes from its start by its step, eight times."""
            frame = page.locator("#canvas").bounding_box()
            centre = complex(frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2)
            for n in range(9):
                places = [centre + start + n * step for start, step in fingers]
                points = [{"x": at.real, "y": at.imag, "id": i} for i, at in enumerate(places)]
                event = {"type": "touchMove" if n else "touchStart", "touchPoints": points}
                screen.send("Input.dispatchTouchEvent", event)
            screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

        def view():
            return [float(n) for n in page.get_attribute("#canvas > svg", "viewBox").split()]

        names = [x.bounding_box() for x in page.locator("#canvas .switch text:visible").all()]
        assert len(names) >= 9 and min(box["height"] for box in names) >= 11
        for a, b in itertools.combinations(names, 2):
            sizes = ("x", "width"), ("y", "height")
            assert any(a[at] + a[n] <= b[at] + 3 or b[at] + b[n] <= a[at] + 3 for at, n in sizes)

        whole = view()
        touch((-60, 15))
        assert view() == whole
        touch((-20, -5), (20, 5))
        assert view()[2] == pytest.approx(whole[2] / 3, rel=0.2)
        closer = view()
        touch((60j, -15j))
        page.wait_for_function("() => scrollY > 50")
        assert view() == closer and page.evaluate("visualViewport.scale") == 1
