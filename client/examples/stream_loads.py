#!/usr/bin/python3
r"""Sends five seconds of a parked truck's strut pressures to strutd, and prints its wheel loads.

It needs only gRPC and the stubs of the .proto files:

    protoc -Iproto --python_out=build --grpc_out=build --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin \
        proto/strutd/v1/*.proto
    PYTHONPATH=build client/examples/stream_loads.py 127.0.0.1:50051
"""
import sys
import time
from collections.abc import Iterator

import grpc
from strutd.v1.estimate_pb2 import OutputOptions, SampleBatch, VehicleSettings
from strutd.v1.estimator_service_pb2 import EstimateRequest
from strutd.v1.estimator_service_pb2_grpc import EstimatorServiceStub

PRESSURE_PA = [4.3e6, 4.3e6, 2.6e6, 2.6e6]  # 1L, 1R, 2L, 2R


def requests() -> Iterator[EstimateRequest]:
    """Fifty batches, each of ten samples at 100 Hz."""
    start_ns = time.time_ns()
    settings = VehicleSettings(profile="haul4", output=OutputOptions(rate_hz=1))
    for index in range(50):
        yield EstimateRequest(batches=[SampleBatch(
            vehicle_id="example", sequence=index + 1, start_time_ns=start_ns + index * 100_000_000, period_s=0.01,
            wheel_count=4, pressure_pa=PRESSURE_PA * 10,
            settings=settings if index == 0 else None, end_of_recording=index == 49)])


def main(server: str) -> None:
    with grpc.insecure_channel(server) as channel:
        for response in EstimatorServiceStub(channel).Estimate(requests()):
            for fault in response.faults:
                sys.exit(f"{fault.vehicle_id}: {fault.message}")
            for attached in response.attached:
                wheels = attached.vehicle.wheel_names
            for batch in response.batches:
                for row, flags in enumerate(batch.flags):
                    loads = batch.load_n[row * len(wheels):(row + 1) * len(wheels)]
                    print(*(f"{wheel} {load:.0f} N" for wheel, load in zip(wheels, loads)),
                          f"LTR {batch.ltr[row]:+.3f}", f"flags {flags}", sep="  ")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
