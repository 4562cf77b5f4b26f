"""Prints the tables of docs/accuracy.md from the shipped runs. It fails if error bars or a calibration are not honest.

usage: run.py [flat] [mine] [bench]
"""
import math
import re
import sys
import tempfile
import tomllib
from pathlib import Path

from runs import FLAT, ROOT, SITE, WARM_UP_S, at_times, read_columns, recording, records, rms, score, shipped, strutctl

LEAST_COVERED_PERCENT = 90
# Error bars must suit trucks in service, which stray further than these. This is the mine's limit on their width.
WIDEST_SD_PERCENT = 3.75
FLAT_RUNS = ["wishbone6-lane-change-20", "wishbone6-lane-change-60", "wishbone6-haul-road", "wishbone6-potholes",
             "wishbone6-tightening-turn", "haul4-empty-road", "haul4-laden-road", "haul4-laden-turn", "haul4-cycle"]
# heading: (method, look-ahead in ms, sample rate in Hz or None for the trace's)
FLAT_SETTINGS = {"Iterative": ("iterative", 25, None), "Lookup": ("lookup", 25, None),
                 "Observer": ("observer", 25, None),
                 "No look-ahead": ("observer", 0, None), "50 Hz": ("observer", 25, 50)}
TRUCKS = ["haul4", "cone4", "tandem6", "wishbone6"]
MINE_RUNS = ["shift", "ramp-stop", "side-slope", "switchback", "tip-over"]
FAULTS = {"low_gas_charge", "excess_gas_charge", "collapsed_strut", "dead_sensor", "drifting_sensor"}
BENCH_KEYS = ["charge_volume_m3", "charge_pressure_pa", "thermal_time_constant_s", "loss_coefficient", "coulomb_n",
              "coulomb_n_per_pa", "viscous_ns_per_m"]
BENCH_DIRECTIONS = ["+++++++", "+------", "+-+-+-+", "++-+-+-"]  # Which way each key is 30 % wrong.


def print_table(headings, rows):
    for cells in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def span(values, digits, unit=""):
    if any(math.isnan(value) for value in values):
        return "Unknown"
    low, high = (f"{pick(values):.{digits}f}" for pick in (min, max))
    return (low if low == high else f"{low} to {high}") + unit


def flat(_):
    rows, observed = [], []
    for run in FLAT_RUNS:
        profile = ROOT / f"core/profiles/{run.split('-')[0]}.toml"
        scores = {name: score(FLAT, run, profile, recording(FLAT, run, rate_hz), "--method", method, "--lookahead-ms",
                              ms)
                  for name, (method, ms, rate_hz) in FLAT_SETTINGS.items()}
        observed.append(scores["Observer"])
        rows.append([run, *(f"{each.load_percent:.1f} % / {each.ltr:.3f}" for each in scores.values()),
                     f"{observed[-1].sd_percent:.1f} %", f"{observed[-1].covered_percent:.1f} %"])
    print_table(["Run", *FLAT_SETTINGS, "Median sd", "Within 2 sd"], rows)
    return all(each.covered_percent >= LEAST_COVERED_PERCENT and each.sd_percent <= WIDEST_SD_PERCENT
               for each in observed)


def payload_error_percent(truck, cycles):
    drawing = tomllib.loads((SITE / f"profiles/{truck}.toml").read_text())
    payload_kg = shipped(SITE / f"{truck}-shift.truth.csv.gz")["payload_kg"].max()
    gross_kg = payload_kg + drawing["body"]["mass_kg"] + sum(2 * axle["unsprung_mass_kg"] for axle in drawing["axle"])
    return max((100 * abs(float(cycle["payload_kg"]) - payload_kg) / gross_kg for cycle in cycles),
               default=float("inf"))


