"""Tables as loggers, test rigs and historians lay them out."""
import datetime
import gzip
import random
import re
import subprocess

import pytest

from support.gateways import worst_load_error
from support.outputs import csv_rows, json_lines
from support.paths import SOURCE_DIR
from support.process import strutctl

LAYOUTS = SOURCE_DIR / "tests/data/layouts"
WHEELS = ("1L", "1R", "2L", "2R")
START = datetime.datetime(2026, 6, 15, 23, 59, 58)


def text_of(name):
    return gzip.decompress((LAYOUTS / f"{name}.gz").read_bytes()).decode()


DRIVE = [[float(cell) for cell in row.values()] for row in csv_rows(text_of("clean.csv"))]


def estimate(text, *options, profile="haul4", **run_options):
    return strutctl("estimate", "--profile", profile, *options, "-", input=text, **run_options)


def refusal(text, *options):
    return estimate(text, *options, status=1).stderr


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def stamp(time_s):
    return (START + datetime.timedelta(seconds=time_s)).isoformat(timespec="milliseconds")


@pytest.fixture(scope="module")
def clean():
    return csv_rows(estimate(text_of("clean.csv")).stdout)


def assert_clean(result, clean):
    rows = csv_rows(result.stdout)
    assert len(rows) == len(clean)
    assert worst_load_error(rows, clean) < 0.003
    assert [row["flags"] for row in rows] == [row["flags"] for row in clean]
    assert float(rows[-1]["time_s"]) - float(rows[0]["time_s"]) == pytest.approx(float(clean[-1]["time_s"]), abs=0.005)


@pytest.mark.parametrize("name, options", [
    ("two-trucks.csv", ["--truck", "T17"]), ("ma.csv", ["--span", "4-20mA=0-25MPa"]), ("labview-nox.lvm", []),
    ("imc.csv", []), ("racelogic.vbo", []), ("usb-bursts.csv", [])])
def test_a_layout_gives_the_clean_result(clean, name, options):
    assert_clean(estimate(text_of(name), *options), clean)


@pytest.mark.parametrize("name", ["ct504-css.csv", "savvy1045.trc"])
def test_a_text_of_frames_gives_it_too(clean, can_profile, name):
    assert_clean(estimate(text_of(name), profile=can_profile), clean)
    assert "[can]" in refusal(text_of(name))


def test_a_historian_export_gives_that_of_its_rows():
    shorter = csv_rows(estimate(table("time_s,1L_kPa,1R_kPa,2L_kPa,2R_kPa", DRIVE[:350])).stdout)
    assert_clean(estimate(text_of("historian-long.csv")), shorter)


@pytest.mark.parametrize("header", [None, "1L time,1L [kPa],1R time,1R [kPa],2L time,2L [kPa],2R time,2R [kPa]",
                                    "Time,1L_kPa,Time.1,1R_kPa,Time.2,2L_kPa,Time.3,2R_kPa"])
def test_each_signal_keeps_its_own_times(header):
    first, body = text_of("time-per-signal.csv").split("\n", 1)
    sparse = [row if number % 2 == 0 else [*row[:3], "", ""] for number, row in enumerate(DRIVE)]
    expected = csv_rows(estimate(table("time_s,1L_kPa,1R_kPa,2L_kPa,2R_kPa", sparse)).stdout)
    lines = [line.split(",") for line in f"{header or first}\n{body}".splitlines()]
    assert_clean(estimate(table(" ,".join(lines[0]), lines[1:])), expected)
    assert_clean(estimate(table("", map(reversed, lines))), expected)


def test_a_slow_export_gives_the_cycle_and_says_that_it_cannot_warn(reference):
    result = estimate(text_of("1hz.csv"))
    rows = csv_rows(result.stdout)
    assert [float(row["time_s"]) for row in rows] == list(range(160))
    assert all("quasi_static" in row["flags"] for row in rows)
    assert "cannot warn" in result.stderr

    def payloads_kg(path):
        cycles = json_lines(strutctl("cycles", "--profile", "haul4", "--format", "json", path).stdout)
        return [cycle["payload_kg"] for cycle in cycles]

    (expected_kg,) = payloads_kg(reference("haul4-cycle.csv"))
    assert payloads_kg(LAYOUTS / "1hz.csv.gz") == [pytest.approx(expected_kg, rel=0.03)]


