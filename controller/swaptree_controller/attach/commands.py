"""What an attached bridge's settings are, as words for ovs-vsctl."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from typing import NamedTuple

USUAL_TARGET = "tcp:127.0.0.1:6653"
PROTOCOL = "OpenFlow13"
DATAPATH_ID = "other_config:datapath-id"
ONE_TAG = ["--", "remove", "Open_vSwitch", ".", "other_config", "vlan-limit"]


class Setting(NamedTuple):
    column: str  # or column:key
    value: str
    otherwise: str

    def __str__(self) -> str:
        return f"{self.column}={self.value}"


NO_IN_BAND = Setting("other_config:disable-in-band", "true", "hidden flows can loop")
OUT_OF_BAND = Setting("connection_mode", "out-of-band", "hidden flows can loop")
BRIDGE = (
    Setting("fail_mode", "secure", "it floods on every port when the controller is away"),
    Setting("stp_enable", "false", "STP hides the links that it blocks"),
    Setting("rstp_enable", "false", "RSTP hides the links that it blocks"),
    NO_IN_BAND,
)
CONTROLLER = (
    OUT_OF_BAND,
    Setting("max_backoff", "1000", "it takes up to 8 s to find a restarted controller"),
)
_NO_PROBES = "the controller hears no probe"
_LOST_PROBES = "probes are dropped, and working links seem to fail"
# The controller's columns that are best empty, with their harmless value and what others do.
CONTROLLER_UNSET = (
    Setting("controller_rate_limit", "", _LOST_PROBES),
    Setting("controller_burst_limit", "", _LOST_PROBES),
    Setting("enable_async_messages", "true", _NO_PROBES),
    Setting("type", "primary", _NO_PROBES),
)


def bridge_words(bridge: str) -> list[str]:
    """For a new bridge, which is to speak no other version of OpenFlow."""
    return [*protocol_words(bridge), *_settings_words(bridge)]


def protocol_words(bridge: str) -> list[str]:
    """Not for a bridge whose `protocols` is empty: that means every version."""
    return ["--", "add", "bridge", bridge, "protocols", PROTOCOL]


def _settings_words(bridge: str) -> list[str]:
    return ["--", "set", "bridge", bridge, *map(str, BRIDGE)]


def controller_words(
    bridge: str, targets: Sequence[str], label: str = "c", kept: Sequence[str] = ()
) -> list[str]:
    """The bridge is to call these, beside the records `kept`. A command needs a `label` each."""
    rows = [f"@{label}_{number}" for number in range(len(targets))]
    words = []
    for row, target in zip(rows, targets):
        words += ["--", f"--id={row}", "create", "controller", f'target="{target}"']
        words += map(str, CONTROLLER)
    return [*words, "--", "set", "bridge", bridge, f"controller={','.join([*rows, *kept])}"]


def script(bridges: Sequence[str], targets: Sequence[str]) -> str:
    """Shell commands that attach bridges whose present settings are not known."""
    lines = [
        "# Run as root. A bridge forwards nothing until the controller has reached it,",
        "# so do not attach the one that you are logged in through.",
        "# swaptree ignores tag= and trunks= on ports: put VLANs and bonds in its config first.",
        _command(ONE_TAG),
    ]
    for bridge in bridges:
        its_id = f"$(ovs-vsctl get bridge {shlex.quote(bridge)} datapath_id)"
        pin = _command(["--", "set", "bridge", bridge])
        lines.append(f'{pin} other_config:datapath-id="{its_id}"')
        versions = f"$(ovs-vsctl get bridge {shlex.quote(bridge)} protocols)"
        lines.append(f'[ "{versions}" = "[]" ] || {_command(protocol_words(bridge))}')
        lines.append(_command([*_settings_words(bridge), *controller_words(bridge, targets)]))
    return "\n".join(lines)


def _command(words: Sequence[str]) -> str:
    quoted = ("\\\n    --" if word == "--" else shlex.quote(word) for word in words[1:])
    return " ".join(["ovs-vsctl", *quoted])
