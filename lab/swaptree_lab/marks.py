"""Actions in words, as a timeline marks them."""

from __future__ import annotations

from swaptree_lab.actions import Action, Do, name_links
from swaptree_lab.timeline import Mark
from swaptree_topologies import Topology

_FAULTS = {
    Do.CUT: "cut {}",
    Do.SILENCE: "silence {}",
    Do.LOSE_LIVENESS: "silence {} under BFD",
    Do.SWITCH_OFF: "switch {} off",
    Do.HANG: "hang {}",
    Do.RECONNECT: "reconnect {}",
    Do.PAUSE: "stop the controller",
    Do.KILL: "kill the controller",
    Do.END_LEADER: "end the leader",
    Do.KILL_LEADER: "kill the leader",
    Do.FREEZE_LEADER: "freeze the leader",
    Do.STOP_ETCD: "stop etcd",
}
_REPAIRS = {
    Do.REPAIR: "repair {}",
    Do.SWITCH_ON: "switch {} on",
    Do.WAKE: "wake {}",
    Do.RESUME: "continue the controller",
    Do.START: "start the controller",
    Do.REVIVE: "revive the cluster",
}
_OTHERS = {
    Do.SHAPE: "shape {}",
    Do.DRAIN: "drain {}",
    Do.UNDRAIN: "undrain {}",
    Do.RUN: "run {}",
    Do.SPAWN: "start {}",
}


def mark(topology: Topology, action: Action, time: float) -> Mark | None:
    """None for waiting, and for the lab's own preparations."""
    for kind, phrases in ("fault", _FAULTS), ("repair", _REPAIRS), ("other", _OTHERS):
        if action.do in phrases:
            subject = action.command or name_links(topology, action.links) or action.switch
            if action.links and action.switch:
                subject = f"{subject} from {action.switch}"
            return Mark(time, phrases[action.do].format(subject), kind)
    return None
