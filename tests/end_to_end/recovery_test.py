"""The client library gives each sample one estimate, whatever happens to the link or the daemon."""
import random

import pytest

from support.outputs import assert_same_lines, csv_rows, fleet_summary, json_lines, list_vehicles
from support.relay import Relay
from support.waiting import wait_until

TURN = "haul4-laden-turn.csv"


@pytest.fixture
def start_replay(spawn_strutctl):
    return lambda server, *arguments: spawn_strutctl("replay", "--server", server, "--vehicle", "t1",
                                                     "--profile", "haul4", *arguments)


def test_a_hundred_cuts_change_no_estimate(daemon, strutctl, start_replay, cleanup, tmp_path):
    trace = tmp_path / "drive.csv"
    trace.write_text(strutctl("simulate", "--scenario", "fast-turn", "--duration", 40).stdout)
    chance = random.Random(1)
    # Every third cut comes before a whole response has passed, and some during the handshake.
    allowances = [chance.randint(1, 600) if cut % 3 == 2 else chance.randint(15_000, 25_000) for cut in range(100)]
    profile_queries = [10**9] * 2
    relay = cleanup.enter_context(Relay(daemon.address, cut_after=profile_queries + allowances))

    replay = start_replay(relay.address, "--fast", "--batch", 2, trace)
    replay.wait()
    assert relay.cuts == 100
    assert_same_lines(replay.stdout(), strutctl("estimate", "--profile", "haul4", trace).stdout)
    assert daemon.metrics().value("strutd_samples_total") == 40 * 360


def test_the_last_replies_of_a_recording_survive_a_cut(daemon, strutctl, spawn_strutctl, start_replay, reference,
                                                       cleanup):
    trace = reference(TURN, rows=1440)
    watch = spawn_strutctl("watch", "--server", daemon.address, "--vehicle", "t1", "--until-end", "--rate", 1)
    watch.wait_for_output("watching")
    relay = cleanup.enter_context(Relay(daemon.address))
    replay = start_replay(relay.address, "--batch", 360, trace)
    replay.wait_for_output("time_s")
    relay.lose_replies()
    watch.wait()
    relay.cut()

    replay.wait()
    assert_same_lines(replay.stdout(), strutctl("estimate", "--profile", "haul4", trace).stdout)


def test_keepalive_finds_a_silent_link_and_the_backlog_is_marked(daemon, strutctl, spawn_strutctl, start_replay,
                                                                 reference, cleanup):
    trace = reference(TURN, rows=1080)
    watch = spawn_strutctl("watch", "--server", daemon.address, "--vehicle", "t1", "--format", "json", "--until-end")
    watch.wait_for_output("watching")
    relay = cleanup.enter_context(Relay(daemon.address))
    replay = start_replay(relay.address, "--speed", 0.1, trace)
    watch.wait_for_output('"vehicle"', count=20)
    relay.go_silent()

    replay.wait()
    assert "keepalive" in replay.stderr() and "connected again" in replay.stderr()
    assert_same_lines(replay.stdout(), strutctl("estimate", "--profile", "haul4", trace).stdout)
    watch.wait()
    backlog = [row["backlog"] for row in json_lines(watch.stdout())]
    assert len(backlog) == 1080
    assert not backlog[0] and any(backlog) and not backlog[-1]


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_a_restart_costs_only_a_flagged_warm_up(start_daemon, strutctl, start_replay, reference, how):
    daemon = start_daemon({"fleet": {"save_interval_s": 3600}})
    trace = reference(TURN, rows=2880)
    replay = start_replay(daemon.address, "--lookahead-ms", 100, trace)
    replay.wait_for_output("\n", count=200)
    getattr(daemon, how)()
    replay.wait_for_output("reconnecting")
    rows_before = replay.stdout().count("\n") - 1
    daemon.start()
    replay.wait()

    rows = csv_rows(replay.stdout())
    offline = csv_rows(strutctl("estimate", "--profile", "haul4", "--lookahead-ms", 100, trace).stdout)
    assert [row["time_s"] for row in rows] == [row["time_s"] for row in offline]
    if how == "kill":
        # Nothing had been saved, so the new daemon gets every sample again.
        assert rows == offline
    else:
        assert "warming_up" in rows[rows_before]["flags"]
        assert [float(row["ltr"]) for row in rows if "warming_up" not in row["flags"]] == pytest.approx(
            [float(wanted["ltr"]) for row, wanted in zip(rows, offline) if "warming_up" not in row["flags"]], abs=0.02)
    assert "because the daemon had lost the vehicle: 1" in replay.stderr()


def test_a_node_does_not_resume_a_vehicle_that_has_been_elsewhere(start_daemon, start_replay, reference, cleanup):
    home, away = start_daemon(), start_daemon()
    trace = reference(TURN, rows=3600)
    relay = cleanup.enter_context(Relay(home.address))
    replay = start_replay(relay.address, trace)
    for here, there in ((home, away), (away, home)):
        wait_until(lambda: here.metrics().value("strutd_samples_total") >= 100, "samples at the node")
        relay.target = there.address
        relay.cut()
    replay.wait()
    sample_times = [row["time_s"] for row in csv_rows(trace.read_text())]
    assert [row["time_s"] for row in csv_rows(replay.stdout())] == sample_times
    assert "because the daemon had lost the vehicle: 2" in replay.stderr()


def test_a_fleet_catches_up_after_an_outage(daemon, spawn_strutctl, cleanup):
    relay = cleanup.enter_context(Relay(daemon.address))
    fleet = spawn_strutctl("simulate", "--server", relay.address, "--trucks", 20, "--rate", 50)
    wait_until(lambda: len(list_vehicles("--server", daemon.address)) == 20, "the fleet")
    watch = spawn_strutctl("watch", "--server", daemon.address, "--vehicle", "sim-20", "--format", "json")
    watch.wait_for_output('"vehicle"')
    relay.refusing = True
    relay.cut()
    wait_until(lambda: list_vehicles("--server", daemon.address)["sim-20"]["idle_s"] > 6, "a backlog")
    relay.refusing = False

    wait_until(lambda: '"backlog":false' in watch.stdout().partition('"backlog":true')[2], "live rows again")
    fleet.stop()
    summary = fleet_summary(fleet.stderr())
    assert summary["estimates"] == summary["samples"] > 20 * 50 * 6
    assert (summary["reconnects"], summary["restarts"]) == (1, 0)
    times = [row["time_s"] for row in json_lines(watch.stdout())]
    assert [later - earlier for earlier, later in zip(times, times[1:])] == pytest.approx(
        [0.02] * (len(times) - 1), abs=1e-5)


def test_a_superseded_sender_does_not_fight_back(daemon, start_replay, reference):
    first = start_replay(daemon.address, "--speed", 0.1, reference(TURN))
    first.wait_for_output("\n", count=5)
    second = start_replay(daemon.address, reference(TURN, rows=720))
    first.wait(status=1)
    assert 'vehicle "t1"' in first.stderr()
    second.wait()
    assert second.stdout().count("\n") == 721


def test_gives_up_when_the_daemon_stays_away(daemon, start_replay, reference):
    replay = start_replay(daemon.address, "--give-up-after", 0.5, "--speed", 0.1, reference(TURN))
    replay.wait_for_output("time_s")
    daemon.kill()
    replay.wait(status=1)
    assert "gave up after 0.5 s" in replay.stderr()
