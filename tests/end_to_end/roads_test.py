"""The road map and the shift report, from daemons, stores and recordings."""
import gzip
import json

import grpc
import pytest

from support.api import pb
from support.mine import (CYCLES_A_DAY, PAYLOADS_KG, SITE, SITE_PROFILES, TRUCKS, distance_m, replay_run,
                          store_history)
from support.outputs import csv_rows
from support.process import strutctl
from support.records import token_identity
from support.streams import failure
from support.waiting import DEADLINE_S, wait_until


def hot_spots(*source, **options):
    return csv_rows(strutctl("roads", "--hot-spots", "--format", "csv", *source, **options).stdout)


def report_rows(*source, table="trucks", **options):
    return csv_rows(strutctl("shift-report", "--format", "csv", "--table", table, *source, **options).stdout)


def assert_finds_the_road(spots):
    *potholes, start, end = csv_rows((SITE / "road.csv").read_text())
    bumps = [spot for spot in spots if spot["kind"] == "bump"]
    for pothole in potholes:
        assert min(distance_m(pothole, bump) for bump in bumps) <= 12, spots
    assert any(distance_m(start, spot) + distance_m(spot, end) < distance_m(start, end) + 10
               for spot in spots if spot["kind"] == "rough"), spots
    assert len(spots) <= len(potholes) + 2, spots
    assert spots == sorted(spots, key=lambda spot: -float(spot["severity"]))


