"""The simulated runs of tests/data/site, and a made-up history of a large mine."""
import contextlib
import itertools
import math
import random
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from support.api import pb
from support.daemon import Daemon
from support.paths import SOURCE_DIR
from support.process import strutctl

SITE = SOURCE_DIR / "tests/data/site"
TRUCKS = ("haul4", "cone4", "tandem6", "wishbone6")
SITE_PROFILES = {"profiles": [SITE / "profiles" / f"{truck}.toml" for truck in TRUCKS]}
METRES_PER_DEGREE = 111_195
DAY_NS = 86_400 * 10**9
CYCLES_A_DAY = 48
PAYLOADS_KG = (84_000, 92_000, 88_000, 104_000)


def replay_run(daemon: Daemon, truck: str, run: str, vehicle: str = "", token: str = "") -> None:
    strutctl("replay", "--server", daemon.address, "--fast", "--batch", 500, "--vehicle", vehicle or truck,
             "--profile", truck, SITE / f"{truck}-{run}.csv.gz", env={"STRUTD_TOKEN": token} if token else None)


def distance_m(a: dict[str, Any], b: dict[str, Any]) -> float:
    north, east = (float(a[key]) - float(b[key]) for key in ("latitude_deg", "longitude_deg"))
    return METRES_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(float(a["latitude_deg"]))))


def _records(run: str, trucks: int, days: int, end_ns: int) -> Iterator[tuple[int, Any]]:
    """Each cycle has four bucket passes, and one in 200 a rollover warning. The first number is the record's kind."""
    sequences = itertools.count(1)
    minute_ns = 60 * 10**9
    wheels = [{"wheel": wheel, "tkph": 400, "charge_ratio": 1} for wheel in ("1L", "1R", "2L", "2R")]
    bucket = pb.Record(profile="haul4", event={"kind": pb.EVENT_KIND_BUCKET_PASS, "description": "Bucket pass: 22.0 t"})
    warning = pb.Record(profile="haul4", event={"kind": pb.EVENT_KIND_ROLLOVER_WARNING, "severity": pb.SEVERITY_WARNING,
                                                "description": "Rollover warning: predicted LTR 0.80"})
    for lap in range(days * CYCLES_A_DAY):
        time_ns = end_ns - (days * CYCLES_A_DAY - lap) * DAY_NS // CYCLES_A_DAY
        payload_kg = PAYLOADS_KG[lap % len(PAYLOADS_KG)]
        cycle = pb.Record(profile="haul4", cycle={
            "loading_start_time_ns": time_ns - 18 * minute_ns, "hauling_start_time_ns": time_ns - 15 * minute_ns,
            "tipping_start_time_ns": time_ns - minute_ns, "end_time_ns": time_ns, "payload_kg": payload_kg,
            "rated_payload_kg": 90_000, "carry_back_kg": 700, "distance_m": 6000, "wheels": wheels,
            "verdict": pb.PAYLOAD_VERDICT_OVER_110 if payload_kg > 99_000 else pb.PAYLOAD_VERDICT_WITHIN_110})
        for truck in range(trucks):
            for record in [bucket] * 4 + [warning] * ((lap + truck) % 200 == 0) + [cycle]:
                record.id = f"{run}-{next(sequences)}"
                record.vehicle_id = f"truck-{truck:03}"
                record.time_ns = record.stored_time_ns = time_ns
                yield record.event.kind, record


def _tiles(road_km: int, end_ns: int) -> dict[int, Any]:
    """A spiral pit, in both directions, with a pothole each 2 km and as many trucks as a cell remembers."""
    noise = random.Random(1)
    tiles: dict[int, Any] = defaultdict(pb.StoredRoadTile)
    angle = 2 * math.pi
    for step in range(100 * road_km):
        radius_m = 25 * angle
        angle += 10 / radius_m
        latitude = -23 + radius_m * math.cos(angle) / METRES_PER_DEGREE
        longitude = 118 + radius_m * math.sin(angle) / METRES_PER_DEGREE / math.cos(math.radians(23))
        for side in (1, -1):
            trucks = [{"vehicle_id": f"truck-{truck:03}", "time_ns": end_ns, "passes": 1440, "values": {
                "roughness_mm": noise.uniform(2, 4), "worst_hit_mm": 70 if step % 200 == 100 else 8, "peak_ltr": 0.1,
                "grade_percent": 8 * side, "crossfall_percent": 2, "speed_mps": 8}} for truck in range(8)]
            tiles[int((latitude + 90) * 1000) * 10**6 + int((longitude + 180) * 1000)].cells.add(
                middle={"latitude_deg": latitude, "longitude_deg": longitude}, trucks=trucks,
                heading_rad=math.remainder(angle + side * math.pi / 2, 2 * math.pi))
    return tiles


def store_history(state_dir: Path, trucks: int, days: int, road_km: int) -> None:
    """Fills the empty store that a stopped daemon has left, up to the present."""
    end_ns = time.time_ns()
    with contextlib.closing(sqlite3.connect(state_dir / "records.sqlite")) as store, store:
        (run,) = store.execute("SELECT name FROM runs").fetchone()
        store.executemany(
            "INSERT INTO records (stored_time_ns, date_ns, vehicle_id, kind, record) VALUES (?1, ?1, ?2, ?3, ?4)",
            ((record.time_ns, record.vehicle_id, kind, record.SerializeToString())
             for kind, record in _records(run, trucks, days, end_ns)))
        store.execute("UPDATE extent SET last_stored = (SELECT max(sequence) FROM records)")
        store.executemany("INSERT INTO road_tiles VALUES (?, ?, ?)",
                          ((key, end_ns, tile.SerializeToString()) for key, tile in _tiles(road_km, end_ns).items()))
