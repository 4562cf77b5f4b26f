"""The store and RecordService of the real daemon: cursors, crashes, a full disk and access."""
import contextlib
import itertools
import resource
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from support.api import pb
from support.paths import STRUTD
from support.ports import free_address
from support.process import run
from support.records import (START_TIME_NS, dead_sensor_query, follow, list_page, send_dead_sensors,
                             store_dead_sensors, token_identity)
from support.streams import failure
from support.waiting import wait_until

# Room for the daemon's log, but not for a transaction.
FULL_DISK_BYTES = 8192


def vehicles_of(page):
    return [record.vehicle_id for record in page.records]


def code_of(call):
    return failure(call)[0]


def limit_file_size(daemon, limit):
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


def wait_for_metric(daemon, name, value):
    wait_until(lambda: daemon.metrics().value(name) == value, f"{name} to be {value}")


def test_a_reader_that_was_away_misses_none_and_sees_none_twice(daemon):
    store_dead_sensors(daemon.channel(), ["a", "b"])
    first = list_page(daemon.channel(), dead_sensor_query(page_size=1))
    assert vehicles_of(first) == ["a"] and first.more
    record = first.records[0]
    assert (record.event.wheel, record.profile, record.backlog) == ("1L", "haul4", False)
    assert START_TIME_NS + 6e9 < record.time_ns < START_TIME_NS + 10e9

    daemon.stop()
    daemon.start()
    store_dead_sensors(daemon.channel(), ["c"], backlog=True)
    stream = follow(daemon.channel(), dead_sensor_query(cursor=first.cursor))
    missed = next(stream).page
    assert [(record.vehicle_id, record.backlog) for record in missed.records] == [("b", False), ("c", True)]
    assert not missed.gaps
    send_dead_sensors(daemon.channel(), ["d"])
    assert next(vehicles_of(response.page) for response in stream if response.page.records) == ["d"]


def test_kill_9_under_load_loses_nothing_that_was_delivered(daemon):
    def send_until_killed(channel, run_number):
        with contextlib.suppress(grpc.RpcError):
            for turn in range(300):
                send_dead_sensors(channel, [f"truck-{run_number}-{turn}-{i}" for i in range(10)])

    delivered, cursor = [], ""
    for run_number in range(4):
        with ThreadPoolExecutor() as pool:
            sender = pool.submit(send_until_killed, daemon.channel(), run_number)
            with pytest.raises(grpc.RpcError) as end:
                for response in follow(daemon.channel(), pb.RecordQuery(cursor=cursor)):
                    assert not response.page.gaps
                    delivered += response.page.records
                    cursor = response.page.cursor
                    if any(name.startswith(f"truck-{run_number}-{run_number + 5}-")
                           for name in vehicles_of(response.page)):
                        daemon.kill()
            assert end.value.code() == grpc.StatusCode.UNAVAILABLE
            sender.result()
        daemon.start()

    stored = itertools.chain.from_iterable(r.page.records for r in follow(daemon.channel(), pb.RecordQuery()))
    assert len(delivered) >= 200
    assert list(itertools.islice(stored, len(delivered))) == delivered
    assert len({record.id for record in delivered}) == len(delivered)


def test_a_full_disk_raises_a_metric_spares_estimation_and_is_recovered_from(daemon):
    channel = daemon.channel()
    store_dead_sensors(channel, ["before"])
    limit_file_size(daemon, FULL_DISK_BYTES)
    send_dead_sensors(channel, ["during-1"])
    wait_for_metric(daemon, "strutd_store_failing", 1)
    send_dead_sensors(channel, ["during-2"])
    assert vehicles_of(list_page(channel, dead_sensor_query())) == ["before"]
    wait_until(lambda: "cannot write the store" in daemon.log(), "the log line")

    limit_file_size(daemon, resource.RLIM_INFINITY)
    store_dead_sensors(channel, ["after"])
    page = list_page(channel, dead_sensor_query())
    assert vehicles_of(page) == ["before", "during-1", "during-2", "after"] and not page.gaps
    wait_for_metric(daemon, "strutd_store_failing", 0)


