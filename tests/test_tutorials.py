"""Type each tutorial's commands in a private network, and expect the output that it shows."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from swaptree_lab.ovs import Network, why_unavailable
from swaptree_topologies import Host, Topology, load
from tests.kernel.checks import Prompt
from tests.needs import need
from tests.test_docs import BLOCK, ROOT

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
TYPED = re.compile(r"^(\$ |mininet> |\^C)(.*)\n", re.MULTILINE)
# The log's clock, the times in its lines, and the lab's measured columns.
VARYING = re.compile(r"^\d{4}-\S+ \S+ |[\d.]+ ms\b|( +\d+){3}(?=( +\d+){2} +ok)", re.MULTILINE)


def blocks(page):
    return BLOCK.findall((ROOT / "docs" / page).read_text())


def steps(transcript):
    """Each prompt, what is typed at it, and the output that follows."""
    parts = TYPED.split(transcript)[1:]
    return zip(parts[::3], parts[1::3], parts[2::3])


def lines(text):
    return [" ".join(line.split()) for line in VARYING.sub("", text).splitlines() if line.strip()]


def shows(output, shown):
    """Whether the lines shown come in that order."""
    rest = iter(lines(output))
    return all(line in rest for line in lines(shown) if line != "...")


def await_output(process, shown):
    deadline = time.monotonic() + 30
    while not shows(process.output(), shown):
        assert time.monotonic() < deadline, process.output()
        time.sleep(0.1)


def shell(command):
    """Inside, we are root already."""
    return "env", f"PATH={PATH}", "sh", "-c", "exec " + command.removeprefix("sudo ")


@pytest.fixture
def machine():
    need(why_unavailable() is None, why_unavailable())
    with Network(Topology("placeholder", ("s1",), ())) as network:
        network.vsctl("del-br", "s1")
        yield network


def test_a_first_failover(machine):
    need(shutil.which("mn") and shutil.which("ethtool"), "Mininet and ethtool")
    for settings in "/proc/sys/fs", "/proc/sys/kernel":  # Mininet would raise the machine's limits
        machine.run("mount", "-n", "--bind", "-o", "ro", settings, settings)
    controller = mininet = None
    for language, block in blocks("tutorial-failover.md"):
        if language == "text" and controller:
            await_output(controller, block)
        for prompt, typed, shown in steps(block):
            if typed == "swaptree run":
                controller = machine.spawn(*shell(typed))
                await_output(controller, shown)
            elif prompt == "^C":
                assert controller.stop(signal.SIGINT) == 0
                await_output(controller, shown)
            elif typed.startswith("sudo "):
                mininet = Prompt(machine, shell(typed))
                await_output(mininet.process, shown)
            elif typed == "exit":
                machine.write("typed", "exit\n")
                assert mininet.process.wait(30) == 0
            else:
                output = machine.run(*shell(typed)).stdout if prompt == "$ " else mininet(typed)
                assert shows(output, shown), output + controller.output()
    assert controller.poll() == mininet.process.poll() == 0


def test_from_rstp_and_back():
    need(why_unavailable() is None, why_unavailable())
    page = (ROOT / "docs/rstp.md").read_text().partition("## A mixed network")[0]
    page = page.replace('"$(command -v swaptree)"', "swaptree")
    *typed_here, (_, rehearsal, its_output) = (
        step for _, block in BLOCK.findall(page) for step in steps(block)
    )

    def check(output, shown):
        for line in lines(shown):
            assert re.search(".*".join(map(re.escape, line.split("..."))), "\n".join(lines(output)))

    elsewhere = subprocess.Popen(shell(rehearsal), stdout=subprocess.PIPE, text=True)
    with elsewhere, Network(load("ring:3"), None) as ring:
        for _, typed, shown in typed_here:
            if typed == "swaptree run":
                ring.spawn(*shell(typed))
            else:
                done = ring.run(*shell(typed))
                check(done.stderr + done.stdout, shown)
            time.sleep(4)  # "a few seconds apart"
        ring.run("ping", "-c1", "-w10", ring.hosts["s3"].ip, host="s2")
        check(elsewhere.communicate(timeout=120)[0], its_output)
    assert elsewhere.returncode == 0


def test_from_a_file_to_a_report(tmp_path):
    need(why_unavailable() is None, why_unavailable())
    for language, block in blocks("tutorial-report.md"):
        if language == "csv":
            (tmp_path / "office.csv").write_text(block)
        for _, typed, shown in steps(block):
            done = subprocess.run(shell(typed), cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0 and shows(done.stdout, shown), done.stdout + done.stderr
    assert all(
        "depot" in (tmp_path / name).read_text() for name in ("office.html", "failover.html")
    )


def test_a_service_of_one_s_own_through_a_failover(tmp_path):
    need(why_unavailable() is None, why_unavailable())
    page = (ROOT / "docs/lab-python.md").read_text()
    for name, code in re.findall(r"as `(\w+\.py)`:\n\n```py\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(code)
    environment = {**os.environ, "PYTEST_PLUGINS": "swaptree_lab.pytest_plugin", "COLUMNS": "100"}
    ((_, typed, shown),) = steps(dict(BLOCK.findall(page))["console"])
    done = subprocess.run(
        shell(typed), cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and shows(done.stdout, shown), done.stdout + done.stderr
    plot = (tmp_path / "echo.html").read_text()
    assert plot.count('class="curve"') == 2 and "silence s" in plot and "repair s" in plot


def test_two_vlans_and_a_router(tmp_path):
    need(why_unavailable() is None, why_unavailable())
    page = BLOCK.findall((ROOT / "docs/vlans.md").read_text().partition("## Ports")[0])
    (tmp_path / "office.yaml").write_text(dict(page)["yaml"])
    lab, *commands = (
        step for language, block in page if language == "console" for step in steps(block)
    )
    done = subprocess.run(shell(lab[1]), cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and shows(done.stdout, lab[2]), done.stdout + done.stderr

    office = load(str(tmp_path / "office.yaml"))
    plain = replace(office, hosts=tuple(Host(host.name, host.switch) for host in office.hosts))
    with NamedNetwork(plain, controller=None) as network:
        for name in (host.name for host in office.hosts):
            network.name_port_after(name)
        for _, typed, shown in commands:
            command = shell(typed.replace("swaptree.yaml", "/run/swaptree.yaml"))
            shown = shown.replace("swaptree.yaml", "/run/swaptree.yaml")
            if typed.startswith("swaptree run"):
                await_output(network.spawn(*command), "INFO dashboard at http://127.0.0.1:8080/")
                continue
            deadline = time.monotonic() + 30 * (typed == "swaptree status")
            while not shows(output := network.run(*command, check=False).stdout, shown):
                assert time.monotonic() < deadline, output
        network.announce()
        desks, guests = network.exchange([("desk1", None), ("guest", None)])
        assert ({"router", "desk2"} <= desks.keys(), "guest" in desks) == (True, False)
        assert ("router" in guests, {"desk1", "desk2"} & guests.keys()) == (True, set())


class NamedNetwork(Network):
    def bridge(self, switch):
        return switch

    def name_port_after(self, host):
        port = self.hosts[host].port
        self.vsctl("del-port", port.interface)
        for words in (("down",), ("name", host, "up")):
            self.run("ip", "link", "set", port.interface, *words)
        number = f"ofport_request={port.number}"
        self.vsctl("add-port", port.switch, host, "--", "set", "interface", host, number)
