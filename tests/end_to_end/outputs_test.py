"""The [[output]] tables of the real daemon, against Mosquitto, librdkafka's mock cluster and a web server."""
import base64
import hashlib
import hmac
import json
import operator
import threading
import urllib.parse

import pytest

from support.api import pb
from support.certificates import Authority
from support.daemon import Daemon
from support.paths import STRUTD
from support.ports import free_address
from support.process import is_sanitized, run
from support.receivers import Kafka, Mosquitto, Webhook, first_deliveries
from support.records import list_page, send_dead_sensors, store_dead_sensors
from support.relay import Relay
from support.streams import LANE_CHANGE, ROLLOVER, Stream
from support.waiting import wait_until

KAFKA_MESSAGE_TOO_LARGE = 10
KAFKA_NOT_ENOUGH_REPLICAS = 19
KAFKA_TOPIC_AUTHORIZATION_FAILED = 29
uses_kafka = pytest.mark.skipif(is_sanitized("tsan"), reason="ThreadSanitizer crashes in librdkafka's C11 threads")


@pytest.fixture
def broker(tmp_path, cleanup):
    return cleanup.enter_context(Mosquitto(tmp_path))


@pytest.fixture
def webhook(cleanup):
    return cleanup.enter_context(Webhook())


@pytest.fixture
def kafka(cleanup):
    return cleanup.enter_context(Kafka())


@pytest.fixture
def secret_file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text + "\n")
        return tmp_path / name

    return write


def outputs(**tables):
    """Each table's name is its kind, or starts with that and an underscore."""
    return {"output": [{"name": name, "kind": name.partition("_")[0], **keys} for name, keys in tables.items()]}


def metric(daemon, name, output):
    return daemon.metrics().value(f"strutd_output_{name}", output=output)


def wait_for_log(daemon, text):
    wait_until(lambda: text in daemon.log(), f"{text!r} in the log")


def vehicles(messages):
    return [record["vehicle_id"] for record in first_deliveries(messages)]


def printed(strutctl, daemon, command, *options):
    return strutctl(command, "--server", daemon.address, "--format", "json", *options).stdout.splitlines()


@uses_kafka
def test_every_record_arrives_through_outages_and_kill_9(start_daemon, strutctl, broker, kafka, webhook):
    daemon = start_daemon(outputs(mqtt={"url": broker.url}, kafka={"url": kafka.url, "timeout_s": 2},
                                  webhook={"url": webhook.url}))
    kinds = ("mqtt", "kafka", "webhook")
    store_dead_sensors(daemon.channel(), ["a", "b"])
    wait_until(lambda: len(broker.on("events")) == len(kafka.messages) == len(webhook.messages) == 2)

    broker.stop()
    kafka.stop()
    webhook.answer = lambda _: 503
    send_dead_sensors(daemon.channel(), [f"truck-{number}" for number in range(250)])
    store_dead_sensors(daemon.channel(), ["c"])
    wait_until(lambda: all(metric(daemon, "failing", kind) and metric(daemon, "lag_seconds", kind) > 1
                           for kind in kinds), "each output to fail")
    daemon.kill()
    daemon.start()
    store_dead_sensors(daemon.channel(), ["d"])
    broker.start()
    kafka.start()
    webhook.answer = lambda _: 200

    stored = [json.loads(line) for line in printed(strutctl, daemon, "events")]
    assert len(stored) >= 254
    wait_until(lambda: all(len(first_deliveries(messages)) >= len(stored)
                           for messages in (broker.on("events"), kafka.messages, webhook.messages)), "the backlog")
    assert first_deliveries(broker.on("events")) == first_deliveries(webhook.messages) == stored
    for partition in range(Kafka.PARTITIONS):
        part = first_deliveries(message for message in kafka.messages if message.headers["partition"] == partition)
        assert part and part == [record for record in stored if record in part]
    assert all(message.place == message.json["vehicle_id"] for message in kafka.messages)
    wait_until(lambda: not any(metric(daemon, "failing", kind) + metric(daemon, "lag_seconds", kind)
                               for kind in kinds), "the metrics to recover")

    sent = len(webhook.requests)
    daemon.stop()
    daemon.start()
    store_dead_sensors(daemon.channel(), ["e"])
    assert wait_until(lambda: webhook.requests[sent:])[0].json["vehicle_id"] == "e"


