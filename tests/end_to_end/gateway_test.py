"""Who may send to a gateway port, what goes back, and how the port survives junk and reloads."""
import random
import shutil
import signal
import socket

import pytest

from support.daemon import Daemon
from support.gateways import (EXAMPLE_PROFILE, FORMATS, Box, await_rows, complete_samples, dropped, gateway_address,
                              gateway_config, watch)
from support.outputs import list_vehicles
from support.paths import STRUTD
from support.ports import free_address, port_of
from support.process import run
from support.waiting import DEADLINE_S, wait_until


def send_and_await(daemon, box, datagrams=5):
    def handled():
        metrics = daemon.metrics()
        return metrics.value("strutd_samples_total") + metrics.value("strutd_dropped_samples_total")

    # Samples wait while their vehicle is loaded, and would then be answered all at once.
    for count in (1, datagrams - 1):
        wanted, before = complete_samples(daemon) + count * Box.SAMPLES, handled()
        box.send(count)
        wait_until(lambda: complete_samples(daemon) == wanted and handled() >= before + count * Box.SAMPLES,
                   "the samples to arrive")


def reload_and_await(daemon, config):
    count = daemon.log().count("reloaded")
    daemon.reload(config)
    wait_until(lambda: daemon.log().count("reloaded") > count, "the reload")


@pytest.mark.parametrize("keys", [{"allow": ["127.0.1.0/25"]}, {"vehicle": {"127.0.1.127": "truck"}}])
def test_a_stranger_is_dropped_counted_and_never_answered(start_daemon, keys):
    daemon = start_daemon(gateway_config(results={}, **keys))
    address = gateway_address(daemon)
    with Box(address, "127.0.1.128") as stranger, Box(address, "127.0.1.127") as truck:
        stranger.send(30)
        wait_until(lambda: dropped(daemon, "unknown_sender") == 30)
        assert complete_samples(daemon) == 0
        assert list_vehicles("--server", daemon.address)["truck"]["state"] == "offline"
        send_and_await(daemon, truck)
        stranger.send()
        send_and_await(daemon, truck)
        assert truck.take_replies() and not stranger.take_replies()
    assert daemon.log().count("127.0.1.128") <= 20


@pytest.mark.parametrize("listen, target, source", [
    ("[::1]:0", "[::1]", "::1"),
    ("127.0.0.9:0", "127.0.0.9", "127.0.0.2"),
    ("[::ffff:127.0.0.9]:0", "127.0.0.9", "127.0.0.2"),
])
def test_results_come_from_the_address_that_was_sent_to(start_daemon, listen, target, source):
    daemon = start_daemon(gateway_config(listen=listen, results={"first_id": 0x700}, vehicle={source: "truck"}))
    with Box(f"{target}:{port_of(gateway_address(daemon))}", source) as box:
        box.send(5)
        reply, sender = box.socket.recvfrom(2048)
    assert sender[:2] == box.target
    assert reply[:3] == b"\x02\x00\x00" and reply[5:10] == b"\x00\x00\x07\x00\x08"


def test_results_keep_to_their_rate_and_port(start_daemon):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(DEADLINE_S)
        daemon = start_daemon(gateway_config(results={"rate_hz": 5, "port": listener.getsockname()[1]}))
        with Box(gateway_address(daemon)) as box:
            send_and_await(daemon, box, 80)
            assert not box.take_replies()
        sent = int(daemon.metrics().value("strutd_gateway_result_datagrams_total", outcome="sent"))
        assert 19 <= sent <= 20
        assert [listener.recv(2048)[4] for _ in range(sent)] == [4] * sent


def test_a_second_sender_waits_but_a_reboot_takes_over(start_daemon):
    daemon = start_daemon(gateway_config() | {"fleet": {"silent_after_s": 500}})
    address = gateway_address(daemon)
    with Box(address) as first, Box(address, "127.0.0.2") as other, Box(address) as rebooted:
        send_and_await(daemon, first, 20)
        other.send(3)
        wait_until(lambda: dropped(daemon, "second_sender") == 3)
        rebooted.SAMPLES = 9
        rebooted.send(5)
        wait_until(lambda: complete_samples(daemon) == 245)
        first.send(2)
        wait_until(lambda: dropped(daemon, "second_sender") == 5)
    assert daemon.metrics().value("strutd_gateway_restarts_total", of="sequence") == 1


def test_a_lost_datagram_is_given_up_without_another_arriving(start_daemon):
    daemon = start_daemon(gateway_config())
    with Box(gateway_address(daemon)) as box:
        box.send(3)
        box.next_datagram()
        box.send()
    wait_until(lambda: complete_samples(daemon) == 40)
    assert daemon.metrics().value("strutd_gateway_lost_datagrams_total") == 1


@pytest.mark.parametrize("wire_format", FORMATS)
def test_junk_on_the_port_costs_the_truck_nothing(strutctl, start_daemon, wire_format):
    daemon = start_daemon(gateway_config(format=wire_format))
    rng = random.Random(5)
    junk = [b"", b"\x02", b"GET / HTTP/1.1\r\n" * 9, b"PROXY " + bytes(200), bytes(9001), b"\xff" * 65000]
    junk += [b"\xff" + rng.randbytes(rng.randrange(300)) for _ in range(200)]
    with Box(gateway_address(daemon)) as box:
        for datagram in junk:
            box.socket.sendto(datagram, box.target)
    wait_until(lambda: dropped(daemon, "malformed") == len(junk) - 2 and dropped(daemon, "oversized") == 2)
    strutctl("simulate", "--profile", EXAMPLE_PROFILE, "--duration", 1, "--fast", "--udp", gateway_address(daemon),
             "--udp-format", wire_format)
    wait_until(lambda: complete_samples(daemon) == 200)


