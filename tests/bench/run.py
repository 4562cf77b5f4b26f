#!/usr/bin/python3
"""Measures strutd against its performance targets. Run it on a quiet machine, with a Release build.

The exit status is 1 if a target is missed. Figures without a target are there to explain the others.
"""
import argparse
import os
import resource
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "end_to_end"))

import daemon_benchmarks  # noqa: E402
import fleet_benchmarks  # noqa: E402
import offline_benchmarks  # noqa: E402
import output_benchmarks  # noqa: E402
import survey_benchmarks  # noqa: E402
from figures import Setup  # noqa: E402

BENCHMARKS = {
    "observer": offline_benchmarks.observer,
    "connections": daemon_benchmarks.connections,
    "multiplexed": daemon_benchmarks.multiplexed,
    "can": daemon_benchmarks.can_over_udp,
    "memory": daemon_benchmarks.memory,
    "growth": daemon_benchmarks.growth,
    "silence": daemon_benchmarks.after_silence,
    "scrape": daemon_benchmarks.during_scrape,
    "estimate": offline_benchmarks.estimate,
    "largest": fleet_benchmarks.largest,
    "mine": fleet_benchmarks.mine,
    "tls": fleet_benchmarks.mutual_tls,
    "restart": fleet_benchmarks.restart,
    "backlog": fleet_benchmarks.backlog,
    "outputs": output_benchmarks.warnings,
    "month": survey_benchmarks.month,
}


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), os.uname().machine)
    return f"{model}, {len(os.sched_getaffinity(0))} cores, load average {os.getloadavg()[0]:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--duration", type=float, default=10, metavar="S", help="of each measurement (default 10)")
    parser.add_argument("--scale", type=float, default=1,
                        help="multiplies the fleets and the log; the targets are meant for 1")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(BENCHMARKS)}")

    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    print(describe_machine())
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        setup = Setup(Path(folder), arguments.duration, arguments.scale)
        for name in arguments.names or BENCHMARKS:
            print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
            for figure in BENCHMARKS[name](setup):
                print(figure.line(), flush=True)
                missed += figure.is_missed()
    print(f"\nTargets missed: {missed}" + ("" if arguments.scale == 1 else f", at scale {arguments.scale:g}"))
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
