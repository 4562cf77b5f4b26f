"""Benchmarks of the report and the map of a large mine."""
import time
from collections.abc import Iterator

from figures import Figure, Setup
from support.daemon import Daemon
from support.metrics import http_get
from support.mine import store_history


def _open_views(setup: Setup, days: int) -> tuple[dict[str, float], int]:
    """The seconds that each view takes the first time, and the daemon's memory afterwards."""
    with Daemon(setup.new_folder()) as daemon:
        daemon.stop()
        store_history(daemon.state_dir, setup.scaled(100), days, road_km=setup.scaled(50))
        daemon.start()
        elapsed_s = {}
        for view, route in (("report", "report?days=31"), ("map", "roads")):
            start = time.monotonic()
            http_get(f"http://{daemon.web_address}/api/{route}")
            elapsed_s[view] = time.monotonic() - start
        return elapsed_s, daemon.process.resident_bytes()


def month(setup: Setup) -> Iterator[Figure]:
    """the page's report and map of a month of 100 trucks: 144,000 cycles, and 50 km of road in both directions"""
    _, short_bytes = _open_views(setup, 3)
    elapsed_s, long_bytes = _open_views(setup, 30)
    for view, seconds in elapsed_s.items():
        yield Figure(f"seconds for the {view}", seconds, at_most=2)
    yield Figure("memory, MB", long_bytes / 1e6)
    yield Figure("memory over that with a tenth of the history", long_bytes / short_bytes, at_most=1.1)
