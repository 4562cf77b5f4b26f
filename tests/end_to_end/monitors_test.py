"""What a user sees of the monitors, on the runs of the mine site. The bounds are the product's requirements."""
import csv
import gzip
import io
import tomllib

import pytest

from support.outputs import csv_rows
from support.paths import SOURCE_DIR
from support.process import strutctl
from support.waiting import wait_until

SITE = SOURCE_DIR / "tests/data/site"
TRUCKS = ["haul4", "cone4", "tandem6", "wishbone6"]
RATE_HZ = 50


def rows_of(name):
    return csv_rows(gzip.decompress((SITE / f"{name}.csv.gz").read_bytes()).decode())


def as_log(rows, rate_hz=RATE_HZ, pressure_only=False):
    text = io.StringIO()
    names = [name for name in rows[0] if not pressure_only or name == "time_s" or name.endswith("_kPa")]
    writer = csv.DictWriter(text, names, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows[::RATE_HZ // rate_hz])
    return text.getvalue()


def records(command, truck, log):
    profile = SITE / f"profiles/{truck}.toml"
    return csv_rows(strutctl(command, "--format", "csv", "--profile", profile, "-", input=log).stdout)


def first(events, kind):
    return next(event for event in events if event["kind"] == kind)


@pytest.mark.parametrize("truck", TRUCKS)
@pytest.mark.parametrize("run, rate_hz, pressure_only, lead_s", [
    ("tip-over", 50, False, 4), ("tip-over", 10, True, 1.5),
    ("switchback", 50, False, 1.5), ("switchback", 10, True, 1)])
def test_a_hazard_is_warned_of_in_time(truck, run, rate_hz, pressure_only, lead_s):
    events = records("events", truck, as_log(rows_of(f"{truck}-{run}"), rate_hz, pressure_only))
    truth = rows_of(f"{truck}-{run}.truth")
    danger_s = float(next((row for row in truth if abs(float(row["ltr"])) >= 0.8), truth[-1])["time_s"])
    assert float(first(events, "rollover_warning")["time_s"]) <= danger_s - lead_s
    kinds = {event["kind"] for event in events}
    assert not kinds & {"dead_sensor", "bucket_pass", "overload"}
    assert ("unsafe_tip" in kinds) == (run == "tip-over")
    if not pressure_only:
        assert ("overturned" in kinds) == (abs(float(truth[-1]["ltr"])) == 1)


@pytest.mark.parametrize("truck", TRUCKS)
@pytest.mark.parametrize("rate_hz, pressure_only", [(10, True), (1, False), (1, True)])
def test_a_slow_logger_still_gives_the_cycle(truck, rate_hz, pressure_only):
    log = as_log(rows_of(f"{truck}-shift"), rate_hz, pressure_only)
    [cycle] = records("cycles", truck, log)
    assert (cycle["passes"], cycle["partial"]) == ("4", "false")
    assert {event["kind"] for event in records("events", truck, log)} <= {"bucket_pass", "severe_hit"}

    profile = tomllib.loads((SITE / f"profiles/{truck}.toml").read_text())
    empty_kg = profile["body"]["mass_kg"] + sum(2 * axle["unsprung_mass_kg"] for axle in profile["axle"])
    payload_kg = max(float(row["payload_kg"]) for row in rows_of(f"{truck}-shift.truth"))
    percent = 100 * abs(float(cycle["payload_kg"]) - payload_kg) / (empty_kg + payload_kg)
    # A known miss, which may not grow: at 1 Hz the struts' speed, and so their damping force, cannot be seen.
    if rate_hz == 1 and truck in ("tandem6", "cone4") and 1.2 < percent <= 3:
        pytest.xfail(f"the payload is {percent:.1f} % of the gross mass off, and should be within 1.2 %")
    assert percent <= 1.2


def test_a_reversed_accelerometer_is_named_and_the_warning_still_comes():
    rows = [row | {"accel_y_mps2": -float(row["accel_y_mps2"])} for row in rows_of("haul4-switchback")]
    events = records("events", "haul4", as_log(rows))
    assert "lateral" in first(events, "rejected_input")["description"]
    assert "input_rejected" in first(events, "rollover_warning")["flags"]


def test_driving_off_with_the_body_up_is_reported():
    rows = rows_of("haul4-shift")[230 * RATE_HZ:310 * RATE_HZ]
    for row in rows:
        del row["body_angle_deg"]
        row["body_up"] = int(float(row["time_s"]) > 255)
    assert 290 < float(first(records("events", "haul4", as_log(rows)), "moving_body_up")["time_s"]) < 300


def test_the_daemon_stores_why_and_where_a_tip_was_unsafe(daemon):
    rows = rows_of("haul4-tip-over")
    strutctl("replay", "--server", daemon.address, "--vehicle", "t1", "--profile", "haul4", "--fast", "-",
             input=as_log(rows))

    def stored():
        events = csv_rows(strutctl("events", "--format", "csv", "--server", daemon.address).stdout)
        return any(event["kind"] == "overturned" for event in events) and events

    events = wait_until(stored, "the overturn")
    tip = first(events, "unsafe_tip")
    assert tip["tip_cause"] == "slope"
    assert float(tip["latitude_deg"]) == pytest.approx(float(rows[-1]["latitude_deg"]), abs=1e-4)
    assert "rollover_cleared" not in {event["kind"] for event in events}
