"""Benchmarks that need no daemon."""
import json
import subprocess
import time
from collections.abc import Iterator

from figures import Figure, Setup
from support.paths import BUILD_DIR, STRUTCTL
from support.process import Process, run


def observer(setup: Setup) -> Iterator[Figure]:
    """the methods and the CAN decoder, by Google Benchmark"""
    output = run(BUILD_DIR / "bench/micro_benchmarks", "--benchmark_format=json",
                 f"--benchmark_min_time={setup.duration_s / 10}").stdout
    results = {result["name"]: result for result in json.loads(output)["benchmarks"]}
    cost_ns = {name: 1e9 / result["items_per_second"] for name, result in results.items()}
    for name, nanoseconds in cost_ns.items():
        yield Figure(f"{name}: ns a wheel-sample", nanoseconds)
    vector_ns = cost_ns["Observer/vector"]
    yield Figure("vectorised observer: speed over its scalar build", cost_ns["Observer/scalar"] / vector_ns, at_least=3)
    yield Figure("vectorised observer: speed over the iterative method", cost_ns["Iterative"] / vector_ns, at_least=1)
    yield Figure("vectorised observer: loads off the scalar build's, %",
                 100 * results["Observer/vector"]["load_difference"], at_most=0.01)


def _time_estimate(setup: Setup, length_s: float) -> tuple[float, int]:
    """The seconds and the most memory that a log of this length takes."""
    log = setup.new_folder() / "log.csv"
    with log.open("wb") as file:
        simulate = [STRUTCTL, "simulate", "--profile", "wishbone6", "--duration", length_s]
        Process(simulate, setup.folder, stdout=file).wait()
    start = time.monotonic()
    most_bytes = 0
    with Process([STRUTCTL, "estimate", "--profile", "wishbone6", log], setup.folder,
                 stdout=subprocess.DEVNULL) as process:
        # The kernel's own peak would include this interpreter, from which the process was forked.
        while process.is_running():
            most_bytes = max(most_bytes, process.resident_bytes())
            time.sleep(0.01)
        process.wait()
    return time.monotonic() - start, most_bytes


def estimate(setup: Setup) -> Iterator[Figure]:
    """strutctl estimate on an hour's log of a six-wheel truck"""
    length_s = setup.scaled(3600)
    _, short_bytes = _time_estimate(setup, length_s / 10)
    elapsed_s, long_bytes = _time_estimate(setup, length_s)
    yield Figure("times real time", length_s / elapsed_s, at_least=1500)
    yield Figure("memory, MB", long_bytes / 1e6)
    yield Figure("memory over that for a tenth of the log", long_bytes / short_bytes, at_most=1.1)
