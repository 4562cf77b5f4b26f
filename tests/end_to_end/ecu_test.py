"""`strutctl table`: the exported C runs on an emulated Cortex-M4F and agrees with the host. -s shows the figures."""
import csv
import graphlib
import io
import re

import numpy as np
import pytest

from support.paths import SOURCE_DIR
from support.process import run, strutctl

TARGET = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
OPTIONS = ["-std=c99", "-O2", "-fno-math-errno", "-ffp-contract=fast"]
STRICT = ["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Wvla", "-Werror"]
WARMING_UP, SENSOR_FAULT, OUT_OF_RANGE, QUASI_STATIC = 1, 4, 8, 64


def read_columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return {name: np.array([float(row[index]) for row in rows]) for index, name in enumerate(header)
            if not name.endswith("flags")}


def write_columns(path, columns):
    np.savetxt(path, np.column_stack(list(columns.values())), fmt="%.6f", delimiter=",", header=",".join(columns),
               comments="")
    return path


class Controller:
    """A profile's export, compiled for the board."""

    def __init__(self, folder, profile, *options):
        self.folder, self.profile = folder, profile
        self.summary = strutctl("table", "--profile", profile, "--format", "c", "--output", folder, *options).stdout
        run("arm-none-eabi-gcc", *TARGET, *OPTIONS, *STRICT, "-fcallgraph-info", "-c", *folder.glob("*.c"), cwd=folder)
        self.objects = sorted(folder.glob("*.o"))
        run("arm-none-eabi-gcc", *TARGET, *OPTIONS, "-I.", SOURCE_DIR / "tests/data/ecu/harness.c", *self.objects,
            "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-o", "harness.elf", cwd=folder)
        self.lag = int(re.search(r"STRUTD_LAG_SAMPLES (\d+)", (folder / "strutd_profile.h").read_text())[1])

    def run(self, trace):
        """The board's results, in the rows of the instants that they describe."""
        pressures_pa = [1e3 * values for name, values in trace.items() if name.endswith("_kPa")]
        temperature_c = trace.get("temperature_c", np.full_like(trace["time_s"], np.nan))
        np.column_stack([*pressures_pa, temperature_c]).astype("<f4").tofile(self.folder / "input.bin")
        run("qemu-system-arm", "-machine", "mps2-an386", "-display", "none", "-monitor", "none", "-serial", "none",
            "-nic", "none", "-semihosting", "-icount", "shift=8", "-kernel", "harness.elf", cwd=self.folder)
        wheels = len(pressures_pa)
        rows = np.fromfile(self.folder / "output.bin", "<f4").reshape(len(temperature_c), 2 * wheels + 3)[self.lag:]
        return {"load_n": rows[:, :wheels], "force_n": rows[:, wheels:-3], "ltr": rows[:, -3],
                "flags": rows[:, -2].astype(int), "instructions": rows[:, -1] / wheels}

    def assert_matches_host(self, trace, *options, quantity="load_n"):
        board = self.run(trace)
        recording = write_columns(self.folder / "trace.csv", trace)
        host = read_columns(strutctl("estimate", "--profile", self.profile, "--method", "lookup", *options,
                                     recording).stdout)
        rows = len(board["ltr"])
        expected = np.column_stack([values[:rows] for name, values in host.items() if name.endswith(quantity)])
        worst = np.max(np.abs(board[quantity] - expected) / expected.mean(axis=0))
        print(f"\n{self.profile}: {100 * worst:.4f} % from the host at worst; a wheel's step takes "
              f"{board['instructions'].mean():.0f} instructions, and at most {board['instructions'][1:].max():.0f}")
        assert worst < 0.001
        if "ltr" in host:
            assert np.max(np.abs(board["ltr"] - host["ltr"][:rows])) < 0.001
        return board


@pytest.fixture(scope="module")
def wishbone6(tmp_path_factory):
    return Controller(tmp_path_factory.mktemp("wishbone6"), "wishbone6")


@pytest.fixture
def lane_change(reference):
    return read_columns(reference("wishbone6-lane-change-60.csv").read_text())


def test_lane_change_matches_the_host_within_500_instructions_a_wheel(wishbone6, lane_change):
    board = wishbone6.assert_matches_host(lane_change)
    assert np.ptp(board["ltr"]) > 0.5
    assert 100 < board["instructions"].min() and board["instructions"][1:].max() <= 500
    assert board["flags"][0] & WARMING_UP and board["flags"][-1] == 0


def test_tables_fit_64_kb_within_the_papers_error(wishbone6):
    constants = run("arm-none-eabi-size", wishbone6.folder / "strutd_profile.o").stdout.splitlines()[1].split()
    stated = int(re.search(r"size: +(\d+) bytes", wishbone6.summary)[1])
    assert stated <= int(constants[0]) <= 64000
    assert int(constants[0]) - stated < 2000
    assert 0 < float(re.search(r"error: +([\d.]+) %", wishbone6.summary)[1]) <= 0.6


