"""A standby that could not take over says so before it is needed. With a real etcd."""

import json
import shutil
import signal
import time
from base64 import b64encode
from contextlib import closing
from http.client import HTTPConnection

import pytest

from swaptree_lab.ovs.cluster import Cluster, Etcd, start_member, targets, why_no_cluster
from swaptree_lab.ovs.namespace import FILES
from tests.daemon.support import eventually
from tests.needs import need

ETCD = "127.0.0.1", 2379
URL = "http://{}:{}".format(*ETCD)


@pytest.fixture
def network(open_vswitch):
    need(why_no_cluster() is None, why_no_cluster())
    return open_vswitch("line:2", controller=targets(2))


def ask_etcd(network, path, token="", **body):
    with closing(HTTPConnection(*ETCD)) as connection:
        connection.sock = network.tcp_socket()
        connection.sock.connect(ETCD)
        headers = {"Authorization": token} if token else {}
        connection.request("POST", f"/v3/{path}", json.dumps(body), headers)
        return json.load(connection.getresponse())


def base64(text):
    return b64encode(text.encode()).decode()


def start_pair(network, **cluster):
    """The leader, and a standby that is ready."""
    config = {"cluster": {"etcd": [URL], **cluster}}
    first = start_member(network, 0, config)
    first.wait_until(lambda state: state["role"] == "leader")
    second = start_member(network, 1, config)
    for member in (first, second):
        wait_ready_to_take_over(member)
    return first, second


def wait_ready_to_take_over(member):
    member.wait_until(lambda s: s["cluster"]["takeover_ready"] and not s["role_warnings"], 30)
    assert "swaptree_takeover_ready 1.0" in member.get("/metrics")


def check_warns(member, words):
    """In the state, the metrics and the log."""
    state = member.wait_until(lambda s: any(words in text for text in s["role_warnings"]), 20)
    assert not state["cluster"]["takeover_ready"]
    assert "swaptree_takeover_ready 0.0" in member.get("/metrics")
    eventually(lambda: words in member.log())


def test_an_etcd_that_is_out_of_space_is_named_at_once(network):
    Etcd(network, ["--quota-backend-bytes=1000000"])
    leader, standby = start_pair(network)
    revision = ask_etcd(network, "kv/range", key=base64("x"))["header"]["revision"]
    time.sleep(1.2)
    assert ask_etcd(network, "kv/range", key=base64("x"))["header"]["revision"] == revision

    refusal = ask_etcd(network, "kv/put", key=base64("x"), value=base64("x" * 1_000_000))
    assert "space exceeded" in refusal["message"]
    for member in (leader, standby):
        check_warns(member, "it is out of space")
    assert leader.state()["role"] == "leader"

    leader.process.stop()
    standby.wait_until(lambda state: state["cluster"]["leader"] is None)
    (alarm,) = ask_etcd(network, "maintenance/alarm")["alarms"]
    ask_etcd(network, "maintenance/alarm", action="DEACTIVATE", **alarm)
    standby.wait_until(lambda state: state["role"] == "leader" and not state["role_warnings"])


def test_the_leader_carries_on_when_a_backup_brings_an_earlier_one_back(network):
    etcd = Etcd(network)
    earlier, later = start_pair(network, lease=60)
    etcd.stop()
    network.run("cp", "-a", f"{FILES}/etcd0", f"{FILES}/etcd1")
    earlier.wait_until(lambda state: not state["cluster"]["etcd_reachable"])
    etcd.start()
    wait_ready_to_take_over(earlier)
    earlier.process.stop()
    later.wait_until(lambda state: state["role"] == "leader")
    earlier.start()
    wait_ready_to_take_over(earlier)

    etcd.stop()
    earlier.wait_until(lambda state: not state["cluster"]["etcd_reachable"])
    etcd.start(empty=True)  # the next folder, which holds the backup
    name = later.state()["cluster"]["member"]
    earlier.wait_until(
        lambda s: s["cluster"]["etcd_reachable"] and s["cluster"]["leader"]["name"] == name, 30
    )
    assert later.state()["role"] == "leader"
    assert "standing by" not in later.log()


def test_an_etcd_with_no_json_gateway_is_told_its_setting(network):
    settings = {"data-dir": f"{FILES}/etcd", "listen-client-urls": URL}
    settings |= {"advertise-client-urls": URL, "listen-peer-urls": "http://127.0.0.1:2380"}

    def start_etcd(**more):
        path = network.write("etcd.yaml", json.dumps({**settings, **more}))
        return network.spawn(shutil.which("etcd"), "--config-file", path)

    etcd = start_etcd(**{"enable-grpc-gateway": False})  # 3.4's default, with a file
    member = start_member(network, 0, {"cluster": {"etcd": [URL]}})
    check_warns(member, "enable-grpc-gateway: true")
    etcd.stop(signal.SIGKILL)
    start_etcd(**{"enable-grpc-gateway": True})
    member.wait_until(lambda state: state["role"] == "leader" and not state["role_warnings"])


def test_an_etcd_with_auth_works_with_a_user_and_names_what_is_missing(network):
    etcd = Etcd(network, ["--bcrypt-cost=4"])
    login = {"user": "swaptree", "password_file": network.write("password", "sesame\n")}
    leader = start_member(network, 0, {"cluster": {"etcd": [URL], **login}})
    stranger = start_member(network, 2, {"cluster": {"etcd": [URL], "name": "other"}})
    leader.wait_until(lambda state: state["role"] == "leader")
    for name in ("root", "swaptree"):
        ask_etcd(network, "auth/user/add", name=name, password="sesame")
        ask_etcd(network, "auth/role/add", name=name)
        ask_etcd(network, "auth/user/grant", user=name, role=name)
    prefix = {"key": base64("/swaptree/default/"), "range_end": base64("/swaptree/default0")}
    ask_etcd(network, "auth/role/grant", name="swaptree", perm={"permType": "READ", **prefix})
    ask_etcd(network, "auth/enable")
    check_warns(stranger, "set 'user' and 'password_file'")
    check_warns(leader, "read and write the prefix /swaptree/default/")

    token = ask_etcd(network, "auth/authenticate", name="root", password="sesame")["token"]
    rights = {"permType": "READWRITE", **prefix}
    ask_etcd(network, "auth/role/grant", token, name="swaptree", perm=rights)
    standby = start_member(network, 1, {"cluster": {"etcd": [URL], **login}})
    wrong = {**login, "password_file": network.write("wrong", "open")}
    check_warns(start_member(network, 3, {"cluster": {"etcd": [URL], **wrong}}), "does not accept")
    wait_ready_to_take_over(standby)
    etcd.stop()  # which ends all logins
    leader.wait_until(lambda state: not state["cluster"]["etcd_reachable"])
    etcd.start()
    wait_ready_to_take_over(leader)
    leader.process.stop()
    standby.wait_until(lambda state: state["role"] == "leader")
    assert "sesame" not in leader.log() + standby.log()


def test_a_standby_that_some_switch_does_not_reach_is_named_by_both(network):
    cluster = Cluster(network, 2, {})
    leader = cluster.wait_until_whole()
    network.set_controller("s2", targets(2)[cluster.members.index(leader)])
    for member in cluster.members:
        check_warns(member, "fewer switches reach it than the leader")
    network.set_controller("s2", targets(2))
    for member in cluster.members:
        wait_ready_to_take_over(member)
