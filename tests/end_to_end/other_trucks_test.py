"""The observer and the monitors on trucks that are not built in. With -s, it prints the figures.

The bounds are the product's requirements for any truck, the same that the mine-site runs are held to. None comes
from a result on these trucks. An empty truck's loads miss them, which is reported as an expected failure.
"""
import functools
import io
from dataclasses import dataclass

import numpy as np
import pytest

from support.outputs import csv_rows
from support.process import strutctl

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
SEEDS = (1, 2, 3)
WARNING = 2
WARM_UP_S = 3

# From pressures alone. A load's error is the worst wheel's RMS, over the mean load of its axle's wheels.
ROAD_LOAD_PERCENT = 4
HAZARD_LOAD_PERCENT = 8
PAYLOAD_PERCENT_OF_GROSS = 1.2
TURN_LEAD_S = 1
TIP_LEAD_S = 1.5
# No requirements: these only keep the known misses from growing. An empty truck's struts are close to their top stops,
# and pressure does not show what a stop carries.
EMPTY_LOAD_CEILING_PERCENT = {"haul-road": 5, "potholes": 20, "fast-turn": 15}


@dataclass
class Drive:
    profile: object
    log: str
    truth: dict

    @functools.cached_property
    def estimate(self):
        return columns(strutctl("estimate", "--profile", self.profile, "-", input=self.log).stdout)

    def records(self, command):
        return csv_rows(strutctl(command, "--format", "csv", "--profile", self.profile, "-", input=self.log).stdout)

    def danger_s(self):
        """When the true LTR first reaches 0.8."""
        return min(self.truth["time_s"][abs(self.truth["ltr"]) >= 0.8], default=np.inf)

    def warned_s(self):
        return min(self.estimate["time_s"][self.estimate["rollover_level"] == WARNING], default=np.inf)

    def load_percent(self):
        rows = (self.truth["time_s"] > WARM_UP_S) & (self.truth["time_s"] < self.danger_s())
        return max(100 * np.sqrt(np.mean((self.estimate[name] - self.truth[name])[rows] ** 2))
                   / np.mean([self.truth[f"{name[0]}{side}_load_n"][rows] for side in "LR"])
                   for name in self.truth if name.endswith("_load_n"))


def columns(text):
    names = text[:text.index("\n")].split(",")
    wanted = [name for name in names if name in ("time_s", "ltr", "rollover_level") or name.endswith("_load_n")]
    table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, usecols=[names.index(name) for name in wanted])
    return dict(zip(wanted, table.T))


def pressures_only(log):
    rows = [line.split(",") for line in log.splitlines()]
    kept = sum(name == "time_s" or name.endswith("Pa") for name in rows[0])
    return "".join(",".join(row[:kept]) + "\n" for row in rows)


@pytest.fixture(scope="module", params=DATA_SHEETS)
def truck(request):
    return request.param


@pytest.fixture(scope="module")
def drives(truck, tmp_path_factory):
    """drives(scenario, options...) gives a Drive for each seed."""
    folder = tmp_path_factory.mktemp(truck)
    profile, truth = folder / "truck.toml", folder / "truth.csv"
    strutctl("profile", "new", *DATA_SHEETS[truck].split(), "-o", profile)

    def simulate(seed, scenario, options):
        log = strutctl("simulate", "--profile", profile, "--scenario", scenario, *options, "--seed", seed,
                       "--truth", truth).stdout
        return Drive(profile, pressures_only(log), columns(truth.read_text()))

    return functools.cache(lambda scenario, *options: [simulate(seed, scenario, options) for seed in SEEDS])


def shown(request, figures):
    print(f"\n{request.node.name}: {min(figures):.2f} to {max(figures):.2f}", end=" ")
    return figures


def check_loads(request, drives, scenario, load, required_percent):
    worst = max(shown(request, [drive.load_percent() for drive in drives(scenario, "--load", load, "--duration", 20)]))
    if load == 0 and required_percent < worst <= EMPTY_LOAD_CEILING_PERCENT[scenario]:
        pytest.xfail(f"an empty truck's worst wheel is {worst:.1f} % off, and should be within {required_percent} %")
    assert worst <= required_percent


ROADS = [("haul-road", 1), ("haul-road", 0), ("potholes", 0)]


@pytest.mark.parametrize("scenario, load", ROADS)
def test_loads_on_a_road(request, drives, scenario, load):
    check_loads(request, drives, scenario, load, ROAD_LOAD_PERCENT)


@pytest.mark.parametrize("scenario, load", ROADS)
def test_a_road_raises_no_warning(drives, scenario, load):
    assert all(drive.warned_s() == np.inf for drive in drives(scenario, "--load", load, "--duration", 20))


@pytest.mark.parametrize("load", [0, 1])
def test_loads_in_a_turn_that_lifts_wheels(request, drives, load):
    check_loads(request, drives, "fast-turn", load, HAZARD_LOAD_PERCENT)


@pytest.mark.parametrize("load", [0, 1])
def test_that_turn_is_warned_of_in_time(request, drives, load):
    # A load that lies to the inside can keep one truck below the danger.
    turns = [drive for drive in drives("fast-turn", "--load", load, "--duration", 20) if drive.danger_s() < np.inf]
    assert len(turns) >= len(SEEDS) - 1
    assert min(shown(request, [drive.danger_s() - drive.warned_s() for drive in turns])) >= TURN_LEAD_S


def test_a_stuck_load_on_a_crossfall_is_warned_of_in_time(request, drives):
    hoist_s, top_s = 14, 30
    tips = drives("tip-over", "--rate", 50, "--duration", top_s)
    assert all(drive.warned_s() > hoist_s for drive in tips)
    assert min(shown(request, [min(drive.danger_s(), top_s) - drive.warned_s() for drive in tips])) >= TIP_LEAD_S


def test_a_lap_of_the_mine_is_one_cycle_and_no_alarm(request, truck, drives):
    sheet = DATA_SHEETS[truck].split()
    empty_kg, payload_kg = (float(sheet[sheet.index(option) + 1]) for option in ("--empty-kg", "--payload-kg"))
    errors = []
    for drive in drives("mine", "--rate", 10):
        [cycle] = drive.records("cycles")
        kinds = [event["kind"] for event in drive.records("events")]
        assert [kind for kind in kinds if kind != "severe_hit"] == ["bucket_pass"] * 4
        errors.append(100 * abs(float(cycle["payload_kg"]) - payload_kg) / (empty_kg + payload_kg))
    assert max(shown(request, errors)) <= PAYLOAD_PERCENT_OF_GROSS