def test_filters_choose_by_vehicle_type_and_severity(start_daemon, strutctl, broker, webhook, tmp_path):
    daemon = start_daemon(outputs(mqtt={"url": broker.url, "records": ["cycles"], "topic": "mine/pit"},
                                  webhook={"url": webhook.url, "records": ["events"], "min_severity": "warning",
                                           "vehicles": ["north-*"]}))
    recording = tmp_path / "shift.csv"
    recording.write_text(strutctl("simulate", "--profile", "haul4", "--scenario", "haul-cycle", "--rate", 50).stdout)
    strutctl("replay", "--server", daemon.address, "--vehicle", "north-1", "--profile", "haul4", "--fast", recording)
    for vehicle in ("south-1", "north-2"):
        Stream(daemon.channel()).reply(ROLLOVER.batch(vehicle, count=ROLLOVER.rows))

    wait_until(lambda: "north-2" in vehicles(webhook.messages) and broker.on("cycles"))
    [cycle] = broker.on("cycles")
    assert (cycle.place, cycle.headers["qos"]) == ("mine/pit/north-1/cycles", 1)
    assert [cycle.body.decode()] == printed(strutctl, daemon, "cycles")
    assert not broker.on("events")
    warnings = [line for line in printed(strutctl, daemon, "events", "--min-severity", "warning")
                if "south" not in line]
    wait_until(lambda: [message.body.decode() for message in webhook.messages] == warnings, "just the warnings")


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_mqtt_keeps_ids_as_text_and_tells_its_status(start_daemon, broker, version):
    daemon = start_daemon({"output": [{"kind": "mqtt", "url": broker.url.replace("127.0.0.1", "localhost"),
                                       "mqtt_version": version}]})
    ids = ["a/+/#", "a%2F%2B%2F%23", "status", "$SYS", "矿卡 7", "x\ufdd0"]
    store_dead_sensors(daemon.channel(), ids)
    wait_until(lambda: len(broker.on("events")) == len(ids))
    assert broker.on("events")[0].place == "strutd/a%2F%2B%2F%23/events"
    assert [[urllib.parse.unquote(level) for level in message.place.split("/")]
            for message in broker.on("events")] == [["strutd", vehicle, "events"] for vehicle in ids]
    assert vehicles(broker.on("events")) == ids

    assert broker.retained("strutd/status").body == b"online"
    daemon.kill()
    wait_until(lambda: broker.on("status")[-1].body == b"offline", "the last will")
    assert broker.retained("strutd/status").body == b"offline"


def test_mqtt_sends_live_rows_at_the_chosen_rate_and_no_backlog(start_daemon, broker):
    daemon = start_daemon(outputs(mqtt={"url": broker.url, "live_rate_hz": 10, "vehicles": ["t*"], "node": "pit"}))
    assert wait_until(lambda: broker.on("status"))[0].place == "strutd/nodes/pit/status"
    stream = Stream(daemon.channel())
    stream.reply(LANE_CHANGE.batch("other", count=360, end_of_recording=True))
    stream.reply(LANE_CHANGE.batch("t-late", count=360, backlog=True, end_of_recording=True))
    reply = stream.reply(LANE_CHANGE.batch("t1", count=1800, end_of_recording=True))
    wait_until(lambda: len(broker.on("live")) >= 50)
    assert {message.place for message in broker.on("live")} == {"strutd/t1/live"}
    rows = [message.json for message in broker.on("live")]
    assert [int(10 * row["time_s"]) for row in rows] == list(range(50))
    assert max(abs(row["ltr"]) for row in rows) == pytest.approx(max(map(abs, reply.ltr)), abs=1e-3)
    assert len(rows[-1]["load_n"]) == 6
    daemon.stop()
    wait_until(lambda: broker.on("status")[-1].body == b"offline", "the last will")


