"""`strutctl forward` between a truck's frames and the real daemon."""
import fcntl
import random
import re
import socket
import struct
import subprocess
import termios
import time

import pytest

from support import hauls
from support.gateways import EXAMPLE_PROFILE, Box, decode_results
from support.outputs import csv_rows, json_lines
from support.paths import SOURCE_DIR, STRUTCTL
from support.ports import free_address, port_of
from support.process import is_sanitized, run
from support.relay import Relay
from support.streams import token_hash
from support.waiting import wait_until

PARKED_KPA = [4300, 4300, 2600, 2600]


def candump(rows_kpa, rate_hz, start_ns, first_row=0):
    """Two lines a row, in the messages of the example DBC. The last digits vary, as a sensor's do."""
    lines = []
    for number, row in enumerate(rows_kpa, first_row):
        time_us = start_ns // 1000 + round(number * 1e6 / rate_hz)
        for can_id, left, right in (("18FF2130", *row[:2]), ("18FF2230", *row[2:])):
            raw = [round((kpa + 200) * 100) + number * 37 % 101 for kpa in (left, right)]
            data = (raw[0] | raw[1] << 24 | number % 256 << 48).to_bytes(8, "little")
            lines.append(f"({time_us // 10**6}.{time_us % 10**6:06}) can0 {can_id}#{data.hex()}\n")
    return "".join(lines)


def feed(forwarder, text):
    """Returns once the forwarder has read it all."""
    pipe = forwarder.popen.stdin
    pipe.write(text.encode())
    pipe.flush()
    wait_until(lambda: fcntl.ioctl(pipe, termios.FIONREAD, b"\0" * 4) == b"\0" * 4, "the forwarder to read")


def finish(forwarder):
    forwarder.popen.stdin.close()
    forwarder.wait()


@pytest.fixture
def haul4_on_can(tmp_path):
    def write(rate_hz):
        text = (SOURCE_DIR / "core/profiles/haul4.toml").read_text()
        text = re.sub(r"(?ms)^\[can[\].].*?(?=^\[(?!can)|\Z)", "", text)
        text, count = re.subn(r"(?m)^sample_rate_hz = .*", f"sample_rate_hz = {rate_hz}", text)
        assert count == 1
        path = tmp_path / f"haul4-{rate_hz}.toml"
        path.write_text(f'''{text}
            [can]
            dbc = "{EXAMPLE_PROFILE.with_suffix('.dbc')}"
            counter = "Counter"
            pressure = {{ 1L = "Axle1.Left", 1R = "Axle1.Right", 2L = "Axle2.Left", 2R = "Axle2.Right" }}\n''')
        return path

    return write


@pytest.fixture
def start_forwarder(spawn_strutctl, haul4_on_can):
    def start(server, *options, rate_hz=100, vehicle="truck"):
        forwarder = spawn_strutctl("forward", "--server", server, "--vehicle", vehicle, "--profile",
                                   haul4_on_can(rate_hz), *options, stdin=subprocess.PIPE)
        forwarder.wait_for_output("forwarding")
        return forwarder

    return start


