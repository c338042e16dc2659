"""A private network of real Open vSwitch bridges and hosts, inside namespaces."""

from swaptree_lab.errors import LabError
from swaptree_lab.ovs.daemon import Daemon
from swaptree_lab.ovs.namespace import Process, why_unavailable
from swaptree_lab.ovs.network import Network
from swaptree_lab.streams import Reception, Stream

__all__ = ["Daemon", "LabError", "Network", "Process", "Reception", "Stream", "why_unavailable"]
