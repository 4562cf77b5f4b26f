"""The observer and the rollover warning on trucks that are not built in. With -s, it prints the figures."""
import numpy as np
import pytest

from support.outputs import csv_rows

DATA_SHEETS = {
    "40t": "--bore-mm 190 --rod-mm 150 --stroke-mm 250,180 --empty-kg 34000 --payload-kg 40000 "
           "--wheelbase-m 3.7 --track-m 3.1,2.6",
    "360t": "--bore-mm 420,480 --rod-mm 350,400 --stroke-mm 330,200 --empty-kg 260000 --payload-kg 360000 "
            "--wheelbase-m 7.2 --track-m 6.5,6.2",
    "three-axles": "--bore-mm 200 --rod-mm 160 --stroke-mm 260 --empty-kg 36000 --payload-kg 70000 "
                   "--wheelbase-m 3.8,1.8 --track-m 2.9",
    "four-wishbone-axles": "--bore-mm 160 --rod-mm 125 --stroke-mm 280 --empty-kg 30000 --payload-kg 30000 "
                           "--wheelbase-m 2.2,3.5,2.2 --track-m 2.7 --linkage double-wishbone",
}
WARNING = 2


def settled_columns(text):
    rows = [row for row in csv_rows(text) if float(row["time_s"]) > 3]
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0] if name != "flags"}


@pytest.fixture(params=DATA_SHEETS)
def drive(request, strutctl, tmp_path):
    """drive(scenario, load) gives the estimates and the truth, by column."""
    profile, truth, log = (tmp_path / name for name in ("truck.toml", "truth.csv", "log.csv"))
    strutctl("profile", "new", *DATA_SHEETS[request.param].split(), "-o", profile)

    def run(scenario, load):
        log.write_text(strutctl("simulate", "--profile", profile, "--scenario", scenario, "--load", load,
                                "--seed", 12, "--duration", 20, "--truth", truth).stdout)
        print(f"\n{request.param}, {scenario}, load {load}:", end=" ")
        estimates = strutctl("estimate", "--profile", profile, log).stdout
        return settled_columns(estimates), settled_columns(truth.read_text())

    return run


def worst_wheel_error(estimate, truth, rows=slice(None)):
    error = max(np.sqrt(np.mean((estimate[name] - truth[name])[rows] ** 2)) / truth[name][rows].mean()
                for name in truth if name.endswith("_load_n"))
    print(f"worst wheel {error:.1%}", end=" ")
    return error


@pytest.mark.parametrize("scenario, load, bound",
                         [("haul-road", 1, 0.02), ("haul-road", 0, 0.05), ("potholes", 0, 0.1)])
def test_roads_give_close_loads_and_no_warning(drive, scenario, load, bound):
    estimate, truth = drive(scenario, load)
    assert worst_wheel_error(estimate, truth) < bound
    assert estimate["rollover_level"].max() < WARNING


def test_a_turn_that_lifts_wheels_is_warned_of_in_time(drive):
    estimate, truth = drive("fast-turn", 0)
    danger = np.flatnonzero(abs(truth["ltr"]) >= 0.8)[0]
    lead_s = truth["time_s"][danger] - estimate["time_s"][np.flatnonzero(estimate["rollover_level"] == WARNING)[0]]
    print(f"lead {lead_s:.2f} s,", end=" ")
    assert lead_s >= 0.75
    assert worst_wheel_error(estimate, truth, slice(danger)) < 0.2
