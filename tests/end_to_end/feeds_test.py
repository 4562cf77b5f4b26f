"""Feeds as trucks really give them yield the loads of the clean one, offline and through the daemon."""
import gzip
import math

import pytest

from support.daemon import Daemon
from support.gateways import (EXAMPLE_PROFILE, await_rows, complete_samples, gateway_address, gateway_config, watch)
from support.outputs import assert_same_lines, csv_rows, json_lines
from support.paths import SOURCE_DIR
from support.waiting import wait_until

LOADS = [f"{wheel}_load_n" for wheel in ("1L", "1R", "2L", "2R")]
PROFILES = ("can", "nocounter", "noise10", "noise100", "kuksa47-muxed")
# Root mean square errors, as shares of the mean wheel load.
WHOLE = 0.003
THINNED = 0.03


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    unpacked = tmp_path_factory.mktemp("feeds")
    for packed in (SOURCE_DIR / "tests/data/feeds").glob("*.gz"):
        text = gzip.decompress(packed.read_bytes()).decode()
        (unpacked / packed.stem).write_text(text.replace('name = "haul4"', f'name = "{packed.stem[:-5]}"'))
    return unpacked


@pytest.fixture(scope="module")
def shared_daemon(folder):
    vehicles = [{"id": name, "profile": folder / f"{name}.toml"} for name in PROFILES]
    with Daemon(folder / "daemon", {"vehicle": vehicles}) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def estimate(strutctl, folder, shared_daemon):
    """The rows of a file, which the daemon must give too. They are numbers, and raise no alarm."""
    def run(name, profile="haul4", note=""):
        arguments = ("--profile", folder / f"{profile}.toml" if profile in PROFILES else profile, folder / name)
        offline = strutctl("estimate", *arguments)
        assert note in offline.stderr
        online = strutctl("replay", "--server", shared_daemon.address, "--vehicle", name, "--fast", *arguments)
        assert_same_lines(online.stdout, offline.stdout)
        rows = csv_rows(offline.stdout)
        for row in rows:
            assert all(math.isfinite(float(row[column])) for column in (*LOADS, "ltr", "payload_kg")), row
            assert not any(flag in row["flags"] for flag in ("sensor_fault", "wheel_lift", "implausible")), row
            assert row["rollover_level"] != "2", row
        return rows

    return run


@pytest.fixture(scope="module")
def clean(estimate):
    return estimate("clean.csv")


def ticks(rows):
    """In hundredths of a second since the first row."""
    return [round(100 * (float(row["time_s"]) - float(rows[0]["time_s"]))) for row in rows]


def assert_like(rows, expected, most_rms, at=None):
    """`at` gives each row's place in `expected`, if its time does not. The first second is the warm-up."""
    pairs = [(row, expected[place]) for row, place in zip(rows, at or ticks(rows)) if place >= 100]
    mean_n = sum(float(expected[100][column]) for column in LOADS) / len(LOADS)
    errors = [(abs(float(row[column]) - float(wanted[column])) / mean_n, row["flags"])
              for row, wanted in pairs for column in LOADS]
    assert math.sqrt(sum(error ** 2 for error, _ in errors) / len(errors)) < most_rms
    assert max(error for error, _ in errors) < 1
    assert max((error for error, flags in errors if not flags), default=0) < 0.25
    assert float(rows[-1]["payload_kg"]) == pytest.approx(float(expected[-1]["payload_kg"]), rel=0.05)


@pytest.mark.parametrize("name, profile, count, most_rms, note", [
    ("rate-early_down.csv", "haul4", 400, THINNED, ""),
    ("sparse-one-half-rate.csv", "haul4", 500, THINNED, ""),
    ("sparse-per-message.csv", "haul4", 500, WHOLE, ""),
    ("on-change-drive.csv", "haul4", 398, THINNED, ""),
    ("on-change-blank.csv", "haul4", 483, THINNED, ""),
    ("coarse100-drive.csv", "haul4", 500, THINNED, "coarser"),
    ("can-rate-change.log", "can", 400, THINNED, "changes of the sample rate: 1"),
    ("own-counters.log", "can", 500, WHOLE, ""),
    ("counter-stuck.log", "can", 500, WHOLE, "counter stood still"),
    ("rear-at-half-rate.log", "nocounter", 500, THINNED, "comes less often"),
    ("kuksa47-muxed.log", "kuksa47-muxed", None, WHOLE, ""),
])
def test_a_spoilt_feed_gives_the_clean_loads(estimate, clean, name, profile, count, most_rms, note):
    rows = estimate(name, profile, note)
    assert len(rows) == (count or 300)
    assert ticks(rows)[-1] in ((498, 499) if count else (299,))
    assert_like(rows, clean[:ticks(rows)[-1] + 1], most_rms)


def test_every_other_row_lost_is_flagged_as_a_gap(estimate, clean):
    rows = estimate("every-other-row.csv")
    assert_like(rows, clean, THINNED)
    after_a_loss = [row for row, tick, before in zip(rows[1:], ticks(rows)[1:], ticks(rows)) if tick > before + 1]
    assert len(after_a_loss) == 20 and all("gap" in row["flags"] for row in after_a_loss)


def test_slow_values_repeated_in_a_fast_export_count_as_slow(estimate):
    rows = estimate("held-10hz-in-100.csv")[::10]
    slow = estimate("10hz.csv")
    assert_like(rows, [row for row in slow for _ in range(10)], THINNED)
    assert all("quasi_static" in row["flags"] for row in rows[10:])


def test_rows_only_on_change_weigh_the_load(estimate):
    rows = estimate("on-change-loading.csv")
    assert float(rows[-1]["payload_kg"]) == pytest.approx(74_100, rel=0.05)  # After three buckets.
    assert not any("warming_up" in row["flags"] or row["rollover_level"] != "0" for row in rows[200:])


