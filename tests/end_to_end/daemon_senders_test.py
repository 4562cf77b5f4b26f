"""One sender for each vehicle: reconnects, resends, takeovers and backlogs."""
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.api import pb
from support.streams import LANE_CHANGE, Stream, joined, row_times, subscribe, time_ns, until_end
from support.waiting import wait_until


@pytest.fixture
def daemon(start_daemon):
    """Several workers, so that vehicles change threads."""
    return start_daemon({"grpc": {"threads": 3}, "fleet": {"silent_after_s": 1000}})


def numbered(sequence, vehicle="truck", sender_id=None, **fields):
    settings = None if sender_id is None else {"sender_id": sender_id} | fields.pop("settings", {})
    return LANE_CHANGE.batch(vehicle, 360 * (sequence - 1), 360, settings, sequence=sequence, **fields)


def uncut(daemon, count, **settings):
    stream = Stream(daemon.channel())
    replies = stream.replies(numbered(1, sender_id=0, settings=settings), *map(numbered, range(2, count + 1)))
    stream.reply(pb.SampleBatch(vehicle_id="truck", end_of_recording=True))
    stream.close()
    return replies


def test_state_survives_a_reconnect_without_any_bookkeeping(daemon):
    expected = uncut(daemon, 2)
    first = Stream(daemon.channel())
    first.reply(numbered(1))
    first.close()
    assert Stream(daemon.channel()).reply(numbered(2)) == expected[1]


@pytest.mark.parametrize("output", [{}, {"rate_hz": 7}])
def test_a_reconnect_replaces_its_predecessor_and_gets_the_replies_that_it_missed(daemon, output):
    expected = uncut(daemon, 4, output=output)
    old = Stream(daemon.channel())
    old.replies(numbered(1, sender_id=5, settings={"output": output}), numbered(2), numbered(3))
    new = Stream(daemon.channel())
    assert new.replies(numbered(2, sender_id=5, settings={"output": output, "restart": True}, confirmed_sequence=1),
                       numbered(3), numbered(4)) == expected[1:]
    assert (new.attached[0].resumed, new.attached[0].last_sequence) == (True, 3)
    assert new.fault(numbered(1)).code == pb.FAULT_CODE_ALREADY_PROCESSED
    assert old.fault(numbered(4)).code == pb.FAULT_CODE_SUPERSEDED
    metrics = daemon.metrics()
    assert metrics.value("strutd_resent_replies_total") == 2 and metrics.value("strutd_takeovers_total") == 1


def test_the_end_of_a_recording_can_be_resent(daemon):
    last = numbered(1, sender_id=5, end_of_recording=True)
    assert Stream(daemon.channel()).reply(last) == Stream(daemon.channel()).reply(last)
    assert daemon.metrics().value("strutd_samples_total") == 360


def test_a_late_first_batch_of_a_replaced_stream_takes_nothing(daemon):
    old = Stream(daemon.channel())
    old.call.initial_metadata()
    new = Stream(daemon.channel())
    new.reply(numbered(1, sender_id=5))
    assert old.fault(numbered(1, sender_id=5)).code == pb.FAULT_CODE_SUPERSEDED
    new.reply(numbered(2))


def test_a_vehicle_that_returns_from_another_node_starts_anew(daemon):
    Stream(daemon.channel()).reply(numbered(1, sender_id=5))
    back = Stream(daemon.channel())
    reply = back.reply(numbered(3, sender_id=5, confirmed_sequence=2))
    assert not back.attached[0].resumed
    assert reply.start_time_ns == time_ns(720) and reply.flags[0] & pb.FLAG_WARMING_UP


def test_restart_discards_what_another_sender_left(daemon):
    first = Stream(daemon.channel()).reply(numbered(1, sender_id=5))
    assert Stream(daemon.channel()).reply(numbered(1, sender_id=6, settings={"restart": True})) == first


