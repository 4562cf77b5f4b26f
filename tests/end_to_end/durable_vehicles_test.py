"""A restart, an expiry, a resend or an outage leaves the records of an unbroken run."""
import resource
import signal
import sqlite3
import time

import grpc
import pytest

from support.api import pb
from support.daemon import Daemon
from support.hauls import (SHIFT, NumberingSender, ReleasedSender, assert_same_records, cycles_of, kinds_of,
                           records_of, unbroken_records, wait_until_stored)
from support.relay import Relay
from support.streams import PERIOD_S, ROLLOVER, Drive, Stream, joined, list_vehicles, row_times, subscribe, time_ns
from support.waiting import wait_until

QUICK_STOP = {"grpc": {"shutdown_delay_s": 0}}
SENDERS = (ReleasedSender, NumberingSender)
LADEN_ROAD = Drive("haul4", "haul4-laden-road", 4)
ALARMS = [pb.EVENT_KIND_ROLLOVER_CAUTION, pb.EVENT_KIND_ROLLOVER_WARNING, pb.EVENT_KIND_ROLLOVER_CLEARED]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("unbroken"), QUICK_STOP) as daemon:
        return unbroken_records(daemon.channel(), SHIFT)


def attach_all(daemon, senders):
    stream = Stream(daemon.channel())
    for sender in senders:
        sender.attach(stream)
    return stream


def finish_and_compare(daemon, stream, senders, expected, killed=False):
    """A kill costs a released sender some samples for good, and the moment to weigh a bucket may be among them."""
    for sender in senders:
        sender.send(stream, SHIFT.rows)
        sender.end(stream)
    wait_until_stored(stream)
    for sender in senders:
        assert_same_records(records_of(daemon.channel(), sender.vehicle), expected,
                            weigh_buckets=not killed or isinstance(sender, NumberingSender))


def stored_kinds(daemon, vehicle, among):
    wait_until_stored(Stream(daemon.channel()))
    return [kind for kind in kinds_of(records_of(daemon.channel(), vehicle)) if kind in among]


@pytest.mark.parametrize("stop_signal, seed", [(signal.SIGTERM, 1), (signal.SIGKILL, 2)])
def test_thirty_restarts_cost_no_record(start_daemon, unbroken, stop_signal, seed):
    daemon = start_daemon(QUICK_STOP)
    senders = [kind(SHIFT, kind.__name__) for kind in SENDERS]
    for count, moment in enumerate(SHIFT.moments(seed)):
        with daemon.channel() as channel:
            stream = Stream(channel)
            for sender in senders:
                sender.attach(stream)
                sender.send(stream, moment, lost_replies=count % 3 * 5)
            daemon.process.popen.send_signal(stop_signal)
            assert stream.ending()[0] == grpc.StatusCode.UNAVAILABLE
        daemon.process.wait() if stop_signal == signal.SIGTERM else daemon.kill()
        daemon.start()
    finish_and_compare(daemon, attach_all(daemon, senders), senders, unbroken, killed=stop_signal == signal.SIGKILL)


def test_thirty_expiries_cost_no_record(start_daemon, unbroken):
    # Long enough that no truck of a busy machine expires in the middle of its samples.
    daemon = start_daemon({"fleet": {"expire_after_s": 4}})
    channel = daemon.channel()
    moments, trucks = SHIFT.moments(3), 6
    senders = [SENDERS[truck % 2](SHIFT, f"truck-{truck}") for truck in range(trucks)]
    for first in range(0, len(moments), trucks):
        stream = Stream(channel)
        for sender, moment in zip(senders, moments[first:]):
            sender.attach(stream)
            sender.send(stream, moment, backlog=first > 0)
        wait_until(lambda: not list_vehicles(channel), "the trucks to expire")
    assert daemon.metrics().value("strutd_expired_vehicles_total") >= len(moments)
    finish_and_compare(daemon, attach_all(daemon, senders), senders, unbroken)


