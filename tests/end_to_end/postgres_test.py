"""Several nodes on one real PostgreSQL: history, cursors, outputs, outages, views and copied stores."""
import contextlib
import json
import signal
import sqlite3
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.api import pb
from support.daemon import Daemon
from support.hauls import SHIFT, NumberingSender, assert_same_records, records_of, unbroken_records
from support.paths import SOURCE_DIR, STRUTD
from support.postgres import psql, select
from support.process import run
from support.receivers import Mosquitto, Webhook, first_deliveries
from support.records import dead_sensor_query, list_page, send_dead_sensors, store_dead_sensors
from support.relay import Relay
from support.streams import ROLLOVER, Stream
from support.waiting import wait_until


@pytest.fixture
def start_node(start_daemon, database_url):
    return lambda **tables: start_daemon({"store": {"url": database_url}, **tables})


@pytest.fixture
def webhook(cleanup):
    return cleanup.enter_context(Webhook())


@pytest.fixture
def copy_store(tmp_path, database_url):
    config_file = Daemon(tmp_path / "copier", {"store": {"url": database_url}}).config_file
    return lambda file, status=0: run(STRUTD, "--config", config_file, "--copy-store", file, status=status)


@contextlib.contextmanager
def paused(node):
    node.process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        node.process.popen.send_signal(signal.SIGCONT)


def history(node, cursor=""):
    page = list_page(node.channel(), dead_sensor_query(cursor=cursor))
    assert not page.gaps
    return [record.vehicle_id for record in page.records]


def printed(strutctl, command, *source):
    return [json.loads(line) for line in strutctl(command, *source, "--format", "json").stdout.splitlines()]


def delivered(messages):
    return [record["vehicle_id"] for record in first_deliveries(messages) if record["kind"] == "dead_sensor"]


def test_a_cursor_that_hops_between_writing_nodes_skips_no_record(start_node):
    nodes = [start_node() for _ in range(3)]
    channels = [node.channel() for node in nodes]

    def send(number):
        for turn in range(20):
            send_dead_sensors(channels[number], [f"truck-{number}-{turn}-{i}" for i in range(3)])

    seen, cursor = [], ""

    def read_on():
        nonlocal cursor
        for channel in channels:
            page = list_page(channel, dead_sensor_query(cursor=cursor, page_size=7))
            assert not page.gaps
            seen.extend(record.vehicle_id for record in page.records)
            cursor = page.cursor
        return len(seen) >= 180

    with ThreadPoolExecutor() as pool:
        senders = pool.map(send, range(3))
        wait_until(read_on, "every record")
        list(senders)
    assert len(set(seen)) == 180
    assert all(history(node) == seen for node in nodes)


def test_one_node_sends_an_output_and_another_takes_over_when_it_dies_or_freezes(start_node, webhook):
    nodes = [start_node(output=[{"kind": "webhook", "url": webhook.url}]) for _ in range(3)]

    def take_sender():
        [sender] = wait_until(lambda: [node for node in nodes if node.metrics().value("strutd_output_active")])
        nodes.remove(sender)
        return sender

    for number, node in enumerate(nodes):
        store_dead_sensors(node.channel(), [f"a{number}"])
    wait_until(lambda: len(webhook.messages) >= 3)
    assert [message.json["vehicle_id"] for message in webhook.messages] == ["a0", "a1", "a2"]

    take_sender().kill()
    store_dead_sensors(nodes[0].channel(), ["b"])
    wait_until(lambda: "b" in delivered(webhook.messages))

    frozen = take_sender()
    with paused(frozen):
        store_dead_sensors(nodes[0].channel(), ["c"])
        wait_until(lambda: "c" in delivered(webhook.messages))
    wait_until(lambda: not frozen.metrics().value("strutd_output_active"), "the thawed node to stand by")
    store_dead_sensors(frozen.channel(), ["d"])
    wait_until(lambda: delivered(webhook.messages) == ["a0", "a1", "a2", "b", "c", "d"])
    assert [message.json["vehicle_id"] for message in webhook.messages[-2:]] == ["c", "d"]


