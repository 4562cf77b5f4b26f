"""strutctl replay prints what strutctl estimate prints."""
import random
import time

import pytest

from support.outputs import assert_same_lines, list_vehicles
from support.paths import SOURCE_DIR
from support.ports import free_address

LANE_CHANGE = "wishbone6-lane-change-60.csv"


@pytest.fixture
def replay(daemon, strutctl):
    return lambda *arguments, **options: strutctl("replay", "--server", daemon.address, "--vehicle", "t1",
                                                  *arguments, **options)


def test_equals_estimate_for_any_batch_size_and_shows_in_the_histogram(daemon, strutctl, replay, reference):
    trace = reference(LANE_CHANGE)
    expected = strutctl("estimate", "--profile", "wishbone6", trace).stdout
    assert expected.count("\n") == 7201

    for batch in (1, 9, 250, 10000):
        before = daemon.metrics().value("strutd_batch_latency_seconds_count")
        assert_same_lines(replay("--profile", "wishbone6", "--fast", "--batch", batch, trace).stdout, expected)
        assert daemon.metrics().value("strutd_batch_latency_seconds_count") > before
    assert daemon.metrics().value("strutd_samples_total") == 4 * 7200


@pytest.mark.parametrize("profile, name, options", [
    ("haul4", "haul4-laden-turn.csv", ("--method", "iterative", "--lookahead-ms", 0)),
    ("haul4", "haul4-laden-turn.csv", ("--method", "lookup", "--lookahead-ms", 100)),
    ("bench", "bench-30c-5hz.csv", ()),
])
def test_equals_estimate_with_other_settings(strutctl, replay, reference, profile, name, options):
    arguments = ("--profile", profile, *options, reference(name, rows=1000))
    assert_same_lines(replay("--fast", *arguments).stdout, strutctl("estimate", *arguments).stdout)


@pytest.mark.parametrize("rate_hz", [10, 49, 2000])
def test_equals_estimate_on_a_ragged_recording(strutctl, replay, tmp_path, rate_hz):
    header, *rows = strutctl("simulate", "--scenario", "lane-change", "--rate", rate_hz, "--duration", 1500 / rate_hz,
                             "--with-lateral", "--with-temperature", "--start-time", 1.8e9,
                             "--fault", f"dead-sensor:2L@{1300 / rate_hz}").stdout.splitlines()
    chance = random.Random(rate_hz)
    for index in range(400, len(rows)):
        time_s, rest = rows[index].split(",", 1)
        rows[index] = f"{float(time_s) + chance.uniform(-0.1, 0.1) / rate_hz:.6f},{rest}"
    repeat, late, short_gap, long_gap = rows[:501] + rows[500:600], [rows[597]], rows[602:700], rows[1000:]
    clock_reset = [f"{index / rate_hz:.6f},{row.split(',', 1)[1]}" for index, row in enumerate(rows[:100])]
    trace = tmp_path / "ragged.csv"
    trace.write_text("\n".join([header, *repeat, *late, *short_gap, *long_gap, *clock_reset]) + "\n")

    result = replay("--profile", "haul4", "--fast", "--batch", 7, trace)
    assert_same_lines(result.stdout, strutctl("estimate", "--profile", "haul4", trace).stdout)
    assert "repeats or steps back: 2" in result.stderr


def test_is_paced_by_the_recording_unless_fast(strutctl, replay, reference):
    trace = reference(LANE_CHANGE, rows=1441)
    start = time.monotonic()
    paced = replay("--profile", "wishbone6", "--speed", 2, trace).stdout
    assert time.monotonic() - start >= 2
    assert_same_lines(paced, strutctl("estimate", "--profile", "wishbone6", trace).stdout)


def test_starts_afresh_after_an_interrupted_replay(daemon, strutctl, spawn_strutctl, replay, reference):
    first = spawn_strutctl("replay", "--server", daemon.address, "--vehicle", "t1", "--profile", "wishbone6",
                           "--speed", 0.2, reference(LANE_CHANGE))
    first.wait_for_output("\n", count=20)
    first.kill()
    assert "t1" in list_vehicles("--server", daemon.address)

    trace = reference(LANE_CHANGE, rows=500)
    assert_same_lines(replay("--fast", trace).stdout, strutctl("estimate", "--profile", "wishbone6", trace).stdout)


