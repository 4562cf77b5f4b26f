"""Driving the Estimate stream by hand, with nothing of the client library in between."""
import functools
import gzip
import hashlib
import queue
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc

from support.api import pb
from support.paths import SOURCE_DIR
from support.waiting import DEADLINE_S

PERIOD_S = 1 / 360
ESTIMATE_PATH = "/strutd.v1.EstimatorService/Estimate"
ALL_FIELDS = [value for value in pb.Field.values() if value]


@dataclass(frozen=True)
class Drive:
    """A reference trace, repeated without end."""
    profile: str
    trace: str
    wheels: int

    @functools.cached_property
    def _pressures_pa(self) -> list[float]:
        with gzip.open(SOURCE_DIR / "tests/data/reference" / f"{self.trace}.csv.gz", "rt") as lines:
            return [1e3 * float(cell) for line in list(lines)[1:] for cell in line.split(",")[1:]]

    @property
    def rows(self) -> int:
        return len(self._pressures_pa) // self.wheels

    def batch(self, vehicle: str, first: int = 0, count: int = 36, settings: dict[str, Any] | None = None,
              **fields: Any) -> Any:
        """Samples `first` onward. Settings, with this drive's profile, go with sample 0 or whenever they are given."""
        start = first % self.rows * self.wheels
        repeats = (first % self.rows + count) // self.rows + 1
        pressures = self._pressures_pa if repeats == 1 else self._pressures_pa * repeats
        if settings is not None or first == 0:
            fields["settings"] = {"profile": self.profile} | (settings or {})
        start_ns = time_ns(first)
        corrections = [time_ns(first + row) - start_ns - round(row * PERIOD_S * 1e9) for row in range(count)]
        return pb.SampleBatch(**({"vehicle_id": vehicle, "start_time_ns": start_ns, "period_s": PERIOD_S,
                                  "time_correction_ns": corrections,
                                  "pressure_pa": pressures[start:start + count * self.wheels]} | fields))


LANE_CHANGE = Drive("wishbone6", "wishbone6-lane-change-60", 6)
ROLLOVER = Drive("haul4", "haul4-rollover", 4)


def time_ns(sample: int) -> int:
    return round(sample * PERIOD_S * 1e9)


def row_times(batches: Iterable[Any]) -> list[int]:
    return [batch.start_time_ns + int(row * batch.period_s * 1e9 + 0.5)
            + (batch.time_correction_ns[row] if batch.time_correction_ns else 0)
            for batch in batches for row in range(len(batch.flags))]


def joined(batches: Iterable[Any], array: str) -> list[Any]:
    return [value for batch in batches for value in getattr(batch, array)]


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def bearer(token: str) -> list[tuple[str, str]]:
    return [("authorization", f"Bearer {token}")]


def failure(action: Any) -> tuple[grpc.StatusCode, str]:
    """The status with which `action` fails. A stream that it returns is read to its end."""
    try:
        result = action()
        if isinstance(result, Iterator):
            list(result)
    except grpc.RpcError as error:
        return error.code(), error.details()
    raise AssertionError("the call succeeded")


class Stream:
    """One Estimate call. It reads only when asked to."""

    def __init__(self, channel: grpc.Channel, metadata: Iterable[tuple[str, str]] = ()) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.call = channel.stream_stream(ESTIMATE_PATH, response_deserializer=pb.EstimateResponse.FromString)(
            iter(self._requests.get, None), metadata=list(metadata), timeout=3 * DEADLINE_S)
        self.call.add_done_callback(lambda _: self._requests.put(None))
        self.attached: list[Any] = []

    def send_bytes(self, request: bytes) -> None:
        self._requests.put(request)

    def send(self, *batches: Any) -> None:
        self.send_bytes(pb.EstimateRequest(batches=batches).SerializeToString())

    def receive(self, count: int) -> tuple[list[Any], list[Any]]:
        """The replies and the faults that answer the next `count` batches."""
        replies: list[Any] = []
        faults: list[Any] = []
        while len(replies) + len(faults) < count:
            response = next(self.call)
            self.attached += response.attached
            replies += response.batches
            faults += response.faults
        return replies, faults

    def replies(self, *batches: Any) -> list[Any]:
        """Sends batches that must be accepted."""
        self.send(*batches)
        replies, faults = self.receive(len(batches))
        assert not faults, faults
        return replies

    def reply(self, batch: Any) -> Any:
        return self.replies(batch)[0]

    def fault(self, batch: Any) -> Any:
        """Sends a batch that must be refused."""
        self.send(batch)
        _, faults = self.receive(1)
        assert faults, "the batch was accepted"
        return faults[0]

    def close(self) -> None:
        """Half-closes, and expects OK."""
        self._requests.put(None)
        assert not list(self.call)

    def ending(self) -> tuple[grpc.StatusCode, str]:
        """Reads on until the daemon fails the call."""
        return failure(lambda: self.call)


def subscribe(channel: grpc.Channel, metadata: Iterable[tuple[str, str]] = (), **request: Any) -> Any:
    """Returns the call once the subscription is in place."""
    call = pb.EstimatorServiceStub(channel).Subscribe(pb.SubscribeRequest(**request), metadata=list(metadata),
                                                      timeout=3 * DEADLINE_S)
    assert not next(call).batches
    return call


def until_end(subscription: Any) -> list[Any]:
    """The responses up to the first that ends a recording."""
    responses = []
    for response in subscription:
        responses.append(response)
        if any(batch.end_of_recording for batch in response.batches):
            return responses
    raise AssertionError("the subscription ended first")


def list_vehicles(channel: grpc.Channel, metadata: Iterable[tuple[str, str]] = ()) -> dict[str, Any]:
    response = pb.EstimatorServiceStub(channel).ListVehicles(pb.ListVehiclesRequest(), metadata=list(metadata),
                                                             timeout=DEADLINE_S)
    return {status.vehicle.vehicle_id: status for status in response.vehicles}


def assert_serves(channel: grpc.Channel, metadata: Iterable[tuple[str, str]] = (), vehicle: str = "healthy") -> None:
    """A new truck gets an estimate for each of its samples."""
    stream = Stream(channel, metadata)
    batch = LANE_CHANGE.batch(vehicle, count=36, settings={"restart": True}, end_of_recording=True)
    assert len(stream.reply(batch).ltr) == 36
    stream.close()