@pytest.mark.parametrize("new_sender", [False, True])
def test_an_unconfirmed_backlog_is_answered_again_but_recorded_once(daemon, unbroken, new_sender):
    sender = ReleasedSender(SHIFT, "truck")
    stream = attach_all(daemon, [sender])
    sender.send(stream, 2 * SHIFT.rows // 3, lost_replies=SHIFT.rows, backlog=True)
    daemon.kill()
    if new_sender:
        sender.settings |= {"sender_id": 77, "restart": False}
    stream = attach_all(daemon.start(), [sender])
    assert row_times(sender.send(stream, SHIFT.rows, backlog=True))[0] == SHIFT.start_ns
    finish_and_compare(daemon, stream, [sender], unbroken)
    assert daemon.metrics().value("strutd_repeated_samples_total") > SHIFT.rows / 2


def test_a_replay_makes_new_records_even_after_a_restart(daemon, unbroken):
    for sender_id in (1, 2):
        sender = ReleasedSender(SHIFT, "truck")
        sender.settings |= {"sender_id": sender_id, "restart": True}
        sender.send(attach_all(daemon, [sender]), SHIFT.rows, backlog=True)
        daemon.stop()
        daemon.start()
    sender.end(attach_all(daemon, [sender]))
    wait_until_stored(Stream(daemon.channel()))
    assert_same_records(records_of(daemon.channel(), "truck"), 2 * unbroken)


def test_a_cycle_that_was_seen_in_part_says_so(daemon, unbroken):
    second = cycles_of(unbroken)[1]
    sender = ReleasedSender(SHIFT, "truck")
    sender.send(attach_all(daemon, [sender]), SHIFT.row_at(second.loading_start_time_ns) - SHIFT.rate_hz)
    daemon.stop()
    stream = attach_all(daemon.start(), [sender])
    sender.next_row = sender.rows_with_estimate = SHIFT.row_at(second.hauling_start_time_ns) + 5 * SHIFT.rate_hz
    sender.send(stream, SHIFT.rows)
    sender.end(stream)
    wait_until_stored(stream)
    assert [cycle.partial for cycle in cycles_of(records_of(daemon.channel(), "truck"))] == [False, True, False]


def test_a_sender_can_ask_for_its_last_samples_to_be_saved(daemon):
    sender = NumberingSender(SHIFT, "truck")
    stream = attach_all(daemon, [sender])
    sender.send(stream, 100)
    wait_until(lambda: stream.reply(pb.SampleBatch(vehicle_id="truck")).saved_through_sample == 100, "the save")
    daemon.kill()
    assert attach_all(daemon.start(), [sender]).attached[0].last_sample == 100


def test_a_standing_fault_is_reported_once(daemon):
    sender = NumberingSender(SHIFT, "truck")
    for end_s in (15, 30):
        stream = attach_all(daemon, [sender])
        batches = SHIFT.batches("truck", sender.next_row, end_s * SHIFT.rate_hz)
        for batch in batches:
            for index in range(0, len(batch.pressure_pa), 4):
                batch.pressure_pa[index] = float("nan")
        stream.replies(*batches)
        sender.rewind = lambda _: 15 * SHIFT.rate_hz
        daemon.stop()
        assert stored_kinds(daemon.start(), "truck", [pb.EVENT_KIND_DEAD_SENSOR]) == [pb.EVENT_KIND_DEAD_SENSOR]


def roll_over_until_warned(stream):
    """Returns the first sample that was not sent."""
    for first in range(0, ROLLOVER.rows, 36):
        if 2 in stream.reply(ROLLOVER.batch("truck", first)).rollover_level:
            return first + 36
    raise AssertionError("there was no warning")


def test_a_truck_that_falls_silent_at_risk_is_reported_and_not_cleared(start_daemon):
    daemon = start_daemon({"fleet": {"silent_after_s": 1, "expire_after_s": 2}})
    channel = daemon.channel()
    stream = Stream(channel)
    stream.reply(LADEN_ROAD.batch("calm", count=3600))
    roll_over_until_warned(stream)
    wait_until(lambda: not list_vehicles(channel), "the trucks to expire")
    kinds = [*ALARMS, pb.EVENT_KIND_SILENT_AT_RISK]
    assert stored_kinds(daemon, "truck", kinds) == [*ALARMS[:2], pb.EVENT_KIND_SILENT_AT_RISK]
    assert stored_kinds(daemon, "calm", kinds) == []


def test_a_warning_stands_through_a_restart(start_daemon):
    daemon = start_daemon({"fleet": {"silent_after_s": 500}})
    rest = roll_over_until_warned(Stream(daemon.channel()))
    daemon.stop()
    reply = Stream(daemon.start().channel()).reply(ROLLOVER.batch("truck", rest, 360, settings={}))
    assert set(reply.rollover_level) == {2}
    assert stored_kinds(daemon, "truck", ALARMS) == ALARMS[:2]


def test_samples_sent_ahead_leave_the_cycles_of_an_unbroken_link(daemon, unbroken):
    sender = NumberingSender(SHIFT, "truck")
    stream = attach_all(daemon, [sender])
    now, step = SHIFT.rows // 2, 2 * SHIFT.rate_hz
    sender.send(stream, SHIFT.rows // 10)
    while sender.next_row < now:
        replies = stream.replies(*SHIFT.batches("truck", now, now + step, ahead=True))
        assert all(reply.ahead and not reply.backlog for reply in replies)
        now += step
        sender.send(stream, min(now, sender.next_row + 5 * step), backlog=True)
    assert list_vehicles(daemon.channel())["truck"].state == pb.VEHICLE_STATE_LIVE
    merged = sender.send(stream, now + step)
    assert row_times(merged)[0] == SHIFT.time_ns(SHIFT.row_at(row_times(replies)[-1]) + 1)
    finish_and_compare(daemon, stream, [sender], unbroken)
    assert [cycle.payload_kg for cycle in cycles_of(records_of(daemon.channel(), "truck"))] == [
        cycle.payload_kg for cycle in cycles_of(unbroken)]


@pytest.mark.parametrize("restart", [False, True])
def test_a_warning_ahead_of_a_backlog_comes_at_once_and_is_recorded_once(start_daemon, restart):
    """The link returns just as an unbroken one would have warned."""
    daemon = start_daemon({"fleet": {"silent_after_s": 500}})
    stream = Stream(daemon.channel())
    whole = stream.reply(ROLLOVER.batch("unbroken", count=ROLLOVER.rows, end_of_recording=True))
    returns = list(whole.rollover_level).index(2)
    settings = {"sender_id": 5}
    stream.reply(ROLLOVER.batch("truck", count=360, settings=settings, first_sample=1))
    subscription = subscribe(daemon.channel(), vehicle_id="truck")
    ahead = stream.reply(ROLLOVER.batch("truck", returns, ROLLOVER.rows - returns, ahead=True))
    assert list(ahead.rollover_level).index(2) * PERIOD_S < 3
    assert [(batch.ahead, batch.backlog) for batch in next(subscription).batches][0] == (True, False)
    assert daemon.metrics().value("strutd_vehicles_at_rollover_level", level="warning") == 1
    assert stored_kinds(daemon, "truck", ALARMS)[-1] == pb.EVENT_KIND_ROLLOVER_WARNING
    if restart:
        daemon.kill()
        stream = Stream(daemon.start().channel())
    stream.reply(ROLLOVER.batch("truck", 360, ROLLOVER.rows - 360, settings=settings, first_sample=361, backlog=True,
                                end_of_recording=True))
    assert sorted(stored_kinds(daemon, "truck", ALARMS)) == sorted(stored_kinds(daemon, "unbroken", ALARMS))
    assert [record.backlog for record in records_of(daemon.channel(), "truck")
            if record.event.kind == pb.EVENT_KIND_ROLLOVER_WARNING] == [False]


def test_a_node_that_lost_a_truck_can_neither_overwrite_it_nor_record_it(start_daemon, database_url, unbroken):
    old, new = (start_daemon({"store": {"url": database_url}}) for _ in range(2))
    sender = NumberingSender(SHIFT, "truck")
    stale = attach_all(old, [sender])
    sender.send(stale, SHIFT.rows // 15)
    stream = attach_all(new, [sender])
    sender.send(stream, SHIFT.rows // 2)
    # What a proxy still had for the old node: the rest of the loading.
    stale.send(*SHIFT.batches("truck", SHIFT.rows // 15, SHIFT.rows // 6))
    wait_until(lambda: old.metrics().value("strutd_store_fenced_saves_total") and not list_vehicles(old.channel()),
               "the old node to let the truck go")
    stale.receive(len(SHIFT.batches("truck", SHIFT.rows // 15, SHIFT.rows // 6)))
    assert stale.fault(SHIFT.batches("truck", 0, 1)[0]).code == pb.FAULT_CODE_SUPERSEDED
    wait_until(lambda: stream.reply(pb.SampleBatch(vehicle_id="truck")).saved_through_sample == sender.next_row)
    new.kill()
    stream = attach_all(old, [sender])
    assert stream.attached[0].last_sample == SHIFT.rows // 2
    finish_and_compare(old, stream, [sender], unbroken)


def test_a_database_that_hangs_delays_no_warning_for_long(start_daemon, postgres, database_url, cleanup):
    relay = cleanup.enter_context(Relay(f"127.0.0.1:{postgres.port}"))
    daemon = start_daemon({"store": {"url": database_url.replace(f"127.0.0.1:{postgres.port}", relay.address)}})
    stream = Stream(daemon.channel())
    stream.reply(ROLLOVER.batch("known", first_sample=1))
    relay.refusing = True
    relay.go_silent()
    stream.send(ROLLOVER.batch("new", count=ROLLOVER.rows, first_sample=1),
                ROLLOVER.batch("known", 36, ROLLOVER.rows - 36, first_sample=37))
    assert [(reply.vehicle_id, max(reply.rollover_level)) for reply in stream.receive(2)[0]] == [
        ("known", 2), ("new", 2)]
    relay.refusing = False
    relay.cut()
    wait_until(lambda: not daemon.metrics().value("strutd_store_failing")
               and all(stream.reply(pb.SampleBatch(vehicle_id=vehicle)).saved_through_sample == ROLLOVER.rows
                       for vehicle in ("known", "new")), "the saves")
    assert stored_kinds(daemon, "known", ALARMS) == stored_kinds(daemon, "new", ALARMS) == ALARMS[:2]


def test_a_damaged_state_costs_that_state_and_a_log_line(daemon):
    damage = {"empty": lambda state: b"\0", "cut": lambda state: state[:len(state) // 2], "text": lambda state: "text",
              "flipped": lambda state: state[:99] + bytes([state[99] ^ 1]) + state[100:]}
    senders = [NumberingSender(SHIFT, name) for name in (*damage, "sound")]
    stream = attach_all(daemon, senders)
    for sender in senders:
        sender.send(stream, 600)
    daemon.stop()
    with sqlite3.connect(daemon.state_dir / "records.sqlite") as store:
        for name, spoil in damage.items():
            state, = store.execute("SELECT state FROM vehicles WHERE vehicle_id = ?", [name]).fetchone()
            store.execute("UPDATE vehicles SET state = ? WHERE vehicle_id = ?", [spoil(state), name])
    store.close()
    stream = Stream(daemon.start().channel())
    replies = stream.replies(*(SHIFT.batches(sender.vehicle, 600, 630, settings=sender.settings)[0]
                               for sender in senders))
    assert all(reply.ltr for reply in replies)
    assert [attached.last_sample for attached in stream.attached] == [0, 0, 0, 0, 600]
    assert daemon.metrics().value("strutd_unusable_states_total") == len(damage)
    daemon.process.wait_for_output('vehicle "empty" starts without its saved state: it is damaged')


@pytest.mark.parametrize("recovers", [False, True])
def test_a_full_disk_stops_no_estimate_and_promises_no_sample(daemon, unbroken, recovers):
    def limit_files(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    senders = [kind(SHIFT, kind.__name__) for kind in SENDERS[0 if recovers else 1:]]
    stream = attach_all(daemon, senders)
    for sender in senders:
        sender.send(stream, SHIFT.rows // 4)
    wait_until_stored(stream)
    # The log is a file too, and needs a little room.
    limit_files(8192)
    for sender in senders:
        sender.send(stream, SHIFT.rows // 2)
    daemon.process.wait_for_output("cannot write the store")
    assert 0 < stream.reply(pb.SampleBatch(vehicle_id="NumberingSender")).saved_through_sample <= SHIFT.rows // 4
    if recovers:
        limit_files(resource.RLIM_INFINITY)
        daemon.process.wait_for_output("can be written again")
    else:
        daemon.kill()
        stream = attach_all(daemon.start(), senders)
    finish_and_compare(daemon, stream, senders, unbroken)


@pytest.mark.parametrize("offset_s, fields, flagged", [
    (0, {}, False), (-7200, {}, True), (7200, {}, True), (-7200, {"backlog": True}, False),
    (-7200, {"settings": {"restart": True}}, False)])
def test_a_live_sender_whose_clock_is_off_is_flagged(daemon, offset_s, fields, flagged):
    batch = ROLLOVER.batch("truck", count=ROLLOVER.rows, **fields)
    batch.start_time_ns = time.time_ns() + offset_s * 10**9
    assert {bool(flags & pb.FLAG_CLOCK_OFF) for flags in Stream(daemon.channel()).reply(batch).flags} == {flagged}
    assert stored_kinds(daemon, "truck", ALARMS)
    assert {bool(record.event.flags & pb.FLAG_CLOCK_OFF)
            for record in records_of(daemon.channel(), "truck")} == {flagged}


def test_a_clock_that_counts_from_0_is_flagged_once_it_keeps_pace(daemon):
    stream = Stream(daemon.channel())
    assert not any(flags & pb.FLAG_CLOCK_OFF for flags in joined([stream.reply(LADEN_ROAD.batch("truck"))], "flags"))
    start_ns = time.monotonic_ns() - time_ns(36)

    def is_flagged():
        batch = LADEN_ROAD.batch("truck", 36, 1, start_time_ns=time.monotonic_ns() - start_ns)
        return any(flags & pb.FLAG_CLOCK_OFF for flags in stream.reply(batch).flags)

    wait_until(is_flagged, "the flag")