def test_thirty_kills_across_three_cycles_leave_the_records_of_an_unbroken_run(daemon, start_forwarder, cleanup,
                                                                               tmp_path):
    shift = hauls.SHIFT
    rows = [[pa / 1e3 for pa in shift.pressures_pa[4 * row:4 * row + 4]] for row in range(shift.rows)]
    # A cycle is recorded some time after its tip, so the truck waits at the shovel once more.
    rows += 2 * rows[:15 * shift.rate_hz]

    def lines(first, end):
        return candump(rows[first:end], shift.rate_hz, shift.start_ns, first)

    unbroken = start_forwarder(daemon.address, rate_hz=shift.rate_hz, vehicle="unbroken")
    feed(unbroken, lines(0, len(rows)))
    finish(unbroken)
    expected = hauls.records_of(daemon.channel(), "unbroken")
    assert [(cycle.passes, cycle.partial) for cycle in hauls.cycles_of(expected)] == 3 * [(4, False)]

    relay = cleanup.enter_context(Relay(daemon.address))
    options = (relay.address, "--backlog-dir", tmp_path / "backlog")
    chance, first = random.Random(14), 0
    for moment in shift.moments(seed=14):
        link = chance.choice(["up", "up", "down", "deaf"])
        relay.refusing = link == "down"
        taken = daemon.metrics().value("strutd_samples_total")
        forwarder = start_forwarder(*options, rate_hz=shift.rate_hz)
        # The frames in hand die with the process, so the last few come apart, as they do on a bus.
        feed(forwarder, lines(first, moment - 3))
        if link != "down" and moment - first > shift.rate_hz:
            wait_until(lambda: daemon.metrics().value("strutd_samples_total") > taken, "samples at the daemon")
        if link == "deaf":
            relay.lose_replies()
        feed(forwarder, lines(max(first, moment - 3), moment))
        forwarder.kill()
        if chance.random() < 0.3:
            with max((tmp_path / "backlog/truck").iterdir()).open("r+b") as torn:
                torn.truncate(max(0, torn.seek(0, 2) - chance.randint(1, 200)))
        if chance.random() < 0.15:
            daemon.kill()
            daemon.start()
        first = moment

    relay.refusing = False
    forwarder = start_forwarder(*options, rate_hz=shift.rate_hz)
    feed(forwarder, lines(first, len(rows)))
    finish(forwarder)
    hauls.assert_same_records(hauls.records_of(daemon.channel(), "truck"), expected)
    assert len(list((tmp_path / "backlog/truck").iterdir())) == 1


def test_a_warning_passes_half_an_hour_of_backlog_on_a_slow_link(daemon, strutctl, start_forwarder, reference,
                                                                 cleanup, tmp_path):
    rate_hz, backlog_rows, link_bytes_per_s = 360, 1800 * 360, 125_000
    trace = reference("haul4-rollover.csv")
    estimates = csv_rows(strutctl("estimate", "--profile", "haul4", trace).stdout)
    leaning = next(index for index, row in enumerate(estimates) if abs(float(row["ltr"])) > 0.8)
    leaning_kpa = [float(cell) for cell in list(csv_rows(trace.read_text())[leaning].values())[1:5]]
    start_ns = time.time_ns() - 1800 * 10**9

    relay = cleanup.enter_context(Relay(daemon.address))
    relay.refusing = True
    options = (relay.address, "--backlog-dir", tmp_path / "backlog")
    forwarder = start_forwarder(*options, rate_hz=rate_hz)
    feed(forwarder, candump(backlog_rows * [PARKED_KPA], rate_hz, start_ns))
    idle_bytes = start_forwarder(relay.address, vehicle="idle").resident_bytes()
    assert is_sanitized() or forwarder.resident_bytes() < idle_bytes + 8e6
    forwarder.stop()
    assert "wait on disk" in forwarder.stderr()

    forwarder = start_forwarder(*options, rate_hz=rate_hz)
    row, began = backlog_rows, time.monotonic()

    def drive():
        """Feeds the leaning truck up to the present, and returns how long it has been driving."""
        nonlocal row
        due = backlog_rows + int((time.monotonic() - began) * rate_hz)
        feed(forwarder, candump((due - row) * [leaning_kpa], rate_hz, start_ns, row))
        row = due
        return (row - backlog_rows) / rate_hz

    def warnings():
        return [each for each in decode_results(forwarder.stdout()).get("Stability", []) if each["RolloverLevel"] == 2]

    wait_until(lambda: drive() > 4, "the truck to lean")
    relay.bytes_per_s, relay.refusing = link_bytes_per_s, False
    wait_until(lambda: drive() and warnings(), "the warning")
    # Counted in the link's time, which a busy machine does not stretch. A reconnect takes up to a second more.
    assert relay.sent_bytes / link_bytes_per_s < 2

    relay.bytes_per_s = None
    finish(forwarder)
    metrics = daemon.metrics()
    assert metrics.value("strutd_samples_total") - metrics.value("strutd_ahead_samples_total") == row
    events = json_lines(strutctl("events", "--server", daemon.address, "--format", "json").stdout)
    assert [event["kind"] for event in events].count("rollover_warning") == 1


