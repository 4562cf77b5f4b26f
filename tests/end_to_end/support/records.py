"""A cheap and exact way to have a daemon store events, and ways to read them back."""
import math
import random
from collections.abc import Iterable, Sequence
from typing import Any

import grpc

from support.api import pb
from support.streams import bearer, token_hash
from support.waiting import DEADLINE_S, wait_until

START_TIME_NS = 1_800_000_000 * 10**9
_EMPTY_HAUL4_PA = (2.6e6, 2.6e6, 1.4e6, 1.4e6)


def _metadata(token: str) -> list[tuple[str, str]]:
    return bearer(token) if token else []


def token_identity(name: str, token: str, **rights: Sequence[str]) -> dict[str, Any]:
    """An [[identity]] of the configuration."""
    return {"name": name, "token_sha256": [token_hash(token)], **rights}


def dead_sensor_batch(vehicle_id: str, backlog: bool = False) -> Any:
    """Ten seconds of a parked truck whose 1L sensor dies after two: one dead_sensor event."""
    noise = random.Random(1)
    pressures = [math.nan if wheel == 0 and row >= 20 else pressure_pa + noise.gauss(0, 2000)
                 for row in range(100) for wheel, pressure_pa in enumerate(_EMPTY_HAUL4_PA)]
    return pb.SampleBatch(vehicle_id=vehicle_id, start_time_ns=START_TIME_NS, period_s=0.1, pressure_pa=pressures,
                          settings=pb.VehicleSettings(profile="haul4", method=pb.METHOD_ITERATIVE), backlog=backlog)


def send_dead_sensors(channel: grpc.Channel, vehicle_ids: Iterable[str], token: str = "",
                      backlog: bool = False) -> None:
    """Returns once the daemon has answered each vehicle with estimates."""
    batches = [dead_sensor_batch(vehicle_id, backlog) for vehicle_id in vehicle_ids]
    responses = list(pb.EstimatorServiceStub(channel).Estimate(
        iter([pb.EstimateRequest(batches=batches)]), metadata=_metadata(token), timeout=DEADLINE_S))
    assert not [fault for response in responses for fault in response.faults]
    assert sum(len(batch.flags) > 0 for response in responses for batch in response.batches) == len(batches)


def dead_sensor_query(vehicle_id: str = "", **fields: Any) -> Any:
    return pb.RecordQuery(filter=pb.RecordFilter(vehicle_id=vehicle_id, event_kinds=[pb.EVENT_KIND_DEAD_SENSOR]),
                          **fields)


def list_page(channel: grpc.Channel, query: Any, token: str = "") -> Any:
    return pb.RecordServiceStub(channel).ListRecords(pb.ListRecordsRequest(query=query), metadata=_metadata(token),
                                                     timeout=DEADLINE_S).page


def follow(channel: grpc.Channel, query: Any, token: str = "") -> Any:
    return pb.RecordServiceStub(channel).FollowRecords(pb.FollowRecordsRequest(query=query), metadata=_metadata(token),
                                                       timeout=DEADLINE_S)


def store_dead_sensors(channel: grpc.Channel, vehicle_ids: Sequence[str], token: str = "",
                       backlog: bool = False) -> None:
    """Returns once each vehicle's event can be read. They are stored in the order given."""
    for vehicle_id in vehicle_ids:
        send_dead_sensors(channel, [vehicle_id], token, backlog)
    wait_until(lambda: len(list_page(channel, dead_sensor_query(vehicle_ids[-1]), token).records), "the events")
