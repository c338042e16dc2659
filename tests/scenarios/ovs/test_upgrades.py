"""A new daemon takes over the rules of earlier releases, on Open vSwitch."""

import pytest

from swaptree_lab.ovs import Daemon, Network
from swaptree_lab.trials import KINDS
from swaptree_topologies import load
from tests.scenarios import old_rules
from tests.scenarios.ovs.support import CONFIG, UNICAST, check_all_talk, traffic, tree_links

THEIRS = ("table=0,priority=100,udp,tp_dst=69,actions=goto_table:158", "table=158,actions=drop")


@pytest.mark.parametrize("name", [old_rules.SWAPPED, *old_rules.STEPS])
def test_a_new_daemon_takes_over_the_rules_of_an_older_release(name):
    with Network(load("grid:2x3")) as network:
        network.cut(0)
        for switch, lines in old_rules.dump(name).items():
            groups = [line for line in lines if line.startswith("group_id")]
            flows = [*lines[len(groups) :], *(THEIRS if switch == "s5" else ())]
            for command, rules in ("add-groups", groups), ("add-flows", flows):
                network.ofctl(command, switch, network.write("rules", "\n".join(rules) + "\n"))
        network.run("ovs-appctl", "revalidator/purge")
        check_all_talk(network)
        with traffic(network, lossless=UNICAST if name == old_rules.SWAPPED else KINDS):
            daemon = Daemon(network, CONFIG)
            daemon.wait_until(lambda s: s["status"] == "degraded" and s["hosts"] == 6)
            daemon.wait_until(lambda state: tree_links(network, state) == [1, 2, 3, 5, 6])
            network.repair(0)
            daemon.wait_ready()
        check_all_talk(network)
        assert "table=44," not in network.ofctl("dump-flows", "s5")
        theirs = network.ofctl("dump-flows", "s5", "table=158", "--no-stats")
        assert theirs.split() == ["table=158,", "actions=drop"]