def test_mqtt_over_tls_waits_for_the_right_credentials_from_a_reload(start_daemon, authority, tmp_path, cleanup,
                                                                     secret_file):
    server, client = authority.issue_server(), authority.issue("strutd")
    passwords = secret_file("passwords", "pit:right\nreader:right")
    run("mosquitto_passwd", "-U", passwords)
    rights = secret_file("rights", "user pit\ntopic write strutd/#")
    broker = cleanup.enter_context(Mosquitto(
        tmp_path, f"cafile {authority.certificate}\ncertfile {server.certificate}\nkeyfile {server.key}\n"
                  f"require_certificate true\npassword_file {passwords}\nacl_file {rights}"))
    table = {"url": f"mqtts://127.0.0.1:{broker.port}", "ca": Authority(tmp_path / "other").certificate,
             "certificate": client.certificate, "key": client.key, "username": "reader",
             "password_file": secret_file("password", "wrong")}
    daemon = start_daemon(outputs(mqtt=table))
    store_dead_sensors(daemon.channel(), ["a"])
    wait_for_log(daemon, "certificate verify failed")
    table["ca"] = authority.certificate
    daemon.reload(outputs(mqtt=table))
    wait_for_log(daemon, "refuses the connection: Not authorized")
    secret_file("password", "right")
    daemon.reload()
    wait_for_log(daemon, "refuses strutd/a/events: Not authorized")
    assert not broker.on("events")
    daemon.reload(outputs(mqtt=table | {"username": "pit"}))
    assert wait_until(lambda: vehicles(broker.on("events"))) == ["a"]


