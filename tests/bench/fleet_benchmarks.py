"""Benchmarks of a fleet at a mine: its largest size, TLS, a restart and a backlog."""
import contextlib
import sqlite3
import subprocess
import time
from collections.abc import Iterator

from figures import Figure, Setup
from loads import CONFIG, FEW_STREAMS, apply_load, costs, cpu_ratio, on_daemon, on_echo, soundness
from support.certificates import Authority
from support.daemon import Daemon
from support.paths import STRUTCTL
from support.process import Process, strutctl

AT_MINE = ("--profile", "cone4", "--mine", "--batch-ms", 100)
MOST_P99_MS = 25


def largest(setup: Setup) -> Iterator[Figure]:
    """the most trucks on four streams in real time, with no loss and a p99 under 25 ms, to the nearest 500"""
    def is_carried(steps: int) -> bool:
        report = on_daemon(setup, setup.scaled(500 * steps), FEW_STREAMS).report
        return report["lost"] == report["wrong"] == 0 and report["p99_ms"] < MOST_P99_MS

    carried, overrun = 0, 16
    while overrun < 200 and is_carried(overrun):
        carried, overrun = overrun, overrun * 5 // 4
    while overrun - carried > 1:
        middle = (carried + overrun) // 2
        carried, overrun = (middle, overrun) if is_carried(middle) else (carried, middle)
    if carried:
        yield from costs("daemon", on_daemon(setup, setup.scaled(500 * carried), FEW_STREAMS))
    yield Figure("trucks", 500 * carried * setup.scale, at_least=8000)


def mine(setup: Setup) -> Iterator[Figure]:
    """20,000 four-wheel trucks at 50 Hz in 100 ms batches, with IMU and position"""
    trucks = setup.scaled(20000)
    load = on_daemon(setup, trucks, FEW_STREAMS, *AT_MINE)
    yield from costs("daemon", load)
    yield Figure("KB a vehicle", load.bytes_per_truck() / 1e3, at_most=96)
    yield Figure("share of real time", load.report["wheel_samples_per_s"] / (trucks * 4 * 50), at_least=0.99)
    yield Figure("p99, ms", load.report["p99_ms"], at_most=MOST_P99_MS)
    yield from soundness(load)


def mutual_tls(setup: Setup) -> Iterator[Figure]:
    """300 trucks with a connection each under mutual TLS, beside the bare echo with the same TLS"""
    trucks = setup.scaled(300)
    authority = Authority(setup.new_folder())
    server, client = authority.issue_server(), authority.issue("fleet")
    options = ("--duration", setup.duration_s, "--ca", authority.certificate, "--cert", client.certificate,
               "--key", client.key)
    echo = on_echo(setup, trucks, trucks, *options, tls_files=(server.certificate, server.key, authority.certificate))
    config = CONFIG | {"tls": {"certificate": server.certificate, "key": server.key,
                               "client_ca": authority.certificate},
                       "identity": [{"name": "fleet", "certificate_name": "fleet", "send": ["*"], "read": ["*"]}]}
    with Daemon(setup.new_folder(), config) as daemon:
        load = apply_load(setup, daemon.process, daemon.address, trucks, "--streams", trucks, *options)
    yield from costs("echo", echo)
    yield from costs("daemon", load)
    yield Figure("CPU over the echo's", cpu_ratio(load, echo), at_most=1.2)
    yield from soundness(load)


def restart(setup: Setup) -> Iterator[Figure]:
    """a restart with 20,000 saved vehicles, until a truck has its answers"""
    with Daemon(setup.new_folder(), CONFIG) as daemon:
        apply_load(setup, daemon.process, daemon.address, setup.scaled(20000), *AT_MINE, "--duration", 2, "--leave")
        start = time.monotonic()
        daemon.stop()
        yield Figure("stopping, s", time.monotonic() - start, at_most=5)
        yield Figure("the store, MB", sum(file.stat().st_size for file in daemon.state_dir.iterdir()) / 1e6)
        with contextlib.closing(sqlite3.connect(daemon.state_dir / "records.sqlite")) as store:
            # A vehicle that has only been attached has a state of a few dozen bytes.
            saved, = store.execute("SELECT count(*) FROM vehicles WHERE length(state) > 500").fetchone()
        yield Figure("vehicles saved", saved, at_least=setup.scaled(20000))
        start = time.monotonic()
        daemon.start()
        strutctl("simulate", "--server", daemon.address, "--vehicle", "bench-0", "--fast", "--duration", 0.1)
        yield Figure("serving after, s", time.monotonic() - start, at_most=5)


def backlog(setup: Setup) -> Iterator[Figure]:
    """5,000 live trucks, while another catches up on an hour"""
    log = setup.new_folder() / "hour.csv"
    with log.open("wb") as file:
        Process([STRUTCTL, "simulate", "--profile", "wishbone6", "--duration", setup.scaled(3600)], setup.folder,
                stdout=file).wait()
    caught_up: list[float] = []
    with Daemon(setup.new_folder(), CONFIG) as daemon, contextlib.ExitStack() as cleanup:
        # The sender would be on another machine, so it yields these cores.
        replay = ["nice", "-n", 19, STRUTCTL, "replay", "--server", daemon.address, "--vehicle", "late", "--profile",
                  "wishbone6", "--backlog", "--fast", log]

        def on_phase(phase: str) -> None:
            if phase == "measuring":
                cleanup.enter_context(Process(replay, setup.folder, stdout=subprocess.DEVNULL))
            else:
                caught_up.append(daemon.metrics().value("strutd_backlog_samples_total"))

        load = apply_load(setup, daemon.process, daemon.address, setup.scaled(5000), "--duration", setup.duration_s,
                          on_phase=on_phase)
    yield Figure("minutes caught up meanwhile", caught_up[0] / 360 / 60)
    yield Figure("the live trucks' p99, ms", load.report["p99_ms"], at_most=MOST_P99_MS)
    yield from soundness(load)
