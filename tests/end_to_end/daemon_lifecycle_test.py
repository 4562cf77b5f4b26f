"""Starting, reloading, logging and stopping."""
import json
import re
import signal
import socket
import subprocess

import grpc
import pytest

from support.api import pb
from support.metrics import http_get
from support.paths import SOURCE_DIR, STRUTD
from support.ports import is_listening
from support.process import run
from support.standard_api import health_pb, watch_health
from support.streams import (ALL_FIELDS, LANE_CHANGE, Stream, assert_serves, failure, joined, list_vehicles, row_times,
                             subscribe, time_ns)
from support.waiting import DEADLINE_S, wait_until

CODE = grpc.StatusCode
WISHBONE6 = (SOURCE_DIR / "core/profiles/wishbone6.toml").read_text()


def test_version_and_check_config(tmp_path):
    assert re.fullmatch(r"strutd \d+\.\d+\.\d+\n", run(STRUTD, "--version").stdout)
    config = tmp_path / "strutd.toml"
    config.write_text('state_dir = "state"\n')
    run(STRUTD, "--config", config, "--check-config")
    assert not (tmp_path / "state").exists()
    config.write_text('[grpc]\n\nlisen = "127.0.0.1:1"\n')
    refusal = run(STRUTD, "--config", config, "--check-config", status=1).stderr
    assert re.search("strutd.toml:3: .*lisen.*listen", refusal)


def has_ipv6():
    try:
        with socket.socket(socket.AF_INET6) as probe:
            probe.bind(("::1", 0))
    except OSError:
        return False
    return True


@pytest.mark.parametrize("host", ["127.0.0.1", pytest.param("[::1]", marks=pytest.mark.skipif(
    not has_ipv6(), reason="this machine has no IPv6 loopback"))])
def test_port_0_is_logged_as_bound(spawn, tmp_path, host):
    config = tmp_path / "strutd.toml"
    config.write_text("".join(f'[{section}]\nlisten = "{host}:0"\n' for section in ("grpc", "metrics", "web")))
    process = spawn(STRUTD, "--config", config)
    process.wait_for_output("info ready")
    addresses = dict(re.findall(r"(\w+) listening on (\S+)", process.stderr()))
    with grpc.insecure_channel(addresses["grpc"], [("grpc.enable_http_proxy", 0)]) as channel:
        assert_serves(channel)
    assert "strutd_samples_total" in http_get(f"http://{addresses['metrics']}/metrics")
    process.stop(signal.SIGINT)


@pytest.mark.parametrize("taken", ["grpc", "metrics"])
def test_a_second_daemon_cannot_share_a_port(daemon, tmp_path, taken):
    addresses = dict.fromkeys(("grpc", "metrics", "web"), "127.0.0.1:0")
    addresses[taken] = daemon.address if taken == "grpc" else daemon.metrics_address
    config = tmp_path / "second.toml"
    config.write_text("".join(f'[{section}]\nlisten = "{address}"\n' for section, address in addresses.items()))
    assert f"cannot listen on {addresses[taken]}" in run(STRUTD, "--config", config, status=1).stderr


