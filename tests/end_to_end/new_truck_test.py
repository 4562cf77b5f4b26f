"""The path of docs/new-truck.md: from a data sheet to a calibrated truck that the daemon runs."""
import csv
import math
import statistics
import tomllib

import pytest

from support.paths import SOURCE_DIR

DATA_SHEET = ["--name", "hauler", "--bore-mm", 270, "--rod-mm", 220, "--stroke-mm", "320,270", "--empty-kg", 70000,
              "--payload-kg", 95000, "--wheelbase-m", 4.6, "--track-m", "4.1,3.6"]
HAUL4 = (SOURCE_DIR / "core/profiles/haul4.toml").read_text()


def column(text, name):
    return [float(row[name]) for row in csv.DictReader(text.splitlines())]


@pytest.fixture
def record(strutctl, tmp_path):
    """A log of the simulated haul4, whose sensors read 5 % high."""
    def write(name, scenario, load, seconds):
        text = strutctl("simulate", "--profile", "haul4", "--scenario", scenario, "--load", load, "--duration", seconds,
                        "--rate", 100).stdout
        header, *rows = csv.reader(text.splitlines())
        with (tmp_path / name).open("w") as file:
            csv.writer(file).writerows([header] + [
                [1.05 * float(cell) if title.endswith("_kPa") else cell for title, cell in zip(header, row)]
                for row in rows])
        return tmp_path / name

    return write


def test_from_a_data_sheet_to_a_running_truck(strutctl, start_daemon, record, tmp_path):
    sheet, truck = tmp_path / "hauler.toml", tmp_path / "truck-17.toml"
    strutctl("profile", "new", *DATA_SHEET, "-o", sheet)
    empty, laden = record("empty.csv", "parked", 0, 3), record("laden.csv", "parked", 1, 3)
    check = strutctl("profile", "check", "--profile", sheet, "--payload-kg", 0, empty).stdout
    assert "Rollover threshold" in check and "The pressures agree" in check
    wrong = strutctl("profile", "check", "--profile", sheet, "--payload-kg", 0, laden, status=1).stdout
    assert "The pressures do not agree" in wrong and "problem: 2L" in wrong

    fit = strutctl("calibrate", "--profile", sheet, "--weighing", f"{empty}=70000", "--weighing", f"{laden}=165000",
                   "--name", "truck-17", "-o", truck)
    assert "calibration.2R.gain" in fit.stdout and "share one correction" in fit.stderr
    assert truck.read_text().startswith(sheet.read_text().replace('"hauler"', '"truck-17"'))

    haul = record("haul.csv", "haul-road", 0.7, 40)
    before_kg = column(strutctl("estimate", "--profile", sheet, haul).stdout, "payload_kg")[-1]
    daemon = start_daemon({"vehicle": [{"id": "truck-17", "profile": str(truck)}]})
    live = strutctl("replay", "--server", daemon.address, "--vehicle", "truck-17", "--fast", haul).stdout
    assert before_kg > 1.05 * 0.7 * 95000
    assert column(live, "payload_kg")[-1] == pytest.approx(0.7 * 95000, rel=0.01)


def test_bench_records_mend_a_wrong_profile(strutctl, reference, tmp_path):
    wrong, fitted = tmp_path / "wrong.toml", tmp_path / "fitted.toml"
    wrong.write_text((SOURCE_DIR / "core/profiles/bench.toml").read_text().replace("5.6e-05", "7.3e-05"))
    trace, truth = reference("bench-30c-5hz.csv"), reference("bench-30c-5hz.truth.csv")
    report = strutctl("calibrate", "--profile", wrong, "--bench", trace, "--measured", truth, "-o", fitted).stdout
    assert "force, N" in report and "+- (1 sd)" in report
    assert tomllib.loads(fitted.read_text())["strut"]["main"]["charge_volume_m3"] == pytest.approx(5.6e-5, rel=0.02)

    def error_n(profile):
        got = column(strutctl("estimate", "--profile", profile, trace).stdout, "main_force_n")
        return math.sqrt(statistics.fmean((a - b)**2 for a, b in zip(got, column(truth.read_text(), "main_force_n"))))

    assert error_n(fitted) <= error_n("bench") < error_n(wrong)


def test_a_profile_is_never_overwritten(strutctl, record, tmp_path):
    old = tmp_path / "old.toml"
    old.write_text(HAUL4)
    (tmp_path / "link.toml").symlink_to(old)
    weighing = ["--weighing", f"{record('empty.csv', 'parked', 0, 1)}=70000"]
    for output in (old, tmp_path / "link.toml"):
        assert "exists" in strutctl("calibrate", "--profile", old, *weighing, "-o", output, status=1).stderr
        assert "exists" in strutctl("profile", "new", *DATA_SHEET, "-o", output, status=1).stderr
    assert old.read_text() == HAUL4


def test_a_profile_in_another_folder_still_finds_its_dbc_file(strutctl, record, tmp_path):
    signals = ", ".join(f'{wheel} = "Struts.P{wheel}"' for wheel in ("1L", "1R", "2L", "2R"))
    (tmp_path / "old.toml").write_text(HAUL4 + f'[can]\ndbc = "bus.dbc"\npressure = {{ {signals} }}\n')
    (tmp_path / "fleet").mkdir()
    record("empty.csv", "parked", 0, 1)
    for output, dbc in (("new.toml", "bus.dbc"), ("fleet/new.toml", "../bus.dbc")):
        strutctl("calibrate", "--profile", "old.toml", "--weighing", "empty.csv=70000", "-o", output, cwd=tmp_path)
        assert tomllib.loads((tmp_path / output).read_text())["can"]["dbc"] == dbc


@pytest.mark.parametrize("options, message", [
    ([], "--bench"),
    (["--weighing", "empty.csv"], "LOG=KG"),
    (["--weighing", "empty.csv=70t"], '"70t" is not a number'),
    (["--weighing", "empty.csv=70"], "gross masses in kg"),
    (["--weighing", "missing.csv=70000"], "missing.csv"),
    (["--bench", "empty.csv"], "--strut front or --strut rear"),
    (["--bench", "empty.csv", "--strut", "rear"], "rear_kPa"),
])
def test_bad_input_is_named_and_writes_nothing(strutctl, record, tmp_path, options, message):
    record("empty.csv", "parked", 0, 1)
    assert message in strutctl("calibrate", "--profile", "haul4", *options, "-o", "new.toml", cwd=tmp_path,
                               status=1).stderr
    assert not (tmp_path / "new.toml").exists()