def test_mqtt_sends_again_what_a_silent_link_swallowed_and_skips_what_is_too_large(start_daemon, tmp_path, cleanup):
    broker = cleanup.enter_context(Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 600"))
    relay = cleanup.enter_context(Relay(f"127.0.0.1:{broker.port}"))
    daemon = start_daemon(outputs(mqtt={"url": f"mqtt://{relay.address}", "timeout_s": 1}))
    wait_until(lambda: broker.on("status"))
    relay.go_silent()
    store_dead_sensors(daemon.channel(), ["a", "/" * 128, "b"])
    wait_until(lambda: "b" in vehicles(broker.on("events")))
    assert vehicles(broker.on("events")) == ["a", "b"]
    wait_until(lambda: metric(daemon, "refused_records_total", "mqtt") == 1)


@uses_kafka
def test_kafka_sends_protobuf_once_and_leaves_out_only_a_record_that_is_refused(start_daemon, kafka):
    daemon = start_daemon(outputs(kafka={"url": f"{kafka.url},{free_address()}", "format": "protobuf"}))
    for vehicle, errors in [("a", [KAFKA_NOT_ENOUGH_REPLICAS] * 2), ("b", [KAFKA_MESSAGE_TOO_LARGE]),
                            ("c", [KAFKA_TOPIC_AUTHORIZATION_FAILED])]:
        kafka.fail_next_writes(*errors)
        store_dead_sensors(daemon.channel(), [vehicle])
        wait_until(lambda: metric(daemon, "records_total", "kafka") + metric(daemon, "refused_records_total", "kafka")
                   == "abc".index(vehicle) + 1)
    wait_until(lambda: len(kafka.messages) >= 2)
    a, _, c = list_page(daemon.channel(), pb.RecordQuery()).records
    assert [pb.Record.FromString(message.body) for message in sorted(kafka.messages, key=lambda m: m.place)] == [a, c]
    assert metric(daemon, "refused_records_total", "kafka") == 1


@uses_kafka
def test_kafka_keeps_each_vehicles_order_when_a_batch_is_refused(daemon, strutctl, kafka):
    names = [f"truck-{number}" for number in range(10)]
    send_dead_sensors(daemon.channel(), names)
    for vehicle in names[:3]:
        Stream(daemon.channel()).reply(ROLLOVER.batch(vehicle, count=ROLLOVER.rows, settings={"restart": True},
                                                      end_of_recording=True))
    store_dead_sensors(daemon.channel(), ["last"])
    stored = [json.loads(line) for line in printed(strutctl, daemon, "events")]
    kafka.fail_next_writes(KAFKA_MESSAGE_TOO_LARGE)
    daemon.reload(outputs(kafka={"url": kafka.url}))
    wait_until(lambda: len(kafka.messages) >= len(stored))
    by_vehicle = operator.itemgetter("vehicle_id")
    assert sorted((message.json for message in kafka.messages), key=by_vehicle) == sorted(stored, key=by_vehicle)


@uses_kafka
def test_kafka_checks_the_brokers_certificate(start_daemon, authority, cleanup, secret_file):
    """The mock cluster has no TLS, so a web server stands in for the handshake."""
    server = cleanup.enter_context(Webhook(authority.issue("elsewhere", "DNS:elsewhere")))
    daemon = start_daemon(outputs(kafka={
        "url": f"kafkas://{urllib.parse.urlsplit(server.url).netloc}", "ca": authority.certificate, "timeout_s": 1,
        "username": "pit", "password_file": secret_file("password", "x"), "sasl_mechanism": "SCRAM-SHA-512"}))
    store_dead_sensors(daemon.channel(), ["a"])
    wait_for_log(daemon, "certificate verify failed")


def test_a_webhook_is_signed_over_tls_and_takes_a_new_secret_on_reload(start_daemon, authority, cleanup, secret_file):
    webhook = cleanup.enter_context(Webhook(authority.issue_server(), client_ca=authority.certificate))
    client = authority.issue("strutd")
    table = {"url": webhook.url + "?key=hidden", "certificate": client.certificate, "key": client.key,
             "secret_file": secret_file("secret", "first")}
    daemon = start_daemon(outputs(webhook=table))
    store_dead_sensors(daemon.channel(), ["a"])
    wait_for_log(daemon, "SSL certificate problem")
    table["ca"] = authority.certificate
    daemon.reload(outputs(webhook=table | {"token_file": secret_file("token", "t0ken")}))
    wait_until(lambda: metric(daemon, "records_total", "webhook"))
    secret_file("secret", "second")
    daemon.reload(outputs(webhook=table | {"username": "pit", "password_file": secret_file("password", "p:w")}))
    daemon.process.wait_for_output("configuration reloaded", count=2)
    store_dead_sensors(daemon.channel(), ["b"])
    wait_until(lambda: len(webhook.messages) >= 2)

    expected = [(b"first", "Bearer t0ken"), (b"second", "Basic " + base64.b64encode(b"pit:p:w").decode())]
    for message, (secret, authorization) in zip(webhook.messages, expected, strict=True):
        assert message.headers["Strutd-Signature"] == "sha256=" + hmac.new(secret, message.body,
                                                                           hashlib.sha256).hexdigest()
        assert (message.headers["Authorization"], message.headers["Strutd-Id"], message.headers["Strutd-Type"]) == (
            authorization, message.json["id"], "event")
    assert "hidden" not in daemon.log() + daemon.metrics().text


def test_a_webhook_repeats_what_may_pass_skips_what_is_refused_and_follows_no_redirect(start_daemon, webhook):
    answers = {"a": iter([307, 401, 200]), "bad": iter([422]), "b": iter([429, 201])}

    def answer(message):
        status = next(answers[message.json["vehicle_id"]])
        webhook.answer_headers = {307: {"Location": "/elsewhere"}, 429: {"Retry-After": "1"}}.get(status, {})
        return status

    webhook.answer = answer
    daemon = start_daemon(outputs(webhook={"url": webhook.url}))
    store_dead_sensors(daemon.channel(), list(answers))
    wait_until(lambda: metric(daemon, "records_total", "webhook") == 2)
    assert [(request.place, request.json["vehicle_id"]) for request in webhook.requests] == [
        ("/hook", vehicle) for vehicle in ["a", "a", "a", "bad", "b", "b"]]
    times_s = [request.arrival_s for request in webhook.requests]
    assert times_s[1] - times_s[0] >= 0.25 and times_s[2] - times_s[1] >= 0.5 and times_s[5] - times_s[4] >= 1
    assert (metric(daemon, "refused_records_total", "webhook"), metric(daemon, "failures_total", "webhook")) == (1, 3)


@uses_kafka
def test_receivers_that_hang_delay_no_other_output_no_reload_and_no_exit(start_daemon, webhook, cleanup):
    hung, released = cleanup.enter_context(Webhook()), threading.Event()
    cleanup.callback(released.set)
    hung.answer = lambda _: released.wait() and 500
    silent = urllib.parse.urlsplit(hung.url).netloc
    dead = {"webhook_hung": {"url": hung.url, "timeout_s": 300}, "mqtt": {"url": f"mqtt://{silent}", "timeout_s": 300},
            "kafka": {"url": f"kafka://{free_address()}", "timeout_s": 300}}
    daemon = start_daemon(outputs(**dead, webhook_impatient={"url": hung.url, "timeout_s": 0.2}))
    store_dead_sensors(daemon.channel(), ["before"])
    wait_until(lambda: metric(daemon, "failures_total", "webhook_impatient") >= 2, "time-outs")

    daemon.reload(outputs(**dead, webhook={"url": webhook.url, "start": "now"}))
    wait_until(lambda: metric(daemon, "active", "webhook") and "webhook_impatient" not in daemon.metrics().text)
    store_dead_sensors(daemon.channel(), ["after"])
    assert wait_until(lambda: vehicles(webhook.messages)) == ["after"]
    wait_until(lambda: all(metric(daemon, "lag_seconds", name) > 0 for name in dead))
    daemon.stop()


def test_an_output_that_retention_overtakes_says_so_and_goes_on(start_daemon, webhook):
    config = {"store": {"max_records": 1}}
    daemon = start_daemon(config | outputs(webhook={"url": webhook.url}))
    store_dead_sensors(daemon.channel(), ["a"])
    wait_until(lambda: metric(daemon, "records_total", "webhook"))
    daemon.reload(config)
    daemon.process.wait_for_output("configuration reloaded")
    store_dead_sensors(daemon.channel(), ["expired", "kept"])
    wait_until(lambda: daemon.metrics().value("strutd_store_expired_records_total") == 2)
    daemon.reload(config | outputs(webhook={"url": webhook.url}))
    wait_until(lambda: vehicles(webhook.messages) == ["a", "kept"])
    assert metric(daemon, "gaps_total", "webhook") == 1


@pytest.mark.parametrize("tables, cause", [
    ([{"kind": "amqp", "url": "amqp://h"}], "webhook"),
    ([{"kind": "mqtt"}], "url"),
    *[([{"kind": "mqtt", "url": url}], "mqtt://HOST:PORT")
      for url in ("http://h", "mqtt://", "mqtt://h:0", "mqtt://h:70000", "mqtt://h/topic", "mqtt://a,b", "mqtt://a b")],
    ([{"kind": "webhook", "url": "file:///tmp/hook"}], "https://HOST/PATH"),
    ([{"kind": "kafka", "url": "kafka://a,,b"}], "kafka://HOST:PORT"),
    ([{"kind": "mqtt", "url": "mqtt://user:word@h"}], "no credentials"),
    ([{"kind": "mqtt", "url": "mqtt://h", "username": "u", "password_file": "secret"}], "in the clear"),
    ([{"kind": "mqtt", "url": "mqtt://h", "ca": "secret"}], "needs a url with TLS"),
    ([{"kind": "mqtt", "url": "mqtts://h", "ca": "secret"}], "no certificate"),
    ([{"kind": "mqtt", "url": "mqtt://h", "topic": "a/#"}], "topic"),
    ([{"kind": "mqtt", "url": "mqtt://h", "live_rate": 1}], "live_rate_hz"),
    ([{"kind": "kafka", "url": "kafka://h", "records": ["event"]}], '"events"'),
    ([{"kind": "kafka", "url": "kafka://h", "records": []}], "nothing"),
    ([{"kind": "webhook", "url": "http://h", "secret_file": "missing"}], "missing"),
    ([{"kind": "webhook", "url": "http://h"}] * 2, "give each a name"),
])
def test_a_wrong_table_is_refused_with_its_cause(tmp_path, secret_file, tables, cause):
    secret_file("secret", "word")
    config_file = Daemon(tmp_path, {"output": tables}).config_file
    assert cause in run(STRUTD, "--config", config_file, "--check-config", status=1).stderr
