"""The incident recorder, through a daemon."""
import gzip

import pytest

from support.mine import SITE, SITE_PROFILES, replay_run
from support.outputs import csv_rows
from support.process import strutctl
from support.records import token_identity
from support.streams import ROLLOVER, Stream
from support.waiting import wait_until

WARNING_LEVEL = 2


def listed(command, *source, **options):
    return csv_rows(strutctl(command, "--format", "csv", *source, **options).stdout)


@pytest.mark.parametrize("in_postgres", [False, True])
def test_an_event_gives_a_recording_that_raises_it_again(start_daemon, request, tmp_path, in_postgres):
    store = {"store": {"url": request.getfixturevalue("database_url")}} if in_postgres else {}
    daemon = start_daemon(SITE_PROFILES | store)
    server = ("--server", daemon.address)
    replay_run(daemon, "haul4", "switchback")
    daemon.stop()
    daemon.start()
    warning = listed("events", "--kind", "rollover_warning", *server)[0]
    (incident,) = listed("incident", *server)
    assert float(incident["time"]) == pytest.approx(float(warning["time_s"]), abs=0.1)

    recording, profile = tmp_path / "incident.csv", tmp_path / "truck.toml"
    strutctl("incident", warning["id"], *server, "-o", recording, "--profile-output", profile)
    assert strutctl("incident", incident["id"], *server).stdout == recording.read_text()
    if not in_postgres:
        assert strutctl("incident", warning["id"], daemon.state_dir / "records.sqlite").stdout == recording.read_text()
    sent = {round(float(row["time_s"]), 2): row
            for row in csv_rows(gzip.decompress((SITE / "haul4-switchback.csv.gz").read_bytes()).decode())}
    rows = csv_rows(recording.read_text())
    for row in rows:
        assert float(row["1L_kPa"]) == pytest.approx(float(sent[round(float(row["time_s"]), 2)]["1L_kPa"]), abs=0.5)

    assert len(csv_rows(strutctl("estimate", "--profile", profile, recording).stdout)) == len(rows)
    again = listed("events", "--kind", "rollover_warning", "--profile", profile, recording)[0]
    assert float(again["time_s"]) == pytest.approx(float(warning["time_s"]), abs=0.2)
    strutctl("report", "--profile", profile, recording, "-o", tmp_path / "incident.html")
    assert "no incident is kept" in strutctl("incident", "absent", *server, status=1).stderr


def test_a_truck_that_falls_silent_leaves_all_that_it_sent(start_daemon):
    daemon = start_daemon({"fleet": {"silent_after_s": 1}})
    stream = Stream(daemon.channel())
    first = 0
    while WARNING_LEVEL not in stream.reply(ROLLOVER.batch("a", first)).rollover_level:
        first += 36
        assert first < ROLLOVER.rows
    stream.reply(ROLLOVER.batch("a", first + 36))
    (incident,) = wait_until(lambda: listed("incident", "--server", daemon.address), "the incident")
    rows = csv_rows(strutctl("incident", incident["id"], "--server", daemon.address).stdout)
    assert float(rows[-1]["time_s"]) == pytest.approx((first + 72) / 360, abs=0.03)


def test_the_oldest_incidents_make_room_and_rights_hide_the_rest(start_daemon):
    daemon = start_daemon(SITE_PROFILES | {
        "incidents": {"max_megabytes": 0.1},
        "identity": [token_identity("owner", "owner", send=["*"], read=["*"]),
                     token_identity("north", "north", read=["north-*"])]})
    server = ("--server", daemon.address)
    for number in range(6):
        replay_run(daemon, "haul4", "switchback", f"south-{number}", "owner")
    kept = listed("incident", *server, env={"STRUTD_TOKEN": "owner"})
    assert 0 < len(kept) < 6
    assert [row["vehicle_id"] for row in kept] == [f"south-{number}" for number in range(6 - len(kept), 6)]
    assert daemon.metrics().value("strutd_incidents_expired_total") == 6 - len(kept)
    north = {"env": {"STRUTD_TOKEN": "north"}}
    assert not listed("incident", *server, **north)
    assert "no incident is kept" in strutctl("incident", kept[0]["id"], *server, status=1, **north).stderr
