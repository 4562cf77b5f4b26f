"""Each limit, junk and stalled readers, with the daemon under a memory cap."""
import random
import socket
import time

import grpc
import pytest

from support.api import pb
from support.ports import port_of
from support.process import is_sanitized
from support.standard_api import check_health, health_pb, reflection_pb
from support.streams import (ALL_FIELDS, ESTIMATE_PATH, LANE_CHANGE, Stream, assert_serves, bearer, failure, joined,
                             row_times, subscribe, time_ns, token_hash, until_end)
from support.waiting import DEADLINE_S, wait_until

CODE = grpc.StatusCode
MIB = 1 << 20
# Small stacks, since the cap counts them whether they are used or not.
CAP = () if is_sanitized() else ("prlimit", f"--data={256 * MIB}", f"--stack={MIB}")
SMALL_WINDOW = [("grpc.http2.bdp_probe", 0)]


@pytest.fixture
def start_capped(start_daemon):
    return lambda config=None, **limits: start_daemon({"limits": limits} | (config or {}), wrapper=CAP)


def rejections(daemon, reason):
    return daemon.metrics().value("strutd_rejections_total", reason=reason)


@pytest.mark.parametrize("key, limits, within, beyond", [
    ("batch_samples", {}, {"count": 10_000}, {"count": 10_001}),
    ("batch_samples", {"batch_samples": 50}, {"count": 50}, {"count": 51}),
    ("id_bytes", {}, {"vehicle_id": "ä" * 64}, {"vehicle_id": "x" * 1_000_000}),
    ("id_bytes", {"id_bytes": 8}, {"vehicle_id": "x" * 8}, {"vehicle_id": "x" * 9}),
    ("sample_rate_hz", {}, {"period_s": 1 / 2000}, {"period_s": 1e-300}),
    ("sample_rate_hz", {"sample_rate_hz": 360}, {}, {"period_s": 1 / 400}),
])
def test_a_batch_beyond_a_limit_is_refused_by_name(start_capped, key, limits, within, beyond):
    daemon = start_capped(**limits)
    stream = Stream(daemon.channel())
    fault = stream.fault(LANE_CHANGE.batch("truck", **beyond))
    assert fault.code == pb.FAULT_CODE_LIMIT_EXCEEDED and f"limits.{key}" in fault.message
    stream.reply(LANE_CHANGE.batch("truck", **within))
    assert rejections(daemon, key) == 1


def test_a_message_beyond_the_limit_ends_its_stream_alone(start_capped):
    daemon = start_capped()
    channel = daemon.channel()
    healthy, greedy = Stream(channel), Stream(channel)
    healthy.reply(LANE_CHANGE.batch("truck"))
    greedy.send_bytes(bytes(4 * MIB + 1))
    code, message = greedy.ending()
    assert code == CODE.RESOURCE_EXHAUSTED and "limits.message_bytes" in message
    assert failure(lambda: channel.unary_unary("/grpc.health.v1.Health/Check")(bytes(MIB)))[0] == code
    assert healthy.reply(LANE_CHANGE.batch("truck", 36)).flags
    assert rejections(daemon, "message_bytes") == 2


def test_a_message_larger_than_the_memory_cap(start_capped):
    daemon = start_capped(transport_bytes=32 * MIB)
    greedy = Stream(daemon.channel())
    greedy.send_bytes(bytes(300 * MIB))
    assert greedy.ending()[0] in (CODE.RESOURCE_EXHAUSTED, CODE.UNAVAILABLE)
    assert_serves(daemon.channel())


def test_messages_that_would_swell(start_capped):
    daemon = start_capped()
    empty_batches = Stream(daemon.channel())
    empty_batches.send_bytes(b"\x0a\x00" * (2 * MIB))
    assert next(empty_batches.call).faults
    empty_batches.call.cancel()
    compressed = daemon.channel().stream_stream(ESTIMATE_PATH)(iter([bytes(64 * MIB)]),
                                                               compression=grpc.Compression.Gzip)
    code, message = failure(lambda: compressed)
    assert code == CODE.RESOURCE_EXHAUSTED and "inflates to over the limit" in message
    daemon.process.wait_for_output("inflates to over the limit")
    assert daemon.metrics().value("strutd_rejections_total", reason="message_bytes") == 1
    assert_serves(daemon.channel())
    assert is_sanitized() or peak_resident_bytes(daemon) < 80 * MIB


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_compressed_message_is_measured_after_inflating(start_daemon, compression):
    request = pb.EstimateRequest(batches=[LANE_CHANGE.batch("truck", count=5000, end_of_recording=True)])
    whole = request.SerializeToString()
    estimate = start_daemon({"limits": {"message_bytes": len(whole)}}).channel().stream_stream(
        ESTIMATE_PATH, response_deserializer=pb.EstimateResponse.FromString)
    plain = list(estimate(iter([whole])))
    assert sum(len(batch.ltr) for response in plain for batch in response.batches) == 5000
    assert list(estimate(iter([whole]), compression=compression)) == plain
    code, message = failure(lambda: estimate(iter([whole + b"\x0a"]), compression=compression))
    assert code == CODE.RESOURCE_EXHAUSTED and "inflates" in message


