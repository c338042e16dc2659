"""Build a plan in Mininet and give its prompt.

This runs on the Python that has Mininet, so it may import only Mininet and the standard library.
"""

from __future__ import annotations

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from typing import Any

from mininet.cli import CLI
from mininet.link import TCLink
from mininet.log import error, output, setLogLevel, warn
from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController
from mininet.util import ipAdd, macColonHex

LINK_MTU = 1508  # a full-size frame with a host's tag and a detour's
FASTEST_MBIT = 1000  # that TCLink can limit a link to


class Controller(RemoteController):
    def checkListening(self) -> None:
        """Mininet's own check needs telnet, and sends the controller a stray letter."""
        try:
            socket.create_connection((self.ip, self.port), timeout=2).close()
        except OSError:
            warn(
                f"*** Nothing listens on {self.ip}:{self.port} yet. Start `swaptree run` in "
                "another terminal; the switches keep calling.\n"
            )


class Prompt(CLI):
    def __init__(self, net: Mininet, names: dict[int, str]) -> None:
        self.names = names
        super().__init__(net)

    def do_names(self, _line: str) -> None:
        """List each switch and host with the name that it has in the topology."""
        for number, name in self.names.items():
            output(f"s{number:<4} h{number:<4} {ipAdd(number):<12} {name}\n")

    def do_link(self, line: str) -> None:
        """Bring the links between two nodes up or down. A switch may go by its topology name.
        Usage: link NODE NODE up|down"""
        switches = {name: f"s{number}" for number, name in self.names.items()}
        try:
            words = shlex.split(line)
        except ValueError as cause:
            error(f"{cause}\n")
            return
        ends = [word if word in self.mn else switches.get(word, word) for word in words[:2]]
        super().do_link(" ".join(ends + words[2:]))


def has_netem() -> bool:
    trial = ["unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem"]
    return subprocess.run(trial, capture_output=True, check=False).returncode == 0


def leave_out_impossible(shapings: list[dict[str, Any]], userspace: bool) -> None:
    """Mininet would print an error for each link, or none at all."""
    if any(shapings) and not has_netem():
        warn(
            "*** This kernel has no netem, so the links get no delay, loss or queue length. "
            "`swaptree lab` needs none.\n"
        )
        for shaping in shapings:
            for option in "delay", "loss", "max_queue_size":
                shaping.pop(option, None)
    if too_fast := [shaping for shaping in shapings if shaping.get("bw", 0) > FASTEST_MBIT]:
        warn(f"*** Mininet cannot limit a rate above 1 Gbit/s, so {len(too_fast)} have no limit.\n")
        for shaping in too_fast:
            del shaping["bw"]
    if userspace and any("bw" in shaping for shaping in shapings):
        warn("*** On the userspace datapath, one full queue makes every switch drop frames.\n")


def build(net: Mininet, plan: dict[str, Any]) -> None:
    ip, port = plan["controller"]
    net.addController("c0", controller=Controller, ip=ip, port=port)
    datapath = "user" if plan["userspace"] else "kernel"
    for number, _ in plan["names"]:
        switch = net.addSwitch(
            f"s{number}", dpid=f"{number:x}", protocols="OpenFlow13", datapath=datapath, batch=True
        )
        host = net.addHost(f"h{number}", ip=f"{ipAdd(number)}/8", mac=macColonHex(2 << 40 | number))
        net.addLink(host, switch, port2=plan["host_port"])
        # The userspace datapath would pass on TCP and UDP checksums that nobody filled in.
        if plan["userspace"] and host.pexec("ethtool", "-K", host.intf().name, "tx", "off")[2]:
            warn(f"*** {host}: ethtool failed or is missing, so TCP and UDP will not work\n")
    leave_out_impossible([cable[-1] for cable in plan["cables"]], plan["userspace"])
    for a, a_port, b, b_port, shaping in plan["cables"]:
        link = net.addLink(f"s{a}", f"s{b}", a_port, b_port, TCLink if shaping else None, **shaping)
        for end in link.intf1, link.intf2:
            end.ifconfig("mtu", LINK_MTU)


def main() -> None:
    with os.fdopen(int(sys.argv[1])) as file:
        plan = json.load(file)
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        # As in a background job. The hosts would inherit that, and no command could be stopped.
        signal.signal(signal.SIGINT, lambda *_: None)
    setLogLevel("output")
    OVSSwitch.setup()  # exits with advice if Open vSwitch is not running
    net = Mininet(switch=OVSSwitch, controller=None)
    try:
        build(net, plan)
        net.start()
        output(
            f"*** {len(net.switches)} switches are up, each with a host. Try `names`, `pingall` "
            "and `link A B down`; `exit` removes it all.\n"
        )
        Prompt(net, dict(plan["names"]))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        for node in net.values():
            if node.waiting:  # Mininet cannot stop a node that is in the middle of a command
                node.sendInt()
                node.waitOutput()
        net.stop()


if __name__ == "__main__":
    main()
