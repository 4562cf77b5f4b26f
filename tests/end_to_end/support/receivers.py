"""What the daemon's outputs send to, on loopback: Mosquitto, librdkafka's mock cluster and a web server."""
import contextlib
import ctypes
import http.server
import json
import ssl
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import paho.mqtt.client as mqtt

from support.certificates import KeyPair
from support.ports import free_port, is_listening
from support.process import Process
from support.waiting import wait_until


@dataclass(frozen=True)
class Message:
    place: str  # A topic, a path or a key.
    body: bytes
    headers: dict[str, Any] = field(default_factory=dict)
    arrival_s: float = field(default_factory=time.monotonic)

    @property
    def json(self) -> Any:
        return json.loads(self.body)


def first_deliveries(messages: Iterable[Message]) -> list[Any]:
    """The records in order, without the repeats that an output may send."""
    return list({message.json["id"]: message.json for message in messages}.values())


class Mosquitto:
    """A broker that keeps its sessions over a restart, with a subscriber to everything.

    `guarded` are lines of configuration for the listener at `port`; the subscriber has one of its own.
    """

    def __init__(self, folder: Path, guarded: str = "allow_anonymous true") -> None:
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.messages: list[Message] = []
        self._open_port = free_port()
        self._folder = folder
        self._config = folder / "mosquitto.conf"
        # Started as root, it would become a user who cannot read the folder. Any other user stays as it is.
        self._config.write_text(
            f"per_listener_settings true\nuser root\npersistence true\nset_tcp_nodelay true\n"
            f"persistence_location {folder}/\nlistener {self._open_port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.port} 127.0.0.1\n{guarded}\n")
        self._subscriber = mqtt.Client("test", clean_session=False)

    def __enter__(self) -> "Mosquitto":
        self.start()
        self._subscribe(self._subscriber, "#", self.messages)
        return self

    def __exit__(self, *_: object) -> None:
        self._subscriber.disconnect()
        self._subscriber.loop_stop()
        self.process.kill()

    def start(self) -> None:
        self.process = Process(["/usr/sbin/mosquitto", "-c", self._config], self._folder)
        self.process.wait_for_output(" running")

    def stop(self) -> None:
        self.process.stop()

    def on(self, leaf: str) -> list[Message]:
        return [message for message in self.messages if message.place.endswith(f"/{leaf}")]

    def retained(self, topic: str) -> Message:
        """What a new subscriber gets."""
        client, messages = mqtt.Client(), list[Message]()
        self._subscribe(client, topic, messages)
        first = wait_until(lambda: messages)[0]
        client.disconnect()
        client.loop_stop()
        return first

    def _subscribe(self, client: mqtt.Client, topic: str, messages: list[Message]) -> None:
        subscribed = threading.Event()
        client.reconnect_delay_set(1, 1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: messages.append(
            Message(message.topic, message.payload, {"qos": message.qos, "retain": message.retain}))
        client.connect("127.0.0.1", self._open_port)
        client.subscribe(topic, qos=1)
        client.loop_start()
        wait_until(subscribed.is_set, "the subscription")


class Webhook:
    """`answer` gives each request's status. `requests` has them all, and `messages` those answered with 2xx."""

    def __init__(self, tls: KeyPair | None = None, client_ca: Path | None = None) -> None:
        self.answer: Callable[[Message], int] = lambda _: 204
        self.answer_headers: dict[str, str] = {}
        self.requests: list[Message] = []
        self.messages: list[Message] = []
        webhook = self

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self) -> None:
                message = Message(self.path, self.rfile.read(int(self.headers["Content-Length"] or 0)),
                                  dict(self.headers))
                webhook.requests.append(message)
                status = webhook.answer(message)
                if status // 100 == 2:
                    webhook.messages.append(message)
                with contextlib.suppress(OSError):
                    self.send_response(status)
                    for name, value in (webhook.answer_headers | {"Content-Length": "0"}).items():
                        self.send_header(name, value)
                    self.end_headers()

            do_GET = do_POST

            def log_message(self, *_: Any) -> None:
                pass

        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.certificate, tls.key)
            if client_ca:
                context.load_verify_locations(client_ca)
                context.verify_mode = ssl.CERT_REQUIRED
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._server.server_port}/hook"

    def __enter__(self) -> "Webhook":
        threading.Thread(target=self._server.serve_forever, args=(0.05,)).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()


