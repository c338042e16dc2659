import re
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml

from swaptree_cli.main import main
from swaptree_controller.config import Address, Config, ConfigError, parse_address, read_config
from swaptree_controller.core.links import End
from swaptree_controller.core.settings import Limits, LinkName, LinkWeight, Settings, Timers

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "deploy" / "swaptree.yaml"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_text(text, encoding)
        return read_config(tmp_path / "c.yaml")

    return read


def test_an_empty_file_gives_the_defaults(read):
    assert read("") == read("timers:\nlinks:\nswitches:\n") == Config()


def test_the_example_means_what_it_says():
    assert read_config(EXAMPLE) == Config(
        Settings(
            root=1,
            names={1: "core-a", 2: "core-b", 3: "library", 42: "gym"},
            weights=(LinkWeight(1, 3, 2.5), LinkWeight(1, 2, 1, 49), LinkWeight(1, 2, 4, 50)),
            reference_mbps=100000,
        ),
        listen=Address("127.0.0.1", 6653),
        allowed=frozenset({1, 2, 3, 42}),
    )


def test_check_says_when_it_assumed_the_encoding(read, tmp_path, capsys):
    assert read("log: text\nswitches: {1: Zürich}", "cp1252").settings.names == {1: "Zürich"}
    assert main(["check", str(tmp_path / "c.yaml")]) == 0
    assert "c.yaml: line 2 is not UTF-8" in capsys.readouterr().err


def test_a_name_that_only_looks_the_same_is_explained(read):
    with pytest.raises(ConfigError, match=r"line 2: .*accents are encoded differently"):
        read("switches: {1: Z\u00fcrich}\nroot: Zu\u0308rich")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    assert read(EXAMPLE.read_text().replace("\n", "\r\n"), encoding) == read_config(EXAMPLE)


def test_every_timer_and_limit_of_the_core_can_be_set(read):
    timers, limits = (
        {name: 2 * value for name, value in asdict(defaults).items()}
        for defaults in (Timers(), Limits())
    )
    settings = read(yaml.safe_dump({"timers": timers, "limits": limits})).settings
    assert (asdict(settings.timers), asdict(settings.limits)) == (timers, limits)


