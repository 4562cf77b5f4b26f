"""Benchmarks of the running daemon: six-wheel trucks at 360 Hz in 25 ms batches, with everything on."""
import ipaddress
import re
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from figures import Figure, Setup
from loads import FEW_STREAMS, apply_load, costs, cpu_ratio, on_daemon, on_echo, ratio, soundness
from support.daemon import Daemon
from support.paths import SOURCE_DIR, STRUTCTL
from support.ports import free_address
from support.process import Process, strutctl
from support.waiting import wait_until

BATCH_S = 0.025


def connections(setup: Setup) -> Iterator[Figure]:
    """300 trucks with a connection each, beside the bare echo"""
    trucks = setup.scaled(300)
    echo, daemon = on_echo(setup, trucks, trucks), on_daemon(setup, trucks, trucks)
    yield from costs("echo", echo)
    yield from costs("daemon", daemon)
    yield Figure("daemon: KB a truck, with its connection", daemon.bytes_per_truck() / 1e3)
    yield Figure("CPU over the echo's", cpu_ratio(daemon, echo), at_most=1.3)
    yield Figure("p99 over the echo's", ratio(daemon.report["p99_ms"], echo.report["p99_ms"]), at_most=1.5)
    yield from soundness(daemon)


def multiplexed(setup: Setup) -> Iterator[Figure]:
    """5,000 trucks on four streams"""
    trucks = setup.scaled(5000)
    echo, daemon = on_echo(setup, trucks, FEW_STREAMS), on_daemon(setup, trucks, FEW_STREAMS)
    yield from costs("echo", echo)
    yield from costs("daemon", daemon)
    yield Figure("CPU over the echo's", cpu_ratio(daemon, echo), at_most=2.5)
    yield Figure("wheel-samples a second", daemon.report["wheel_samples_per_s"])
    yield Figure("share of real time", daemon.report["wheel_samples_per_s"] / (trucks * 6 * 360), at_least=0.99)
    yield Figure("p99, ms", daemon.report["p99_ms"], at_most=25)
    yield from soundness(daemon)


def memory(setup: Setup) -> Iterator[Figure]:
    """resident memory with 5,000 trucks on four streams"""
    load = on_daemon(setup, setup.scaled(5000), FEW_STREAMS)
    yield Figure("idle daemon, MB", load.idle_bytes / 1e6)
    yield Figure("KB a vehicle", load.bytes_per_truck() / 1e3, at_most=96)


def growth(setup: Setup) -> Iterator[Figure]:
    """the cost of a truck among 5,000, over that among 500; less is no fault"""
    few, many = (on_daemon(setup, setup.scaled(trucks), FEW_STREAMS) for trucks in (500, 5000))
    for load in (few, many):
        yield Figure(f"{load.trucks} trucks: thousandths of a core each",
                     1e3 * 6 * 360 * load.cpu_s_per_wheel_sample())
        yield Figure(f"{load.trucks} trucks: KB each", load.bytes_per_truck() / 1e3)
    yield Figure("CPU ratio", cpu_ratio(many, few), at_most=1.2)
    yield Figure("memory ratio", ratio(many.bytes_per_truck(), few.bytes_per_truck()), at_most=1.2)


def after_silence(setup: Setup) -> Iterator[Figure]:
    """one truck that sends a batch every 5 s"""
    options = ("--speed", BATCH_S / 5, "--warm-up", 5, "--duration", 2 * setup.duration_s)
    yield Figure("echo: slowest batch, ms", on_echo(setup, 1, 1, *options).report["max_ms"])
    with Daemon(setup.new_folder()) as daemon:
        load = apply_load(setup, daemon.process, daemon.address, 1, *options)
    yield Figure("slowest batch, ms", load.report["max_ms"], at_most=5)
    yield from soundness(load)


