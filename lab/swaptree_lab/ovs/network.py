"""Bridges, cables and hosts, and the ways to break them."""

from __future__ import annotations

import json
import re
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from swaptree_controller.attach import bridge_words, controller_words
from swaptree_lab.errors import LabError
from swaptree_lab.hosts import HostVlans, further_hosts
from swaptree_lab.load import Load, Throughput
from swaptree_lab.ovs import frames, linux
from swaptree_lab.ovs.cables import Cables, Port, bring_up
from swaptree_lab.ovs.hangs import Hangs
from swaptree_lab.ovs.namespace import FILES, Namespace, Process
from swaptree_lab.quality import Allowance, Quality, is_imperfect
from swaptree_lab.streams import Reception, Stream
from swaptree_topologies import Link, Topology
from swaptree_topologies.documents import suggestion

OPENFLOW = ("127.0.0.1", 6653)
CONTROLLER = "tcp:{}:{}".format(*OPENFLOW)
_WARM_UP = 0.2
_IDLE_QUEUE = 5  # frames: streams and probes never leave the queues quite empty


class Host(NamedTuple):
    mac: bytes
    ip: str
    port: Port
    namespace: str


def _listed(targets: str | Sequence[str]) -> list[str]:
    return [targets] if isinstance(targets, str) else list(targets)