def test_while_the_database_is_down_warnings_go_on_and_records_wait(start_node, postgres, tmp_path, cleanup, strutctl):
    broker = cleanup.enter_context(Mosquitto(tmp_path))
    output = [{"kind": "mqtt", "url": broker.url, "live_rate_hz": 5}]
    first = start_node(output=output)
    store_dead_sensors(first.channel(), ["before"])
    postgres.stop()
    second = start_node(output=output)
    wait_until(lambda: len({message.place for message in broker.on("status")}) == 2, "a status from each node")

    send_dead_sensors(first.channel(), ["during"])
    reply = Stream(second.channel()).reply(ROLLOVER.batch("tipping", count=ROLLOVER.rows, end_of_recording=True))
    assert max(reply.rollover_level) == 2
    wait_until(lambda: any(message.json["rollover_level"] == 2 for message in broker.on("live")), "a live warning")
    wait_until(lambda: all(node.metrics().value("strutd_store_failing") for node in (first, second)))

    postgres.start()
    wait_until(lambda: not any(node.metrics().value("strutd_store_failing")
                               + node.metrics().value("strutd_store_queued_records") for node in (first, second)))
    first.kill()
    store_dead_sensors(second.channel(), ["after"])
    stored = printed(strutctl, "events", "--server", second.address)
    assert [record["vehicle_id"] for record in stored if record["kind"] == "dead_sensor"
            and record["vehicle_id"] != "tipping"] == ["before", "during", "after"]
    assert "rollover_warning" in [record["kind"] for record in stored]
    wait_until(lambda: first_deliveries(broker.on("events"))[:len(stored)] == stored, "every record")


def test_a_database_that_hangs_holds_up_neither_a_new_truck_nor_the_exit(start_node, postgres, webhook):
    node = start_node(output=[{"kind": "webhook", "url": webhook.url}])
    store_dead_sensors(node.channel(), ["before"])
    with postgres.frozen():
        send_dead_sensors(node.channel(), ["during"])
        node.stop()
    assert "1 events and cycles could not be stored before the exit" in node.log()


def test_a_truck_that_moves_during_an_outage_keeps_each_record_once(start_node, postgres):
    old, new = start_node(), start_node()
    postgres.stop()
    send_dead_sensors(old.channel(), ["resent", "not-resent"])
    send_dead_sensors(new.channel(), ["resent"])
    Stream(new.channel()).reply(ROLLOVER.batch("not-resent"))
    wait_until(lambda: all(node.metrics().value("strutd_store_queued_records") for node in (old, new)))
    with paused(old):
        postgres.start()
        store_dead_sensors(new.channel(), ["after"])
    wait_until(lambda: "not-resent" in history(new))
    assert history(new) == ["resent", "after", "not-resent"]
    wait_until(lambda: old.metrics().value("strutd_store_fenced_saves_total"))


def test_a_truck_carries_on_its_cycles_from_node_to_node(start_node):
    nodes = [start_node() for _ in range(3)]
    expected = unbroken_records(nodes[0].channel(), SHIFT)
    sender, streams = NumberingSender(SHIFT, "moving"), []
    for turn, moment in enumerate([*SHIFT.moments(seed=1, count=12), SHIFT.rows]):
        # The old stream stays open, as behind a proxy that has lost the truck.
        streams.append(Stream(nodes[turn % 3].channel()))
        sender.attach(streams[-1])
        sender.send(streams[-1], moment, lost_replies=turn % 2 * 3)
    sender.end(streams[-1])
    for node in nodes[1:]:
        node.stop()
    assert_same_records(records_of(nodes[0].channel(), "moving"), expected)


