"""strutctl events and cycles, from daemons, a store's file and recordings."""
import contextlib
import csv
import io
import json
import signal
import sqlite3

import pytest

from support.paths import SOURCE_DIR
from support.ports import free_address
from support.records import send_dead_sensors, store_dead_sensors
from support.streams import ROLLOVER, Stream
from support.waiting import wait_until


def csv_rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def json_rows(text):
    return [json.loads(line) for line in text.splitlines()]


def vehicles_in(text):
    return [row["vehicle_id"] for row in json_rows(text)]


@pytest.fixture
def version1_store(tmp_path):
    path = tmp_path / "odd ?#% name.sqlite"
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript((SOURCE_DIR / "tests/data/store/version1.sql").read_text())
    return path


def test_a_recording_gives_the_same_records_offline_and_through_the_daemon(strutctl, daemon, tmp_path):
    recording = tmp_path / "shift.csv"
    recording.write_text(strutctl("simulate", "--profile", "haul4", "--scenario", "haul-cycle", "--rate", 50).stdout)
    strutctl("replay", "--server", daemon.address, "--vehicle", "shift", "--profile", "haul4", "--fast", recording)

    def read(command, *source):
        return [row | {"id": ""} for row in csv_rows(strutctl(command, "--format", "csv", *source))]

    [cycle] = read("cycles", "--profile", "haul4", recording)
    assert wait_until(lambda: read("cycles", "--server", daemon.address), "the cycle") == [cycle]
    events = read("events", "--profile", "haul4", recording)
    assert read("events", "--server", daemon.address) == events
    assert read("events", daemon.state_dir / "records.sqlite") == events
    assert int(cycle["passes"]) == sum(event["kind"] == "bucket_pass" for event in events) > 0


def test_the_three_formats(strutctl, version1_store):
    [cycle] = json_rows(strutctl("cycles", "--format", "json", version1_store).stdout)
    expected = {"time_s": 1798000900, "time_utc": "2026-12-23T04:41:40.000Z", "vehicle_id": "truck-18", "passes": 4,
                "payload_kg": 181500, "payload_offset_y_m": -0.125, "verdict": "within_110", "max_tkph": 610,
                "tkph": {"1L": 512.5, "1R": 520, "2L": 610, "2R": 605}, "flags": "gap|end_stop", "backlog": True}
    assert {key: cycle[key] for key in expected} == expected

    [row] = csv_rows(strutctl("cycles", "--format", "csv", version1_store))
    assert list(row) == list(cycle)
    assert (row["payload_offset_y_m"], row["tkph"]) == ("-0.125", "1L:512.5|1R:520.0|2L:610.0|2R:605.0")

    assert strutctl("events", version1_store).stdout == (
        "TIME                      VEHICLE   SEVERITY  EVENT\n"
        "2026-12-23T04:26:40.000Z  truck-17  caution   Severe hit at 2R: 2.5 times the usual load\n")


@pytest.mark.parametrize("options, count", [
    ("--kind severe_hit --kind overload", 1), ("--kind overload", 0), ("--min-severity caution", 1),
    ("--min-severity warning", 0), ("--vehicle truck-18", 0), ("--since 2026-12-23T12:26:40+08:00", 1),
    ("--until 2026-12-23T04:26:40", 0), ("--since 1798000001", 0), ("--since 36500d", 1), ("--last 0", 0)])
def test_filters(strutctl, version1_store, options, count):
    assert len(csv_rows(strutctl("events", "--format", "csv", *options.split(), version1_store))) == count


def test_bad_arguments_name_the_cause(strutctl, version1_store, tmp_path):
    notes, foreign, cut = tmp_path / "notes.txt", tmp_path / "foreign.sqlite", tmp_path / "cut.sqlite"
    notes.write_text("keep me\n")
    with contextlib.closing(sqlite3.connect(foreign)) as database:
        database.execute("CREATE TABLE records (record)")
    cut.write_bytes(version1_store.read_bytes()[:5000])
    nobody = free_address()
    for arguments, cause in [(["--since", "01/02/2026", version1_store], "is not a time"),
                             (["--follow", version1_store], "do not go with a file"),
                             ([notes], "give --profile"), ([foreign], "not a store of strutd"), ([cut], "malformed"),
                             ([tmp_path / "absent.sqlite"], "No such file"),
                             (["--server", nobody, "--cursor-file", notes], "notes.txt:1"),
                             (["--server", nobody, "--cursor", "a", "--cursor", "b"], "one --cursor for each"),
                             (["--server", nobody], nobody), (["--server", nobody, "--follow"], nobody)]:
        result = strutctl("events", *arguments, status=1)
        assert cause in result.stderr and not result.stdout
    assert notes.read_text() == "keep me\n"


