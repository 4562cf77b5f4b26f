"""EstimatorService as its .proto describes it: replies, faults, subscriptions and queries."""
import math

import grpc
import pytest
from google.protobuf import descriptor_pb2

from support.api import pb
from support.paths import SOURCE_DIR
from support.records import token_identity
from support.standard_api import check_health, health_pb, reflect, reflection_pb
from support.streams import (ALL_FIELDS, LANE_CHANGE, Drive, Stream, bearer, failure, joined, list_vehicles,
                             row_times, subscribe, time_ns, until_end)
from support.waiting import wait_until

CODE = grpc.StatusCode


def recording(vehicle, rows, batch_size, **settings):
    return [LANE_CHANGE.batch(vehicle, first, min(batch_size, rows - first), settings if first == 0 else None,
                              sequence=first // batch_size + 1, end_of_recording=first + batch_size >= rows)
            for first in range(0, rows, batch_size)]


@pytest.mark.parametrize("method", [pb.METHOD_OBSERVER, pb.METHOD_ITERATIVE, pb.METHOD_LOOKUP])
def test_each_sample_gets_the_same_row_however_it_was_batched(daemon, method):
    stream = Stream(daemon.channel())
    runs = [stream.replies(*recording("truck", 1500, size, method=method)) for size in (1500, 1, 77)]
    for replies in runs:
        assert row_times(replies) == [time_ns(sample) for sample in range(1500)]
        assert [reply.sequence for reply in replies] == list(range(1, len(replies) + 1))
        for array in ("load_n", "ltr", "flags"):
            assert joined(replies, array) == joined(runs[0], array)
    flags = joined(runs[0], "flags")
    assert flags[0] & pb.FLAG_WARMING_UP and flags[-1] & pb.FLAG_SHORT_LOOKAHEAD
    described = stream.attached[0].vehicle
    assert (described.profile, described.method, described.lookahead_s) == ("wishbone6", method, 0.025)
    assert described.wheel_names == ["1L", "1R", "2L", "2R", "3L", "3R"] and described.axle_count == 3
    stream.close()


def test_rows_lag_by_the_lookahead(daemon):
    stream = Stream(daemon.channel())
    assert len(stream.reply(LANE_CHANGE.batch("default", count=36)).flags) == 36 - 9
    assert len(stream.reply(LANE_CHANGE.batch("none", count=36, settings={"lookahead_s": 0})).flags) == 36
    assert not stream.reply(LANE_CHANGE.batch("settings only", count=0)).flags


def test_a_reader_chooses_fields(daemon):
    def arrays(drive, *fields):
        reply = stream.reply(drive.batch("truck", count=20, settings={"output": {"fields": fields}},
                                         end_of_recording=True))
        return {field.name: len(value) // 20 for field, value in reply.ListFields()
                if field.label == field.LABEL_REPEATED and field.name != "time_correction_ns"}

    stream = Stream(daemon.channel())
    assert arrays(LANE_CHANGE) == {"flags": 1, "load_n": 6, "ltr": 1, "rollover_level": 1}
    assert arrays(LANE_CHANGE, pb.FIELD_AXLE_LTR) == {"flags": 1, "axle_ltr": 3}
    assert set(arrays(LANE_CHANGE, *ALL_FIELDS)) == {
        field.name for field in pb.EstimateBatch.DESCRIPTOR.fields
        if field.label == field.LABEL_REPEATED and field.name != "time_correction_ns"}
    bench = Drive("bench", "bench-30c-5hz", 1)
    assert arrays(bench) == {"flags": 1, "force_n": 1, "travel_m": 1, "speed_mps": 1}


def test_thinning_keeps_the_extremes_for_senders_and_subscribers(daemon):
    channel = daemon.channel()
    subscription = subscribe(channel, vehicle_id="thin", output={"rate_hz": 2})
    stream = Stream(channel)
    full = stream.replies(*recording("full", 3600, 3600))
    thin = stream.replies(*recording("thin", 3600, 50, output={"rate_hz": 2}))
    ltr, loads = joined(full, "ltr"), joined(full, "load_n")
    assert row_times(thin) == [time_ns(last) for last in range(179, 3600, 180)]
    assert joined(thin, "ltr") == [max(ltr[first:first + 180], key=abs) for first in range(0, 3600, 180)]
    assert joined(thin, "load_n")[::6] == [min(loads[6 * first:6 * (first + 180):6]) for first in range(0, 3600, 180)]
    assert joined(joined(until_end(subscription), "batches"), "ltr") == joined(thin, "ltr")


def test_a_reply_too_large_for_a_default_client_comes_in_parts(start_daemon):
    rows = 25_000
    stream = Stream(start_daemon({"limits": {"batch_samples": rows}}).channel())
    output = {"fields": ALL_FIELDS}
    expected = stream.replies(*recording("small", rows, 5000, output=output))
    stream.send(*recording("large", rows, rows, output=output, sender_id=5))
    parts = []
    while not parts or parts[-1].continued:
        parts += stream.receive(1)[0]
    assert sum(part.ByteSize() for part in parts) > 4 << 20
    assert [(part.sequence, part.end_of_recording) for part in parts] == (len(parts) - 1) * [(0, False)] + [(1, True)]
    assert row_times(parts) == row_times(expected)
    for array in ("flags", "load_n", "travel_m", "wheel_flags", "payload_kg"):
        assert joined(parts, array) == joined(expected, array)


def test_linked_struts_may_be_sent_by_wheel_or_by_sensor(daemon):
    def loads_n(row_pa, **fields):
        return stream.reply(pb.SampleBatch(vehicle_id="truck", period_s=0.02, pressure_pa=50 * row_pa,
                                           settings={"profile": "tandem6"}, end_of_recording=True, **fields)).load_n

    stream = Stream(daemon.channel())
    sensors_pa = [4.0e6, 4.2e6, 5.0e6, 5.6e6]
    by_sensor = loads_n(sensors_pa, wheel_count=4)
    assert len(by_sensor) == 300 and by_sensor[-1] > by_sensor[-2] > 0
    assert by_sensor == loads_n([*sensors_pa, math.nan, math.nan]) == loads_n([*sensors_pa, 1, 2], wheel_count=6)
    wrong = pb.SampleBatch(vehicle_id="truck", wheel_count=5, settings={"profile": "tandem6"})
    assert "has 6 wheels and 4 sensors" in stream.fault(wrong).message


def test_a_vehicles_own_profile_is_as_private_as_the_vehicle(start_daemon, tmp_path):
    text = (SOURCE_DIR / "core/profiles/wishbone6.toml").read_text()
    (tmp_path / "own.toml").write_text(text.replace('name = "wishbone6"', 'name = "calibrated"'))
    channel = start_daemon({"vehicle": [{"id": "a-1", "profile": "../own.toml"}], "identity": [
        token_identity("a", "a", read=["a-*"]), token_identity("b", "b", send=["b-*"])]}).channel()

    def get(token, **selector):
        return pb.EstimatorServiceStub(channel).GetProfile(pb.GetProfileRequest(**selector), metadata=bearer(token))

    assert get("a", name="calibrated").name == "calibrated" and get("b", name="haul4").name == "haul4"
    hidden, absent = (failure(lambda: get("b", name=name)) for name in ("calibrated", "other"))
    assert hidden == (CODE.NOT_FOUND, absent[1].replace("other", "calibrated")) and "calibrated" not in absent[1]
    Stream(channel, bearer("b")).reply(LANE_CHANGE.batch("b-1", settings={"profile": "calibrated"}))
    assert failure(lambda: get("b", vehicle_id="b-1"))[0] == CODE.NOT_FOUND


BAD_BATCHES = [
    ({"vehicle_id": ""}, pb.FAULT_CODE_INVALID_BATCH, "id is empty"),
    ({"vehicle_id": "two\nlines"}, pb.FAULT_CODE_INVALID_BATCH, "control character"),
    ({"pressure_pa": [3e6] * 7}, pb.FAULT_CODE_INVALID_BATCH, "7 values, which is not a multiple of the 6 wheels"),
    ({"wheel_count": 4}, pb.FAULT_CODE_INVALID_BATCH, "wheel_count is 4"),
    ({"period_s": 0}, pb.FAULT_CODE_INVALID_BATCH, "period_s is 0"),
    ({"period_s": math.nan}, pb.FAULT_CODE_INVALID_BATCH, "period_s is nan"),
    ({"period_s": 360}, pb.FAULT_CODE_INVALID_BATCH, "period_s is 360"),
    ({"time_correction_ns": [1, 2]}, pb.FAULT_CODE_INVALID_BATCH, "time_correction_ns has 2 values"),
    ({"temperature_c": [30, 31]}, pb.FAULT_CODE_INVALID_BATCH, "temperature_c has 2 values"),
    ({"speed_mps": [3, 3]}, pb.FAULT_CODE_INVALID_BATCH, "speed_mps has 2 values"),
    ({"lateral_mps2": [0, 0]}, pb.FAULT_CODE_INVALID_BATCH, "lateral_mps2 has 2 values"),
    ({"latitude_deg": [0, 0]}, pb.FAULT_CODE_INVALID_BATCH, "latitude_deg has 2 values"),
    ({"first_sample": 2**64 - 1}, pb.FAULT_CODE_INVALID_BATCH, "leaves no numbers"),
    ({"settings": {"method": 9}}, pb.FAULT_CODE_INVALID_BATCH, "settings.method is 9"),
    ({"settings": {"lookahead_s": 25}}, pb.FAULT_CODE_INVALID_BATCH, "lookahead_s is 25"),
    ({"settings": {"output": {"rate_hz": -1}}}, pb.FAULT_CODE_INVALID_BATCH, "rate is -1"),
    ({"settings": {"output": {"fields": [99]}}}, pb.FAULT_CODE_INVALID_BATCH, "fields holds 99"),
    ({"settings": {"profile": "../haul4.toml"}}, pb.FAULT_CODE_UNKNOWN_PROFILE,
     "has bench, cone4, haul4, tandem6, wishbone6"),
    ({"settings": {"profile": ""}}, pb.FAULT_CODE_UNKNOWN_PROFILE, "must name a profile"),
]


def test_a_bad_batch_names_its_cause_and_disturbs_nothing(daemon):
    channel = daemon.channel()
    stream = Stream(channel)
    good = recording("good", 36 * len(BAD_BATCHES), 36)
    replies = []
    for number, ((change, code, cause), neighbour) in enumerate(zip(BAD_BATCHES, good)):
        bad = LANE_CHANGE.batch(f"bad-{number}", sequence=7, **change)
        stream.send(bad, neighbour)
        answered, (fault,) = stream.receive(2)
        replies += answered
        assert (fault.vehicle_id, fault.sequence, fault.code) == (bad.vehicle_id, 7, code)
        assert cause in fault.message
    assert list(list_vehicles(channel)) == ["good"]
    assert replies == stream.replies(*good)


def test_a_refused_batch_leaves_its_own_vehicle_as_it_was(daemon):
    stream, intruder = Stream(daemon.channel()), Stream(daemon.channel())
    first, second = recording("truck", 72, 36)
    expected = stream.replies(first, second)
    assert stream.reply(first) == expected[0]
    stream.fault(LANE_CHANGE.batch("truck", 36, period_s=-1, sequence=2))
    intruder.fault(LANE_CHANGE.batch("truck", period_s=-1))
    assert stream.reply(second) == expected[1]


def test_bytes_that_are_no_batch_or_no_request(daemon):
    stream = Stream(daemon.channel())
    id_not_utf8, unknown_field = b"\x0a\x03\x0a\x01\xff", b"\x78\x01"
    stream.send_bytes(b"")
    valid = pb.EstimateRequest(batches=[LANE_CHANGE.batch("a")]).SerializeToString()
    stream.send_bytes(id_not_utf8 + unknown_field + valid)
    (reply,), (fault,) = stream.receive(2)
    assert reply.vehicle_id == "a" and "UTF-8" in fault.message
    stream.send_bytes(b"\x0a\x7fshort")
    assert stream.ending()[0] == CODE.INVALID_ARGUMENT


def test_extreme_values_are_flagged_and_repeats_are_counted(daemon):
    stream = Stream(daemon.channel())
    wild = stream.reply(LANE_CHANGE.batch(
        "wild", count=4, pressure_pa=[math.nan, math.inf, -math.inf, 3e38, -1, 0] * 4, start_time_ns=2**63 - 1,
        time_correction_ns=[0, -2**63, 2**63 - 1, 0], temperature_c=[math.inf], end_of_recording=True))
    assert wild.flags and all(flags & (pb.FLAG_SENSOR_FAULT | pb.FLAG_OUT_OF_RANGE) for flags in wild.flags)
    assert all(0 <= load < math.inf for load in wild.load_n)
    stream.reply(LANE_CHANGE.batch("truck", count=36))
    assert stream.reply(LANE_CHANGE.batch("truck", 30, 36)).dropped_samples == 6


def test_subscribers_follow_one_vehicle_or_all(daemon):
    one, everything = subscribe(daemon.channel(), vehicle_id="b"), subscribe(daemon.channel())
    stream = Stream(daemon.channel())
    stream.reply(LANE_CHANGE.batch("a", backlog=True))
    replies = stream.replies(*recording("b", 500, 200))
    responses = until_end(one)
    assert [vehicle.vehicle_id for vehicle in joined(responses, "vehicles")] == ["b"]
    assert joined(joined(responses, "batches"), "load_n") == joined(replies, "load_n")
    assert row_times(joined(responses, "batches")) == row_times(replies)
    batches = joined(until_end(everything), "batches")
    assert {(batch.vehicle_id, batch.backlog) for batch in batches} == {("a", True), ("b", False)}


def test_a_subscriber_gets_the_last_interval_of_a_vehicle_that_falls_silent(start_daemon):
    daemon = start_daemon({"fleet": {"silent_after_s": 0.1}})
    subscription = subscribe(daemon.channel(), output={"rate_hz": 0.1})
    reply = Stream(daemon.channel()).reply(LANE_CHANGE.batch("truck", count=360))
    assert row_times(next(subscription).batches) == row_times([reply])[-1:]


def test_bad_queries(daemon):
    stub = pb.EstimatorServiceStub(daemon.channel())
    for request in ({"vehicle_id": "\x07"}, {"output": {"rate_hz": math.nan}}, {"output": {"fields": [0]}}):
        assert failure(lambda: stub.Subscribe(pb.SubscribeRequest(**request)))[0] == CODE.INVALID_ARGUMENT
    assert failure(lambda: stub.ListVehicles(pb.ListVehiclesRequest(page_token="x")))[0] == CODE.INVALID_ARGUMENT
    assert failure(lambda: stub.GetProfile(pb.GetProfileRequest()))[0] == CODE.INVALID_ARGUMENT
    for request in ({"name": "nope"}, {"vehicle_id": "nobody"}):
        code, message = failure(lambda: stub.GetProfile(pb.GetProfileRequest(**request)))
        assert code == CODE.NOT_FOUND and "haul4" in message
    assert failure(lambda: daemon.channel().unary_unary("/strutd.v1.Nope/Nope")(b""))[0] == CODE.UNIMPLEMENTED


def test_vehicles_are_listed_with_their_state_in_pages(start_daemon):
    daemon = start_daemon({"fleet": {"silent_after_s": 1000}, "vehicle": [{"id": "e-offline", "profile": "haul4"}]})
    channel = daemon.channel()
    stream = Stream(channel)
    live = stream.replies(LANE_CHANGE.batch("d-live", count=3600), LANE_CHANGE.batch("c-warming"),
                          LANE_CHANGE.batch("b-backlog", backlog=True),
                          LANE_CHANGE.batch("a-ended", end_of_recording=True))[0]
    stub = pb.EstimatorServiceStub(channel)
    pages = [stub.ListVehicles(pb.ListVehiclesRequest(page_size=2))]
    while pages[-1].next_page_token:
        pages.append(stub.ListVehicles(pb.ListVehiclesRequest(page_size=2, page_token=pages[-1].next_page_token)))
    assert [len(page.vehicles) for page in pages] == [2, 2, 1]
    statuses = joined(pages, "vehicles")
    assert [status.state for status in statuses] == [
        pb.VEHICLE_STATE_SILENT, pb.VEHICLE_STATE_CATCHING_UP, pb.VEHICLE_STATE_WARMING_UP, pb.VEHICLE_STATE_LIVE,
        pb.VEHICLE_STATE_OFFLINE]
    assert (statuses[3].samples, statuses[3].sample_rate_hz) == (3600, pytest.approx(360))
    assert statuses[3].latest.load_n == live.load_n[-6:] and not statuses[4].HasField("latest")
    assert stub.GetProfile(pb.GetProfileRequest(vehicle_id="e-offline")).name == "haul4"
    assert 'name = "wishbone6"' in stub.GetProfile(pb.GetProfileRequest(vehicle_id="d-live")).toml
    assert "configured with profile \"haul4\"" in stream.fault(LANE_CHANGE.batch("e-offline")).message


def test_an_idle_vehicle_expires_and_its_stream_can_carry_on(start_daemon):
    daemon = start_daemon({"fleet": {"expire_after_s": 0.2}})
    channel = daemon.channel()
    stream = Stream(channel)
    stream.reply(LANE_CHANGE.batch("truck", count=3600, settings={"lookahead_s": 0}))
    wait_until(lambda: not list_vehicles(channel), "the vehicle to expire")
    flags = stream.reply(LANE_CHANGE.batch("truck", 3600)).flags
    assert len(flags) == 36 and flags[0] & pb.FLAG_WARMING_UP
    assert daemon.metrics().value("strutd_expired_vehicles_total") >= 1


def test_health(daemon):
    channel = daemon.channel()
    for service in ("", "strutd.v1.EstimatorService"):
        assert check_health(channel, service) == health_pb.HealthCheckResponse.SERVING
    assert failure(lambda: check_health(channel, "nope"))[0] == CODE.NOT_FOUND


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_the_services(daemon, version):
    request = reflection_pb.ServerReflectionRequest
    listing, by_method, missing = reflect(daemon.channel(), [
        request(list_services=""), request(file_containing_symbol="strutd.v1.EstimatorService.Subscribe"),
        request(file_by_filename="nope.proto")], version)
    assert {service.name for service in listing.list_services_response.service} >= {
        "strutd.v1.EstimatorService", "strutd.v1.RecordService", "grpc.health.v1.Health"}
    assert [descriptor_pb2.FileDescriptorProto.FromString(file).name
            for file in by_method.file_descriptor_response.file_descriptor_proto] == [
        "strutd/v1/estimator_service.proto", "strutd/v1/estimate.proto"]
    assert missing.error_response.error_code == CODE.NOT_FOUND.value[0]
