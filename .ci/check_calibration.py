#!/usr/bin/env python3
"""Calibrates wrong bench profiles on the reference records, and scores the observer on the ones held back.

usage: check_calibration.py STRUTCTL [REFERENCE_FOLDER]
Exits 1 unless every calibrated profile does at least as well as the supplied one.
"""
import csv
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

FITTED = [f"bench-{celsius}c-{hertz}hz.csv" for celsius in (30, 50) for hertz in (3, 5, 7, 8)]
HELD_BACK = ["bench-30c-7.5hz.csv", "bench-50c-7.5hz.csv"]
WARM_UP_S = 3.0
KEYS = ["charge_volume_m3", "charge_pressure_pa", "thermal_time_constant_s", "loss_coefficient", "coulomb_n",
        "coulomb_n_per_pa", "viscous_ns_per_m"]
# Which way each key is 30 % wrong. The gas volume can only be too large: the rod sweeps 81 % of it.
DIRECTIONS = ["+++++++", "+------", "+-+-+-+", "++-+-+-"]


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], stdout=subprocess.PIPE, text=True, check=True).stdout


def forces_n(text: str) -> list[float]:
    rows = csv.DictReader(text.splitlines())
    return [float(row["main_force_n"]) for row in rows if float(row["time_s"]) >= WARM_UP_S]


def error_n(strutctl: str, reference: Path, profile: Path, record: str) -> float:
    got = forces_n(run(strutctl, "estimate", "--method", "observer", "--profile", profile,
                       reference / "traces" / record))
    truth = forces_n((reference / "truth" / record).read_text())
    return math.dist(got, truth) / math.sqrt(len(truth))


def made_wrong(profile: str, directions: str) -> str:
    for key, direction in zip(KEYS, directions, strict=True):
        factor = 1.3 if direction == "+" else 0.7
        profile, count = re.subn(rf"\b{key} = ([\d.e+-]+)", lambda old: f"{key} = {factor * float(old[1])}", profile)
        if count != 1:
            sys.exit(f"the bench profile has {key} {count} times")
    return profile


def main() -> int:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    strutctl = sys.argv[1]
    reference = Path(sys.argv[2]) if len(sys.argv) > 2 else Path(__file__).resolve().parents[2] / "shared/reference"
    supplied = reference / "profiles/bench.toml"
    targets_n = {record: error_n(strutctl, reference, supplied, record) for record in HELD_BACK}
    records = [word for record in FITTED
               for word in ("--bench", reference / "traces" / record, "--measured", reference / "truth" / record)]
    missed = False
    for directions in DIRECTIONS:
        with tempfile.TemporaryDirectory() as folder:
            wrong, fitted = Path(folder, "wrong.toml"), Path(folder, "fitted.toml")
            wrong.write_text(made_wrong(supplied.read_text(), directions))
            run(strutctl, "calibrate", "--profile", wrong, "--output", fitted, *records)
            for record, target_n in targets_n.items():
                before_n, after_n = (error_n(strutctl, reference, profile, record) for profile in (wrong, fitted))
                met = after_n <= target_n
                missed |= not met
                print(f"{'ok  ' if met else 'MISS'} {directions} {record}: force {before_n:6.1f} N wrong, "
                      f"{after_n:5.1f} N calibrated, {target_n:5.1f} N supplied")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