def test_vehicle_ids_stay_text(strutctl, daemon):
    ids = ["=1+1", 'a,"b"', "'); DROP TABLE records; --", "\u00dcber \\ \u5361\u8f66"]
    store_dead_sensors(daemon.channel(), ids)
    assert vehicles_in(strutctl("events", "--server", daemon.address, "--format", "json").stdout) == ids
    rows = csv_rows(strutctl("events", "--server", daemon.address, "--format", "csv"))
    assert [row["vehicle_id"] for row in rows] == ["'=1+1", *ids[1:]]


def test_several_daemons_merge_and_each_keeps_its_cursor(strutctl, start_daemon, tmp_path):
    north, south = start_daemon(), start_daemon()
    for node, vehicle_id in [(north, "a"), (south, "b"), (north, "c")]:
        store_dead_sensors(node.channel(), [vehicle_id])
    command = ["events", "--format", "json", "--server", north.address, "--server", south.address]
    resuming = [*command, "--cursor-file", tmp_path / "cursors"]
    rows = json_rows(strutctl(*resuming).stdout)
    assert [row["vehicle_id"] for row in rows] == ["a", "b", "c"] and len({row["id"] for row in rows}) == 3
    assert vehicles_in(strutctl(*command, "--cursor", rows[0]["id"], "--cursor", rows[1]["id"]).stdout) == ["c"]
    assert "another store" in strutctl(*command, "--cursor", rows[1]["id"], "--cursor", rows[0]["id"], status=1).stderr

    store_dead_sensors(north.channel(), ["d"])
    store_dead_sensors(south.channel(), ["e"])
    north.stop()
    partial = strutctl(*resuming, status=1)
    assert vehicles_in(partial.stdout) == ["e"] and north.address in partial.stderr
    north.start()
    assert vehicles_in(strutctl(*resuming).stdout) == ["d"]
    as_windows_saves_it = (tmp_path / "cursors").read_text().replace("\n", "\r\n").encode("utf-8-sig")
    (tmp_path / "cursors").write_bytes(as_windows_saves_it)
    assert strutctl(*resuming).stdout == ""


def test_following_rides_out_a_crash_and_leaves_its_cursor(strutctl, spawn_strutctl, daemon, tmp_path):
    store_dead_sensors(daemon.channel(), ["old", "first"])
    command = ["events", "--format", "json", "--server", daemon.address, "--cursor-file", tmp_path / "cursors"]
    follower = spawn_strutctl(*command, "--follow", "--last", 1)
    follower.wait_for_output('"first"')
    daemon.kill()
    daemon.start()
    store_dead_sensors(daemon.channel(), ["second", "third"])
    follower.wait_for_output('"third"')
    follower.stop(signal.SIGINT)
    assert vehicles_in(follower.stdout()) == ["first", "second", "third"]
    store_dead_sensors(daemon.channel(), ["fourth"])
    assert vehicles_in(strutctl(*command).stdout) == ["fourth"]


def test_a_long_table_spans_pages_under_one_heading(strutctl, daemon):
    ids = [f"truck-{number:04}" for number in range(1100)]
    channel = daemon.channel()
    for start in range(0, len(ids), 100):
        send_dead_sensors(channel, ids[start:start + 100])
    store_dead_sensors(channel, ["z"])
    heading, *rows = strutctl("events", "--server", daemon.address).stdout.splitlines()
    assert [row.split()[1] for row in rows] == [*ids, "z"]
    assert {row.index("Dead sensor") for row in rows} == {heading.index("EVENT")}


@pytest.mark.parametrize("clock_s", [0, 1_500_000_000])
def test_a_fresh_warning_from_a_wrong_clock_is_found_by_its_age(strutctl, daemon, clock_s):
    for vehicle, backlog in [("history", True), ("fresh", False)]:
        Stream(daemon.channel()).reply(ROLLOVER.batch(vehicle, count=ROLLOVER.rows, start_time_ns=clock_s * 10**9,
                                                      backlog=backlog))
    options = ("--server", daemon.address, "--kind", "rollover_warning", "--since", "1h", "--format", "json")
    warnings = wait_until(lambda: json_rows(strutctl("events", *options).stdout))
    assert all(row["vehicle_id"] == "fresh" and "clock_off" in row["flags"] for row in warnings)


def test_new_fields_come_after_those_of_the_first_release(strutctl, version1_store):
    def after_id(command):
        return strutctl(command, "--format", "csv", version1_store).stdout.splitlines()[0].partition(",id,")[2]

    assert after_id("events") == "flags,tip_cause,latitude_deg,longitude_deg"
    assert after_id("cycles") == ("partial,loading_latitude_deg,loading_longitude_deg,tipping_latitude_deg,"
                                  "tipping_longitude_deg")
