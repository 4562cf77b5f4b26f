"""deploy/nginx, with Debian's nginx in front of two daemons."""
import re
import shutil
import socket
import time

import pytest

from support.gateways import Box, dropped, gateway_config
from support.outputs import list_vehicles
from support.paths import SOURCE_DIR
from support.ports import free_address, port_of
from support.waiting import wait_until

NGINX = shutil.which("nginx") or "/usr/sbin/nginx"
TRUCKS = {f"127.8.0.{number}": f"truck-{number}" for number in range(1, 25)}


def on_loopback(folder, listen, nodes):
    """The shipped configuration with this test's addresses and files."""
    text = (SOURCE_DIR / "deploy/nginx/nginx.conf").read_text()
    servers = iter([*nodes, None])

    def next_server(match):
        node = next(servers)
        return f"server {node}{match[1]}" if node else ""

    text = re.sub(r"server 10\.0\.0\.\d+:20000(.*)", next_server, text)
    for old, new in (("10.8.0.1:20000", listen), ("10.8.0.0/16", "127.8.0.0/16"), ("user www-data;", ""),
                     ("/run/", f"{folder}/"), ("/var/log/nginx/", f"{folder}/"), ("32768", "1000")):
        assert old in text
        text = text.replace(old, new)
    path = folder / "nginx.conf"
    path.write_text(text)
    return path


def samples_by_truck(daemon):
    vehicles = list_vehicles("--server", daemon.address)
    return {name: int(entry["samples"]) for name, entry in vehicles.items() if int(entry["samples"]) > 0}


@pytest.fixture
def cluster(start_daemon, spawn, cleanup, tmp_path):
    """Two nodes, and a box for each truck that sends to the proxy."""
    ports = [free_address(), free_address()]
    nodes = [start_daemon(gateway_config(vehicles=TRUCKS.values(), listen=port, vehicle=TRUCKS, proxies=["127.0.0.1"],
                                         results={})) for port in ports]
    listen = free_address()
    spawn(NGINX, "-e", tmp_path / "error.log", "-c", on_loopback(tmp_path, listen, ports),
          "-g", "daemon off; master_process off;")
    wait_until((tmp_path / "nginx.pid").exists, "nginx to listen")
    return nodes, [cleanup.enter_context(Box(listen, source)) for source in TRUCKS], ports


def drive(boxes, datagrams):
    for _ in range(datagrams):
        for box in boxes:
            box.send()
        time.sleep(0.02)  # The pace of the traffic; nothing waits on it.


def test_each_truck_is_known_stays_at_one_node_and_gets_its_results(cluster):
    nodes, boxes, _ = cluster
    drive(boxes, 100)  # Three sessions each.
    wait_until(lambda: sum(sum(samples_by_truck(node).values()) for node in nodes) == len(TRUCKS) * 1000)
    first, second = (samples_by_truck(node) for node in nodes)
    assert first and second and first | second == dict.fromkeys(TRUCKS.values(), 1000)
    for box in boxes:
        assert box.socket.recvfrom(2048)[1] == box.target


def test_the_trucks_of_a_dead_node_move_and_the_others_lose_nothing(cluster):
    (survivor, victim), boxes, _ = cluster
    drive(boxes, 10)
    wait_until(lambda: len(samples_by_truck(survivor)) + len(samples_by_truck(victim)) == len(TRUCKS))
    stayed = set(samples_by_truck(survivor))
    victim.kill()
    drive(boxes, 30)

    def all_arrived():
        counts = samples_by_truck(survivor)
        return all(counts.get(name, 0) >= (400 if name in stayed else 200) for name in TRUCKS.values())

    wait_until(all_arrived, "the trucks to move")


def test_only_a_listed_proxy_may_speak_for_a_truck(cluster):
    (node, _), boxes, (port, _) = cluster
    header = b"PROXY TCP4 127.8.0.1 127.0.0.1 40000 20000\r\n"
    of_a_stranger = header.replace(b"127.8", b"127.9")
    for source, prefix in (("127.0.0.2", header), ("127.0.0.1", b""), ("127.0.0.1", of_a_stranger)):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((source, 0))
            sender.sendto(prefix + boxes[0].next_datagram(), ("127.0.0.1", port_of(port)))
    wait_until(lambda: dropped(node, "unknown_sender") == 3)
    assert not samples_by_truck(node)