def during_scrape(setup: Setup) -> Iterator[Figure]:
    """one truck, while the series of 5,000 others, which send every 2 s, are scraped without pause"""
    trucks = setup.scaled(5000)
    config = {"metrics": {"max_vehicles": trucks + 1}}
    with Daemon(setup.new_folder(), config) as daemon, ThreadPoolExecutor() as pool:
        crowd = [STRUTCTL, "bench", "--server", daemon.address, "--trucks", trucks, "--vehicle", "crowd",
                 "--speed", BATCH_S / 2, "--warm-up", 6, "--duration", setup.duration_s + 600]
        done = threading.Event()

        def scrape() -> list[float]:
            durations_s: list[float] = []
            while not done.is_set():
                start = time.monotonic()
                daemon.metrics()
                durations_s.append(time.monotonic() - start)
            return durations_s

        with Process(crowd, setup.folder) as others:
            others.wait_for_output("measuring")
            assert len(daemon.metrics().series("strutd_vehicle_ltr")) == trucks
            scrapes = pool.submit(scrape)
            try:
                load = apply_load(setup, daemon.process, daemon.address, 1, "--duration", setup.duration_s)
            finally:
                done.set()
            durations_s = scrapes.result()
    yield Figure("a scrape, ms", 1e3 * sum(durations_s) / len(durations_s))
    yield Figure("p50, ms", load.report["p50_ms"])
    yield Figure("p99, ms", load.report["p99_ms"], at_most=5)
    yield Figure("slowest batch, ms", load.report["max_ms"])
    yield from soundness(load)


def _six_wheel_can_profile(folder: Path) -> Path:
    """wishbone6, with a message an axle."""
    (folder / "truck.dbc").write_text('VERSION ""\n\nBU_: Truck\n' + "".join(f"""
BO_ {0x100 + axle} Axle{axle}: 8 Truck
 SG_ L : 0|16@1+ (0.4,-100) [-100|25602] "kPa" Truck
 SG_ R : 16|16@1+ (0.4,-100) [-100|25602] "kPa" Truck
 SG_ Counter : 32|8@1+ (1,0) [0|255] "" Truck
""" for axle in (1, 2, 3)))
    signals = "".join(f'{axle}{side} = "Axle{axle}.{side}"\n' for axle in (1, 2, 3) for side in "LR")
    profile = folder / "truck.toml"
    profile.write_text((SOURCE_DIR / "core/profiles/wishbone6.toml").read_text() +
                       f'\n[can]\ndbc = "truck.dbc"\ncounter = "Counter"\n[can.pressure]\n{signals}')
    return profile


def can_over_udp(setup: Setup) -> Iterator[Figure]:
    """1,000 cannelloni gateways, each with a loopback address of its own"""
    trucks = setup.scaled(1000)
    folder = setup.new_folder()
    profile = _six_wheel_can_profile(folder)
    port, first_source = free_address(), ipaddress.ip_address("127.1.0.1")
    sources = {str(first_source + number): f"truck-{number}" for number in range(trucks)}
    config = {"vehicle": [{"id": name, "profile": profile} for name in sources.values()],
              "gateway": [{"listen": port, "format": "cannelloni", "vehicle": sources}]}
    with Daemon(folder, config) as daemon:
        start_s, start_cpu_s, idle_bytes = time.monotonic(), daemon.process.cpu_s(), daemon.process.resident_bytes()
        summary = strutctl("simulate", "--profile", profile, "--duration", setup.duration_s, "--udp", port,
                           "--udp-source", first_source, "--udp-copies", trucks).stderr
        elapsed_s, cpu_s = time.monotonic() - start_s, daemon.process.cpu_s() - start_cpu_s
        added_bytes = daemon.process.resident_bytes() - idle_bytes
        sent = int(re.findall(r"in (\d+) cannelloni datagrams", summary)[0])
        totals = [-1.0]

        def has_settled() -> bool:
            time.sleep(1)
            totals.append(daemon.metrics().value("strutd_samples_total"))
            return totals[-1] == totals[-2]

        wait_until(has_settled, "the daemon to read what is queued")
        metrics = daemon.metrics()
    unread = sent - metrics.value("strutd_gateway_datagrams_total")
    unused = sum(count for labels, count in metrics.series("strutd_gateway_dropped_datagrams_total")
                 if labels["reason"] != "kernel")
    yield Figure("datagrams a second", sent / elapsed_s)
    yield Figure("daemon: cores", cpu_s / elapsed_s)
    yield Figure("daemon: KB a truck", added_bytes / trucks / 1e3)
    yield Figure("the sender's share of real time", setup.duration_s / elapsed_s, at_least=0.95)
    yield Figure("datagrams dropped", unread + unused, at_most=0)
    yield Figure("samples lost", trucks * round(360 * setup.duration_s) - totals[-1], at_most=0)