@pytest.mark.parametrize("stamp", [r"\1", "(0.\\2) ", ""], ids=["dated", "from-zero", "none"])
def test_the_first_frames_are_answered_at_once_whatever_their_times(daemon, start_forwarder, stamp):
    forwarder = start_forwarder(daemon.address)
    text = re.sub(r"(\(\d+\.(\d+)\) )", stamp, candump(50 * [PARKED_KPA], 100, time.time_ns() // 10**9 * 10**9))
    feed(forwarder, "not a frame\n" + text)
    wait_until(lambda: "Axle2" in decode_results(forwarder.stdout()), "result frames")
    finish(forwarder)
    assert 'inputs skipped: 1 ("not a frame" is not a line of candump)' in forwarder.stderr()
    assert daemon.metrics().value("strutd_samples_total") == 50


def test_a_gateways_datagrams_go_on_under_tls_and_results_come_back(start_daemon, spawn_strutctl, authority,
                                                                    cleanup):
    pair = authority.issue_server()
    daemon = start_daemon({"tls": {"certificate": pair.certificate, "key": pair.key},
                           "identity": [{"name": "box", "token_sha256": [token_hash("secret")], "send": ["truck"]}],
                           "vehicle": [{"id": "truck", "profile": EXAMPLE_PROFILE}]})
    listen = free_address()
    command = ("forward", "--server", daemon.address, "--ca", authority.certificate, "--vehicle", "truck", "--profile",
               EXAMPLE_PROFILE, "--listen", listen, "--gateway", "127.0.0.2", "--results-rate", 10)
    refused = spawn_strutctl(*command, env={"STRUTD_TOKEN": "wrong"})
    refused.wait(status=1)
    assert "does not accept these credentials" in refused.stderr()

    forwarder = spawn_strutctl(*command, env={"STRUTD_TOKEN": "secret"})
    forwarder.wait_for_output("forwarding")
    stranger, box = (cleanup.enter_context(Box(listen, source)) for source in ("127.0.0.3", "127.0.0.2"))
    stranger.send()
    box.send(10)
    assert struct.unpack_from("!I", box.socket.recv(2048), 5) == (0x18FF8080 | socket.CAN_EFF_FLAG % 2**32,)
    forwarder.stop()
    assert "127.0.0.3, which is not --gateway" in forwarder.stderr() and not stranger.take_replies()
    assert daemon.metrics().value("strutd_samples_total") == 10 * Box.SAMPLES


@pytest.mark.parametrize("options, text, cause", [
    (("--listen", "0.0.0.0:PORT"), "", "needs --gateway"),
    (("--listen", "127.0.0.1"), "", "is not IP:PORT"),
    (("--results-id", "7FF"), "", "room for 3 more"),
    (("--backlog-dir", EXAMPLE_PROFILE), "", "cannot hold a backlog"),
    (("--daemon-profile", "nothing"), candump(9 * [PARKED_KPA], 100, 0), 'there is no profile "nothing"'),
    ((), "(1.0) can0 123#00\n", "the DBC expects Axle1"),
    ((), 20 * "(0.000200) can0 123#00\n(0.009800) can0 124#00\n", "run candump with -L"),
], ids=range(7))
def test_a_mistake_is_named(daemon, strutctl, haul4_on_can, options, text, cause):
    options = [str(word).replace("PORT", str(port_of(free_address()))) for word in options]
    assert cause in strutctl("forward", "--server", daemon.address, "--vehicle", "truck", "--profile",
                             haul4_on_can(100), *options, input=text, status=1).stderr


def test_the_services_script_joins_candump_the_forwarder_and_canplayer(daemon, haul4_on_can, tmp_path):
    """With stand-ins for can-utils, which need a CAN interface."""
    (tmp_path / "frames").write_text(candump(100 * [PARKED_KPA], 100, time.time_ns()))
    for name, body in (("candump", 'test "$*" = "-L can1" && cat frames'), ("canplayer", 'echo "$*"; cat')):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    played = run(SOURCE_DIR / "deploy/systemd/forward.sh", cwd=tmp_path, env={
        "PATH": f"{tmp_path}:{STRUTCTL.parent}:/usr/bin:/bin", "STATE_DIRECTORY": str(tmp_path / "state"),
        "OPTIONS": f"--server {daemon.address} --vehicle truck --profile {haul4_on_can(100)}",
        "CAN_INTERFACE": "can1", "CAN_RESULTS": "yes"}).stdout
    assert played.startswith("-t can1=can0\n") and decode_results(played)["Stability"]
    assert (tmp_path / "state/truck").is_dir()