def test_a_clock_set_back_is_not_spliced_unflagged(estimate, clean):
    rows = estimate("ntp-back-200ms.csv")
    splice = next(index for index, row in enumerate(rows) if "gap" in row["flags"])
    for index, (row, tick) in enumerate(zip(rows, ticks(rows))):
        wanted = clean[tick if index < splice else tick + 20]
        assert row["flags"] or float(row["ltr"]) == pytest.approx(float(wanted["ltr"]), abs=0.03)


@pytest.mark.parametrize("name, profile", [("coarse10-quiet.csv", "noise10"), ("coarse100-parked.csv", "noise100")])
def test_a_coarse_sensor_on_a_parked_truck_is_not_frozen(estimate, name, profile):
    assert_like(estimate(name, profile), estimate("clean-park-laden.csv"), THINNED)


@pytest.mark.parametrize("name", ["can-clock-set.log", "can-hour-off.log"])
def test_a_log_keeps_its_times_across_a_jump(estimate, clean, folder, name):
    rows = estimate(name, "can")
    logged_s = [float(line[1:line.index(")")]) for line in (folder / name).read_text().splitlines()[::2]]
    assert [float(row["time_s"]) for row in rows] == pytest.approx(logged_s, abs=1e-3, rel=0)
    assert_like(rows, clean, THINNED, at=range(500))


def test_a_location_byte_selects_the_wheel(strutctl, estimate, folder):
    profile, log = folder / "kuksa47-location.toml", folder / "kuksa47-location.log"
    assert '"Struts.Pressure when Loc=0"' in strutctl("estimate", "--profile", profile, log, status=1).stderr
    text = profile.read_text()
    for location in (0, 1, 16, 17):
        text = text.replace('"Struts.Pressure"', f'"Struts.Pressure when Loc={location}"', 1)
    (folder / "selecting.toml").write_text(text)
    assert_same_lines(strutctl("estimate", "--profile", folder / "selecting.toml", log).stdout,
                      strutctl("estimate", "--profile", folder / "kuksa47-muxed.toml", log).stdout)


def test_one_sample_a_second_gives_loads_and_the_cycle_but_no_promise_to_warn(strutctl, estimate, shared_daemon):
    rows = estimate("1hz.csv")
    assert len(rows) == 160
    assert all("quasi_static" in row["flags"] and "too_slow_to_warn" in row["flags"] for row in rows)
    query = ("cycles", "--server", shared_daemon.address, "--vehicle", "1hz.csv", "--format", "json")
    [cycle] = wait_until(lambda: json_lines(strutctl(*query).stdout), "the cycle")
    assert cycle["payload_kg"] == pytest.approx(98_800, rel=0.05)


@pytest.mark.parametrize("name, profile", [("own-counters.log", "can"), ("counter-stuck.log", "can"),
                                           ("can-clock-set.log", "can"), ("rear-at-half-rate.log", "nocounter")])
def test_a_gateway_gives_the_clean_loads_too(strutctl, start_daemon, folder, clean, name, profile):
    daemon = start_daemon(gateway_config(folder / f"{profile}.toml"))
    with watch(daemon) as watcher:
        strutctl("replay", "--profile", folder / f"{profile}.toml", "--udp", gateway_address(daemon), "--fast",
                 folder / name)
        rows = await_rows(watcher, 490)
    # Those are settled, since a live bus shows its habits only in its first second.
    assert_like(rows[200:], clean[:490], THINNED, at=range(200, 490))
    assert daemon.metrics().value("strutd_batch_latency_seconds_count") > 0


def test_a_gateway_that_loses_three_datagrams_in_ten_streams_sane_loads(strutctl, start_daemon, tmp_path):
    profile = tmp_path / "example.toml"
    profile.write_text(EXAMPLE_PROFILE.read_text().replace("sample_rate_hz = 200", "sample_rate_hz = 100")
                       .replace("example.dbc", str(EXAMPLE_PROFILE.with_suffix(".dbc"))))
    drive = ("simulate", "--profile", profile, "--scenario", "haul-road", "--load", 1, "--duration", 60)
    strutctl(*drive, "--truth", tmp_path / "truth.csv")
    truth = csv_rows((tmp_path / "truth.csv").read_text())
    daemon = start_daemon(gateway_config(profile))
    with watch(daemon) as watcher:
        strutctl(*drive, "--fast", "--udp", gateway_address(daemon), "--udp-hold-ms", 10, "--udp-loss-percent", 30)
        wait_until(lambda: complete_samples(daemon) > 4000)
        rows = await_rows(watcher, 3990)
    for column in LOADS:
        true_n = [float(row[column]) for row in truth]
        margin_n = 0.25 * sum(true_n) / len(true_n)
        assert all(min(true_n) - margin_n < float(row[column]) < max(true_n) + margin_n for row in rows), column
    assert all(row["rollover_level"] == "0" and "implausible" not in row["flags"] for row in rows)


def test_results_fit_the_datagrams_that_open1722_accepts(strutctl, start_daemon, tmp_path):
    daemon = start_daemon(gateway_config(format="ieee1722", results={"rate_hz": 200}))
    strutctl("simulate", "--profile", EXAMPLE_PROFILE, "--duration", 1, "--fast", "--udp", gateway_address(daemon),
             "--udp-format", "ieee1722", "--udp-hold-ms", 100, "--udp-results", tmp_path / "results.log")
    frames = len((tmp_path / "results.log").read_text().splitlines())
    assert 0 < frames <= 15 * daemon.metrics().value("strutd_gateway_result_datagrams_total", outcome="sent")
