"""strutctl simulate."""
import signal
import time

import pytest

from support.outputs import csv_rows, fleet_summary, list_vehicles
from support.waiting import wait_until


@pytest.mark.parametrize("profile, column", [("haul4", "1L_load_n"), ("bench", "main_force_n")])
def test_estimate_reads_the_csv_and_comes_close_to_its_truth(strutctl, tmp_path, profile, column):
    samples = strutctl("simulate", "--profile", profile, "--duration", 5, "--truth", tmp_path / "truth.csv").stdout
    truth = csv_rows((tmp_path / "truth.csv").read_text())
    estimates = csv_rows(strutctl("estimate", "--profile", profile, "-", input=samples).stdout)
    assert len(truth) == 5 * 360
    assert [row["time_s"] for row in estimates] == [row["time_s"] for row in truth]
    errors = [abs(float(row[column]) - float(true[column])) for row, true in zip(estimates, truth)]
    assert sum(errors) < 0.1 * sum(float(row[column]) for row in truth)


def test_the_seed_alone_decides(strutctl):
    first, again, other = (strutctl("simulate", "--duration", 0.1, "--seed", seed).stdout for seed in (5, 5, 6))
    assert first == again != other


def test_a_fault_starts_when_and_where_it_is_told(strutctl):
    rows = csv_rows(strutctl("simulate", "--duration", 2, "--rate", 10, "--fault", "dead-sensor:2L@0.95").stdout)
    assert [row["2L_kPa"] == "nan" for row in rows] == [False] * 10 + [True] * 10
    assert all(row["2R_kPa"] != "nan" for row in rows)


@pytest.mark.parametrize("arguments, complaint", [
    (("--fault", "dead-sensor:3L"), "Wheels: 1L, 1R, 2L, 2R"),
    (("--fault", "flat-tyre:1L"), "Kinds: low-gas"),
    (("--fault", "collapsed:1L@soon"), "KIND:WHEEL@SECONDS"),
    (("--trucks", 2), "a fleet needs --server or --udp"),
    (("--truth", "."), "cannot write ."),
])
def test_errors_name_their_cause(strutctl, arguments, complaint):
    assert complaint in strutctl("simulate", *arguments, status=1).stderr


def test_one_stream_carries_two_thousand_trucks(daemon, strutctl):
    result = strutctl("simulate", "--server", daemon.address, "--trucks", 2000, "--profile", "bench", "--rate", 20,
                      "--duration", 0.5, "--batch", 5, "--fast")
    assert fleet_summary(result.stderr) == {"trucks": 2000, "samples": 20000, "estimates": 20000, "reconnects": 0,
                                            "restarts": 0}
    assert daemon.metrics().value("strutd_samples_total") == 20000


def test_a_live_fleet_runs_in_the_present_until_interrupted(daemon, spawn_strutctl):
    start_s = time.time()
    fleet = spawn_strutctl("simulate", "--server", daemon.address, "--trucks", 3, "--streams", 2, "--vehicle", "pit",
                           "--scenario", "parked", "--scenario", "haul-road", "--rate", 100)

    def live_fleet():
        vehicles = list_vehicles("--server", daemon.address)
        return [entry["state"] for entry in vehicles.values()] == ["live"] * 3 and vehicles

    vehicles = wait_until(live_fleet, "three live trucks")
    assert list(vehicles) == ["pit-1", "pit-2", "pit-3"]
    assert start_s < vehicles["pit-1"]["latest"]["time_s"] < time.time()
    empty_n, laden_n = (vehicles[name]["latest"]["wheels"]["2L"]["load_n"] for name in ("pit-1", "pit-2"))
    assert laden_n > 1.5 * empty_n
    fleet.stop(signal.SIGINT)
    assert {entry["state"] for entry in list_vehicles("--server", daemon.address).values()} == {"silent"}


def test_a_refused_truck_spares_the_others_on_its_stream(start_daemon, strutctl):
    daemon = start_daemon({"vehicle": [{"id": "sim-2", "profile": "wishbone6"}]})
    result = strutctl("simulate", "--server", daemon.address, "--trucks", 3, "--profile", "haul4", "--duration", 1,
                      "--fast", status=1)
    assert 'vehicle "sim-2"' in result.stderr and "wishbone6" in result.stderr
    assert fleet_summary(result.stderr)["estimates"] == 2 * 360
