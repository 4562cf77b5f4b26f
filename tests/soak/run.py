#!/usr/bin/python3
"""Keeps the daemon busy with a fleet that comes and goes, and checks that its memory and descriptors stay flat.

Every few seconds a tenth of the fleet leaves, and trucks with new ids arrive. Senders take turns to end their
recordings, to be killed, and to have their link cut and resume. Watchers, queries, scrapes and reloads go on too.
"""
import argparse
import collections
import contextlib
import itertools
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

GROUPS = 10
SCENARIOS = ("haul-road", "fast-turn", "haul-cycle", "potholes", "lane-change")
# From the middle third of the run to the last; the first third fills caches and buffers.
MEMORY_GROWTH_SHARE = 0.03
DESCRIPTOR_GROWTH = 2


@dataclass(frozen=True)
class Reading:
    resident_mb: float
    descriptors: int


class Churn:
    def __init__(self, daemon: Daemon, relay: Relay, trucks: int, cleanup: contextlib.ExitStack) -> None:
        self._daemon = daemon
        self._relay = relay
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
        return self._spawn("simulate", "--server", server, "--vehicle", f"group{number}", "--seed", 1000 * number,
                           "--trucks", self._group_size, "--streams", 2, "--scenario", SCENARIOS[number % 5],
                           "--profile", ("haul4", "wishbone6")[number % 2])

    def step(self, number: int) -> None:
        """A sender that is stopped fails unless each of its samples got an estimate."""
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

    def finish(self) -> None:
        for sender in self._senders:
            sender.stop()


def soak(daemon: Daemon, trucks: int, steps: int, step_s: float) -> list[Reading]:
    readings = []
    with contextlib.ExitStack() as cleanup:
        churn = Churn(daemon, cleanup.enter_context(Relay(daemon.address)), trucks, cleanup)
        start = time.monotonic()
        for step in range(steps):
            # Each reading is taken at the same, quiet, point of a step.
            time.sleep(max(step_s / 2, start + (step + 1) * step_s - time.monotonic()))
            readings.append(Reading(daemon.process.resident_bytes() / 1e6, daemon.process.descriptor_count()))
            if step % GROUPS == 0:
                metrics = daemon.metrics()
                print(f"{time.monotonic() - start:5.0f} s  {readings[-1].resident_mb:6.1f} MB  "
                      f"{readings[-1].descriptors:4} descriptors  {metrics.value('strutd_vehicles'):4.0f} vehicles  "
                      f"{metrics.value('strutd_samples_total'):12,.0f} samples", flush=True)
            churn.step(step)
        churn.finish()
    return readings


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

    with tempfile.TemporaryDirectory() as folder, Daemon(Path(folder), {"fleet": {"expire_after_s": 15}}) as daemon:
        readings = soak(daemon, arguments.trucks, steps, step_s)
    flat = [is_flat("memory, MB", [reading.resident_mb for reading in readings], allowed_share=MEMORY_GROWTH_SHARE),
            is_flat("descriptors", [reading.descriptors for reading in readings], allowed=DESCRIPTOR_GROWTH)]
    print("Both are flat." if all(flat) else "The daemon GROWS.")
    return 0 if all(flat) else 1


if __name__ == "__main__":
    sys.exit(main())
