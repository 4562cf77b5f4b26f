"""Fixtures of the end-to-end tests. Plain helpers are in support/."""
import contextlib
import gzip
import itertools
import os
import signal
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

# gRPC's fork handlers can stall a test that starts a program while it has a stream open.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
# A background job ignores SIGINT, and so would the programs that the tests interrupt. A handler is not inherited.
signal.signal(signal.SIGINT, signal.default_int_handler)

from support import process  # noqa: E402
from support.certificates import Authority  # noqa: E402
from support.daemon import Config, Daemon  # noqa: E402
from support.paths import SOURCE_DIR, STRUTCTL  # noqa: E402
from support.postgres import Postgres  # noqa: E402


@pytest.fixture(scope="session")
def strutctl() -> Callable[..., Any]:
    """strutctl("estimate", ..., status=0) runs to the end, and returns a CompletedProcess with text."""
    return process.strutctl


@pytest.fixture
def cleanup() -> Iterator[contextlib.ExitStack]:
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def spawn(tmp_path: Path, cleanup: contextlib.ExitStack) -> Callable[..., process.Process]:
    """spawn(program, ...) starts it in the background, and kills it after the test if it still runs."""
    return lambda *command, **options: cleanup.enter_context(process.Process(command, tmp_path, **options))


@pytest.fixture
def spawn_strutctl(spawn: Callable[..., process.Process]) -> Callable[..., process.Process]:
    return lambda *arguments, **options: spawn(STRUTCTL, *arguments, **options)


@pytest.fixture
def start_daemon(tmp_path: Path, cleanup: contextlib.ExitStack) -> Callable[..., Daemon]:
    """start_daemon(config) starts a Daemon. After the test it must exit cleanly on SIGTERM."""
    numbers = itertools.count(1)

    def start(config: Config = "", **options: Any) -> Daemon:
        return cleanup.enter_context(Daemon(tmp_path / f"daemon{next(numbers)}", config, **options))

    return start


@pytest.fixture
def daemon(start_daemon: Callable[..., Daemon]) -> Daemon:
    """A running daemon with the built-in profiles."""
    return start_daemon()


@pytest.fixture(scope="session")
def authority(tmp_path_factory: pytest.TempPathFactory) -> Authority:
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="session")
def postgres() -> Iterator[Postgres]:
    """A test may stop it: the next `database_url` starts it again."""
    with Postgres() as server:
        yield server


@pytest.fixture
def database_url(postgres: Postgres) -> str:
    """An empty database: start_daemon({"store": {"url": database_url}})."""
    return postgres.new_database()


@pytest.fixture(scope="session")
def reference(tmp_path_factory: pytest.TempPathFactory) -> Callable[..., Path]:
    """reference("haul4-rollover.csv") unpacks a file of tests/data/reference; `rows` keeps only its start."""
    folder = tmp_path_factory.mktemp("reference")

    def unpack(name: str, rows: int | None = None) -> Path:
        path = folder / (name if rows is None else f"{rows}-{name}")
        if not path.exists():
            with gzip.open(SOURCE_DIR / "tests/data/reference" / f"{name}.gz") as packed:
                path.write_bytes(b"".join(itertools.islice(packed, None if rows is None else rows + 1)))
        return path

    return unpack


@pytest.fixture(scope="session")
def can_profile(reference: Callable[..., Path]) -> Path:
    """haul4, with the [can] table that reads the reference drive's logs."""
    path = reference("haul4.dbc").with_name("haul4-can.toml")
    path.write_text((SOURCE_DIR / "core/profiles/haul4.toml").read_text() + """
[can]
dbc = "haul4.dbc"
counter = "Counter"
[can.pressure]
1L = "FrontStruts.FrontLeft"
1R = "FrontStruts.FrontRight"
2L = "RearStruts.RearLeft"
2R = "RearStruts.RearRight"
""")
    return path
