import shutil
from contextlib import ExitStack, closing

import pytest

from benchmarks.scale_daemon import Daemon
from benchmarks.scale_switches import FakeNetwork
from swaptree_lab.ovs import Network, why_unavailable
from swaptree_topologies import load
from tests.daemon.support import QUICK, RING, make_certificate
from tests.needs import need


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def start(tmp_path, cleanup):
    return lambda config=QUICK, flags=(): cleanup(Daemon(tmp_path, config, flags))


@pytest.fixture
def start_ring(start, cleanup):
    """A daemon, ready, with a ring of four fake switches."""

    def start_ring(config=QUICK, flags=(), edges=RING):
        daemon, network = start(config, flags), cleanup(FakeNetwork(edges, host_ports=2))
        network.connect(daemon.address)
        daemon.wait_for_status("ready")
        return daemon, network

    return start_ring


@pytest.fixture
def open_vswitch(cleanup):
    need(why_unavailable() is None, why_unavailable())
    return lambda name, **options: cleanup(Network(load(name), **options))


@pytest.fixture
def certificates(tmp_path):
    need(shutil.which("openssl"), "the openssl command is not installed")
    for name, signer in [("ca", None), ("controller", "ca"), ("switch", "ca"), ("stranger", None)]:
        make_certificate(tmp_path, name, signer)
    return tmp_path