def test_a_flood_is_cut_off_and_spares_the_other_trucks(start_daemon):
    sources = {"127.0.0.1": "truck", "127.0.0.2": "other"}
    daemon = start_daemon(gateway_config(vehicles=sources.values(), vehicle=sources, max_frames_per_s=40))
    with Box(gateway_address(daemon), "127.0.0.2") as flood, Box(gateway_address(daemon)) as truck:
        flood.send(100)
        truck.send(5)
    wait_until(lambda: daemon.metrics().value("strutd_gateway_datagrams_total") == 105)
    assert dropped(daemon, "rate_limit") > 50
    assert list_vehicles("--server", daemon.address)["truck"]["samples"] == 50


def test_the_kernels_drops_are_counted(start_daemon):
    daemon = start_daemon(gateway_config(receive_buffer_bytes=4096))
    with Box(gateway_address(daemon)) as box:
        daemon.process.popen.send_signal(signal.SIGSTOP)
        try:
            box.send(3000)
        finally:
            daemon.process.popen.send_signal(signal.SIGCONT)

    def accounted_for():
        return dropped(daemon, "kernel") + daemon.metrics().value("strutd_gateway_datagrams_total") == 3000

    wait_until(accounted_for)
    assert dropped(daemon, "kernel") > 0


def test_a_reload_changes_senders_and_ports_without_disturbing_a_truck(start_daemon):
    def config(sources):
        return gateway_config(vehicles=("truck", "other"), vehicle=sources, results={})

    daemon = start_daemon(config({"127.0.0.1": "truck", "127.0.0.2": "other"}))
    address = gateway_address(daemon)
    with Box(address) as truck, Box(address, "127.0.0.2") as removed, watch(daemon) as watcher:
        send_and_await(daemon, truck, 60)
        send_and_await(daemon, removed)
        assert removed.take_replies()

        changed = config({"127.0.0.1": "truck"})
        changed["gateway"].append({"listen": "127.0.0.3:0", "format": "peak", "vehicle": "other"})
        reload_and_await(daemon, changed)
        removed.send(5)
        send_and_await(daemon, truck, 20)
        assert dropped(daemon, "unknown_sender") == 5 and not removed.take_replies()

        daemon.reload(config({"127.0.0.1": "nobody"}))
        daemon.process.wait_for_output('there is no [[vehicle]] with the id "nobody"')
        send_and_await(daemon, truck, 20)
        assert not any("warming_up" in row["flags"] or "gap" in row["flags"] for row in await_rows(watcher, 990)[580:])

    reload_and_await(daemon, config({"127.0.0.1": "truck"}))
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.3", port_of(gateway_address(daemon, 1))))
    assert len(daemon.metrics().series("strutd_gateway_datagrams_total")) == 1


def test_a_reload_reads_the_dbc_again(start_daemon, tmp_path):
    profile = shutil.copy(EXAMPLE_PROFILE, tmp_path)
    right = EXAMPLE_PROFILE.with_suffix(".dbc").read_text()
    (tmp_path / "example.dbc").write_text(right.replace("BO_ 256685", "BO_ 256675"))
    daemon = start_daemon(gateway_config(profile))
    with Box(gateway_address(daemon)) as box:
        box.send(60)
        daemon.process.wait_for_output("sends datagrams, but no samples; its DBC expects Axle")
        (tmp_path / "example.dbc").write_text(right)
        reload_and_await(daemon, None)
        send_and_await(daemon, box)


def test_two_daemons_cannot_share_a_port(start_daemon, tmp_path):
    config = gateway_config(listen=free_address())
    start_daemon(config)
    second = Daemon(tmp_path / "second", config)
    assert "gateway: cannot listen on" in run(STRUTD, "--config", second.config_file, status=1).stderr


@pytest.mark.parametrize("keys, complaint", [
    ({"listen": "0.0.0.0:20000"}, "listening beyond loopback needs their addresses"),
    ({"formt": "peak"}, "format"),
    ({"vehicle": None}, "give either `vehicle`"),
    ({"vehicle": {"truck": "10.8.0.1"}}, "is not an IP address"),
    ({"vehicle": {"10.8.0.1": "truck"}, "allow": ["10.9.0.0/16"]}, "outside the gateway's `allow` list"),
    ({"vehicle": None, "stream": {"1": "truck"}}, "has stream ids"),
    ({"allow": ["10.8.0.0/33"]}, "is not an address, or a network"),
    ({"profile": "haul4"}, "has no [can] table"),
    ({"results": {"first_id": 0x18FF2080}}, "would pass for Axle1"),
    ({"results": {"first_id": 0x7FE}}, "first_id is too high"),
])
def test_a_wrong_table_is_explained(tmp_path, keys, complaint):
    config_file = Daemon(tmp_path, gateway_config(**keys)).config_file
    message = run(STRUTD, "--config", config_file, "--check-config", status=1).stderr
    assert complaint in message and "strutd.toml:" in message
