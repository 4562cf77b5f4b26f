"""Runs `strutctl bench` against a server, and adds what the server spent."""
import functools
import json
import math
import os
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from figures import Figure, Setup
from support.daemon import Daemon
from support.paths import BUILD_DIR, STRUTCTL
from support.ports import free_address
from support.process import Process

# The daemon's default, given to both servers so that they cannot differ.
THREADS = min(16, len(os.sched_getaffinity(0)))
FEW_STREAMS = 4
CONFIG = {"grpc": {"threads": THREADS}, "limits": {"vehicles": 100_000}}


@dataclass(frozen=True)
class Load:
    trucks: int
    report: dict[str, float]
    server_cores: float
    generator_cores: float
    idle_bytes: int
    resident_bytes: int

    def cpu_s_per_wheel_sample(self) -> float:
        """Unlike the cores, it does not flatter a server that falls behind."""
        return ratio(self.server_cores, self.report["wheel_samples_per_s"])

    def bytes_per_truck(self) -> float:
        return (self.resident_bytes - self.idle_bytes) / self.trucks


def ratio(value: float, baseline: float) -> float:
    return value / baseline if baseline else math.nan


def cpu_ratio(load: Load, baseline: Load) -> float:
    return ratio(load.cpu_s_per_wheel_sample(), baseline.cpu_s_per_wheel_sample())


def soundness(load: Load) -> Iterator[Figure]:
    yield Figure("batches lost", load.report["lost"], at_most=0)
    yield Figure("answers wrong", load.report["wrong"], at_most=0)


def costs(name: str, load: Load) -> Iterator[Figure]:
    yield Figure(f"{name}: cores", load.server_cores)
    yield Figure(f"{name}: the generator's cores", load.generator_cores)
    for key, label in (("p50_ms", "p50"), ("p99_ms", "p99"), ("p999_ms", "p99.9")):
        yield Figure(f"{name}: {label}, ms", load.report[key])


def apply_load(setup: Setup, server: Process, address: str, trucks: int, *options: object,
               on_phase: Callable[[str], None] = lambda _: None) -> Load:
    """`on_phase` is called with "measuring", and then with "draining"."""
    idle_bytes = server.resident_bytes()
    command = [STRUTCTL, "bench", "--server", address, "--format", "json", "--trucks", trucks, *options]
    with Process(command, setup.folder, stderr=subprocess.PIPE, text=True) as generator:
        assert generator.popen.stderr
        spent_s = {}
        said = ""
        for line in generator.popen.stderr:
            said += line
            if (phase := line.split()[-1]) in ("measuring", "draining"):
                spent_s[phase] = server.cpu_s(), generator.cpu_s(), os.times().elapsed
                resident_bytes = server.resident_bytes()
                on_phase(phase)
        generator.wait(status=None)
    assert generator.stdout(), f"the load generator failed:\n{said}"
    report = {key: math.nan if value is None else value for key, value in json.loads(generator.stdout()).items()}
    server_s, generator_s, elapsed_s = (end - start for start, end in zip(spent_s["measuring"], spent_s["draining"]))
    return Load(trucks, report, ratio(server_s, elapsed_s), ratio(generator_s, elapsed_s), idle_bytes, resident_bytes)


@functools.cache
def on_daemon(setup: Setup, trucks: int, streams: int, *options: object) -> Load:
    with Daemon(setup.new_folder(), CONFIG) as daemon:
        return apply_load(setup, daemon.process, daemon.address, trucks, "--streams", streams,
                          "--duration", setup.duration_s, *options)


def on_echo(setup: Setup, trucks: int, streams: int, *options: object, tls_files: tuple = ()) -> Load:
    address = free_address()
    with Process([BUILD_DIR / "bench/echo_server", address, THREADS, *tls_files], setup.folder) as echo:
        echo.wait_for_output("ready")
        return apply_load(setup, echo, address, trucks, "--echo", "--streams", streams,
                          *(options or ("--duration", setup.duration_s)))