def peak_resident_bytes(daemon):
    with open(f"/proc/{daemon.process.pid}/status") as status:
        return 1024 * int(status.read().partition("VmHWM:")[2].split()[0])


def test_vehicles_beyond_the_limit_leave_room_for_configured_ones(start_capped):
    daemon = start_capped({"vehicle": [{"id": "own", "profile": "wishbone6"}]}, vehicles=500)
    stream = Stream(daemon.channel())
    stream.send(*(LANE_CHANGE.batch(f"truck-{number}", count=1) for number in range(5000)))
    replies, faults = stream.receive(5000)
    assert len(replies) == 500 and all("limits.vehicles)" in fault.message for fault in faults)
    stream.replies(LANE_CHANGE.batch("own"), LANE_CHANGE.batch("truck-0", 1))
    assert rejections(daemon, "vehicles") == 4500
    assert daemon.log().count("refused batch") < 100


def open_stream(channel, metadata, number):
    stream = Stream(channel, metadata)
    stream.reply(LANE_CHANGE.batch(f"truck-{number}"))
    return stream.call


def open_subscription(channel, metadata, _):
    return subscribe(channel, metadata)


def open_query(channel, metadata, _):
    def requests():
        yield reflection_pb.ServerReflectionRequest(list_services="").SerializeToString()
        wait_until(lambda: calls and calls[0].done())

    calls = []
    calls.append(channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")(
        requests(), metadata=metadata))
    next(calls[0])
    return calls[0]


@pytest.mark.parametrize("key, open_call", [("streams", open_stream), ("subscribers", open_subscription),
                                            ("queries", open_query)])
def test_calls_are_limited_in_all_and_for_each_identity(start_capped, key, open_call):
    identities = [{"name": name, "token_sha256": [token_hash(name)], "send": ["*"], "read": ["*"]} for name in "ab"]
    daemon = start_capped({"identity": identities}, **{key: 3, f"{key}_per_identity": 2})
    channel = daemon.channel()

    def refusal(name):
        code, message = failure(lambda: open_call(channel, bearer(name), 9))
        assert code == CODE.RESOURCE_EXHAUSTED
        return message

    calls = [open_call(channel, bearer("a"), number) for number in range(2)]
    assert f"limits.{key}_per_identity" in refusal("a")
    calls.append(open_call(channel, bearer("b"), 2))
    assert f"limits.{key})" in refusal("b")
    assert rejections(daemon, key) == 2
    assert check_health(channel) == health_pb.HealthCheckResponse.SERVING

    def has_room():
        try:
            return open_call(channel, bearer("b"), 3)
        except grpc.RpcError:
            return None

    calls[0].cancel()
    wait_until(has_room, "the place to be given back")


def test_one_identity_cannot_take_every_vehicle(start_capped):
    identities = [{"name": name, "token_sha256": [token_hash(name)], "send": ["*"]} for name in "ab"]
    daemon = start_capped({"identity": identities}, vehicles_per_identity=1)
    stream = Stream(daemon.channel(), bearer("a"))
    stream.reply(LANE_CHANGE.batch("one"))
    assert "limits.vehicles_per_identity" in stream.fault(LANE_CHANGE.batch("two")).message
    assert_serves(daemon.channel(), bearer("b"))


@pytest.mark.parametrize("key", ["kept_reply_bytes", "kept_reply_bytes_per_vehicle"])
def test_a_sender_that_never_confirms_loses_its_oldest_kept_replies(start_capped, key):
    daemon = start_capped(**{key: 50_000})
    stream = Stream(daemon.channel())
    batches = [LANE_CHANGE.batch("truck", 100 * number, 100, {"sender_id": 1}, sequence=number + 1)
               for number in range(100)]
    replies = stream.replies(*batches)
    assert stream.reply(batches[-1]) == replies[-1]
    assert stream.fault(batches[0]).code == pb.FAULT_CODE_ALREADY_PROCESSED
    assert 50 < daemon.metrics().value("strutd_evicted_replies_total") < 100


def test_a_call_that_sends_no_request_is_ended(start_capped):
    def nothing():
        wait_until(lambda: calls and calls[0].done())
        yield from ()

    daemon = start_capped()
    calls = []
    calls.append(daemon.channel().stream_stream("/grpc.health.v1.Health/Check")(nothing()))
    assert failure(lambda: calls[0])[0] == CODE.DEADLINE_EXCEEDED
    assert rejections(daemon, "request_timeout") == 1


