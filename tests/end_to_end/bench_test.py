"""strutctl bench counts and checks; how fast anything is, the benchmarks say."""
import json
import signal
import time

import pytest

from support.paths import SOURCE_DIR

SMALL = ("--trucks", 7, "--streams", 2, "--trucks-per-message", 2, "--format", "json", "--patience", 120)


def test_every_batch_is_answered_and_right(daemon, strutctl):
    result = strutctl("bench", "--server", daemon.address, *SMALL, "--warm-up", 0.25, "--duration", 1)
    report = json.loads(result.stdout)
    assert (report["batches"], report["lost"], report["wrong"]) == (7 * 50, 0, 0)
    assert 0 < report["p50_ms"] <= report["p99_ms"] <= report["p999_ms"] <= report["max_ms"]
    assert report["wheel_samples_per_s"] * report["duration_s"] == pytest.approx(7 * 6 * 360, rel=0.01)
    assert daemon.metrics().value("strutd_samples_total") == 7 * 450


def test_trucks_at_the_mine_get_the_offline_answers_and_may_be_left_there(daemon, strutctl):
    result = strutctl("bench", "--server", daemon.address, *SMALL, "--profile", "tandem6", "--mine", "--leave",
                      "--batch-ms", 100, "--warm-up", 0, "--duration", 1, "--speed", 5)
    report = json.loads(result.stdout)
    assert (report["batches"], report["lost"], report["wrong"]) == (7 * 50, 0, 0)
    assert daemon.metrics().value("strutd_vehicles", state="live") == 7


def test_a_stall_counts_against_every_batch_that_it_delays(daemon, spawn_strutctl):
    bench = spawn_strutctl("bench", "--server", daemon.address, *SMALL, "--warm-up", 3, "--duration", 1)
    bench.wait_for_output("warming up")
    daemon.process.popen.send_signal(signal.SIGSTOP)
    try:
        bench.wait_for_output("draining")
        time.sleep(0.5)
    finally:
        daemon.process.popen.send_signal(signal.SIGCONT)
    bench.wait()
    assert json.loads(bench.stdout())["p50_ms"] > 900


def test_wrong_answers_are_noticed(daemon, strutctl, tmp_path):
    profile = tmp_path / "heavier.toml"
    text = (SOURCE_DIR / "core/profiles/haul4.toml").read_text()
    profile.write_text(text.replace("unsprung_mass_kg = 3000.0", "unsprung_mass_kg = 3030.0"))
    result = strutctl("bench", "--server", daemon.address, *SMALL, "--profile", profile, "--warm-up", 0,
                      "--duration", 0.25, status=1)
    assert json.loads(result.stdout)["wrong"] >= 7 * 9
    assert "differs from the offline pipeline's" in result.stderr


def test_lost_batches_are_counted(daemon, spawn_strutctl):
    bench = spawn_strutctl("bench", "--server", daemon.address, *SMALL, "--warm-up", 0, "--duration", 5)
    bench.wait_for_output("measuring")
    daemon.kill()
    bench.wait(status=1)
    assert 0 < json.loads(bench.stdout())["lost"] <= 7 * 200


def test_a_refused_truck_stops_the_run(start_daemon, strutctl):
    daemon = start_daemon({"limits": {"vehicles": 3}})
    result = strutctl("bench", "--server", daemon.address, *SMALL, status=1)
    assert "vehicles" in result.stderr and result.stdout == ""