def test_learns_a_configured_vehicles_profile_from_the_daemon(start_daemon, strutctl, reference, tmp_path):
    profile = tmp_path / "heavy.toml"
    text = (SOURCE_DIR / "core/profiles/haul4.toml").read_text()
    profile.write_text(text.replace("unsprung_mass_kg = 3000.0", "unsprung_mass_kg = 3300.0"))
    daemon = start_daemon({"vehicle": [{"id": "Kübel 7, Süd", "profile": profile}]})
    trace = reference("haul4-laden-turn.csv", rows=500)

    expected = strutctl("estimate", "--profile", profile, trace).stdout
    assert expected.splitlines()[-1] != strutctl("estimate", "--profile", "haul4", trace).stdout.splitlines()[-1]
    for options in ((), ("--profile", profile)):
        result = strutctl("replay", "--server", daemon.address, "--vehicle", "Kübel 7, Süd", "--fast", *options, trace)
        assert_same_lines(result.stdout, expected)
        assert result.stderr == ""

    other = strutctl("replay", "--server", daemon.address, "--vehicle", "t2", "--fast", "--profile", profile, trace)
    assert "its own profile \"haul4\", whose text differs" in other.stderr


@pytest.mark.parametrize("profile, name", [("wishbone6", LANE_CHANGE), ("haul4", "haul4-laden-turn.csv"),
                                           ("bench", "bench-30c-5hz.csv")])
def test_picks_the_built_in_profile_that_fits_and_says_so(strutctl, replay, reference, profile, name):
    trace = reference(name, rows=200)
    result = replay("--fast", trace)
    assert f"the built-in profile {profile} is used" in result.stderr
    assert_same_lines(result.stdout, strutctl("estimate", "--profile", profile, trace).stdout)


def test_does_not_guess_for_a_truck_that_no_profile_fits(replay, tmp_path):
    wheels = [f"{axle}{side}_kPa" for axle in range(1, 5) for side in "LR"]
    trace = tmp_path / "four-axles.csv"
    trace.write_text(",".join(["time_s", *wheels]) + "\n" +
                     "".join(f"{row / 100}" + f",{3000 + row}" * 8 + "\n" for row in range(100)))
    result = replay("--fast", trace, status=1)
    assert "--profile" in result.stderr and "[[vehicle]]" in result.stderr
    assert result.stdout == ""


def test_prints_the_rows_before_a_bad_line(strutctl, replay, reference, tmp_path):
    trace = tmp_path / "damaged.csv"
    lines = reference(LANE_CHANGE, rows=3000).read_text().splitlines(keepends=True)
    trace.write_text("".join(lines[:2500]) + "6.941667,3000,oops,3000,3000,3000,3000\n" + "".join(lines[2501:]))
    offline = strutctl("estimate", "--profile", "wishbone6", trace, status=None)
    online = replay("--profile", "wishbone6", "--fast", trace, status=offline.returncode)
    assert offline.stdout.count("\n") >= 2500
    assert_same_lines(online.stdout, offline.stdout)
    assert "2501" in online.stderr


def test_errors_name_their_cause(start_daemon, strutctl, reference):
    daemon = start_daemon({"limits": {"batch_samples": 100}})
    trace = reference(LANE_CHANGE, rows=500)

    def error(server, *arguments):
        return strutctl("replay", "--server", server, "--fast", *arguments, status=1).stderr

    assert "is strutd running there?" in error(free_address(), "--vehicle", "t1", trace)
    assert "is not HOST:PORT" in error("127.0.0.1", "--vehicle", "t1", trace)
    assert "--vehicle is required" in error(daemon.address, trace)
    assert "no such file" in error(daemon.address, "--vehicle", "t1", trace.with_name("absent.csv"))
    assert "wishbone6" in error(daemon.address, "--vehicle", "t1", "--profile", "wishbone7", trace)
    assert "batch_samples" in error(daemon.address, "--vehicle", "t1", "--batch", 101, trace)
