"""One drive gives the same loads as CSV, as CAN logs and through every kind of gateway."""
import math
import random
import shutil

import pytest

from support.gateways import (EXAMPLE_PROFILE, FORMATS, await_rows, complete_samples, decode_results, dropped,
                              gateway_address, gateway_config, import_canmatrix, watch, worst_load_error)
from support.outputs import csv_rows
from support.paths import BUILD_DIR
from support.process import run
from support.waiting import wait_until

LOG_SAMPLES = 1080
# The last estimates of a live truck wait for their look-ahead.
LIVE_ROWS = LOG_SAMPLES - 10


@pytest.fixture(scope="module")
def profile(can_profile):
    return can_profile


@pytest.fixture(scope="module")
def expected(strutctl, reference):
    return csv_rows(strutctl("estimate", "--profile", "haul4", reference("haul4-laden-turn.csv", LOG_SAMPLES)).stdout)


@pytest.mark.parametrize("log", ["haul4-laden-turn.log", "haul4-laden-turn.asc"])
def test_a_log_gives_the_loads_of_the_csv(strutctl, reference, profile, expected, log):
    rows = csv_rows(strutctl("estimate", "--profile", profile, "-", input=reference(log).read_text()).stdout)
    assert len(rows) == LOG_SAMPLES
    assert worst_load_error(rows, expected) < 0.003
    assert not any("gap" in row["flags"] for row in rows)


@pytest.mark.parametrize("wire_format", FORMATS)
def test_a_log_sent_live_gives_them_too_and_results_come_back(strutctl, start_daemon, reference, profile, expected,
                                                              tmp_path, wire_format):
    daemon = start_daemon(gateway_config(profile, format=wire_format, results={"rate_hz": 360}))
    with watch(daemon) as watcher:
        strutctl("replay", "--profile", profile, "--udp", gateway_address(daemon), "--udp-format", wire_format,
                 "--speed", 4, "--udp-results", tmp_path / "results.log", reference("haul4-laden-turn.log"))
        rows = await_rows(watcher, LIVE_ROWS)
    assert worst_load_error(rows, expected) < 0.003
    assert not any("gap" in row["flags"] for row in rows)

    results = decode_results((tmp_path / "results.log").read_text())
    assert list(results) == ["Stability", "Payload", "Axle1", "Axle2"]
    for number, (row, stability, payload, front, rear) in enumerate(zip(rows, *results.values())):
        assert stability["Counter"] == payload["Counter"] == front["Counter"] == rear["Counter"] == number % 256
        assert stability["Ltr"] == pytest.approx(float(row["ltr"]), abs=2e-4)
        assert stability["LtrPredicted"] == pytest.approx(float(row["ltr_predicted"]), abs=2e-4)
        assert stability["RolloverLevel"] == int(row["rollover_level"])
        assert stability["WarmingUp"] == ("warming_up" in row["flags"])
        assert payload["PayloadMass"] == pytest.approx(float(row["payload_kg"]), abs=1)
        loads = [front["LeftLoad"], front["RightLoad"], rear["LeftLoad"], rear["RightLoad"]]
        assert loads == pytest.approx([float(row[f"{wheel}_load_n"]) for wheel in ("1L", "1R", "2L", "2R")], abs=1)


def test_sorted_datagrams_of_100_ms_from_a_csv(strutctl, start_daemon, reference, profile, expected):
    daemon = start_daemon(gateway_config(profile))
    with watch(daemon) as watcher:
        strutctl("replay", "--profile", profile, "--udp", gateway_address(daemon), "--udp-hold-ms", 100, "--udp-sort",
                 "--fast", reference("haul4-laden-turn.csv", LOG_SAMPLES))
        assert worst_load_error(await_rows(watcher, LIVE_ROWS), expected) < 0.003


@pytest.mark.parametrize("wire_format", FORMATS)
def test_estimates_continue_over_a_bad_link_and_gaps_are_flagged(strutctl, start_daemon, wire_format):
    daemon = start_daemon(gateway_config(format=wire_format, reorder_wait_ms=500))
    with watch(daemon) as watcher:
        strutctl("simulate", "--profile", EXAMPLE_PROFILE, "--duration", 20, "--speed", 5, "--udp",
                 gateway_address(daemon), "--udp-format", wire_format, "--udp-loss-percent", 1,
                 "--udp-duplicate-percent", 1, "--udp-swap-percent", 1)
        rows = await_rows(watcher, 3800)
    steps_s = [float(row["time_s"]) - float(before["time_s"]) for before, row in zip(rows, rows[1:])]
    after_gaps = [row for row, step_s in zip(rows[1:], steps_s) if step_s > 0.0075]
    assert min(steps_s) > 0.0045 and len(after_gaps) >= 2
    assert all("gap" in row["flags"] or "warming_up" in row["flags"] for row in after_gaps)
    assert sum("gap" in row["flags"] for row in rows) < len(rows) / 4
    assert dropped(daemon, "duplicate") > 0
    assert daemon.metrics().value("strutd_gateway_reordered_total") > 0