def test_readers_that_stop_for_a_minute_cost_the_others_nothing(start_capped):
    daemon = start_capped({"grpc": {"threads": 1}})
    output = {"fields": ALL_FIELDS}
    stalled_subscriber = subscribe(daemon.channel(options=SMALL_WINDOW), vehicle_id="healthy", output=output)
    healthy_subscriber = subscribe(daemon.channel(), vehicle_id="healthy")
    stalled_sender, healthy_sender = Stream(daemon.channel(options=SMALL_WINDOW)), Stream(daemon.channel())
    stalled_batches = 300
    for number in range(stalled_batches):
        stalled_sender.send(LANE_CHANGE.batch("stalled", 1000 * number, 1000, {"output": output}))

    sent, seen, resident = 0, 0, []
    for _ in range(60):
        rows = len(healthy_sender.reply(LANE_CHANGE.batch("healthy", sent, 3000)).flags)
        sent += 3000
        while seen < sent - 9:
            response = next(healthy_subscriber)
            assert rows and response.dropped_rows == 0
            seen += len(joined(response.batches, "flags"))
        resident.append(daemon.process.resident_bytes())
        time.sleep(1)
    # In the second half, 17 MB of rows were due to the stalled subscriber.
    assert is_sanitized() or resident[-1] - resident[30] < 4 * MIB
    assert daemon.metrics().value("strutd_samples_total") - sent < 1000 * stalled_batches / 10

    healthy_sender.reply(pb.SampleBatch(vehicle_id="healthy", end_of_recording=True))
    responses = until_end(stalled_subscriber)
    times, dropped = row_times(joined(responses, "batches")), sum(response.dropped_rows for response in responses)
    assert dropped > 0 and len(times) + dropped == sent and times[-1] == time_ns(sent - 1)
    assert daemon.metrics().value("strutd_subscriber_dropped_rows_total") == dropped
    replies, _ = stalled_sender.receive(stalled_batches)
    assert sum(len(reply.flags) for reply in replies) == 1000 * stalled_batches - 9


@pytest.mark.parametrize("secure", [False, True])
def test_junk_on_the_grpc_and_metrics_ports(start_capped, authority, secure):
    server = authority.issue_server()
    daemon = start_capped({"tls": {"certificate": server.certificate, "key": server.key}} if secure else {})
    stream = Stream(daemon.channel(authority.certificate if secure else None))
    stream.reply(LANE_CHANGE.batch("truck"))
    descriptors = daemon.process.descriptor_count()
    generator = random.Random(1)
    openings = [b"", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x16\x03\x01", b"GET /metrics HTTP/1.1\r\n", b"GET /",
                b"POST /metrics HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n"]
    for address in (daemon.address, daemon.metrics_address):
        for opening in openings * 8:
            with socket.create_connection(("127.0.0.1", port_of(address)), DEADLINE_S) as connection:
                try:
                    connection.sendall(opening + generator.randbytes(generator.choice([0, 9, 500, 100_000])))
                except ConnectionError:
                    pass
    assert stream.reply(LANE_CHANGE.batch("truck", 36)).flags
    assert daemon.metrics().value("strutd_streams") == 1
    wait_until(lambda: daemon.process.descriptor_count() <= descriptors, "the connections to be closed")
    assert len(daemon.log().splitlines()) < 60


def test_mangled_requests_get_an_answer_or_a_status(start_capped):
    daemon = start_capped()
    channel = daemon.channel()
    generator = random.Random(2)
    settings = {"sender_id": 3, "lookahead_s": 0.01, "output": {"fields": ALL_FIELDS, "rate_hz": 50}}
    valid = pb.EstimateRequest(batches=[LANE_CHANGE.batch("truck", 0, 3, settings, sequence=1, speed_mps=[4])])
    outcomes = set()
    for _ in range(400):
        request = bytearray(valid.SerializeToString())
        for _ in range(3):
            request[generator.randrange(len(request))] = generator.randrange(256)
        try:
            outcomes |= {bool(pb.EstimateResponse.FromString(response).faults)
                         for response in channel.stream_stream(ESTIMATE_PATH)(iter([bytes(request)] * 2))}
        except grpc.RpcError as error:
            outcomes.add(error.code())
    assert outcomes == {False, True, CODE.INVALID_ARGUMENT}


@pytest.mark.parametrize("limits, wrapper", [({"connections": 50}, CAP), ({"connections_per_address": 50}, CAP),
                                             ({}, ("prlimit", "--nofile=200"))])
def test_the_daemon_outlasts_a_flood_of_connections(start_daemon, limits, wrapper):
    daemon = start_daemon({"limits": limits}, wrapper=wrapper)
    stream = Stream(daemon.channel())
    stream.reply(LANE_CHANGE.batch("truck"))
    idle = [socket.create_connection(("127.0.0.1", port_of(daemon.address)), DEADLINE_S) for _ in range(300)]
    wait_until(lambda: rejections(daemon, "connections") > 150, "connections to be refused")
    assert stream.reply(LANE_CHANGE.batch("truck", 36)).flags
    for connection in idle:
        connection.close()
    wait_until(lambda: daemon.metrics().value("strutd_connections") == 1, "the connections to be closed")
    assert_serves(daemon.channel())