class Network:
    """A topology built of real switches, with one host on port 1 of each, named as its switch.

    The topology's own hosts take the ports after the links.
    Datapath ids count from 1 in the topology's order, and so do each switch's ports. A link is
    its index in `links`. The bridges call `controller`, an Open vSwitch target on the private
    loopback interface; with None they are ordinary switches that run RSTP. Links have the
    topology's rates, delays and losses. `kernel` chooses the kernel datapath.
    """

    def __init__(
        self,
        topology: Topology,
        controller: str | Sequence[str] | None = CONTROLLER,
        *,
        ipv6: bool = False,
        kernel: bool = False,
    ) -> None:
        if kernel and not linux.has_kernel_datapath():
            raise LabError("Open vSwitch's kernel module is not loaded: sudo modprobe openvswitch")
        self.kernel = kernel
        self.topology = topology
        self.dpids = {switch: dpid for dpid, switch in enumerate(topology.switches, 1)}
        self.hosts: dict[str, Host] = {}
        self._vlans = HostVlans(topology)
        self._controller = controller
        self._ipv6 = ipv6
        self._ports_used: Counter[str] = Counter()
        self._loader: Process | None = None
        self._congested = False
        self._inside = Namespace()
        self._cables = Cables(self._inside)
        self.hangs = Hangs(self._inside, self._cables)
        self.links = self._cables.ends
        try:
            self._start_open_vswitch()
            ports = self._make_hosts({switch: switch for switch in topology.switches})
            ports += self._make_links(topology.links)
            if further := further_hosts(topology):
                ports += self._make_hosts({host.name: host.switch for host in further})
            bridges = [word for switch in self.dpids for word in self._new_bridge(switch)]
            self.vsctl("init", *bridges, *self._new_ports(ports))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Network:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._inside.close()

    def bridge(self, switch: str) -> str:
        return f"s{self.dpids[switch]}"

    def link_id(self, link: int) -> str:
        """The controller's name for a link."""
        ends = sorted((port.dpid, port.number) for port in self.links[link])
        return "-".join(f"{dpid}:{number}" for dpid, number in ends)

    # Programs

    def run(
        self, *argv: object, host: str | None = None, check: bool = True, timeout: float = 120
    ) -> subprocess.CompletedProcess[str]:
        """Run a program to its end, beside the switches or on a host."""
        return self._inside.run(argv, self._namespace(host), check=check, timeout=timeout)

    def spawn(
        self, *argv: object, host: str | None = None, env: Mapping[str, str] | None = None
    ) -> Process:
        return self._inside.spawn(argv, self._namespace(host), env)

    def vsctl(self, *words: object) -> str:
        return self.run("ovs-vsctl", *words).stdout

    def ofctl(self, command: str, switch: str, *words: object) -> str:
        return self.run("ovs-ofctl", "-OOpenFlow13", command, self.bridge(switch), *words).stdout

    def write(self, name: str, text: str) -> str:
        """Write a file that only the inside sees, and return its path there."""
        self._inside.call("write", f"{FILES}/{name}", text)
        return f"{FILES}/{name}"

    def tcp_socket(self, host: str | None = None) -> socket.socket:
        return self._inside.socket(socket.AF_INET, socket.SOCK_STREAM, self._namespace(host))

    # Faults. Those that return a time return the Unix time at which they took hold.

    def cut(self, *links: int) -> float:
        """Both ends lose their carrier."""
        return self._cables.cut(links)

    def silence(self, *links: int, sender: str | None = None) -> float:
        """Drop every frame, or those that switch `sender` sends. The carrier stays."""
        return self._cables.silence(links, sender)

    def repair(self, *links: int) -> float:
        """Undo `cut` and `silence`."""
        return self._cables.repair(links)

    def shape(self, link: int, quality: Quality) -> None:
        """Change a link that the topology gave a rate, a delay or a loss."""
        self._cables.shape(link, quality)

    def set_bfd(self, link: int, interval_ms: int | None) -> None:
        """Run BFD on a link, or with None stop it."""
        enable = "false" if interval_ms is None else "true"
        settings = [f"bfd:enable={enable}"]
        if interval_ms is not None:
            settings += [f"bfd:min_tx={interval_ms}", f"bfd:min_rx={interval_ms}"]
        commands = (["--", "set", "interface", p.interface, *settings] for p in self.links[link])
        self.vsctl(*(word for command in commands for word in command))

    def set_controller(self, switch: str, target: str | Sequence[str] | None = CONTROLLER) -> None:
        """Change whom a switch calls. To or from None, Open vSwitch also wipes its rules."""
        if target is None:
            self.vsctl("del-controller", self.bridge(switch))
        else:
            self.vsctl(*controller_words(self.bridge(switch), _listed(target)))

    def reconnect(self, switch: str) -> None:
        """The switch hangs up on its controller and calls again. Its rules stay."""
        self.run("ovs-appctl", "bridge/reconnect", self.bridge(switch))

    # Growth

    def add_link(self, a: str, b: str) -> int:
        """Plug in a new cable, which may join two ports of one switch."""
        self.vsctl(*self._new_ports(self._make_links([Link(a, b)])))
        return len(self.links) - 1

    def add_host(self, name: str, switch: str) -> None:
        if name in self.hosts:
            raise ValueError(f"there is a host {name!r} already")
        self.vsctl(*self._new_ports(self._make_hosts({name: switch})))

    def move_host(self, name: str, switch: str) -> None:
        """Plug a host into a new port. It says nothing until it is made to."""
        old, new = self.hosts[name].port, self._next_port(switch)
        self.vsctl("del-port", old.interface)
        rename = f"link set {old.interface} name {new.interface}"
        commands = [f"link set {old.interface} down", rename, f"link set {new.interface} up"]
        self._inside.batch("ip", commands)
        self.vsctl(*self._new_ports([new]))
        self.hosts[name] = self.hosts[name]._replace(port=new)

    # Traffic

    def packet_socket(self, host: str) -> socket.socket:
        """Sends whole frames from a host, and receives those that reach it from now on."""
        handle = self._inside.socket(socket.AF_PACKET, socket.SOCK_RAW, self._namespace(host))
        linux.prepare_for_capture(handle)
        handle.bind((frames.HOST_INTERFACE, frames.ETH_P_ALL))
        return handle

    def tap(self, place: str | int) -> socket.socket:
        """Receives all that passes a host's interface, or a link's second end, either way."""
        host = place if isinstance(place, str) else None
        interface = frames.HOST_INTERFACE if host else self.links[int(place)][1].interface
        handle = self._inside.socket(socket.AF_PACKET, socket.SOCK_RAW, self._namespace(host))
        linux.enlarge_receive_buffer(handle)
        linux.keep_tags(handle)
        linux.time_arrivals(handle)
        handle.bind((interface, frames.ETH_P_ALL))
        return handle

    def announce(self, *hosts: str) -> None:
        """These hosts, or all, send a gratuitous ARP so that the network learns them."""
        self._inside.call("announce", hosts or list(self.hosts))

    def exchange(
        self, probes: Sequence[tuple[str, str | None]], cut_off: Collection[tuple[str, str]] = ()
    ) -> list[Counter[str]]:
        """Send a frame for each (source, target or None for all), and count each host's copies.

        No time is spent waiting for the (source, host) pairs in `cut_off`.
        """
        return self._inside.call("exchange", probes, cut_off, self._transit())

    def trace(self, source: str, target: str) -> list[int]:
        """The links that one unicast frame really crosses, in order."""
        links = {port.interface: n for n, ports in enumerate(self.links) for port in ports}
        last = self.hosts[target].port.interface
        for _ in range(self._allowance().tries):
            entered, arrived = self._inside.call("trace", source, target, last, self._transit())
            if arrived:
                break
        return [links[interface] for interface in entered if interface in links]

    def start_streams(self, streams: Sequence[Stream]) -> None:
        self._inside.call("start_streams", streams)

    def unbroken(self, since: float) -> dict[tuple[Stream, str], float]:
        """For each stream and host, the seconds of frames that have last arrived without a gap.

        Only frames sent after `since`, a time on `time.monotonic`, count.
        """
        lossy = self._congested or self._allowance().lossy
        return self._inside.call("unbroken", since, self._transit(), lossy)

    def stop_streams(self, cut_off: Collection[tuple[Stream, str]] = ()) -> list[Reception]:
        """No time is spent waiting for frames in flight to the (stream, host) in `cut_off`."""
        return self._inside.call("stop_streams", cut_off, self._transit())

    def start_recording(self, stream: Stream) -> int:
        """Start a stream that is independent of all others, and return its number."""
        return self._inside.call("start_recording", stream)

    def stop_recording(
        self, number: int, cut_off: Collection[tuple[Stream, str]] = ()
    ) -> list[Reception]:
        return self._inside.call("stop_recording", number, cut_off, self._transit())

    def start_load(self, source: str, target: str, load: Load) -> None:
        """Returns once the load has filled the links, and counts from then on."""
        if self._loader is not None:
            raise ValueError("a load is running already")
        sender, receiver = self.hosts[source], self.hosts[target]
        for host, peer in (sender, receiver), (receiver, sender):
            # ARP would have to get through the very queue that the load fills.
            entry = f"{peer.ip} lladdr {peer.mac.hex(':')} dev {frames.HOST_INTERFACE}"
            self._inside.batch("ip", [f"neighbour replace {entry}"], host.namespace)
        order = json.dumps([sender.namespace, receiver.namespace, receiver.ip, load])
        self._loader = self.spawn(sys.executable, "-m", "swaptree_lab.ovs.loader", order)
        self._congested = load.fills(self._allowance().slowest_rate)
        self._loader.await_lines(1)
        time.sleep(_WARM_UP + self._transit())
        self._loader.send_signal(signal.SIGUSR1)

    def stop_load(self) -> Throughput:
        """Returns once the queues have drained."""
        loader, self._loader = self._loader, None
        if loader is None:
            raise ValueError("no load is running")
        if loader.stop():
            raise LabError(f"the load has failed: {loader.output()[-500:]}")
        deadline = time.monotonic() + 2 * self._transit()
        while self._cables.queued() > _IDLE_QUEUE and time.monotonic() < deadline:
            time.sleep(0.05)
        self._congested = False
        return Throughput(*json.loads(loader.output().splitlines()[-1]))

    def overflowed(self) -> int:
        """How many frames the switches have so far dropped for want of room to queue them."""
        sockets = self.run("ss", "--packet", "--all", "--memory", check=False).stdout
        return sum(map(int, re.findall(r",d([0-9]+)\)", sockets)))

    def _allowance(self) -> Allowance:
        return Allowance.of(self._cables.qualities.values(), len(self.dpids))

    def _transit(self) -> float:
        allowance = self._allowance()
        return allowance.transit + self._congested * allowance.queueing

    # Building

    def _start_open_vswitch(self) -> None:
        self.run("ovsdb-tool", "create", f"{FILES}/conf.db")
        quiet = ["--pidfile", "-vsyslog:off", "-vconsole:warn"]
        self.spawn("ovsdb-server", f"{FILES}/conf.db", f"--remote=punix:{FILES}/db.sock", *quiet)
        self.run(
            "ovsdb-client", "--timeout=20", "-vsyslog:off", "wait", "Open_vSwitch", "connected"
        )
        self.vsctl("--no-wait", "init")
        # Each turn of its loop allocates and frees a batch of buffers for every port.
        allocator = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=4096"}
        datapaths = [] if self.kernel else ["--disable-system"]
        self.vswitchd = self.spawn("ovs-vswitchd", *datapaths, *quiet, env=allocator)

    def _next_port(self, switch: str) -> Port:
        self._ports_used[switch] += 1
        return Port(switch, self.dpids[switch], self._ports_used[switch])

    def _make_hosts(self, switches: Mapping[str, str]) -> list[Port]:
        eth0 = frames.HOST_INTERFACE
        commands = []
        for name, switch in switches.items():
            number = len(self.hosts) + 1
            mac, ip = frames.Address.of_host(number)
            host = self.hosts[name] = Host(mac, ip, self._next_port(switch), f"h{number}")
            commands += [
                f"netns add {host.namespace}",
                f"link add {host.port.interface} type veth "
                f"peer name {eth0} address {mac.hex(':')} netns {host.namespace}",
                *bring_up(host.port.interface),
            ]
        self._inside.batch("ip", commands)
        for name in switches:
            host = self.hosts[name]
            commands = [f"address add {host.ip}/8 dev {eth0}", "link set lo up"]
            self._inside.batch("ip", [*commands, *bring_up(eth0, self._ipv6)], host.namespace)
            address = frames.Address(host.mac, host.ip)
            self._inside.call("attach", name, host.namespace, address, self._vlans.tags(name))
        return [self.hosts[name].port for name in switches]

    def _make_links(self, links: Sequence[Link]) -> list[Port]:
        ends = [(self._next_port(link.a), self._next_port(link.b)) for link in links]
        qualities = (Quality.of(link) if is_imperfect(link) else None for link in links)
        self._cables.lay((a, b, quality) for (a, b), quality in zip(ends, qualities))
        return [port for pair in ends for port in pair]

    def _new_bridge(self, switch: str) -> list[str]:
        """Open vSwitch's defaults, and then what `swaptree attach` sets."""
        bridge, dpid = self.bridge(switch), self.dpids[switch]
        words = ["--", "add-br", bridge, "--", "set", "bridge", bridge]
        words += [f"datapath_type={'system' if self.kernel else 'netdev'}"]
        # A fixed address gives spanning tree protocols the same root in every run.
        address = (b"\x02\xff" + dpid.to_bytes(4, "big")).hex(":")
        words += [f"other_config:datapath-id={dpid:016x}", f"other_config:hwaddr={address}"]
        if self._controller is None:
            return [*words, "rstp_enable=true", f"other_config:rstp-address={address}"]
        return [
            *words,
            *bridge_words(bridge),
            *controller_words(bridge, _listed(self._controller), bridge),
        ]

    def _new_ports(self, ports: Iterable[Port]) -> list[str]:
        host_ports = {host.port: name for name, host in self.hosts.items()}
        words = []
        for port in ports:
            words += ["--", "add-port", self.bridge(port.switch), port.interface]
            words += self._vlans.columns(host_ports[port]) if port in host_ports else []
            if self._controller is None:
                # RSTP is rapid only on links that it knows to be point-to-point.
                words += ["other_config:rstp-admin-p2p-mac=1"]
                if port in host_ports:
                    words += ["other_config:rstp-port-admin-edge=true"]
            words += ["--", "set", "interface", port.interface, f"ofport_request={port.number}"]
        return words

    def _namespace(self, host: str | None) -> str | None:
        if host is not None and host not in self.hosts:
            raise ValueError(f"there is no host {host!r}{suggestion(str(host), self.hosts)}")
        return None if host is None else self.hosts[host].namespace