def test_a_displaced_sender_returns_only_when_the_vehicle_is_free(daemon):
    first, second = Stream(daemon.channel()), Stream(daemon.channel())
    first.replies(numbered(1), numbered(1, "other"))
    second.reply(numbered(2))
    assert first.fault(numbered(3, sender_id=0)).code == pb.FAULT_CODE_SUPERSEDED
    first.reply(numbered(2, "other"))
    second.close()
    assert first.fault(numbered(3)).code == pb.FAULT_CODE_SUPERSEDED
    assert first.reply(numbered(3, sender_id=0)).flags


def test_senders_that_race_for_vehicles_never_double_a_row(daemon):
    subscription = subscribe(daemon.channel(), vehicle_id="truck-0", output={"fields": [pb.FIELD_LTR]})
    requests = [[LANE_CHANGE.batch(f"truck-{truck}", first, 9, {}) for truck in range(4)] for first in range(0, 270, 9)]

    def race(_):
        stream = Stream(daemon.channel())
        for batches in requests:
            stream.send(*batches)
        replies, faults = stream.receive(4 * len(requests))
        assert {fault.code for fault in faults} <= {pb.FAULT_CODE_SUPERSEDED}
        daemon.metrics()
        stream.close()
        return [reply for reply in replies if reply.vehicle_id == "truck-0"]

    with ThreadPoolExecutor(6) as pool:
        replies = [reply for result in pool.map(race, range(12)) for reply in result]
    replies.append(Stream(daemon.channel()).reply(pb.SampleBatch(vehicle_id="truck-0", end_of_recording=True)))
    times = row_times(joined(until_end(subscription), "batches"))
    assert times == sorted(set(times)) == sorted(row_times(replies))
    assert times[-1] == time_ns(269)


def test_a_live_truck_overtakes_a_backlog(start_daemon):
    daemon = start_daemon({"grpc": {"threads": 1}, "limits": {"message_bytes": 32 << 20}})
    subscription = subscribe(daemon.channel(), output={"rate_hz": 0.01, "fields": [pb.FIELD_LTR]})
    live, late = Stream(daemon.channel()), Stream(daemon.channel())
    live.reply(LANE_CHANGE.batch("live"))
    # One request, thinned, so that neither its arrival nor flow control makes room for the live truck.
    backlog = [LANE_CHANGE.batch("late", 0, 1000, {"output": {"rate_hz": 0.01}}, backlog=True)]
    for first in range(1000, 1_000_000, 1000):
        backlog.append(pb.SampleBatch())
        backlog[-1].CopyFrom(backlog[0])
        backlog[-1].start_time_ns = time_ns(first)
    backlog[-1].end_of_recording = True
    late.send(*backlog)
    next(late.call)
    live.reply(LANE_CHANGE.batch("live", 36, end_of_recording=True))
    ended = [batch.vehicle_id for batch in joined(until_end(subscription), "batches") if batch.end_of_recording]
    assert ended[0] == "live"


def test_live_batches_pass_a_backlog_on_their_own_stream(daemon):
    stream = Stream(daemon.channel())
    stream.replies(numbered(1, "live"), numbered(1, "late", first_sample=1))
    backlog = [numbered(sequence, "late", backlog=True, first_sample=360 * sequence - 359) for sequence in range(2, 30)]
    replies = stream.replies(*backlog, numbered(2, "live"), numbered(40, "late", ahead=True))
    order = [(reply.vehicle_id, reply.sequence) for reply in replies]
    assert max(order.index(("live", 2)), order.index(("late", 40))) < len(backlog) / 2
    assert [reply.sequence for reply in replies if reply.backlog] == list(range(2, 30))


def test_keepalive_ends_a_half_open_stream_within_30_s(daemon, spawn_strutctl):
    sender = spawn_strutctl("simulate", "--server", daemon.address, "--vehicle", "truck", "--duration", 600)
    wait_until(lambda: daemon.metrics().value("strutd_samples_total") > 0, "samples")
    assert daemon.metrics().value("strutd_streams") == 1
    # Its socket stays open and its kernel acknowledges, but nothing answers a ping.
    sender.popen.send_signal(signal.SIGSTOP)
    wait_until(lambda: daemon.metrics().value("strutd_streams") == 0, "the stream to be dropped", timeout_s=30)
