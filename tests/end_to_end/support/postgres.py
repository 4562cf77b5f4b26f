"""Debian's PostgreSQL on loopback, in a folder of its own."""
import contextlib
import itertools
import json
import os
import shutil
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from support.ports import free_port
from support.process import Process, run
from support.waiting import wait_until

# The server refuses to run as root.
_OWNER: dict[str, Any] = {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}


def _program(name: str) -> Path:
    return max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: int(path.parts[-3]))


class Postgres:
    """A server. The user `strutd` needs no password, and every other user does."""

    def __init__(self, syncs: bool = False) -> None:
        self._syncs = syncs
        # Not under pytest's folder, which only its owner may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="strutd-postgres-"))
        if _OWNER:
            shutil.chown(self.folder, _OWNER["user"], _OWNER["group"])
        self.port = free_port()
        self._data = self.folder / "data"
        self._numbers = itertools.count(1)
        self._server: Process | None = None

    def __enter__(self) -> "Postgres":
        run(_program("initdb"), "--no-sync", "--encoding=UTF8", "--locale=C", "--username=strutd", self._data,
            cwd=self.folder, **_OWNER)
        (self._data / "pg_hba.conf").write_text("host all strutd 127.0.0.1/32 trust\n"
                                                "host all all 127.0.0.1/32 scram-sha-256\n")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        """Does nothing if it is running."""
        if self._server:
            return
        self._server = server = Process(
            [_program("postgres"), "-D", self._data, "-h", "127.0.0.1", "-p", self.port, "-k", "",
             "-c", f"fsync={self._syncs}", "-c", "shared_buffers=16MB"], self.folder, cwd=self.folder, **_OWNER)

        def is_ready() -> bool:
            server.assert_running()
            return "ready to accept connections" in server.stderr()

        wait_until(is_ready, "PostgreSQL to start")

    def stop(self) -> None:
        """Ends every session at once, as `pg_ctl stop` does."""
        if self._server:
            self._server.stop(signal.SIGINT)
        self._server = None

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        """Its connections stay open, and nothing answers."""
        assert self._server
        main = self._server.pid
        os.kill(main, signal.SIGSTOP)
        pids = [main, *map(int, Path(f"/proc/{main}/task/{main}/children").read_text().split())]
        try:
            for pid in pids:
                os.kill(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)

    def new_database(self) -> str:
        """The URL of an empty database, for `[store] url`."""
        self.start()
        name = f"mine{next(self._numbers)}"
        psql(self._url("postgres"), f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database: str) -> str:
        return f"postgresql://strutd@127.0.0.1:{self.port}/{database}"


def psql(url: str, statements: str) -> str:
    return run(_program("psql"), "-X", "-At", "-v", "ON_ERROR_STOP=1", "-c", statements, url).stdout.strip()


def select(url: str, query: str) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = json.loads(psql(url, f"SELECT coalesce(json_agg(found), '[]') FROM ({query}) found"))
    return rows
