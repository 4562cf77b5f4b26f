"""Three daemons behind the real HAProxy, with the configuration that we ship."""
import re
import shutil
import subprocess
from types import SimpleNamespace

import grpc
import pytest

from support import hauls
from support.name_server import NameServer
from support.outputs import csv_rows, fleet_summary, json_lines
from support.paths import SOURCE_DIR
from support.ports import free_address, port_of
from support.streams import ALL_FIELDS, LANE_CHANGE, Stream, bearer, subscribe, token_hash
from support.waiting import wait_until

CONFIG = SOURCE_DIR / "deploy/haproxy/haproxy.cfg"
TOKEN = "test-token-" + "0123456789" * 3
TRUCKS = 24


@pytest.fixture
def start_cluster(start_daemon, spawn, authority, strutctl, tmp_path, cleanup):
    """The proxy knows the nodes by name, as it does pods."""
    pair = authority.issue("strutd", "DNS:strutd,IP:127.0.0.1")
    (tmp_path / "proxy.pem").write_text(pair.certificate.read_text() + pair.key.read_text())
    (tmp_path / "token").write_text(TOKEN)
    shutil.copy(authority.certificate, tmp_path / "ca.crt")
    config = {"tls": {"certificate": pair.certificate, "key": pair.key, "client_ca": authority.certificate},
              "identity": [{"name": "backend", "token_sha256": [token_hash(TOKEN)], "send": ["*"], "read": ["*"]}]}
    names = cleanup.enter_context(NameServer({f"node{number}.test": "127.0.0.1" for number in (1, 2, 3)}))
    env = {"STRUTD_LISTEN": free_address(), "STRUTD_TLS": str(tmp_path), "STRUTD_NODE_NAME": "strutd",
           "STRUTD_DNS": names.address}
    credentials = ("--ca", authority.certificate, "--token-file", tmp_path / "token")

    def placement(living):
        """The node of each truck that has an estimate."""
        servers = [word for node in living for word in ("--server", node.address)]
        entries = json_lines(strutctl("vehicles", *servers, *credentials, "--format", "json").stdout)
        return {entry["vehicle"]: entry["server"] for entry in entries if entry["latest"]}

    def channel():
        trust = grpc.ssl_channel_credentials(authority.certificate.read_bytes())
        return cleanup.enter_context(grpc.secure_channel(env["STRUTD_LISTEN"], trust, [
            ("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1), ("grpc.http2.bdp_probe", 0)]))

    def authorised(node):
        return grpc.intercept_channel(node.channel(authority.certificate), WithToken())

    def start(**tables):
        nodes = [start_daemon(config | tables) for _ in range(3)]
        env.update({f"STRUTD_NODE{number}": f"node{number}.test:{port_of(node.address)}"
                    for number, node in enumerate(nodes, 1)})
        # No address is left at its default.
        assert set(re.findall(r"\$\{(\w+)", CONFIG.read_text())) == set(env)
        proxy = spawn(shutil.which("haproxy") or "/usr/sbin/haproxy", "-db", "-f", CONFIG, env=env)
        for number in (1, 2, 3):
            proxy.wait_for_output(f"nodes/node{number} succeeded")
        return SimpleNamespace(nodes=nodes, proxy=proxy, placement=placement, channel=channel, names=names,
                               config=config, authorised=authorised,
                               options=("--server", env["STRUTD_LISTEN"], *credentials))

    return start


@pytest.fixture
def cluster(start_cluster):
    return start_cluster()


class WithToken(grpc.UnaryUnaryClientInterceptor):
    def intercept_unary_unary(self, continuation, details, request):
        return continuation(details._replace(metadata=bearer(TOKEN)), request)


def proxy_log(cluster):
    return cluster.proxy.stdout() + cluster.proxy.stderr()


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

    successes = proxy_log(cluster).count("nodes/node1 succeeded")
    victim.start()
    cluster.proxy.wait_for_output("nodes/node1 succeeded", count=successes + 1)
    assert cluster.placement(cluster.nodes) == after

    fleet.stop()
    summary = fleet_summary(fleet.stderr())
    assert summary["estimates"] == summary["samples"] > 0
    assert summary["reconnects"] == summary["restarts"] == len(moved)


@pytest.mark.parametrize("phase, next_phase", [("loading", "hauling"), ("hauling", "tipping")])
def test_nodes_on_one_database_lose_one_mid_haul_and_store_the_cycle_of_an_unbroken_run(
        start_cluster, database_url, strutctl, spawn_strutctl, reference, phase, next_phase):
    cluster = start_cluster(store={"url": database_url})
    trace = reference("haul4-cycle-30hz.csv")
    replay = ("replay", *cluster.options, "--profile", "haul4", "--fast", "--vehicle")
    unbroken = csv_rows(strutctl(*replay, "unbroken", trace).stdout)
    expected = hauls.records_of(cluster.authorised(cluster.nodes[0]), "unbroken")
    [cycle] = hauls.cycles_of(expected)
    assert (cycle.passes, cycle.partial) == (4, False)
    middle_s = (getattr(cycle, f"{phase}_start_time_ns") + getattr(cycle, f"{next_phase}_start_time_ns")) / 2e9
    moment = round(30 * middle_s)

    lines = trace.read_text().splitlines(keepends=True)
    sender = spawn_strutctl(*replay, "truck", "-", stdin=subprocess.PIPE, text=True)
    sender.popen.stdin.writelines(lines[:moment])
    sender.popen.stdin.flush()
    sender.wait_for_output("\n", count=moment - 60)
    [victim] = [node for node in cluster.nodes if node.address == cluster.placement(cluster.nodes)["truck"]]
    victim.kill()
    sender.popen.stdin.writelines(lines[moment:])
    sender.popen.stdin.close()
    sender.wait()
    assert [row["time_s"] for row in csv_rows(sender.stdout())] == [row["time_s"] for row in unbroken]

    for node in set(cluster.nodes) - {victim}:
        hauls.assert_same_records(hauls.records_of(cluster.authorised(node), "truck"), expected)


def test_an_unread_subscription_holds_back_no_other_stream_of_its_connection(cluster):
    channel = cluster.channel()
    metadata = [*bearer(TOKEN), ("strutd-routing-key", "truck")]
    unread = subscribe(channel, metadata, vehicle_id="truck", output={"fields": ALL_FIELDS})
    stream = Stream(channel, metadata)
    # About 20 MB of rows, which is more than all the buffers on their way.
    for first in range(0, 100_000, 2000):
        assert stream.reply(LANE_CHANGE.batch("truck", first, 2000)).flags
    assert any(response.dropped_rows for response in unread)


def test_a_wrong_token_is_named_and_not_tried_again(cluster, spawn_strutctl):
    """The proxy turns the refusal of a stream into CANCELLED, which would pass for the loss of a node."""
    sender = spawn_strutctl("simulate", *cluster.options, "--rate", 50)
    wait_until(lambda: cluster.placement(cluster.nodes), "the truck")
    for node in cluster.nodes:
        node.reload(cluster.config | {"identity": [cluster.config["identity"][0] | {"token_sha256": []}]})
    sender.wait(status=1)
    assert "the token is not known" in sender.stderr() and "gave up" not in sender.stderr()


def test_a_node_is_found_at_its_new_address(cluster):
    node = cluster.nodes[0]
    node.kill()
    cluster.proxy.wait_for_output("nodes/node1 is DOWN")
    successes = proxy_log(cluster).count("nodes/node1 succeeded")
    node.write_config(cluster.config | {"grpc": {"listen": f"127.0.0.2:{port_of(node.address)}"}})
    node.start()
    cluster.names.addresses["node1.test"] = "127.0.0.2"
    wait_until(lambda: proxy_log(cluster).count("nodes/node1 succeeded") > successes, "the node's health check")
