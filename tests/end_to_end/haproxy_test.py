"""Three daemons behind the real HAProxy, with the configuration that we ship."""
import hashlib
import re
import shutil
from types import SimpleNamespace

import pytest

from support.outputs import csv_rows, fleet_summary, json_lines
from support.paths import SOURCE_DIR
from support.ports import free_address
from support.waiting import wait_until

CONFIG = SOURCE_DIR / "deploy/haproxy/haproxy.cfg"
TOKEN = "test-token-" + "0123456789" * 3
TRUCKS = 24


@pytest.fixture
def cluster(start_daemon, spawn, authority, strutctl, tmp_path):
    pair = authority.issue("strutd", "DNS:strutd,IP:127.0.0.1")
    (tmp_path / "proxy.pem").write_text(pair.certificate.read_text() + pair.key.read_text())
    (tmp_path / "token").write_text(TOKEN)
    shutil.copy(authority.certificate, tmp_path / "ca.crt")
    config = {"tls": {"certificate": pair.certificate, "key": pair.key, "client_ca": authority.certificate},
              "identity": [{"name": "backend", "token_sha256": [hashlib.sha256(TOKEN.encode()).hexdigest()],
                            "send": ["*"], "read": ["*"]}]}
    nodes = [start_daemon(config) for _ in range(3)]

    env = {"STRUTD_LISTEN": free_address(), "STRUTD_TLS": str(tmp_path), "STRUTD_NODE_NAME": "strutd"}
    env |= {f"STRUTD_NODE{number}": node.address for number, node in enumerate(nodes, 1)}
    # No address is left at its default.
    assert set(re.findall(r"\$\{(\w+)", CONFIG.read_text())) == set(env)
    proxy = spawn(shutil.which("haproxy") or "/usr/sbin/haproxy", "-db", "-f", CONFIG, env=env)
    for number in (1, 2, 3):
        proxy.wait_for_output(f"nodes/node{number} succeeded")
    credentials = ("--ca", authority.certificate, "--token-file", tmp_path / "token")

    def placement(living):
        """The node of each truck that has an estimate."""
        servers = [word for node in living for word in ("--server", node.address)]
        entries = json_lines(strutctl("vehicles", *servers, *credentials, "--format", "json").stdout)
        return {entry["vehicle"]: entry["server"] for entry in entries if entry["latest"]}

    return SimpleNamespace(nodes=nodes, proxy=proxy, placement=placement,
                           options=("--server", env["STRUTD_LISTEN"], *credentials))


@pytest.mark.parametrize("how", ["kill", "stop"])
def test_a_lost_nodes_trucks_move_without_loss_and_the_others_stay(cluster, spawn_strutctl, how):
    # A sender whose outage lasts 5 s gives up, and fails the test.
    fleet = spawn_strutctl("simulate", *cluster.options, "--trucks", TRUCKS, "--streams", TRUCKS, "--rate", 100,
                           "--batch", 10, "--give-up-after", 5)
    before = wait_until(lambda: len(found := cluster.placement(cluster.nodes)) == TRUCKS and found, "the fleet")
    assert set(before.values()) == {node.address for node in cluster.nodes}
    victim, *survivors = cluster.nodes
    moved = {truck for truck, node in before.items() if node == victim.address}
    watch = spawn_strutctl("watch", *cluster.options, "--vehicle", min(moved), "--format", "csv")
    watch.wait_for_output("time_s")

    getattr(victim, how)()
    after = wait_until(lambda: len(found := cluster.placement(survivors)) == TRUCKS and found, "the trucks to move")
    assert {truck for truck in before if after[truck] != before[truck]} == moved
    cluster.proxy.wait_for_output("nodes/node1 is DOWN")
    watch.wait_for_output("connected again")
    seen = len(csv_rows(watch.stdout()))
    wait_until(lambda: len(csv_rows(watch.stdout())) > seen, "the watcher to follow its truck")

    victim.start()
    cluster.proxy.wait_for_output("nodes/node1 is UP")
    assert cluster.placement(cluster.nodes) == after

    fleet.stop()
    summary = fleet_summary(fleet.stderr())
    assert summary["estimates"] == summary["samples"] > 0
    assert summary["reconnects"] == summary["restarts"] == len(moved)
