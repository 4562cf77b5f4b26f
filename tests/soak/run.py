#!/usr/bin/python3
"""Keeps the daemon busy with a fleet that comes and goes, and checks that its memory and descriptors stay flat.

Every few seconds a tenth of the fleet leaves, and other trucks arrive: new ones, or some that have expired. Senders
take turns to end their recordings, to be killed, and to have their link cut and resume. Watchers, queries, scrapes and
reloads go on too. A restart would hide a leak, so there are two daemons: one runs throughout, and the other is stopped
or killed every half minute and carries on from its store.
"""
import argparse
import collections
import contextlib
import itertools
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "end_to_end"))

from support.daemon import Daemon  # noqa: E402
from support.metrics import http_get  # noqa: E402
from support.paths import STRUTCTL  # noqa: E402
from support.process import Process, strutctl  # noqa: E402
from support.relay import Relay  # noqa: E402
from support.waiting import wait_until  # noqa: E402

GROUPS = 10
SCENARIOS = ("haul-road", "fast-turn", "haul-cycle", "potholes", "lane-change")
# From the middle third of the run to the last; the first third fills caches and buffers.
MEMORY_GROWTH_SHARE = 0.03
DESCRIPTOR_GROWTH = 2
STATE_GROWTH_SHARE = 0.03


@dataclass(frozen=True)
class Reading:
    resident_mb: float
    descriptors: int
    largest_state_bytes: int


def read(daemon: Daemon) -> Reading:
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "records.sqlite")) as store:
        state_bytes, = store.execute("SELECT coalesce(max(length(state)), 0) FROM vehicles").fetchone()
    return Reading(daemon.process.resident_bytes() / 1e6, daemon.process.descriptor_count(), state_bytes)


class Churn:
    def __init__(self, daemon: Daemon, restarts: bool, trucks: int, cleanup: contextlib.ExitStack) -> None:
        self.name = "restarted" if restarts else "steady"
        self.readings: list[Reading] = []
        self._daemon = daemon
        self._restarts = restarts
        self._relay = cleanup.enter_context(Relay(daemon.address))
        self._group_size = max(1, trucks // GROUPS)
        self._cleanup = cleanup
        self._numbers = itertools.count()
        self._senders = collections.deque(self._start_sender() for _ in range(GROUPS))
        self._watcher = self._spawn("watch", "--server", daemon.address)

    def _spawn(self, *arguments: object) -> Process:
        return self._cleanup.enter_context(Process([STRUTCTL, *arguments], self._daemon.folder))

    def _start_sender(self) -> Process:
        number = next(self._numbers)
        server = self._relay.address if number % 3 == 2 else self._daemon.address
        group = number % (2 * GROUPS) if number % 2 else number
        return self._spawn("simulate", "--server", server, "--vehicle", f"group{group}", "--seed", 1000 * number,
                           "--trucks", self._group_size, "--streams", 2, "--scenario", SCENARIOS[number % 5],
                           "--profile", ("haul4", "wishbone6")[number % 2])

    def step(self, number: int) -> None:
        """A sender that is stopped fails unless each of its samples got an estimate."""
        # First, because a client that has never been connected takes a restart for a wrong address, and gives up.
        if self._restarts and number % GROUPS == GROUPS // 2:
            self._restart(kill=number // GROUPS % 2 == 1)
        leaving = self._senders.popleft()
        leaving.assert_running()
        if number % 3 == 1:
            leaving.kill()
        else:
            leaving.stop()
        self._senders.append(self._start_sender())
        self._relay.cut()

        self._watcher.assert_running()
        self._watcher.kill()
        self._watcher = self._spawn("watch", "--server", self._daemon.address)
        for query in ("vehicles", "events"):
            strutctl(query, "--server", self._daemon.address)
        http_get(f"http://{self._daemon.web_address}/api/fleet")
        self._daemon.metrics()
        if number % GROUPS == 0:
            self._daemon.reload()

    def _restart(self, kill: bool) -> None:
        assert self._daemon.metrics().value("strutd_unusable_states_total") == 0, self._daemon.log()
        (self._daemon.kill if kill else self._daemon.stop)()
        self._daemon.start()
        wait_until(lambda: self._daemon.metrics().value("strutd_restored_vehicles_total"), "trucks to be restored")

    def measure(self, elapsed_s: float, show: bool) -> None:
        self.readings.append(reading := read(self._daemon))
        if show:
            metrics = self._daemon.metrics()
            print(f"{elapsed_s:5.0f} s  {self.name:9}  {reading.resident_mb:6.1f} MB  "
                  f"{reading.descriptors:4} descriptors  {metrics.value('strutd_vehicles'):4.0f} vehicles  "
                  f"{metrics.value('strutd_samples_total'):12,.0f} samples", flush=True)

    def finish(self) -> None:
        for sender in self._senders:
            sender.stop()


def soak(churns: Sequence[Churn], steps: int, step_s: float) -> None:
    start = time.monotonic()
    for step in range(steps):
        # Each reading is taken at the same, quiet, point of a step.
        time.sleep(max(step_s / 2, start + (step + 1) * step_s - time.monotonic()))
        for churn in churns:
            churn.measure(time.monotonic() - start, show=step % GROUPS == 0)
        for churn in churns:
            churn.step(step)
    for churn in churns:
        churn.finish()


def is_flat(name: str, values: Sequence[float], allowed_share: float = 0, allowed: float = 0) -> bool:
    third = len(values) // 3
    middle, last = statistics.median(values[third:-third]), statistics.median(values[-third:])
    limit = middle * (1 + allowed_share) + allowed
    print(f"{name}: {middle:.1f} in the middle third, {last:.1f} in the last; the limit is {limit:.1f}")
    return last <= limit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=900, metavar="S", help="default 900")
    parser.add_argument("--trucks", type=int, default=200, help="default 200")
    arguments = parser.parse_args()
    step_s = 3
    steps = max(3, round(arguments.duration / step_s))

    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        churns: list[Churn] = []
        for restarts, trucks in ((False, arguments.trucks), (True, arguments.trucks // 2)):
            daemon = cleanup.enter_context(Daemon(Path(folder) / str(len(churns)), {"fleet": {"expire_after_s": 15}}))
            churns.append(Churn(daemon, restarts, trucks, cleanup))
        soak(churns, steps, step_s)
    flat = []
    for churn in churns:
        readings = churn.readings
        flat += [is_flat(f"{churn.name}, memory, MB", [each.resident_mb for each in readings], MEMORY_GROWTH_SHARE),
                 is_flat(f"{churn.name}, descriptors", [each.descriptors for each in readings], 0, DESCRIPTOR_GROWTH),
                 is_flat(f"{churn.name}, largest saved state, bytes", [each.largest_state_bytes for each in readings],
                         STATE_GROWTH_SHARE)]
    print("All are flat." if all(flat) else "The daemon GROWS.")
    return 0 if all(flat) else 1


if __name__ == "__main__":
    sys.exit(main())
