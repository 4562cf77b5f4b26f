"""The shipped runs, strutctl's results on them, and how far those are from the truth."""
import csv
import functools
import gzip
import io
import os
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
FLAT, SITE = ROOT / "tests/data/reference", ROOT / "tests/data/site"
STRUTCTL = Path(os.environ.get("STRUTD_BUILD_DIR", ROOT / "build")) / "bin/strutctl"
WARM_UP_S = 3.0
OVERTURNING_LTR = 0.9
WARNING = 2


def strutctl(*arguments, text=None):
    done = subprocess.run([STRUTCTL, *map(str, arguments)], input=text, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return done.stdout


def read_columns(text):
    names = text[:text.index("\n")].split(",")
    numeric = [index for index, name in enumerate(names) if name != "flags"]
    # An empty cell is a value that is not known.
    filled = text.replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
    table = np.loadtxt(io.StringIO(filled), delimiter=",", skiprows=1, usecols=numeric)
    return {names[index]: column for index, column in zip(numeric, table.T)}


@functools.cache
def shipped(path):
    return read_columns(gzip.decompress(path.read_bytes()).decode())


def at_times(columns, times_s):
    return {name: np.interp(times_s, columns["time_s"], values) for name, values in columns.items()}


def recording(folder, run, rate_hz=None, pressure_only=False):
    trace = shipped(folder / f"{run}.csv.gz")
    trace = {name: values for name, values in trace.items() if not pressure_only or name.endswith(("time_s", "_kPa"))}
    if rate_hz:
        trace = at_times(trace, np.arange(0, trace["time_s"][-1], 1 / rate_hz))
    buffer = io.StringIO()
    np.savetxt(buffer, np.column_stack(list(trace.values())), "%.6f", ",", header=",".join(trace), comments="")
    return buffer.getvalue()


def records(command, profile, text):
    return list(csv.DictReader(io.StringIO(strutctl(command, "--format", "csv", "--profile", profile, "-", text=text))))


def rms(errors):
    return float(np.sqrt(np.mean(errors ** 2)))


def _mean_over(values, times_s, span_s=0.3):
    count = max(round(span_s / (times_s[1] - times_s[0])), 1)
    return np.convolve(values, np.ones(count) / count)[:len(values)]


@dataclass
class Score:
    load_percent: float  # The worst wheel's RMS error over the mean load of its axle's wheels.
    ltr: float
    ltr_low: float  # The most by which a true LTR over 0.45 is read low, as a mean of 0.3 s.
    covered_percent: float  # Of true loads, within two standard deviations.
    sd_percent: float  # The median one, of the mean load.
    lead_s: float | None  # Of the first warning before the true LTR is 0.8; None if it never is.
    false_warning: bool
    slope_points: float | None  # The larger RMS error of grade and crossfall.


def score(folder, run, profile, text, *options):
    got = read_columns(strutctl("estimate", "--profile", profile, *options, "-", text=text))
    times_s = got["time_s"]
    truth = at_times(shipped(folder / f"{run}.truth.csv.gz"), times_s)
    slow, true_slow = (_mean_over(each["ltr"], times_s) for each in (got, truth))
    rows = times_s >= WARM_UP_S
    if folder == SITE:
        rows &= np.maximum.accumulate(abs(true_slow)) < OVERTURNING_LTR

    # No sensor shows how linked axles share a side's load, so they count as one.
    groups = {}
    for number, axle in enumerate(tomllib.loads(profile.read_text())["axle"], 1):
        groups.setdefault(axle.get("linked_to", number), []).append(number)
    errors = []
    for axles in groups.values():
        loads, true_loads = ([sum(each[f"{axle}{side}_load_n"][rows] for axle in axles) for side in "LR"]
                             for each in (got, truth))
        errors += [rms(load - true) / np.mean(true_loads) for load, true in zip(loads, true_loads)]
    loads, sds, true_loads = (np.array([each[name.replace("_n", end)][rows] for name in truth if "_load_n" in name])
                              for each, end in ((got, "_n"), (got, "_sd_n"), (truth, "_n")))

    warned_s, danger_s = times_s[got["rollover_level"] >= WARNING], times_s[abs(truth["ltr"]) >= 0.8]
    slopes = [rms((got[name] - truth[name])[rows]) for name in ("grade_percent", "crossfall_percent") if name in truth]
    return Score(100 * max(errors), rms((got["ltr"] - truth["ltr"])[rows]),
                 max((abs(true_slow) - np.sign(true_slow) * slow)[rows & (abs(true_slow) > 0.45)], default=0),
                 100 * np.mean(abs(loads - true_loads) <= 2 * sds), 100 * np.median(sds) / np.mean(true_loads),
                 danger_s[0] - min(warned_s, default=np.inf) if len(danger_s) else None,
                 len(warned_s) > 0 and abs(truth["ltr"]).max() < 0.55, max(slopes, default=None))
