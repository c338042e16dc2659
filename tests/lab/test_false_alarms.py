"""The lab hears of a false alarm from the real daemon's log records."""

from swaptree_lab.daemon_config import Setup
from swaptree_lab.ovs import why_unavailable
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_topologies import load
from tests.daemon.support import eventually
from tests.needs import need


def test_a_failure_that_the_lab_did_not_cause_is_named():
    need(why_unavailable() is None, why_unavailable())
    with OvsTestbed(load("ring:3"), Setup()) as testbed:
        testbed.network.cut(0)
        (named,) = eventually(testbed._false_failures)
        assert all(switch in named for switch in testbed.topology.links[0][:2])
        assert " WARNING link " in testbed.log()
