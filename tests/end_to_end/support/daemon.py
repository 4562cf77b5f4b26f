"""The real daemon, on ports and in a folder of its own."""
import copy
import json
import os
import signal
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import grpc

from support.certificates import KeyPair
from support.metrics import Metrics, http_get
from support.paths import STRUTD
from support.ports import free_address, is_listening
from support.process import Process
from support.waiting import wait_until

Config = str | Mapping[str, Any]


def _to_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_to_toml(key)} = {_to_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_to_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(os.fspath(value) if isinstance(value, Path) else value, ensure_ascii=False)


class Daemon:
    """`config` is TOML text or the same as a dictionary; the listeners and state_dir are added where it has none.

    `wrapper` is a command that executes the daemon, such as prlimit.
    """

    def __init__(self, folder: Path, config: Config = "", env: Mapping[str, str] | None = None,
                 wrapper: Sequence[object] = ()) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.config_file = folder / "strutd.toml"
        self.state_dir = folder / "state"
        self._listeners = {section: free_address() for section in ("grpc", "metrics", "web")}
        self._env = env
        self._wrapper = wrapper
        self._channels: list[grpc.Channel] = []
        self._runs: list[Process] = []
        self._should_run = False
        self.write_config(config)

    def __enter__(self) -> "Daemon":
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def address(self) -> str:
        return self._listeners["grpc"]

    @property
    def metrics_address(self) -> str:
        return self._listeners["metrics"]

    @property
    def web_address(self) -> str:
        return self._listeners["web"]

    @property
    def process(self) -> Process:
        return self._runs[-1]

    def write_config(self, config: Config) -> None:
        tables = tomllib.loads(config) if isinstance(config, str) else copy.deepcopy(dict(config))
        tables.setdefault("state_dir", self.state_dir.name)
        for section, address in self._listeners.items():
            self._listeners[section] = tables.setdefault(section, {}).setdefault("listen", address)
        self.config_file.write_text("".join(f"{key} = {_to_toml(value)}\n" for key, value in tables.items()))

    def start(self) -> "Daemon":
        """Also after stop() or kill(): the ports and the state folder stay the same."""
        self._runs.append(Process([*self._wrapper, STRUTD, "--config", self.config_file], self.folder, self._env))

        def is_ready() -> bool:
            self.process.assert_running()
            return is_listening(self.metrics_address) and is_listening(self.address)

        try:
            wait_until(is_ready, "the daemon to listen")
        except BaseException:
            self.process.kill()
            raise
        self._should_run = True
        return self

    def stop(self) -> None:
        """Sends SIGTERM, and fails on a bad exit or a sanitizer's report."""
        self._should_run = False
        self.process.assert_running()
        self.process.stop()

    def kill(self) -> None:
        self._should_run = False
        self.process.kill()

    def close(self) -> None:
        for channel in self._channels:
            channel.close()
        if self._should_run:
            self.stop()

    def reload(self, config: Config | None = None) -> None:
        """Sends SIGHUP. The caller waits for the effect."""
        if config is not None:
            self.write_config(config)
        self.process.popen.send_signal(signal.SIGHUP)

    def log(self) -> str:
        return "".join(run.stdout() + run.stderr() for run in self._runs)

    def metrics(self) -> Metrics:
        return Metrics(http_get(f"http://{self.metrics_address}/metrics"))

    def channel(self, ca: Path | None = None, identity: KeyPair | None = None,
                options: Sequence[tuple[str, object]] = ()) -> grpc.Channel:
        """A connection of its own, with TLS if `ca` is given. It is closed with the daemon."""
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1), *options]
        if ca is None:
            channel = grpc.insecure_channel(self.address, options)
        else:
            pair = (identity.key.read_bytes(), identity.certificate.read_bytes()) if identity else ()
            channel = grpc.secure_channel(self.address, grpc.ssl_channel_credentials(ca.read_bytes(), *pair), options)
        self._channels.append(channel)
        return channel