def test_the_docs_give_every_timer_and_limit_with_its_default():
    page = (ROOT / "docs" / "configuration.md").read_text()
    documented = {k: float(v) for k, v in re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \|", page)}
    keys = "switch_timeout", "solve_timeout", "send_queue_bytes"
    own = {key: getattr(Config, key) for key in keys}
    assert documented == {**asdict(Timers()), **asdict(Limits()), **own}


@pytest.mark.parametrize(
    "typed", ["26", "026", "0x1a", "0X1A", "000000000000001a", "00:00:00:00:00:00:00:1a", "no"]
)
def test_the_ways_to_write_a_switch(read, typed):
    assert read(f"switches: {{26: no}}\nroot: {typed}").settings.root == 26


def test_sixteen_digits_are_hexadecimal_as_open_vswitch_prints_them(read):
    assert read("root: 0000000000000010").settings.root == 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("criteron: weight", "line 1: unknown key 'criteron'; did you mean 'criterion'?"),
        ("criterion: strech", "did you mean 'stretch'?"),
        ("timers:\n  holddown: 1", "line 2: unknown key 'holddown'; did you mean 'hold_down'?"),
        ("timers:\n  guard: -1", "line 2: 'guard' must be at least 0"),
        ("timers:\n  guard: 50km", "line 2: 'guard'"),
        ("timers:\n  host_age: 70000", "at most 65535"),
        ("timers:\n  hold_down: 60", "hold_down (60) is above hold_down_max (30)"),
        ("limits: {hosts: 0}", "'hosts' must be at least 1"),
        ("listen: 6653", "'6653' is not HOST:PORT"),
        ("http: localhost:80800", "port above 65535"),
        ("switches: {core: 1}", "'core' is not a datapath id"),
        ("switches: {1: a, 0x1: b}", "already has the name 'a'"),
        ("switches: {1: a, 2: a}", "switch 1 already has the name 'a'"),
        ('switches: {1: "a\\e[31m"}', "cannot be printed"),
        ("switches: {1: core}\nroot: cor", "did you mean 'core'?"),
        ("switches: {1: 2, 2: b}\nroot: 2", "write 0x1 for the first or 0x2 for the second"),
        ("root: 1000000000000010", "could be decimal or hexadecimal"),
        ("root: 0x10000000000000000", "longer than 64 bits"),
        ("allowed: []", "lists no switch"),
        ("links: [[1, 2]]", "write a link as [a, b, weight]"),
        ("links: [[1, 1, 2]]", "the same switch"),
        ("links: [[1, 2, 0]]", "must be above 0"),
        ("links: [[1, 2, .nan]]", "'.nan'"),
        ("links:\n- [1, 2, 1]\n- [2, 1, 3]", "line 3: line 2 already weighs this link"),
        ("tls: {certificate: a, key: b}", "the key 'ca' is missing"),
        ("tls: {certificate: a, key: b, ca: c}", "No such file"),
        ("tls: {certificate: c.yaml, key: c.yaml, ca: c.yaml}", "not a PEM certificate"),
        ("cluster: {etcd: 'http://a', user: b}", "'user' and 'password_file' go together"),
        ("cluster: {etcd: 'http://a', user: b, password_file: c}", "No such file"),
        ("- a list", "must be a mapping"),
        ("links: [", "line"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        read(text)


def test_a_key_must_belong_to_its_certificate(read, certificates):
    assert read("tls: {certificate: controller.pem, key: controller.key, ca: ca.pem}").tls
    with pytest.raises(ConfigError, match="its private key"):
        read("tls: {certificate: controller.pem, key: switch.key, ca: ca.pem}")
    with pytest.raises(ConfigError, match="holds no PEM certificate"):
        read("tls: {certificate: controller.pem, key: controller.key, ca: ca.key}")


@pytest.mark.parametrize("text", ["127.0.0.1:6653", "[::1]:0", "localhost:80"])
def test_an_address_prints_as_it_was_typed(text):
    assert str(parse_address(text)) == text


def test_check_lists_every_mistake_in_order(tmp_path, capsys):
    path = tmp_path / "c.yaml"
    path.write_text("log: xml\nlinks:\n  - [1, 2, x]\n  - [1, 3, -1]\ncriterion: best\nhtp: off\n")
    assert main(["check", str(path)]) == 2
    assert re.findall(r"c\.yaml, line (\d)", capsys.readouterr().err) == list("13456")


def test_check_says_how_it_read_a_valid_file(capsys):
    assert main(["check", str(EXAMPLE)]) == 0
    assert "4 named, 4 allowed" in capsys.readouterr().out


def test_a_ports_flood_limit_takes_the_place_of_the_general_one(read):
    settings = read("flood_limit: 500\nports: [{switch: 1, port: 2, flood_limit: 20}]").settings
    assert [settings.flood_limit_of(End(1, port)) for port in (1, 2)] == [500, 20]
    assert read("").settings.flood_limit_of(End(1, 1)) is None


def test_vlans_and_ranges_of_ports_are_read(read):
    settings = read(
        """
        ports:
          - {switch: 3, port: 1-3, edge: true}
          - {switch: 3, port: [1, 3-4], vlan: 10}
          - {switch: 3, port: 2, vlans: [1, 3-4]}
          - {switch: 3, port: local, vlan: 2, vlans: [1]}
        """
    ).settings
    assert settings.edge_ports == {(3, 1), (3, 2), (3, 3)}
    access = dict.fromkeys([(3, 1), (3, 3), (3, 4)], (10, 0))
    assert settings.vlans == {**access, (3, 2): (0, 0b11010), (3, 0xFFFFFFFE): (2, 0b110)}


def test_risks_ports_and_drains_are_read(read):
    settings = read(
        """
        switches: {3: rack}
        links: [{a: 1, b: 2, weight: 2, risks: [duct, power]}, {a: 2, b: rack, risks: duct}]
        ports: [{switch: rack, port: 1, edge: true}, {switch: 3, port: 11, bond: srv}]
        drain: {links: [[1, 2], {a: 2, b: 3, b_port: 4}], switches: [rack]}
        """
    ).settings
    assert settings.weights == (LinkWeight(1, 2, 2),)
    assert settings.risks == {LinkName(1, 2): ("duct", "power"), LinkName(2, 3): ("duct",)}
    assert (settings.edge_ports, settings.bonds) == ({(3, 1)}, {(3, 11): "srv"})
    assert settings.drained_links == (LinkName(1, 2), LinkName(2, 3, None, 4))
    assert settings.drained_switches == (3,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ports: [{switch: 1, port: 2}]", "say what this port is"),
        ("ports: [{switch: 1, port: 2, bond: b}, {switch: 1, port: 2, bond: a}]", "already"),
        ("ports: [{switch: 1, port: 2, vlan: 3}, {switch: 1, port: 1-4, vlans: 5}]", "port 2's"),
        ("ports: [{switch: 1, port: 2, vlan: 4095}]", "4094"),
        ("ports: [{switch: 1, port: 2, vlans: []}]", "expected a VLAN id"),
        ("ports: [{switch: 1, port: 9-2, vlan: 3}]", "runs backwards"),
        ("ports: [{switch: 1, port: 1-99999999, vlan: 3}]", "at most 4096 ports"),
        ("ports: [{switch: 1, port: 1-2, bond: a}, {switch: 1, port: 2, vlan: 3}]", "same VLANs"),
        ("drain: {links: [1, 2]}", "write a link to drain as"),
        ("drain: {switches: [nobody]}", "neither a datapath id nor a name"),
    ],
)
def test_a_mistake_in_ports_or_drains_is_named(read, text, message):
    with pytest.raises(ConfigError, match=message):
        read(text)
