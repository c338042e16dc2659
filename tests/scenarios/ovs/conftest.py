import pytest

from swaptree_lab.ovs import why_unavailable
from tests.needs import need


@pytest.fixture(scope="session", autouse=True)
def open_vswitch():
    reason = why_unavailable()
    need(reason is None, reason)
