#!/usr/bin/python3
"""Runs the mine-site scorer, and fails on any miss but the known ones, which may not grow.

Usage: check_site.py STRUTCTL SCORER
"""
import subprocess
import sys

# This log starts on a crossfall with a front strut topped out; docs/accuracy.md gives the cause.
WHEEL, LTR = "haul4-side-slope: worst wheel", "haul4-side-slope: LTR"
REACHED = {"all": {WHEEL: 4.2}, "pressure": {WHEEL: 13.0, LTR: 0.068}, "learned": {WHEEL: 10.6}}


def passes(strutctl: str, scorer: str, inputs: str) -> bool:
    lines = subprocess.run([sys.executable, scorer, strutctl, inputs], stdout=subprocess.PIPE,
                           text=True).stdout.splitlines()
    print(*lines, sep="\n", flush=True)

    def is_known(miss: str) -> bool:
        figure = float(miss.partition("  target")[0].split()[-1])
        return any(miss.startswith(f"MISS {what}") and figure <= most for what, most in REACHED[inputs].items())

    finished = bool(lines) and lines[-1].endswith("targets met")
    return finished and all(is_known(line) for line in lines if line.startswith("MISS"))


if __name__ == "__main__":
    failed = [inputs for inputs in REACHED if not passes(sys.argv[1], sys.argv[2], inputs)]
    sys.exit(f"worse than before: {', '.join(failed)}" if failed else 0)