def test_needs_no_heap_library_double_precision_or_recursion(wishbone6):
    undefined = run("arm-none-eabi-nm", "--undefined-only", "--just-symbols", *wishbone6.objects).stdout.split()
    assert {name for name in undefined if "Strutd" not in name} <= {"memset"}
    graph = "".join(path.read_text() for path in wishbone6.folder.glob("*.ci"))
    calls = graphlib.TopologicalSorter()
    for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
        calls.add(caller, callee)
    assert {"StrutdStep", "StrutdLookUp"} <= set(calls.static_order())


def test_bad_readings_are_flagged_and_leave_no_trace(wishbone6, lane_change):
    clean = wishbone6.run(lane_change)
    lane_change["1L_kPa"][1000:1100] = np.nan
    lane_change["2R_kPa"][1500:1510] = 16000
    lane_change["3L_kPa"][1800] = -90
    lane_change["3R_kPa"][2000] *= 2
    faulty = wishbone6.assert_matches_host(lane_change)
    assert all(faulty["flags"][1000:1100] & SENSOR_FAULT)
    assert all(faulty["flags"][1500:1510] & OUT_OF_RANGE) and all(faulty["flags"][[1800, 2000]] & OUT_OF_RANGE)
    assert np.array_equal(faulty["flags"][-2000:], clean["flags"][-2000:])
    assert np.allclose(faulty["load_n"][-2000:], clean["load_n"][-2000:], rtol=0.001)


def test_a_frozen_sensor_is_flagged(wishbone6, lane_change):
    lane_change["1R_kPa"][1000:1400] = lane_change["1R_kPa"][1000]
    flags = wishbone6.run(lane_change)["flags"]
    assert all(flags[1100:1400] & SENSOR_FAULT) and not any(flags[1450:] & SENSOR_FAULT)


def test_calibrated_truck_with_a_solid_axle_and_changing_temperature(tmp_path, reference):
    profile = tmp_path / "haul4.toml"
    profile.write_text((SOURCE_DIR / "core/profiles/haul4.toml").read_text()
                       + "[calibration]\n2L = { gain = 1.04, offset_pa = -30000.0 }\n")
    trace = read_columns(reference("haul4-laden-turn.csv", rows=3000).read_text())
    trace["temperature_c"] = np.linspace(5, 75, 3000)
    board = Controller(tmp_path / "ecu", profile).assert_matches_host(trace)
    assert board["instructions"][1:].max() <= 500


def test_slow_controller_without_look_ahead(tmp_path, lane_change):
    controller = Controller(tmp_path, "wishbone6", "--rate", 20, "--lookahead-ms", 0)
    board = controller.assert_matches_host({name: values[::18] for name, values in lane_change.items()},
                                           "--lookahead-ms", 0)
    assert all(board["flags"] & QUASI_STATIC)


def test_strut_on_a_bench(tmp_path, reference):
    trace = read_columns(reference("bench-30c-5hz.csv").read_text())
    Controller(tmp_path, "bench").assert_matches_host(trace, quantity="force_n")


def test_csv_has_every_node_and_a_coarse_grid_says_what_it_costs(tmp_path):
    result = strutctl("table", "--profile", "bench", "--format", "csv", "--output", tmp_path / "new" / "folder",
                      "--frequencies", 2, "--pressures", 3, "--rates", 7)
    assert "more than 0.6 %" in result.stderr
    table = read_columns((tmp_path / "new/folder/table-main.csv").read_text())
    assert len(table["force_n"]) == 2 * 3 * 7 and set(table["frequency_hz"]) == {0, np.inf}
    at_rest = table["change_pa"] == 0
    rod_area_m2 = np.pi / 4 * 0.049**2
    assert np.allclose(table["force_n"][at_rest], (table["pressure_pa"][at_rest] - 101325) * rod_area_m2, atol=0.1)
    oil = read_columns((tmp_path / "new/folder/oil-main.csv").read_text())
    assert not oil["extra_damping_n"][oil["temperature_c"] == 30].any() and oil["extra_damping_n"].any()


@pytest.mark.parametrize("options, message", [
    (["--rates", 10], "odd number of rates"),
    (["--pressures", 1000, "--rates", 301], "the limit is 960000"),
])
def test_impossible_grid_writes_nothing(tmp_path, options, message):
    assert message in strutctl("table", "--profile", "bench", "--output", tmp_path / "ecu", *options, status=1).stderr
    assert not (tmp_path / "ecu").exists()
