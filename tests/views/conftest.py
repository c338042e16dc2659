import importlib.util
import shutil

import pytest

from swaptree_lab.sim import SimNetwork
from swaptree_topologies import Link, Topology
from tests.needs import need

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


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium and importlib.util.find_spec("playwright"), "Chromium and playwright")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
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
