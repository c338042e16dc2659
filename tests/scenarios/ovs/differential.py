"""Send the same random frames through swaptree and through Open vSwitch's own switching."""

import random
import time
from collections import Counter
from contextlib import contextmanager

from swaptree_controller.core.datapath.header import split
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.ovs.capture import arrivals, host_sockets

# With no tag and 4095, these make eight addresses a port, of which every switch is told at once.
VLANS = (1, 10, 2047, 2049, 4081, 4094)
MULTICAST, NOBODY = 0x01005E000063, 0x060000000009
ORACLE = "oracle"


def random_ports(rng, count):
    """Each port's `vlan` and `vlans`. Every kind of port occurs."""
    few = [10, 2049, rng.choice(VLANS)]
    kinds = [
        lambda: {"vlan": rng.choice(few)},
        lambda: {"vlans": sorted({*rng.sample(VLANS, 3), rng.choice(few)})},
        lambda: {"vlan": rng.choice(few), "vlans": sorted({*rng.sample(VLANS, 3), 10})},
        lambda: {"vlan": few[0]},
        dict,
    ]
    ports = [kinds[number % len(kinds)]() for number in range(count)]
    rng.shuffle(ports)
    return ports


def columns(port):
    """The same port, as Open vSwitch's database has it."""
    words = [f"tag={port['vlan']}"] if "vlan" in port else []
    if "vlans" in port:
        words.append(f"trunks={','.join(map(str, port['vlans']))}")
    return words + ["vlan_mode=native-untagged"] * (len(port) == 2)


class Twins:
    """Each of the network's hosts gets a twin on one ordinary bridge, with the same VLANs."""

    def __init__(self, network, seed):
        self.network, self.rng = network, random.Random(seed)
        self.hosts = list(network.hosts)
        self.ports = dict(zip(self.hosts, random_ports(self.rng, len(self.hosts))))
        self.macs = {host: 0x02AA00000000 + number for number, host in enumerate(self.hosts)}
        self.numbers = iter(range(1 << 16))
        kind = "system" if network.kernel else "netdev"
        words = ["--", "add-br", ORACLE, "--", "set", "bridge", ORACLE, f"datapath_type={kind}"]
        for host in self.hosts:
            network.add_host(self.twin(host), network.topology.switches[0])
            interface = network.hosts[self.twin(host)].port.interface
            words += ["--", "del-port", interface]
            words += ["--", "add-port", ORACLE, interface, *columns(self.ports[host])]
        network.vsctl(*words)

    @contextmanager
    def plugged_in(self):
        """Sockets for hosts and twins. The network forgets the twins, which are not its own."""
        with host_sockets(self.network) as sockets:
            for host in self.hosts:
                del self.network.hosts[self.twin(host)]
            yield sockets

    @staticmethod
    def twin(host):
        return f"twin of {host}"

    @property
    def config(self):
        places = {host: self.network.hosts[host].port for host in self.hosts}
        return [
            {"switch": places[host].dpid, "port": places[host].number, **port}
            for host, port in self.ports.items()
            if port
        ]

    def greet(self, sockets, daemon, quiet=0.15):
        """After this, both sides know every host in each of its VLANs."""
        tags = [[], [4095], *([vlan] for vlan in VLANS)]
        frames = [self._frame(host, BROADCAST, one, 46) for host in self.hosts for one in tags]
        self.compare(sockets, frames, quiet)
        rows = self.network.run("ovs-appctl", "fdb/show", ORACLE).stdout.count("02:aa:")

        def has_learned(state):
            known = sum(row["mac"].startswith("02:aa:") for row in state["host_table"])
            return known == rows and state["status"] == "ready"

        daemon.wait_until(has_learned, 200 * quiet)
        time.sleep(2 * quiet)

    def random_frames(self, count):
        return [self._random_frame() for _ in range(count)]

    def _random_frame(self):
        rng, host = self.rng, self.rng.choice(self.hosts)
        port = self.ports[host]
        own = [*port.get("vlans", ()), port.get("vlan", 10)]
        vlan = rng.choice([0, rng.choice(VLANS), 4095, *rng.choices(own, k=4)])
        # A tag with neither an id nor a priority stays on between ports that have no VLANs.
        outer = rng.choice([1, 5, 7] if not (vlan or port) else [0, 0, 5, 7]) << 13 | vlan
        inner = rng.choice([0, 7 << 13]) | rng.choice(VLANS)
        tags = rng.choice([[], [], [outer], [outer], [outer], [outer, inner]])
        peer = self.macs[rng.choice([one for one in self.hosts if one != host])]
        address = rng.choice([BROADCAST, MULTICAST, NOBODY, peer, peer])
        size = rng.choice([46, 46, 1500 - 4 * len(tags[1:])])
        host, frame = self._frame(host, address, tags, size)
        if tags and size == 46 and rng.random() < 0.15:
            frame = frame[:12] + b"\x88\xa8" + frame[14:]
        return host, frame

    def _frame(self, host, address, tags, size):
        payload = next(self.numbers).to_bytes(2, "big").ljust(size, b"\0")
        return host, ethernet(address, self.macs[host], payload, vlans=tags)

    def compare(self, sockets, frames, quiet=0.15, timeout=3):
        """Both sides must deliver the same frames to the same hosts. Returns how many."""
        ours, theirs, twins = Counter(), Counter(), {self.twin(one): one for one in self.hosts}

        def collect(seconds):
            until = [time.monotonic() + seconds]  # the controller's probes do not put it off
            for host, frame in arrivals(sockets, lambda: max(0, until[0] - time.monotonic())):
                if split(frame)[0].source in self.macs.values():
                    until[0] = time.monotonic() + seconds
                    if host in twins:
                        theirs[twins[host], remarked(frame, sent)] += 1
                    else:
                        ours[host, frame] += 1

        sent = {number_of(frame): frame for _, frame in frames}
        for host, frame in frames:
            for sender in (host, self.twin(host)):
                sockets[sender].send(frame)
            collect(quiet / 100)
        deadline = time.monotonic() + timeout
        collect(quiet)
        while ours != theirs and time.monotonic() < deadline:
            collect(quiet)
        senders = {number_of(frame): host for host, frame in frames}
        differences = [
            f"{side}: {sent[number][:24].hex()} from {self.ports[senders[number]]} "
            f"reaches {self.ports[host]} as {frame[:24].hex()}"
            for side, extra in [("only ours", ours - theirs), ("only theirs", theirs - ours)]
            for host, frame in extra
            if (number := number_of(frame)) in sent
        ]
        assert ours == theirs, "\n".join(differences[:12])
        return sum(ours.values())


def number_of(frame):
    return split(frame)[1][2:4]


def remarked(frame, sent):
    """Priority 7 becomes 6 in the VLANs from 2048 up. An inner tag is never touched."""
    header, body = split(frame)
    if not header.tags or header.tags[0] & 0xE800 != 0xE800:
        return frame
    before = split(sent.get(number_of(frame), frame))[0].tags
    if len(header.tags) < len(before):
        return frame
    return header._replace(tags=(header.tags[0] - (1 << 13), *header.tags[1:])).pack() + body
