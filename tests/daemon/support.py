import subprocess
import time

from swaptree_lab.ovs import Stream

QUICK = "timers: {settle: 0.2, hold_down: 0.1, switch_timeout: 2}\n"
RING = [(1, 2), (2, 3), (3, 4), (4, 1)]


def eventually(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def connected(state):
    return [switch["dpid"] for switch in state["switches"] if switch["connected"]]


def fail_over(daemon, network, avoiding=None):
    """Cut a tree link of fake switches, and see the table's swap link take its place."""
    state = daemon.state()
    ends = {link["id"]: (link["a"]["dpid"], link["b"]["dpid"]) for link in state["links"]}
    swap = next(s for s in state["swaps"] if s["swap"] and avoiding not in ends[s["link"]])
    network.set_link(swap["link"], False)
    daemon.wait(lambda: len(daemon.state()["failovers"]) > len(state["failovers"]))
    assert daemon.state()["failovers"][0]["swap"] == swap["swap"]
    return swap


def fail_over_for_real(daemon, network):
    """The same on Open vSwitch, under traffic."""
    swap = next(swap for swap in daemon.state()["swaps"] if swap["swap"])
    index = {network.link_id(number): number for number in range(len(network.links))}
    a, b = (port.switch for port in network.links[index[swap["link"]]])
    network.announce()
    network.start_streams([Stream(a, b, 0.005), Stream(a, None, 0.005)])
    network.cut(index[swap["link"]])
    state = daemon.wait_until(lambda state: state["status"] == "degraded" and state["failovers"])
    assert not any(reception.duplicates for reception in network.stop_streams())
    assert state["active_swaps"] == [swap["swap"]]
    assert index[swap["swap"]] in network.trace(a, b)
    assert network.exchange([(a, None)])[0] == {host: 1 for host in network.hosts if host != a}


def make_certificate(folder, name, signer=None):
    """Writes NAME.key and NAME.pem. Without a signer, it is an authority."""
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if signer:
        command += ["-CA", f"{signer}.pem", "-CAkey", f"{signer}.key"]
        command += ["-addext", "basicConstraints=CA:FALSE"]
        command += ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