def test_the_service_manager_hears_of_each_state(start_daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(DEADLINE_S)
        daemon = start_daemon(env={"NOTIFY_SOCKET": str(tmp_path / "notify")})
        assert manager.recv(100) == b"READY=1"
        daemon.reload()
        assert re.fullmatch(rb"RELOADING=1\nMONOTONIC_USEC=\d+", manager.recv(100))
        assert manager.recv(100) == b"READY=1"
        daemon.stop()
        assert manager.recv(100) == b"STOPPING=1"


def test_a_reload_changes_only_what_changed(start_daemon, tmp_path):
    for name in ("same", "changed"):
        (tmp_path / f"{name}.toml").write_text(WISHBONE6)
    vehicles = [{"id": name, "profile": f"../{name}.toml"} for name in ("same", "changed")]
    daemon = start_daemon({"vehicle": vehicles + [{"id": "touchy", "profile": "wishbone6"}]})
    channel = daemon.channel()
    stream = Stream(channel)
    names = ("same", "changed", "touchy", "visitor")
    before = stream.replies(*(LANE_CHANGE.batch(name, count=1800) for name in names))

    (tmp_path / "changed.toml").write_text(WISHBONE6 + "[calibration]\n1L = { gain = 1.1, offset_pa = 0.0 }\n")
    touchy = {"caution_ltr": 0.11, "warning_ltr": 0.12, "ltr_hysteresis": 0.01}
    daemon.reload({"vehicle": vehicles + [{"id": "touchy", "profile": "wishbone6", "monitor": touchy},
                                          {"id": "added", "profile": "haul4"}]})
    daemon.process.wait_for_output("configuration reloaded")
    same, changed, touchy, visitor = stream.replies(*(LANE_CHANGE.batch(name, 1800, 3600) for name in names))
    assert same.load_n == visitor.load_n == touchy.load_n and not same.flags[20] & pb.FLAG_WARMING_UP
    assert sum(touchy.rollover_level) > sum(same.rollover_level)
    assert changed.flags[20] & pb.FLAG_WARMING_UP and sum(changed.load_n[::6]) > 1.02 * sum(same.load_n[::6])
    assert row_times([before[1], changed]) == [time_ns(sample) for sample in range(5400 - 9)]
    assert [attached.vehicle.vehicle_id for attached in stream.attached[len(names):]] == ["changed"]
    assert "added" in list_vehicles(channel)


@pytest.mark.parametrize("change, cause", [
    ({"vehicle": [{"id": "a", "profile": "missing.toml"}]}, "missing.toml"),
    ({"limits": {"id_byte": 1}}, "id_bytes"),
    ({"grpc": {"listen": "127.0.0.1:0"}}, "needs a restart"),
])
def test_a_bad_file_keeps_the_old_configuration_and_says_why(start_daemon, change, cause):
    good = {"vehicle": [{"id": "own", "profile": "wishbone6"}]}
    daemon = start_daemon(good)
    channel = daemon.channel()
    stream = Stream(channel)
    stream.reply(LANE_CHANGE.batch("truck"))
    good_text = daemon.config_file.read_text()
    daemon.reload(change)
    daemon.process.wait_for_output("reload failed")
    assert re.search(f"reload failed: .*strutd.toml:\\d+: .*{cause}", daemon.log())
    assert daemon.metrics().value("strutd_config_last_reload_successful") == 0
    assert stream.reply(LANE_CHANGE.batch("truck", 36)).flags and "own" in list_vehicles(channel)
    daemon.config_file.write_text(good_text)
    daemon.reload()
    daemon.process.wait_for_output("configuration reloaded")
    assert daemon.metrics().value("strutd_config_last_reload_successful") == 1


def test_sigterm_turns_health_flushes_and_ends_every_call(daemon):
    channel = daemon.channel()
    health = watch_health(channel)
    assert next(health).status == health_pb.HealthCheckResponse.SERVING
    subscription = subscribe(channel, vehicle_id="truck")
    stream = Stream(channel)
    stream.reply(LANE_CHANGE.batch("truck", count=100))
    # Neither a reader that has stalled nor a connection that never spoke may hold the daemon up.
    stalled = Stream(daemon.channel(options=[("grpc.http2.bdp_probe", 0)]))
    stalled.send(*(LANE_CHANGE.batch("stalled", first, 5000, {"output": {"fields": ALL_FIELDS}})
                   for first in (0, 5000)))
    stalled.call.initial_metadata()
    mute = [socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))
            for address in (daemon.address, daemon.metrics_address, daemon.web_address)]

    # Past 5 s the daemon would cut itself short, with a status that stop() does not accept.
    daemon.stop()
    assert next(health).status == health_pb.HealthCheckResponse.NOT_SERVING
    assert stream.ending() == (CODE.UNAVAILABLE, "the daemon is shutting down")
    responses = []
    assert failure(lambda: responses.extend(subscription))[0] == CODE.UNAVAILABLE
    assert len(row_times(joined(responses, "batches"))) == 100
    assert daemon.log().endswith("stopped\n")
    for connection in mute:
        connection.close()


def test_sigterm_in_the_middle_of_a_request_refuses_none_of_its_batches(start_daemon):
    daemon = start_daemon({"grpc": {"shutdown_delay_s": 0}})
    stream = Stream(daemon.channel(options=[("grpc.http2.bdp_probe", 0)]))
    count = 300
    # Flow control keeps the rest of the request in the daemon's hands, for as long as nothing is read.
    stream.send(*(LANE_CHANGE.batch(f"truck-{truck}", count=300, settings={"output": {"fields": ALL_FIELDS}})
                  for truck in range(count)))
    responses = [next(stream.call)]
    daemon.process.popen.send_signal(signal.SIGTERM)
    daemon.process.wait_for_output("stopping")
    wait_until(lambda: not is_listening(daemon.address), "the fleet to close")
    assert failure(lambda: responses.extend(stream.call))[0] == CODE.UNAVAILABLE
    assert not joined(responses, "faults") and len(joined(responses, "batches")) < count
    daemon.process.wait()
    daemon.start()


@pytest.mark.parametrize("style", ["text", "json"])
def test_a_hostile_id_stays_within_its_log_line(start_daemon, style):
    daemon = start_daemon({"log": {"format": style}})
    Stream(daemon.channel()).fault(LANE_CHANGE.batch('x"\nerror forged \x1b[2J\u202e {} %s'))
    daemon.stop()
    lines = daemon.log().splitlines()
    messages = [json.loads(line)["message"] if style == "json" else line.split(" ", 2)[2] for line in lines]
    assert [message for message in messages if "forged" in message] == [
        r'refused batch 0 of vehicle "x\"\x0aerror forged \x1b[2J\xe2\x80\xae {} %s": '
        "the vehicle id holds a control character"]


def test_a_closed_log_does_not_stop_the_daemon(daemon, spawn):
    daemon.stop()
    process = spawn(STRUTD, "--config", daemon.config_file, stderr=subprocess.PIPE)
    assert any(b"info ready" in line for line in process.popen.stderr)
    process.popen.stderr.close()
    Stream(daemon.channel()).fault(LANE_CHANGE.batch(""))
    assert_serves(daemon.channel())
    process.stop()