@pytest.mark.parametrize("wire_format", ["cannelloni", "ieee1722", "peak"])
def test_can_fd_with_optional_inputs_and_no_counter(strutctl, start_daemon, tmp_path, wire_format):
    names = ["Axle1.Left", "Axle1.Right", "Axle2.Left", "Axle2.Right", "Motion.Speed", "Motion.OilTemperature",
             "Motion.LateralAcceleration"]
    units = ["Pa"] * 4 + ["m/s", "degC", "m/s^2"]
    text = EXAMPLE_PROFILE.read_text().replace('counter = "Counter"', "")
    dbc = "BO_ 291 All: 32 X\n"
    for index, (name, unit) in enumerate(zip(names, units)):
        text = text.replace(name, f"All.S{index}")
        dbc += f' SG_ S{index} : {32 * index}|32@1- (1,0) [0|0] "{unit}" X\nSIG_VALTYPE_ 291 S{index} : 1;\n'
    (tmp_path / "example.dbc").write_text(dbc)
    profile = tmp_path / "fd.toml"
    profile.write_text(text)
    drive = tmp_path / "drive.csv"
    drive.write_text(strutctl("simulate", "--profile", profile, "--scenario", "lane-change", "--duration", 3,
                              "--with-lateral", "--with-temperature").stdout)
    offline = csv_rows(strutctl("estimate", "--profile", profile, drive).stdout)

    daemon = start_daemon(gateway_config(profile, format=wire_format))
    with watch(daemon) as watcher:
        strutctl("replay", "--profile", profile, "--udp", gateway_address(daemon), "--udp-format", wire_format,
                 "--fast", drive)
        assert worst_load_error(await_rows(watcher, 590), offline) < 1e-5


def test_a_bus_that_is_faster_than_its_profile_is_flagged_and_logged(strutctl, start_daemon):
    daemon = start_daemon(gateway_config())
    with watch(daemon) as watcher:
        strutctl("simulate", "--profile", EXAMPLE_PROFILE, "--duration", 15, "--speed", 5,
                 "--udp", gateway_address(daemon))
        assert "wrong_rate" in await_rows(watcher, 2900)[-1]["flags"]
    wait_until(lambda: "but its profile's sample_rate_hz is 200" in daemon.log(), "the rate to be logged")


def test_a_fleet_is_told_apart_by_address_or_stream_id(strutctl, start_daemon):
    trucks = [f"truck-{number}" for number in range(20)]
    config = gateway_config(vehicles=trucks, vehicle={f"127.1.0.{1 + n}": name for n, name in enumerate(trucks[:10])})
    config["gateway"].append({"listen": "127.0.0.1:0", "format": "ieee1722",
                              "stream": {f"0x{0xA0 + n:016X}": name for n, name in enumerate(trucks[10:])}})
    daemon = start_daemon(config)
    simulate = ["simulate", "--profile", EXAMPLE_PROFILE, "--duration", 1, "--fast", "--udp-copies", 11, "--udp"]
    strutctl(*simulate, gateway_address(daemon, 0), "--udp-source", "127.1.0.1")
    strutctl(*simulate, gateway_address(daemon, 1), "--udp-format", "ieee1722", "--udp-stream-id", "A0")
    wait_until(lambda: complete_samples(daemon) == 20 * 200 and dropped(daemon, "unknown_sender") >= 2 * 40)
    assert dropped(daemon, "second_sender") == 0


def test_a_log_with_the_wrong_dbc_says_what_it_holds(strutctl, reference, tmp_path):
    shutil.copy(EXAMPLE_PROFILE, tmp_path)
    command = ["estimate", "--profile", tmp_path / EXAMPLE_PROFILE.name, reference("haul4-laden-turn.asc")]
    assert "example.dbc" in strutctl(*command, status=1).stderr
    shutil.copy(EXAMPLE_PROFILE.with_suffix(".dbc"), tmp_path)
    message = strutctl(*command, status=1).stderr
    assert "Axle1 (id 0x18FF2130)" in message and "0x18FF1027" in message


def random_signal(rng, name, size):
    """Its SG_ line, and its SIG_VALTYPE_ if it is a float."""
    float_type = rng.choice([0] * 6 + [1, 2])
    bits = 32 * float_type or rng.randint(1, 64)
    first = rng.randint(0, 8 * size - bits)
    intel = rng.randint(0, 1)
    start = first if intel else first // 8 * 8 + 7 - first % 8
    factor = rng.choice(["1", "0.25", "-3", "1E-003", "+2.5e+02", repr(rng.random())])
    offset = rng.choice(["0", "-273.15", repr(rng.uniform(-1e4, 1e4))])
    sign = "-" if float_type else rng.choice("+-")
    return f' SG_ {name} : {start}|{bits}@{intel}{sign} ({factor},{offset}) [0|0] "" X\n', float_type


def test_the_decoder_agrees_with_canmatrix(tmp_path):
    rng = random.Random(20)
    messages, types, sizes = "", "", {}
    for can_id in range(1, 401):
        sizes[can_id] = rng.choice([8, 8, 12, 64])
        line, float_type = random_signal(rng, "S", sizes[can_id])
        messages += f"BO_ {can_id} M{can_id}: {sizes[can_id]} X\n{line}\n"
        types += f"SIG_VALTYPE_ {can_id} S : {float_type};\n" if float_type else ""
    dbc = tmp_path / "random.dbc"
    dbc.write_text('VERSION ""\n\nBU_: X\n\n' + messages + types)
    frames = [(can_id, rng.randbytes(size)) for can_id, size in sizes.items() for _ in range(5)]
    log = "".join(f"(1.0) can0 {can_id:03X}##0{data.hex()}\n" for can_id, data in frames)
    ours = run(BUILD_DIR / "tests/decode_can", dbc, input=log).stdout.splitlines()

    theirs = {frame.arbitration_id.id: frame for frame in import_canmatrix().formats.loadp_flat(str(dbc))}
    assert len(ours) == len(frames)
    for (can_id, data), line in zip(frames, ours):
        decoded = theirs[can_id].decode(data)["S"]
        # Its physical values are decimals, which cannot be scaled if they are not numbers.
        wanted = float(decoded.raw_value) * float(decoded.signal.factor) + float(decoded.signal.offset)
        value = float(line.partition("=")[2])
        assert value == pytest.approx(wanted, rel=1e-12) or (math.isnan(value) and math.isnan(wanted)), data.hex()