def test_a_disk_that_is_full_from_the_start_and_for_long_costs_only_counted_records(start_daemon):
    daemon = start_daemon({"store": {"max_queued_records": 4}},
                          wrapper=["prlimit", f"--fsize={FULL_DISK_BYTES}:unlimited"])
    channel = daemon.channel()
    send_dead_sensors(channel, [f"truck-{i}" for i in range(30)])
    assert daemon.metrics().value("strutd_store_failing") == 1
    assert code_of(lambda: list_page(channel, pb.RecordQuery())) == grpc.StatusCode.UNAVAILABLE

    limit_file_size(daemon, resource.RLIM_INFINITY)
    wait_for_metric(daemon, "strutd_store_failing", 0)
    wait_for_metric(daemon, "strutd_store_queued_records", 0)
    page = list_page(channel, pb.RecordQuery())
    dropped = daemon.metrics().value("strutd_store_dropped_records_total")
    assert [(gap.reason, gap.record_count) for gap in page.gaps] == [(pb.RECORD_GAP_REASON_NOT_STORED, dropped)]
    assert 3 <= len(page.records) <= 8 and len(page.records) + dropped == 30


def test_retention_follows_a_reload_and_tells_an_overtaken_reader(daemon):
    channel = daemon.channel()
    start = list_page(channel, pb.RecordQuery()).cursor
    store_dead_sensors(channel, ["a", "b", "c"])
    daemon.reload({"store": {"max_records": 1}})
    wait_for_metric(daemon, "strutd_store_expired_records_total", 2)
    page = list_page(channel, pb.RecordQuery(cursor=start))
    assert [(gap.reason, gap.record_count) for gap in page.gaps] == [(pb.RECORD_GAP_REASON_EXPIRED, 2)]
    assert vehicles_of(page) == ["c"]

    daemon.reload({"store": {"max_age_days": 1e-9}})
    wait_until(lambda: not list_page(channel, pb.RecordQuery()).records, "the last record to age")


def test_a_replaced_store_is_noticed_and_has_other_ids(daemon):
    store_dead_sensors(daemon.channel(), ["a"])
    old = list_page(daemon.channel(), pb.RecordQuery())
    daemon.stop()
    shutil.rmtree(daemon.state_dir)
    daemon.start()
    store_dead_sensors(daemon.channel(), ["a"])
    new = list_page(daemon.channel(), pb.RecordQuery(cursor=old.cursor))
    assert [gap.reason for gap in new.gaps] == [pb.RECORD_GAP_REASON_STORE_REPLACED]
    assert vehicles_of(new) == ["a"] and new.records[0].id != old.records[0].id


def test_without_a_state_dir_records_are_kept_in_memory(spawn, tmp_path):
    address, config = free_address(), tmp_path / "strutd.toml"
    config.write_text(f'grpc.listen = "{address}"\nmetrics.listen = "127.0.0.1:0"\nweb.enabled = false\n')
    process = spawn(STRUTD, "--config", config, cwd=tmp_path)
    process.wait_for_output("kept in memory")
    process.wait_for_output(f"listening on {address}")
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        store_dead_sensors(channel, ["a"])
    process.stop()
    assert not list(tmp_path.rglob("*.sqlite*"))


def test_a_second_daemon_and_a_later_schema_are_refused(daemon, tmp_path):
    config = tmp_path / "second.toml"
    config.write_text(f'state_dir = "{daemon.state_dir}"\n'
                      + "".join(f'{name}.listen = "127.0.0.1:0"\n' for name in ("grpc", "metrics", "web")))
    assert "in use by another strutd" in run(STRUTD, "--config", config, status=1).stderr

    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "records.sqlite")) as database:
        database.execute("PRAGMA user_version = 1000")
    assert "later release" in run(STRUTD, "--config", config, status=1).stderr


def test_an_identity_reads_only_its_own_vehicles(start_daemon):
    owner = token_identity("owner", "owner-token", send=["*"], read=["*"])
    daemon = start_daemon({"identity": [owner, token_identity("north", "north-token", read=["north-*"])]})
    channel = daemon.channel()
    store_dead_sensors(channel, ["south-1", "north-1", "south-2"], "owner-token")

    readers = (list_page, lambda *arguments: next(follow(*arguments)).page)
    for read in readers:
        assert vehicles_of(read(channel, dead_sensor_query(), "north-token")) == ["north-1"]
        assert vehicles_of(read(channel, dead_sensor_query(latest=1), "north-token")) == ["north-1"]
        for query, token, code in [(dead_sensor_query("south-1"), "north-token", grpc.StatusCode.PERMISSION_DENIED),
                                   (dead_sensor_query(), "", grpc.StatusCode.UNAUTHENTICATED),
                                   (dead_sensor_query(), "north-toke", grpc.StatusCode.UNAUTHENTICATED),
                                   (dead_sensor_query(cursor="7"), "north-token", grpc.StatusCode.INVALID_ARGUMENT)]:
            assert code_of(lambda: read(channel, query, token)) == code

    stream = follow(channel, dead_sensor_query(), "north-token")
    next(stream)
    daemon.reload({"identity": [owner]})
    assert code_of(lambda: list(stream)) == grpc.StatusCode.UNAUTHENTICATED