@pytest.mark.parametrize("heading, time", [("timestamp", lambda n: 1781503857000 + 1000 * n), ("time", stamp),
                                           ("Time", lambda n: f"{46188 + n / 86400:.9f}")])
def test_a_slow_export_keeps_its_length_however_its_times_are_written(heading, time):
    rows = csv_rows(estimate(table(f"{heading},1L_kPa,1R_kPa,2L_kPa,2R_kPa",
                                   [[time(n), *row[1:]] for n, row in enumerate(DRIVE[:60])])).stdout)
    assert float(rows[-1]["time_s"]) - float(rows[0]["time_s"]) == pytest.approx(59, abs=0.01)


READINGS = [(t, wheel, kpa) for t, *pressures in DRIVE for wheel, kpa in zip(WHEELS, pressures)]
BY_TAG = sorted(READINGS, key=lambda reading: reading[1])
LONG_TABLES = {
    "by tag": table("TagName,DateTime,Value,Units", [(w, stamp(t), p / 100, "bar") for t, w, p in BY_TAG]),
    "newest first": table("time,tag,value", [(stamp(t), w + "_kPa", p) for t, w, p in reversed(READINGS)]),
    "past midnight": table("time,tag,value [kPa]", [(stamp(t)[11:], w, p) for t, w, p in BY_TAG]),
    "no header": table("", [(stamp(t), w, p, "kPa") for t, w, p in READINGS]),
    "skewed": table("ts,sensor,value,unit", [(1781503857000 + round(1e3 * t) + WHEELS.index(w), w, p, "kPa")
                                             for t, w, p in READINGS]),
    "paths and text": table("Timestamp,Tag,Value,UOM,Quality", [
        row for t, w, p in READINGS for row in ((stamp(t), f"Pit/T17/{w}.PV", p, "kPa", "Good"),
                                                (stamp(t), "Pit/T17/Gear", "N", "", "Good"))]),
    "influx": "\n".join(table(
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        "#default,_result,,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement,truck",
        [("", "", number, stamp(0) + "Z", stamp(9) + "Z", stamp(t) + "Z", p, w + "_kPa", "telemetry", "T17")
         for t, w, p in READINGS if w == wheel]) for number, wheel in enumerate(WHEELS)),
}


@pytest.mark.parametrize("form", LONG_TABLES)
def test_a_long_table_gives_the_clean_result(clean, form):
    assert_clean(estimate(LONG_TABLES[form]), clean)


def test_the_tags_of_a_long_table_are_listed_and_can_be_named(clean):
    text = table("time,tag,value,unit", [(t, f"PT10{WHEELS.index(w)}", p, "kPa") for t, w, p in READINGS])
    assert 'the tags are "PT100", "PT101"' in refusal(text)
    assert_clean(estimate(text, *(f"--column={wheel}=PT10{n}" for n, wheel in enumerate(WHEELS))), clean)


def test_a_reading_of_bad_quality_is_missing():
    rows = [(t, w, 0, "", "Bad") if (t, w) == (0, "2L") else (t, w, p, "kPa", "Good") for t, w, p in READINGS]
    assert "quality is bad: 1" in estimate(table("time,tag,value,unit,quality", rows)).stderr


FLEET = [(t, truck, *(p * share for p in kpa)) for t, *kpa in DRIVE for truck, share in (("T18", 0.8), ("T17", 1))]
FLEET_TABLES = {
    "given": text_of("two-trucks.csv"),
    "any heading": table("time_s,who,1L_kPa,1R_kPa,2L_kPa,2R_kPa", FLEET),
    "one after the other": table("time_s,Vehicle ID,1L_kPa,1R_kPa,2L_kPa,2R_kPa", 3 * FLEET[::2] + FLEET[1::2]),
    "long": table("time,asset,tag,value_kPa", [(t, truck, w, p) for t, truck, *kpa in FLEET
                                               for w, p in zip(WHEELS, kpa)]),
    "in the tags": table("time,tag,value_kPa", [(t, f"{truck}.{w}", p) for t, truck, *kpa in FLEET
                                                for w, p in zip(WHEELS, kpa)]),
}