def test_a_commit_whose_answer_is_lost_stores_no_record_twice(start_daemon, postgres, database_url, cleanup):
    relay = cleanup.enter_context(Relay(f"127.0.0.1:{postgres.port}"))
    node = start_daemon({"store": {"url": database_url.replace(relay.target, relay.address)}})
    psql(database_url, "CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql"
                       " AS 'BEGIN PERFORM pg_sleep(2); RETURN NULL; END';"
                       "CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON strutd.records INITIALLY DEFERRED"
                       " FOR EACH ROW WHEN (NEW.vehicle_id = 'a') EXECUTE FUNCTION dawdle()")
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send_dead_sensors, node.channel(), ["a"])
        wait_until(lambda: psql(database_url, "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
        relay.cut()
        sending.result()
    wait_until(lambda: node.metrics().value("strutd_store_records_total"))
    assert node.metrics().value("strutd_store_write_failures_total") > 0
    store_dead_sensors(node.channel(), ["b"])
    assert history(node) == ["a", "b"]


def test_the_password_comes_from_a_file_and_stays_out_of_the_log(start_daemon, database_url, tmp_path):
    name = database_url.rpartition("/")[2]
    psql(database_url, f"CREATE USER {name} PASSWORD 'right one'; GRANT CREATE ON DATABASE {name} TO {name}")
    password_file = tmp_path / "password"
    password_file.write_text("wrong one\n")
    node = start_daemon({"store": {"url": database_url.replace("strutd@", f"{name}@"), "password_file": password_file}})
    node.process.wait_for_output("password authentication failed")
    password_file.write_text("right one\n")
    store_dead_sensors(node.channel(), ["a"])
    assert "wrong one" not in node.log() and "right one" not in node.log()


def test_the_releases_store_is_copied_whole_and_the_views_show_it(start_node, copy_store, database_url, strutctl,
                                                                  tmp_path):
    with tarfile.open(SOURCE_DIR / "tests/release/0.1.0/files.tar.gz") as files:
        files.extract("./state/records.sqlite", tmp_path)
    file = tmp_path / "state/records.sqlite"
    before = file.read_bytes()
    copy_store(file)
    assert "records: 0 copied" in copy_store(file).stdout and file.read_bytes() == before

    node = start_node()
    for name in ("events", "cycles"):
        records = printed(strutctl, name, file)
        assert records and printed(strutctl, name, "--server", node.address) == records
        rows = select(database_url, f"SELECT * FROM strutd.{name} ORDER BY sequence")
        for row, record in zip(rows, records, strict=True):
            del record["time_utc"]
            assert row.keys() - record.keys() == {"time", "stored_time", "sequence"}
            assert {key: row[key] for key in record} == record


def test_copied_stores_keep_every_table_their_cursors_and_their_outputs_places(start_daemon, start_node, copy_store,
                                                                               database_url, webhook):
    output = [{"kind": "webhook", "url": webhook.url}]
    north, south = start_daemon({"output": output}), start_daemon()
    store_dead_sensors(north.channel(), ["n1"])
    wait_until(lambda: north.metrics().value("strutd_output_records_total"))
    cursor = list_page(north.channel(), pb.RecordQuery()).cursor
    north.stop()
    north.write_config({})
    store_dead_sensors(north.start().channel(), ["n2"])
    store_dead_sensors(south.channel(), ["s'1"])
    for number, old in enumerate((north, south), 1):
        old.stop()
        with contextlib.closing(sqlite3.connect(old.state_dir / "records.sqlite")) as database, database:
            database.execute("INSERT INTO road_tiles VALUES (7, ?, ?)", (number, bytes([0, number])))
            database.execute("INSERT INTO incidents VALUES (?, 'n1', 1, 1, 1, x'', x'00')", (f"incident-{number}",))
        assert not copy_store(old.state_dir / "records.sqlite").stderr

    assert psql(database_url, "SELECT cells FROM strutd.road_tiles") == r"\x0002"
    assert psql(database_url, "SELECT count(*) FROM strutd.incidents") == "2"
    assert psql(database_url, "SELECT count(*) FROM strutd.vehicles WHERE length(state) > 0") == "3"
    node = start_node(output=output)
    assert history(node) == ["n1", "n2", "s'1"] and history(node, cursor) == ["n2", "s'1"]
    wait_until(lambda: "s'1" in delivered(webhook.messages))
    assert [message.json["vehicle_id"] for message in webhook.messages] == ["n1", "n2", "s'1"]


def test_a_file_that_is_no_store_is_not_copied(copy_store, tmp_path):
    (tmp_path / "junk").write_text("x" * 5000)
    assert "not a database" in copy_store(tmp_path / "junk", status=1).stderr
    with contextlib.closing(sqlite3.connect(tmp_path / "other")) as database:
        database.execute("CREATE TABLE records (a)")
    assert "another program" in copy_store(tmp_path / "other", status=1).stderr
