"""Three haul cycles, senders that resume them by the documented rules, and a comparison of their records."""
import functools
import gzip
import random
from dataclasses import dataclass
from typing import Any

import grpc
import pytest

from support.api import pb
from support.paths import SOURCE_DIR
from support.records import START_TIME_NS, list_page
from support.streams import Stream, row_times

WHEELS = 4
# 0.2 % of the laden truck.
MASS_TOLERANCE_KG = 0.002 * (70_000 + 98_700)
# What a sender that resends nothing may leave unseen: one save interval, and a batch or two.
TIME_TOLERANCE_NS = 12 * 10**9


@dataclass(frozen=True)
class Shift:
    """The reference haul cycle, three times over."""
    rate_hz: int = 60
    start_ns: int = START_TIME_NS

    @functools.cached_property
    def pressures_pa(self) -> list[float]:
        with gzip.open(SOURCE_DIR / "tests/data/reference/haul4-cycle.csv.gz", "rt") as lines:
            return 3 * [1e3 * float(cell) for line in list(lines)[1::360 // self.rate_hz]
                        for cell in line.split(",")[1:]]

    @property
    def rows(self) -> int:
        return len(self.pressures_pa) // WHEELS

    def time_ns(self, row: int) -> int:
        return self.start_ns + round(row * 1e9 / self.rate_hz)

    def row_at(self, time_ns: int) -> int:
        return round((time_ns - self.start_ns) * self.rate_hz / 1e9)

    def batches(self, vehicle: str, first: int, end: int, **fields: Any) -> list[Any]:
        """Of half a second each."""
        size = self.rate_hz // 2
        return [pb.SampleBatch(vehicle_id=vehicle, start_time_ns=self.time_ns(row), period_s=1 / self.rate_hz,
                               pressure_pa=self.pressures_pa[WHEELS * row:WHEELS * min(row + size, end)], **fields)
                for row in range(first, end, size)]

    def moments(self, seed: int, count: int = 30) -> list[int]:
        """A row in each of `count` equal stretches, so that every phase is met."""
        choice = random.Random(seed)
        return [int((stretch + choice.random()) * (self.rows - 2) / count) + 1 for stretch in range(count)]


SHIFT = Shift()


class ReleasedSender:
    """Resumes as release 0.1 told senders to: it forgets a sample once it has its row."""

    def __init__(self, shift: Shift, vehicle: str) -> None:
        self.shift = shift
        self.vehicle = vehicle
        self.settings = {"profile": "haul4", "sender_id": random.Random(vehicle).getrandbits(63) + 1,
                         "output": {"fields": [pb.FIELD_LTR]}}
        self.sequence = self.confirmed = 0
        self.next_row = self.rows_with_estimate = 0

    def attach(self, stream: Stream) -> None:
        stream.reply(pb.SampleBatch(vehicle_id=self.vehicle, settings=self.settings, confirmed_sequence=self.confirmed))
        self.settings["restart"] = True
        assert not stream.attached[-1].resumed
        self.next_row = self.rewind(stream.attached[-1])

    def rewind(self, attached: Any) -> int:
        return self.rows_with_estimate

    def label(self, batch: Any) -> None:
        self.sequence += 1
        batch.sequence, batch.confirmed_sequence = self.sequence, self.confirmed

    def send(self, stream: Stream, end: int, lost_replies: int = 0, **fields: Any) -> list[Any]:
        """Sends up to row `end`. The link loses the last `lost_replies`, though their batches were processed."""
        batches = self.shift.batches(self.vehicle, self.next_row, end, **fields)
        for batch in batches:
            self.label(batch)
        self.next_row = max(end, self.next_row)
        replies = stream.replies(*batches)[:max(0, len(batches) - lost_replies)]
        if replies:
            self.confirmed = replies[-1].sequence
        rows = [self.shift.row_at(time_ns) for time_ns in row_times(replies)]
        if rows:
            assert rows == list(range(rows[0], rows[-1] + 1)) and rows[0] <= self.rows_with_estimate
            self.rows_with_estimate = max(self.rows_with_estimate, rows[-1] + 1)
        return replies

    def end(self, stream: Stream) -> None:
        batch = pb.SampleBatch(vehicle_id=self.vehicle, start_time_ns=self.shift.time_ns(self.next_row),
                               end_of_recording=True)
        self.label(batch)
        stream.reply(batch)


class NumberingSender(ReleasedSender):
    """Numbers its samples, and keeps each until it is saved."""
    saved_rows = 0

    def rewind(self, attached: Any) -> int:
        assert attached.durable and attached.last_sample >= self.saved_rows, "a sample that was saved is lost"
        return min(self.rows_with_estimate, attached.last_sample)

    def label(self, batch: Any) -> None:
        super().label(batch)
        batch.first_sample = self.shift.row_at(batch.start_time_ns) + 1

    def send(self, stream: Stream, end: int, lost_replies: int = 0, **fields: Any) -> list[Any]:
        replies = super().send(stream, end, lost_replies, **fields)
        self.saved_rows = max([self.saved_rows, *(reply.saved_through_sample for reply in replies)])
        return replies


def records_of(channel: grpc.Channel, vehicle: str) -> list[Any]:
    return list(list_page(channel, pb.RecordQuery(filter=pb.RecordFilter(vehicle_id=vehicle))).records)


def cycles_of(records: list[Any]) -> list[Any]:
    return [record.cycle for record in records if record.HasField("cycle")]


def kinds_of(records: list[Any]) -> list[int]:
    return [record.event.kind for record in records if record.HasField("event")]


def wait_until_stored(stream: Stream) -> None:
    """The store works in order, and a numbered recording ends only once it is saved."""
    marker = SHIFT.batches("marker", 0, 1, settings={"profile": "haul4", "restart": True}, first_sample=1,
                           end_of_recording=True)
    stream.reply(marker[0])


def unbroken_records(channel: grpc.Channel, shift: Shift) -> list[Any]:
    stream, sender = Stream(channel), NumberingSender(shift, "unbroken")
    sender.attach(stream)
    sender.send(stream, shift.rows)
    sender.end(stream)
    records = records_of(channel, "unbroken")
    assert [(cycle.passes, cycle.partial) for cycle in cycles_of(records)] == 3 * [(4, False)]
    return records


def assert_same_records(actual: list[Any], expected: list[Any], weigh_buckets: bool = True) -> None:
    def masses_kg(records: list[Any]) -> list[float]:
        return ([mass for cycle in cycles_of(records) for mass in (cycle.payload_kg, cycle.carry_back_kg)]
                + [record.event.value for record in records
                   if weigh_buckets and record.event.kind == pb.EVENT_KIND_BUCKET_PASS])

    def times_ns(records: list[Any]) -> list[int]:
        return [time_ns - START_TIME_NS for cycle in cycles_of(records) for time_ns in (
            cycle.loading_start_time_ns, cycle.hauling_start_time_ns, cycle.tipping_start_time_ns, cycle.end_time_ns)]

    def verdicts(records: list[Any]) -> list[Any]:
        return [(cycle.passes, cycle.verdict, cycle.partial, cycle.share_over_110, cycle.policy_met)
                for cycle in cycles_of(records)]

    assert verdicts(actual) == verdicts(expected)
    assert kinds_of(actual) == kinds_of(expected)
    assert masses_kg(actual) == pytest.approx(masses_kg(expected), abs=MASS_TOLERANCE_KG)
    assert times_ns(actual) == pytest.approx(times_ns(expected), abs=TIME_TOLERANCE_NS)