@pytest.mark.parametrize("form", FLEET_TABLES)
def test_the_trucks_of_a_fleet_are_named_and_never_merged(clean, form):
    message = refusal(FLEET_TABLES[form])
    assert "T17" in message and "T18" in message and "--truck" in message
    assert_clean(estimate(FLEET_TABLES[form], "--truck", "T17"), clean)
    assert "T17" in refusal(FLEET_TABLES[form], "--truck", "T19")


@pytest.mark.parametrize("options", [[], ["--unit", "MPa"], ["--unit", "mA"], ["--column", "1L=2"]])
def test_a_current_asks_for_its_span_and_never_for_a_unit(options):
    message = refusal(text_of("ma.csv"), *options)
    assert "--span" in message and "--unit MPa" not in message


def test_a_current_without_a_unit_is_not_taken_for_megapascals(clean):
    bare = text_of("ma.csv").replace(" [mA]", "")
    (span,) = re.findall(r"--span (\S+MPa)", refusal(bare))
    assert_clean(estimate(bare, "--span", span), clean)


def test_each_wheel_may_have_a_span_of_its_own(clean):
    rows = [(t, 0.5 + a / 6250, 500 + b / 6.25, c / 4000, 4 + d / 1562.5) for t, a, b, c, d in DRIVE]
    text = table("time,1L,1R,2L,2R\ns,V,mV,V,mA", rows)
    spans = ["--span", "2L:0-10V=0-400bar", "--span", "0.5-4.5 V = 0-25 MPa"]
    assert '"2R" is in mA' in refusal(text, *spans)
    assert_clean(estimate(text, *spans, "--span", "4..20mA=0..250bar"), clean)
    assert "--span takes" in refusal(text, "--span", "20-4mA=0-25MPa")


@pytest.mark.parametrize("title", ["Sample rate: 100 Hz", "Sampling interval [ms],10", "# dt=0.01",
                                   "Sample Rate,0.1,kHz"])
def test_a_period_in_the_titles_times_the_rows(clean, title):
    assert_clean(estimate(table(f"{title}\n1L_kPa,1R_kPa,2L_kPa,2R_kPa", [row[1:] for row in DRIVE])), clean)


def test_columns_with_different_periods_are_refused():
    assert "0.01 to 0.02 s" in refusal(text_of("imc.csv").replace("dx=0,01 s", "dx=0,02 s", 1))


def test_a_packed_clock_is_known_by_its_leap(clean):
    rows = [(f"{125958 + t + (4040 if t >= 2 else 0):.2f}", *kpa) for t, *kpa in DRIVE]
    assert_clean(estimate(table("time,1L_kPa,1R_kPa,2L_kPa,2R_kPa", rows)), clean)


@pytest.mark.parametrize("burst", [2, 5, 32])
def test_bursts_with_jitter_are_spread_evenly(clean, burst):
    jitter = random.Random(burst)
    arrivals_s = [(n + 1) * burst / 100 + jitter.uniform(0, 0.004) for n in range(len(DRIVE))]
    rows = [(f"{arrivals_s[n // burst] + n % burst * 5e-5:.5f}", *row[1:]) for n, row in enumerate(DRIVE)]
    assert_clean(estimate(table("time_s,1L_kPa,1R_kPa,2L_kPa,2R_kPa", rows)), clean)


def test_a_live_table_gives_rows_before_it_has_a_thousand(spawn_strutctl, clean):
    lines = text_of("clean.csv").splitlines(keepends=True)
    child = spawn_strutctl("estimate", "--profile", "haul4", "-", stdin=subprocess.PIPE, text=True)
    child.popen.stdin.writelines(lines[:40])
    child.popen.stdin.flush()
    child.wait_for_output("\n0.300000,")
    child.popen.stdin.writelines(lines[40:])
    child.popen.stdin.close()
    child.wait()
    assert csv_rows(child.stdout()) == clean