def test_four_shifts_through_one_daemon_find_the_potholes_and_the_rough_stretch(start_daemon):
    daemon = start_daemon(SITE_PROFILES)
    for truck in TRUCKS[:2]:
        replay_run(daemon, truck, "shift")
    daemon.stop()
    daemon.start()
    for truck in TRUCKS[2:]:
        replay_run(daemon, truck, "shift")
    server = ("--server", daemon.address)
    spots = hot_spots(*server)
    assert_finds_the_road(spots)
    assert all(spot["passes"] == "4" and spot["last_seen"].endswith("Z") for spot in spots)
    assert hot_spots(daemon.state_dir / "records.sqlite") == spots
    answer = pb.SurveyServiceStub(daemon.channel()).ListHotSpots(pb.ListHotSpotsRequest(), timeout=DEADLINE_S)
    assert [f"{spot.position.latitude_deg:.6f}" for spot in answer.hot_spots] == [s["latitude_deg"] for s in spots]

    lanes = json.loads(strutctl("roads", "--format", "geojson", *server).stdout)["features"]
    assert len(lanes) > 100 and all(lane["geometry"]["type"] == "LineString" for lane in lanes)
    assert lanes[0]["geometry"]["coordinates"][0] == pytest.approx([119.5, -22.5], abs=0.01)
    # The ramps are of 10 %, and are driven up and down.
    grades = sorted(lane["properties"]["grade_percent"] or 0 for lane in lanes)
    assert (grades[len(grades) // 10], grades[-len(grades) // 10]) == pytest.approx((-10, 10), abs=1.5)

    cycles = wait_until(lambda: (rows := csv_rows(strutctl("cycles", "--format", "csv", *server).stdout))[3:] and rows)
    report = {row["vehicle_id"]: float(row["payload_t"]) for row in report_rows(*server, "--since", "1h")}
    assert report == pytest.approx({row["vehicle_id"]: float(row["payload_kg"]) / 1e3 for row in cycles}, abs=0.01)
    assert all(distance_m({key: row[f"loading_{key}"] for key in ("latitude_deg", "longitude_deg")}, spots[0]) < 1000
               for row in cycles)


@pytest.mark.parametrize("shares_a_store", [False, True])
def test_two_daemons_make_one_map_and_one_report(start_daemon, request, shares_a_store):
    store = {"store": {"url": request.getfixturevalue("database_url")}} if shares_a_store else {}
    nodes = [start_daemon(SITE_PROFILES | store) for _ in range(2)]
    for number, truck in enumerate(TRUCKS):
        replay_run(nodes[number % 2], truck, "shift")
    servers = [word for node in nodes for word in ("--server", node.address)]
    spots = hot_spots(*servers)
    assert_finds_the_road(spots)
    assert all(spot["passes"] == "4" for spot in spots)
    wait_until(lambda: [row["cycles"] for row in report_rows(*servers, "--since", "1h")] == ["1"] * 4, "four cycles")


def test_a_recording_is_surveyed_offline_and_its_bad_positions_are_counted(start_daemon, tmp_path):
    lines = gzip.decompress((SITE / "cone4-shift.csv.gz").read_bytes()).decode().splitlines()
    for first, rows, position in ((500, 100, "0,0"), (7000, 50, "-22.4,119.5"), (20500, 400, "nan,nan")):
        lines[first:first + rows] = [f"{line.rsplit(',', 2)[0]},{position}" for line in lines[first:first + rows]]
    log = tmp_path / "spoiled.csv"
    log.write_text("\n".join(lines) + "\n")
    offline = strutctl("roads", "--format", "csv", "--profile", SITE / "profiles/cone4.toml", log)
    cells = csv_rows(offline.stdout)
    assert all(distance_m(cell, cells[0]) < 1000 for cell in cells)

    daemon = start_daemon(SITE_PROFILES)
    strutctl("replay", "--server", daemon.address, "--fast", "--vehicle", "a", "--profile", "cone4", log)
    online = csv_rows(strutctl("roads", "--format", "csv", "--server", daemon.address).stdout)
    assert [cell | {"last_seen": ""} for cell in online] == [cell | {"last_seen": ""} for cell in cells]
    for reason in ("nowhere", "jump", "missing"):
        count = daemon.metrics().value("strutd_road_dropped_positions_total", reason=reason)
        assert count > 0 and f"positions dropped ({reason}): {count:.0f}\n" in offline.stderr


def test_an_identity_learns_only_what_its_own_trucks_found(start_daemon):
    daemon = start_daemon(SITE_PROFILES | {"identity": [token_identity("owner", "owner", send=["*"], read=["*"]),
                                                        token_identity("north", "north", read=["north-*"])]})
    replay_run(daemon, "haul4", "shift", "south-1", "owner")
    server = ("--server", daemon.address)
    owner, north = ({"env": {"STRUTD_TOKEN": token}} for token in ("owner", "north"))
    wait_until(lambda: report_rows(*server, "--since", "1h", **owner), "the cycle")
    assert hot_spots(*server, **owner)
    assert not csv_rows(strutctl("roads", "--format", "csv", *server, **north).stdout)
    assert not report_rows(*server, "--since", "1h", **north)
    assert "may not read" in strutctl("shift-report", "--vehicle", "south-1", *server, status=None, **north).stderr
    stub = pb.SurveyServiceStub(daemon.channel())
    assert failure(lambda: stub.ListRoadCells(pb.ListRoadCellsRequest()))[0] == grpc.StatusCode.UNAUTHENTICATED


def test_a_month_adds_up_from_the_daemon_and_from_its_store(start_daemon):
    daemon = start_daemon({"report": {"time_zone": "Australia/Perth", "tkph_rating": 350}})
    daemon.stop()
    store_history(daemon.state_dir, trucks=3, days=30, road_km=10)
    daemon.start()
    for source in (("--server", daemon.address), ("--config", daemon.config_file, daemon.state_dir / "records.sqlite")):
        rows = report_rows(*source, "--since", "31d")
        cycles = 30 * CYCLES_A_DAY
        assert [(int(row["cycles"]), float(row["payload_t"]), row["loading_s"]) for row in rows] == (
            [(cycles, cycles / len(PAYLOADS_KG) * sum(PAYLOADS_KG) / 1e3, "180.0")] * 3)
        assert rows[0]["start"].endswith("+08:00")
        assert {row["over_rating"] for row in report_rows(*source, "--since", "31d", table="tyres")} == {"true"}
        # This takes several pages.
        assert len(csv_rows(strutctl("roads", "--format", "csv", *source).stdout)) == 2000
        assert [spot["kind"] for spot in hot_spots(*source)] == ["bump"] * 5