class _KafkaMessage(ctypes.Structure):
    _fields_ = [("error", ctypes.c_int), ("topic", ctypes.c_void_p), ("partition", ctypes.c_int32),
                ("value", ctypes.c_void_p), ("value_size", ctypes.c_size_t), ("key", ctypes.c_void_p),
                ("key_size", ctypes.c_size_t)]


class Kafka:
    """librdkafka's mock cluster, with one broker, and a consumer of the topic `strutd`."""
    PARTITIONS = 3

    def __init__(self) -> None:
        self._library = ctypes.CDLL("librdkafka.so.1")
        self._messages: list[Message] = []
        self._host = self._client(0, {})
        self._cluster = self._pointer("mock_cluster_new", self._host, 1)
        self._library.rd_kafka_mock_topic_create(self._cluster, b"strutd", self.PARTITIONS, 1)
        address = ctypes.string_at(self._pointer("mock_cluster_bootstraps", self._cluster)).decode()
        assert is_listening(address)
        self.url = f"kafka://{address}"
        self._consumer = self._client(1, {"bootstrap.servers": address, "fetch.wait.max.ms": "5",
                                          "reconnect.backoff.max.ms": "200", "fetch.error.backoff.ms": "50"})
        self._topic = self._pointer("topic_new", self._consumer, b"strutd", None)
        for partition in range(self.PARTITIONS):
            self._library.rd_kafka_consume_start(self._topic, partition, ctypes.c_int64(0))

    def __enter__(self) -> "Kafka":
        return self

    def __exit__(self, *_: object) -> None:
        for partition in range(self.PARTITIONS):
            self._library.rd_kafka_consume_stop(self._topic, partition)
        self._library.rd_kafka_topic_destroy(self._topic)
        self._library.rd_kafka_destroy(self._consumer)
        self._library.rd_kafka_mock_cluster_destroy(self._cluster)
        self._library.rd_kafka_destroy(self._host)

    def start(self) -> None:
        self._library.rd_kafka_mock_broker_set_up(self._cluster, 1)

    def stop(self) -> None:
        self._library.rd_kafka_mock_broker_set_down(self._cluster, 1)

    def fail_next_writes(self, *error_codes: int) -> None:
        produce_request = 0
        self._library.rd_kafka_mock_push_request_errors(self._cluster, produce_request, len(error_codes), *error_codes)

    @property
    def messages(self) -> list[Message]:
        """In order within each partition."""
        for partition in range(self.PARTITIONS):
            while pointer := self._pointer("consume", self._topic, partition, 0):
                message = ctypes.cast(pointer, ctypes.POINTER(_KafkaMessage)).contents
                if message.error == 0:
                    self._messages.append(Message(ctypes.string_at(message.key, message.key_size).decode(),
                                                  ctypes.string_at(message.value, message.value_size),
                                                  {"partition": partition}))
                self._library.rd_kafka_message_destroy(pointer)
        return self._messages

    def _pointer(self, name: str, *arguments: object) -> ctypes.c_void_p:
        function = getattr(self._library, f"rd_kafka_{name}")
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments))

    def _client(self, kind: int, properties: dict[str, str]) -> ctypes.c_void_p:
        config = self._pointer("conf_new")
        for key, value in (properties | {"log_level": "0"}).items():
            assert self._library.rd_kafka_conf_set(config, key.encode(), value.encode(), None, 0) == 0
        return self._pointer("new", kind, config, None, 0)
