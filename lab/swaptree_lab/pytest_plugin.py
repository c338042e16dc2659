"""The `lab` fixture. Every pytest run loads this module, so it imports the lab only on use."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from swaptree_lab import Lab


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("swaptree").addoption(
        "--swaptree-backend",
        choices=["auto", "ovs", "sim"],
        default="auto",
        help="for the `lab` fixture. auto: Open vSwitch where it can run. ovs: fail where it "
        "cannot. sim: model switches, and skip the tests that ask for Open vSwitch.",
    )


@pytest.fixture
def lab(request: pytest.FixtureRequest) -> Iterator[Callable[..., Lab]]:
    """Call it as `swaptree_lab.Lab` to build a network, which lasts until the test ends."""
    from swaptree_lab import Lab
    from swaptree_lab.backends import why_no_ovs
    from swaptree_lab.library.arguments import needs_real_switches

    offered = request.config.getoption("--swaptree-backend")

    def show_logs(network: Lab) -> None:
        for title, text in network.logs().items():
            request.node.add_report_section("teardown", title, text)

    def build(topology: Any, **options: Any) -> Lab:
        if needs_real_switches(**options) and offered != "ovs":
            reason = "--swaptree-backend is sim" if offered == "sim" else why_no_ovs()
            if reason:
                pytest.skip(f"this test needs Open vSwitch: {reason}")
        if options.get("backend", "auto") == "auto":
            options["backend"] = offered
        network = networks.enter_context(Lab(topology, **options))
        networks.callback(show_logs, network)
        return network

    with ExitStack() as networks:
        yield build
