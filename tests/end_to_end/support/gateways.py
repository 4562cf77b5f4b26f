"""Daemons with CAN gateways, and what comes back from them."""
import contextlib
import io
import logging
import re
import socket
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from support.daemon import Daemon
from support.outputs import csv_rows
from support.paths import SOURCE_DIR, STRUTCTL
from support.process import Process
from support.waiting import DEADLINE_S, wait_until

FORMATS = ("cannelloni", "ieee1722", "peak", "13-byte")
EXAMPLE_PROFILE = SOURCE_DIR / "deploy/can/example.toml"
RESULTS_DBC = SOURCE_DIR / "deploy/can/strutd_results.dbc"

Rows = Sequence[dict[str, str]]


def gateway_config(profile: Path = EXAMPLE_PROFILE, vehicles: Iterable[str] = ("truck",),
                   **keys: Any) -> dict[str, Any]:
    """One gateway on a free port; `keys` add to its table or replace its entries, and None removes one."""
    gateway = {"listen": "127.0.0.1:0", "format": "cannelloni", "vehicle": "truck"} | keys
    return {"vehicle": [{"id": name, "profile": profile} for name in vehicles],
            "gateway": [{key: value for key, value in gateway.items() if value is not None}]}


def gateway_address(daemon: Daemon, index: int = 0) -> str:
    """Of the daemon's gateway ports, in the order in which it opened them."""
    def find() -> list[str]:
        return re.findall(r"gateway listening on ([\[\]\w.:]+)", daemon.process.stderr())[index:]

    return wait_until(find, "the gateway to listen")[0]


def dropped(daemon: Daemon, reason: str) -> float:
    return daemon.metrics().value("strutd_gateway_dropped_datagrams_total", reason=reason)


def complete_samples(daemon: Daemon) -> float:
    return daemon.metrics().value("strutd_gateway_samples_total", outcome="complete")


def watch(daemon: Daemon, vehicle: str = "truck") -> Process:
    """Returns once it has subscribed."""
    watcher = Process([STRUTCTL, "watch", "--server", daemon.address, "--vehicle", vehicle, "--format", "csv"],
                      daemon.folder)
    try:
        watcher.wait_for_output("watching")
    except BaseException:
        watcher.kill()
        raise
    return watcher


def await_rows(watcher: Process, count: int) -> Rows:
    wait_until(lambda: watcher.stdout().count("\n") > count, f"{count} estimates")
    return csv_rows(watcher.stdout())[:count]


def worst_load_error(rows: Rows, expected: Rows) -> float:
    """The largest difference of any load in any row, as a share of the expected load."""
    assert 0 < len(rows) <= len(expected)
    columns = [name for name in expected[0] if name.endswith("_load_n")]
    return max(abs(float(row[name]) / float(wanted[name]) - 1) for row, wanted in zip(rows, expected)
               for name in columns)


def import_canmatrix() -> Any:
    """Without its remarks about the file formats that it lacks libraries for."""
    logging.getLogger("canmatrix").setLevel(logging.ERROR)
    with contextlib.redirect_stdout(io.StringIO()):
        import canmatrix.formats
    return canmatrix


def decode_results(log: str) -> dict[str, list[dict[str, float]]]:
    """The signals in a candump log of result frames, by message, as canmatrix reads them with the shipped DBC."""
    messages = {frame.arbitration_id.id: frame for frame in import_canmatrix().formats.loadp_flat(str(RESULTS_DBC))}
    decoded: dict[str, list[dict[str, float]]] = {}
    for can_id, data in re.findall(r" (\w+)#(\w+)", log):
        message = messages[int(can_id, 16)]
        signals = message.decode(bytes.fromhex(data))
        decoded.setdefault(message.name, []).append({name: float(each.phys_value) for name, each in signals.items()})
    return decoded


class Box:
    """A cannelloni gateway on a standing truck of the example profile, which shares no code with strutd."""

    SAMPLES = 10

    def __init__(self, target: str, source: str = "127.0.0.1") -> None:
        host, _, port = target.rpartition(":")
        self.socket = socket.socket(socket.AF_INET6 if ":" in source else socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.settimeout(DEADLINE_S)
        self.socket.bind((source, 0))
        self.target = (host.strip("[]"), int(port))
        self._sent = 0

    def __enter__(self) -> "Box":
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def next_datagram(self) -> bytes:
        """With the next SAMPLES samples."""
        datagram = bytes([2, 0, self._sent % 256, 0, 2 * self.SAMPLES])
        for number in range(self._sent * self.SAMPLES, (self._sent + 1) * self.SAMPLES):
            for can_id, kpa in ((0x98FF2130, 3500), (0x98FF2230, 2700)):
                raw = ((kpa + 200) * 100 + number * 37 % 101).to_bytes(3, "little")
                datagram += can_id.to_bytes(4, "big") + b"\x08" + 2 * raw + bytes([number % 256, 0])
        self._sent += 1
        return datagram

    def send(self, datagrams: int = 1) -> None:
        for _ in range(datagrams):
            self.socket.sendto(self.next_datagram(), self.target)

    def take_replies(self) -> list[bytes]:
        """Those that have arrived."""
        replies = []
        self.socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                replies.append(self.socket.recv(2048))
        self.socket.settimeout(DEADLINE_S)
        return replies
