#!/usr/bin/python3
r"""Sends five seconds of a parked truck's strut pressures to strutd, and prints its wheel loads.

It rides out a cut link and a restart of the daemon, and needs only gRPC and the stubs of the .proto files:

    protoc -Iproto --python_out=build --grpc_out=build --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin \
        proto/strutd/v1/*.proto
    PYTHONPATH=build client/examples/stream_loads.py 127.0.0.1:50051
"""
import queue
import secrets
import sys
import time
from collections.abc import Iterator

import grpc
from strutd.v1.estimate_pb2 import EstimateBatch, OutputOptions, SampleBatch, VehicleSettings
from strutd.v1.estimator_service_pb2 import EstimateRequest, EstimateResponse
from strutd.v1.estimator_service_pb2_grpc import EstimatorServiceStub

PRESSURE_PA = [4.3e6, 4.3e6, 2.6e6, 2.6e6]  # 1L, 1R, 2L, 2R
ROWS = 10
ATTEMPTS = 60


def read_truck() -> Iterator[SampleBatch]:
    """Fifty batches at 100 Hz, in real time. A sample keeps its number for good."""
    start_ns = time.time_ns()
    for index in range(50):
        time.sleep(0.1)
        yield SampleBatch(vehicle_id="example", first_sample=1 + index * ROWS, period_s=0.01, wheel_count=4,
                          start_time_ns=start_ns + index * 100_000_000, pressure_pa=PRESSURE_PA * ROWS,
                          end_of_recording=index == 49)


class Sender:
    """Has one batch in flight. That is simple, and enough while a round trip is shorter than a batch."""

    def __init__(self) -> None:
        self.settings = VehicleSettings(profile="haul4", output=OutputOptions(rate_hz=1),
                                        sender_id=secrets.randbits(63) + 1)
        self.truck = read_truck()
        self.unsaved: list[SampleBatch] = []  # Answered, but a daemon that crashes would lose them.
        self.unanswered: list[SampleBatch] = []
        self.confirmed_sequence = 0
        self.printed_ns = 0

    def run(self, stub: EstimatorServiceStub) -> None:
        """Returns at the end of the recording, and raises RpcError if the stream breaks first."""
        requests: queue.SimpleQueue[EstimateRequest | None] = queue.SimpleQueue()
        responses = stub.Estimate(iter(requests.get, None))

        def exchange(batch: SampleBatch) -> EstimateResponse:
            batch.confirmed_sequence = self.confirmed_sequence
            requests.put(EstimateRequest(batches=[batch]))
            response: EstimateResponse = next(responses)
            for fault in response.faults:
                sys.exit(f"{fault.vehicle_id}: {fault.message}")
            return response

        try:
            [attached] = exchange(SampleBatch(vehicle_id="example", settings=self.settings)).attached
            if not attached.resumed:
                # The daemon has come back with its saved state, which ends at `last_sample`.
                lost = [batch for batch in self.unsaved if batch.first_sample > attached.last_sample]
                self.unsaved, self.unanswered = [], lost + self.unanswered
            while True:
                self.unanswered = self.unanswered or [next(self.truck)]
                self.unanswered[0].sequence = self.confirmed_sequence + 1
                [reply] = exchange(self.unanswered[0]).batches
                self.confirmed_sequence = reply.sequence
                self.unsaved = [batch for batch in [*self.unsaved, self.unanswered.pop(0)]
                                if batch.first_sample + ROWS - 1 > reply.saved_through_sample]
                self.print_new_rows(reply, list(attached.vehicle.wheel_names))
                if reply.end_of_recording:
                    return
        finally:
            requests.put(None)

    def print_new_rows(self, reply: EstimateBatch, wheels: list[str]) -> None:
        for row, flags in enumerate(reply.flags):
            time_ns = reply.start_time_ns + round(row * reply.period_s * 1e9)
            if time_ns > self.printed_ns:
                self.printed_ns = time_ns
                loads = reply.load_n[row * len(wheels):(row + 1) * len(wheels)]
                print(*(f"{wheel} {load:.0f} N" for wheel, load in zip(wheels, loads)),
                      f"LTR {reply.ltr[row]:+.3f}", f"flags {flags}", sep="  ", flush=True)


def main(server: str) -> None:
    sender = Sender()
    for _ in range(ATTEMPTS):
        with grpc.insecure_channel(server) as channel:
            try:
                return sender.run(EstimatorServiceStub(channel))
            except grpc.RpcError as error:
                if error.code() not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
                    raise
                print(f"{server}: {error.details()} (reconnecting)", file=sys.stderr)
        time.sleep(1)
    sys.exit(f"{server}: gave up")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
