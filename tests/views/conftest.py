import importlib.util
import shutil
from dataclasses import replace

import pytest

from swaptree_controller.core.settings import LinkName
from swaptree_lab.sim import SimNetwork
from swaptree_topologies import Link, Topology, load
from tests.needs import need
from tests.views.looking import expect
from tests.views.serving import StateServer

HOSTILE = '<img src=x onerror="document.title=1">[/b]'


@pytest.fixture(scope="session")
def states():
    """The real core's state, before and after a failover, on a square with awkward parts."""
    pairs = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 5), ("c", "d", 2)]
    links = tuple(Link(*link) for link in (*pairs, ("d", HOSTILE, 1)))
    network = SimNetwork(Topology("square", ("a", "b", "c", "d", HOSTILE), links))
    before = network.announce()
    network.cut(network.links[0])
    return before, network.settle()


@pytest.fixture(scope="session")
def eventful():
    """The real core's state on a ring of six, with all that an operator may look for."""
    network = SimNetwork(load("ring:6"))
    network.add_link(1, 3)
    network.add_ordinary_switch([1, 2])
    network.shape(network.link(1, 6), delay=0.01)
    network.announce()
    risks = {LinkName(1, 6): ("duct",), LinkName(5, 6): ("duct",)}
    settings = replace(network.controller.settings, risks=risks, drained_links=(LinkName(1, 3),))
    network.controller.reconfigure(settings)
    network.run(10)
    whole = network.settle()
    network.silence(network.link(3, 4))
    network.cut(network.link(5, 6))
    return whole, network.settle()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium and importlib.util.find_spec("playwright"), "Chromium and playwright")
    from playwright.sync_api import expect as any_expectation
    from playwright.sync_api import sync_playwright

    any_expectation.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A page that fails its test on a script error, or on a request that leaves the machine."""
    faults = []
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    here = ("http://127.0.0.1:", "file:", "data:")
    page.on("request", lambda request: request.url.startswith(here) or faults.append(request.url))
    yield page
    page.close()
    assert not faults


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