def mine_column(profiles, **feed):
    scores = {run: [] for run in MINE_RUNS}
    payload_errors, faults = [], 0
    for truck in TRUCKS:
        profile = profiles / f"{truck}.toml"
        for run in MINE_RUNS:
            text = recording(SITE, f"{truck}-{run}", **feed)
            scores[run].append(score(SITE, f"{truck}-{run}", profile, text))
            if run == "shift":
                payload_errors.append(payload_error_percent(truck, records("cycles", profile, text)))
                faults += sum(event["kind"] in FAULTS for event in records("events", profile, text))
    every = [each for run in MINE_RUNS for each in scores[run]]
    return {**{f"Worst wheel, {run}": span([each.load_percent for each in scores[run]], 1, " %") for run in MINE_RUNS},
            "LTR, RMS error": span([each.ltr for each in every], 3),
            "LTR read low by at most": f"{max(each.ltr_low for each in every):.2f}",
            "True loads within 2 sd": span([each.covered_percent for each in every], 0, " %"),
            **{f"Warning before LTR 0.8, {run}": span([each.lead_s for each in scores[run] if each.lead_s is not None],
                                                      1, " s")
               for run in MINE_RUNS[-2:]},
            "False warnings; false faults": f"{sum(each.false_warning for each in every)}; {faults}",
            "Payload error, of the gross mass": span(payload_errors, 1, " %"),
            "Grade and crossfall, RMS error in points": span([each.slope_points for each in scores["shift"]], 1)}


def mine(scratch):
    for truck in TRUCKS:
        strutctl("calibrate", "--profile", SITE / f"rough/{truck}.toml", "--drive", SITE / f"{truck}-shift.csv.gz",
                 "-o", scratch / f"{truck}.toml")
    columns = {"All signals": mine_column(SITE / "profiles"),
               "Pressures only": mine_column(SITE / "profiles", pressure_only=True),
               "Pressures at 10 Hz": mine_column(SITE / "profiles", pressure_only=True, rate_hz=10),
               "Guessed profile": mine_column(SITE / "rough"), "Guessed, then calibrated": mine_column(scratch)}
    print_table(["", *columns], [[row, *(column[row] for column in columns.values())]
                                 for row in columns["All signals"]])
    return True


def bench_errors_n(profile):
    errors_n = []
    for run in ("bench-30c-7.5hz", "bench-50c-7.5hz"):
        got = read_columns(strutctl("estimate", "--profile", profile, FLAT / f"{run}.csv.gz"))
        truth = at_times(shipped(FLAT / f"{run}.truth.csv.gz"), got["time_s"])
        errors_n.append(rms((got["main_force_n"] - truth["main_force_n"])[got["time_s"] >= WARM_UP_S]))
    return errors_n


def bench(scratch):
    supplied = ROOT / "core/profiles/bench.toml"
    fitted_to = [word for celsius in (30, 50) for hertz in (3, 5, 7, 8)
                 for stem in [FLAT / f"bench-{celsius}c-{hertz}hz"]
                 for word in ("--bench", f"{stem}.csv.gz", "--measured", f"{stem}.truth.csv.gz")]
    errors_n = {"Seven values 30 % wrong": [], "Then calibrated": [],
                "The built-in profile": [bench_errors_n(supplied)]}
    for directions in BENCH_DIRECTIONS:
        text = supplied.read_text()
        for key, direction in zip(BENCH_KEYS, directions):
            factor = 1.3 if direction == "+" else 0.7
            text, count = re.subn(rf"\b{key} = ([\d.e+-]+)", lambda old: f"{key} = {factor * float(old[1])}", text)
            assert count == 1, key
        wrong, fitted = scratch / f"wrong{directions}.toml", scratch / f"fitted{directions}.toml"
        wrong.write_text(text)
        strutctl("calibrate", "--profile", wrong, "-o", fitted, *fitted_to)
        errors_n["Seven values 30 % wrong"].append(bench_errors_n(wrong))
        errors_n["Then calibrated"].append(bench_errors_n(fitted))
    print_table(["Profile", "30 °C", "50 °C"],
                [[name, *(span(by_record, 0, " N") for by_record in zip(*rows))] for name, rows in errors_n.items()])
    return all(error <= limit for row in errors_n["Then calibrated"] for error,
               limit in zip(row, errors_n["The built-in profile"][0]))


if __name__ == "__main__":
    tables = {"flat": flat, "mine": mine, "bench": bench}
    if not set(sys.argv[1:]) <= tables.keys():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        missed = [name for name in sys.argv[1:] or tables if not tables[name](Path(folder))]
    sys.exit(f"missed a target: {', '.join(missed)}" if missed else 0)
