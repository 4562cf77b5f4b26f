"""Benchmarks of the outputs, with every receiver on loopback."""
import statistics
import time
from collections.abc import Iterator
from typing import Any

from figures import Figure, Setup
from support.daemon import Daemon
from support.postgres import Postgres
from support.receivers import Kafka, Mosquitto, Webhook
from support.streams import ROLLOVER, Stream

BATCH_SAMPLES = 36


def _delays_ms(setup: Setup, store: dict[str, Any]) -> dict[str, list[float]]:
    delays_ms: dict[str, list[float]] = {"mqtt": [], "kafka": [], "webhook": []}
    with Mosquitto(setup.new_folder()) as broker, Kafka() as kafka, Webhook() as webhook:
        receivers: dict[str, Any] = {"mqtt": broker, "kafka": kafka, "webhook": webhook}
        tables = [{"kind": kind, "url": receiver.url, "min_severity": "warning"}
                  for kind, receiver in receivers.items()]
        with Daemon(setup.new_folder(), {"store": store, "output": tables}) as daemon:
            stream = Stream(daemon.channel())
            levels = list(stream.reply(ROLLOVER.batch("scout", count=ROLLOVER.rows)).rollover_level)
            last_start = levels.index(2) - BATCH_SAMPLES // 2
            time.sleep(2)  # For the outputs to connect.
            for number in range(setup.scaled(100)):
                vehicle = f"truck-{number:04}"
                stream.reply(ROLLOVER.batch(vehicle, count=last_start))
                batch = ROLLOVER.batch(vehicle, last_start, BATCH_SAMPLES)
                time.sleep(0.1)
                # Earlier trucks fall silent at risk meanwhile, which is a warning too.
                seen = {kind: len(receiver.messages) for kind, receiver in receivers.items()}
                start_s = time.monotonic()
                stream.reply(batch)
                # Kafka is first, because its messages are timed as they are polled.
                for kind in ("kafka", "mqtt", "webhook"):
                    while not (found := [message for message in receivers[kind].messages[seen[kind]:]
                                         if vehicle.encode() in message.body]):
                        assert time.monotonic() < start_s + 30, f"{kind} sent no warning"
                        time.sleep(0.001)
                    delays_ms[kind].append(1e3 * (found[0].arrival_s - start_s))
    return delays_ms


def warnings(setup: Setup) -> Iterator[Figure]:
    """100 rollover warnings, from the sending of their samples to the consumer behind each output"""
    with Postgres(syncs=True) as postgres:
        for name, store in [("SQLite", {}), ("PostgreSQL", {"url": postgres.new_database()})]:
            for kind, delays_ms in _delays_ms(setup, store).items():
                yield Figure(f"{name}, {kind}: median, ms", statistics.median(delays_ms))
                yield Figure(f"{name}, {kind}: slowest, ms", max(delays_ms), at_most=100)
