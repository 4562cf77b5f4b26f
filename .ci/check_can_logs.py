#!/usr/bin/python3
"""Checks the full reference CAN logs against their CSV: offline, live in each format, and over a bad link.

Usage: check_can_logs.py [REFERENCE_FOLDER]. It takes about half a minute, since trucks drive in real time.
"""
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/end_to_end"))

from support import gateways  # noqa: E402
from support.daemon import Daemon  # noqa: E402
from support.outputs import csv_rows  # noqa: E402
from support.process import strutctl  # noqa: E402

TOLERANCE = 0.003
LOOKAHEAD_ROWS = 10
FAULTS = ["--udp-loss-percent", "1", "--udp-duplicate-percent", "1", "--udp-swap-percent", "1"]

Verdict = tuple[bool, str]


def check_offline(profile: Path, log: Path, expected: gateways.Rows) -> Verdict:
    rows = csv_rows(strutctl("estimate", "--profile", profile, log).stdout)
    error = gateways.worst_load_error(rows, expected)
    return len(rows) == len(expected) and error < TOLERANCE, f"{log.name} offline: worst load error {error:.3%}"


def play(profile: Path, log: Path, wire_format: str, options: list[str], row_count: int) -> tuple[gateways.Rows, str]:
    """Returns the first estimates that a subscriber gets, and the result frames as a candump log."""
    config = gateways.gateway_config(profile, format=wire_format, results={"rate_hz": 20})
    with tempfile.TemporaryDirectory() as folder, Daemon(Path(folder), config) as daemon:
        results = Path(folder) / "results.log"
        with gateways.watch(daemon) as watcher:
            strutctl("replay", "--profile", profile, "--udp", gateways.gateway_address(daemon), "--udp-format",
                     wire_format, "--udp-results", results, *options, log)
            return gateways.await_rows(watcher, row_count), results.read_text()


def check_live(profile: Path, log: Path, wire_format: str, expected: gateways.Rows) -> Verdict:
    rows, results = play(profile, log, wire_format, [], len(expected) - LOOKAHEAD_ROWS)
    error = gateways.worst_load_error(rows, expected)
    ltrs = [signals["Ltr"] for signals in gateways.decode_results(results)["Stability"]]
    peak_error = abs(max(abs(ltr) for ltr in ltrs) - max(abs(float(row["ltr"])) for row in rows))
    return error < TOLERANCE and peak_error < 2e-4, (
        f"{log.name} as {wire_format}: worst load error {error:.3%}; {len(ltrs)} result sets, "
        f"whose peak LTR is off by {peak_error:.4f}")


def check_bad_link(profile: Path, log: Path, wire_format: str, expected: gateways.Rows) -> Verdict:
    rows, _ = play(profile, log, wire_format, FAULTS, int(0.97 * len(expected)))
    period_s = float(expected[1]["time_s"]) - float(expected[0]["time_s"])
    steps = [round((float(row["time_s"]) - float(before["time_s"])) / period_s) for before, row in zip(rows, rows[1:])]
    gaps = [row for row, step in zip(rows[1:], steps) if step > 1]
    unflagged, wanted, position = [], [], 0
    for row, step in zip(rows[1:], steps):
        position += step
        if not row["flags"] and position < len(expected):
            unflagged.append(row)
            wanted.append(expected[position])
    error = gateways.worst_load_error(unflagged, wanted)
    flagged = sum("gap" in row["flags"] for row in gaps)
    return 0 < flagged == len(gaps) and min(steps) == 1, (
        f"{log.name} as {wire_format}, 1 % lost, duplicated and swapped: {flagged} of {len(gaps)} gaps flagged; "
        f"worst load error in the {len(unflagged)} unflagged rows {error:.3%}")


def main() -> int:
    reference = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT.parent / "shared/reference"
    profile = reference / "can/haul4.toml"
    logs = [reference / f"can/haul4-laden-turn.{suffix}" for suffix in ("log", "asc")]
    expected = csv_rows(strutctl("estimate", "--profile", profile, reference / "traces/haul4-laden-turn.csv").stdout)
    gateways.import_canmatrix()
    with ThreadPoolExecutor(max_workers=16) as pool:
        checks = [pool.submit(check_offline, profile, log, expected) for log in logs]
        checks += [pool.submit(check_live, profile, log, name, expected) for log in logs for name in gateways.FORMATS]
        checks += [pool.submit(check_bad_link, profile, logs[0], name, expected) for name in gateways.FORMATS]
    verdicts = [check.result() for check in checks]
    for passed, text in verdicts:
        print("ok  " if passed else "FAIL", text)
    return 0 if all(passed for passed, _ in verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
