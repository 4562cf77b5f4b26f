#!/usr/bin/python3
"""Prints the table of docs/accuracy.md from the reference data, and fails if the observer's error bars are not honest.

usage: accuracy_table.py STRUTCTL REFERENCE_FOLDER
"""
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]

WARM_UP_S = 3.0
HONEST_PERCENT = (90, 99)
RUNS = [
    "wishbone6-lane-change-20", "wishbone6-lane-change-60", "wishbone6-haul-road", "wishbone6-potholes",
    "wishbone6-rms-course", "wishbone6-tightening-turn", "haul4-empty-road", "haul4-laden-road", "haul4-laden-turn",
    "haul4-cycle",
]
# heading: (method, look-ahead in ms, sample rate in Hz or None for the trace's)
SETTINGS: dict[str, tuple[str, int, int | None]] = {
    "Iterative": ("iterative", 25, None), "Lookup": ("lookup", 25, None), "Observer": ("observer", 25, None),
    "No look-ahead": ("observer", 0, None), "100 Hz": ("observer", 25, 100), "50 Hz": ("observer", 25, 50),
}


def read_columns(text: str) -> Columns:
    names = text[:text.index("\n")].split(",")
    numeric = [index for index, name in enumerate(names) if name != "flags"]
    table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, usecols=numeric)
    return {names[index]: column for index, column in zip(numeric, table.T)}


def resampled(columns: Columns, times_s: NDArray[np.float64]) -> Columns:
    return {name: np.interp(times_s, columns["time_s"], values) for name, values in columns.items()}


def estimate(strutctl: str, reference: Path, run: str, method: str, lookahead_ms: int, rate_hz: int | None) -> Columns:
    text = (reference / "traces" / f"{run}.csv").read_text()
    if rate_hz:
        trace = read_columns(text)
        slower = resampled(trace, np.arange(0, trace["time_s"][-1], 1 / rate_hz))
        buffer = io.StringIO()
        np.savetxt(buffer, np.column_stack(list(slower.values())), "%.6f", ",", header=",".join(slower), comments="")
        text = buffer.getvalue()
    profile = reference / "profiles" / f"{run.split('-')[0]}.toml"
    options = ["--profile", str(profile), "--method", method, "--lookahead-ms", str(lookahead_ms)]
    done = subprocess.run([strutctl, "estimate", *options, "-"], input=text, capture_output=True, text=True, check=True)
    return read_columns(done.stdout)


def compare(got: Columns, whole_truth: Columns) -> tuple[float, float, float]:
    """The worst wheel's RMS error in percent, the LTR's RMS error, and the percentage within two deviations."""
    warm = got["time_s"] >= WARM_UP_S
    truth = resampled(whole_truth, got["time_s"][warm])
    wheels = [name.removesuffix("_load_n") for name in truth if name.endswith("_load_n")]
    errors = {wheel: got[f"{wheel}_load_n"][warm] - truth[f"{wheel}_load_n"] for wheel in wheels}
    worst = max(np.sqrt(np.mean(error ** 2)) / np.mean(truth[f"{wheel}_load_n"]) for wheel, error in errors.items())
    covered = np.mean([np.abs(error) <= 2 * got[f"{wheel}_load_sd_n"][warm] for wheel, error in errors.items()])
    return 100 * float(worst), float(np.sqrt(np.mean((got["ltr"][warm] - truth["ltr"]) ** 2))), 100 * float(covered)


def main(strutctl: str, reference: Path) -> int:
    print("| Run | " + " | ".join(SETTINGS) + " | Within 2 sd |\n" + "|---" * (len(SETTINGS) + 2) + "|")
    covered: dict[str, list[int]] = {name: [] for name, setting in SETTINGS.items() if setting[0] == "observer"}
    for run in RUNS:
        truth = read_columns((reference / "truth" / f"{run}.csv").read_text())
        results = {name: compare(estimate(strutctl, reference, run, *how), truth) for name, how in SETTINGS.items()}
        for name, percentages in covered.items():
            percentages.append(round(results[name][2]))
        cells = [f"{percent:.1f} % / {ltr:.3f}" for percent, ltr, _ in results.values()]
        print(f"| {run} | " + " | ".join(cells) + f" | {covered['Observer'][-1]} % |")
    for name, percentages in covered.items():
        print(f"Within 2 sd, {name}:", *percentages)
    honest = all(HONEST_PERCENT[0] <= percent <= HONEST_PERCENT[1] for percent in covered["Observer"])
    print("ok  " if honest else "MISS", "the observer's error bars cover {} to {} % of each".format(*HONEST_PERCENT))
    return 0 if honest else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
