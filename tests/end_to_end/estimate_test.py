"""strutctl estimate, on files as users saved them."""
import csv
import datetime
import gzip
import io
import itertools
import subprocess
from pathlib import Path

import pytest

from support.paths import STRUTCTL

ROWS = 1500


@pytest.fixture(scope="module")
def drive(reference):
    return reference("haul4-laden-turn.csv", rows=ROWS)


@pytest.fixture(scope="module")
def plain_output(strutctl, drive):
    result = strutctl("estimate", "--profile", "haul4", drive)
    assert result.stderr == ""
    return result.stdout


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def loads_of(text):
    return [float(value) for row in rows_of(text) for name, value in row.items() if name.endswith("_load_n")]


def german_spreadsheet(samples):
    lines = ["Prüffahrt Mulde 17;;;;", ";;;;", "Zeit;RR;LR;RF;LF", "ms;bar;bar;bar;bar"]
    lines += [";".join([f"{t * 1e3:.0f}"] + [f"{p / 100:.3f}" for p in reversed(kpa)]).replace(".", ",")
              for t, *kpa in samples]
    return "\r\n".join(lines).encode("cp1252")


def unicode_text(samples):
    start = datetime.datetime(2026, 12, 20, 23, 59, 58)
    lines = ["Date\tTime\tFL (psi)\tFR (psi)\tRL (psi)\tRR (psi)\tOperator"]
    for t, *kpa in samples:
        clock = (start + datetime.timedelta(seconds=t)).strftime("%m/%d/%Y\t%H:%M:%S.%f")[:-3]
        lines.append("\t".join([clock, *(f'"{p / 6.894757293:,.4f}"' for p in kpa), "night shift"]))
    return "\r\n".join(lines).encode("utf-16")


def whole_seconds(samples):
    lines = [f"{1797000000 + int(t + 0.25 + 1e-4)}," + ",".join(f"{p / 1e3:.4f}" for p in kpa) for t, *kpa in samples]
    return "\n".join(["timestamp,1l_mpa,1r_mpa,2l_mpa,2r_mpa", *lines]).encode("utf-8-sig")


def no_times_gzipped(samples):
    lines = ["1L [Pa],1R [Pa],2L [Pa],2R [Pa]\n"]
    lines += [",".join(f"{p * 1e3:.0f}" for p in kpa) + "\n" for _, *kpa in samples]
    return gzip.compress("".join(lines[:700]).encode()) + gzip.compress("".join(lines[700:]).encode())


@pytest.mark.parametrize("form", [german_spreadsheet, unicode_text, whole_seconds, no_times_gzipped])
def test_one_drive_gives_the_same_loads_in_every_form(strutctl, drive, plain_output, tmp_path, form):
    samples = [[float(cell) for cell in row.values()] for row in rows_of(drive.read_text())]
    saved = tmp_path / "drive.dat"
    saved.write_bytes(form(samples))
    output = strutctl("estimate", "--profile", "haul4", saved).stdout
    assert loads_of(output) == pytest.approx(loads_of(plain_output), rel=1e-4)
    assert [row["flags"] for row in rows_of(output)] == [row["flags"] for row in rows_of(plain_output)]


def test_standard_input_gives_a_row_for_each_sample(strutctl, drive, plain_output):
    assert strutctl("estimate", "--profile", "haul4", "-", input=drive.read_text()).stdout == plain_output
    assert [row["time_s"] for row in rows_of(plain_output)] == [row["time_s"] for row in rows_of(drive.read_text())]


def test_an_empty_cell_flags_its_wheel_and_is_no_zero(strutctl, drive, plain_output):
    lines = [line.split(",") for line in drive.read_text().splitlines()]
    lines[1201][1] = ""
    result = strutctl("estimate", "--profile", "haul4", "-", input="\n".join(map(",".join, lines)))
    row, intact = rows_of(result.stdout)[1200], rows_of(plain_output)[1200]
    assert "1L:sensor_fault" in row["flags"]
    assert float(row["1L_load_n"]) == pytest.approx(float(intact["1L_load_n"]), rel=0.2)
    assert "pressures missing: 1, first on line 1202" in result.stderr


def test_the_remedy_that_a_refusal_names_works(strutctl, drive, plain_output):
    mislabelled = drive.read_text().replace("_kPa", "_bar")
    refusal = strutctl("estimate", "--profile", "haul4", "-", input=mislabelled, status=1)
    assert refusal.stdout == ""
    assert "implausible" in refusal.stderr and "--unit kPa" in refusal.stderr
    assert strutctl("estimate", "--profile", "haul4", "--unit", "kPa", "-", input=mislabelled).stdout == plain_output


def test_rows_before_damage_are_kept(strutctl, reference, plain_output, tmp_path):
    packed = gzip.compress(reference("haul4-laden-turn.csv").read_bytes())
    cut = tmp_path / "cut.csv.gz"
    cut.write_bytes(packed[:len(packed) // 2])
    result = strutctl("estimate", "--profile", "haul4", cut, status=1)
    assert "cut short" in result.stderr
    assert result.stdout.splitlines()[:1400] == plain_output.splitlines()[:1400]


def test_a_full_disk_is_an_error(drive):
    with open("/dev/full", "wb") as full:
        result = subprocess.run([STRUTCTL, "estimate", "--profile", "haul4", drive], stdout=full,
                                stderr=subprocess.PIPE, text=True)
    assert result.returncode == 1
    assert "No space left" in result.stderr


def test_thresholds_come_from_a_configuration(strutctl, reference, tmp_path):
    config = tmp_path / "strutd.toml"
    config.write_text("[monitor]\ncaution_ltr = 0.11\nwarning_ltr = 0.12\nltr_hysteresis = 0.01\n")

    def warned_rows(*options):
        output = strutctl("estimate", "--profile", "wishbone6", *options, reference("wishbone6-lane-change-60.csv"))
        return sum(row["rollover_level"] == "2" for row in rows_of(output.stdout))

    assert warned_rows("--config", config) > warned_rows() + 360


def test_a_long_input_streams_through_in_constant_memory(drive, cleanup):
    pressures = [line.partition(",")[2] for line in drive.read_text().splitlines(keepends=True)]
    command = [STRUTCTL, "estimate", "--profile", "haul4", "--input-rate", "360", "-"]
    child = cleanup.enter_context(
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True))

    def peak_kib_after(rows):
        child.stdin.writelines(itertools.islice(itertools.cycle(pressures[1:]), rows))
        child.stdin.flush()
        return int(Path(f"/proc/{child.pid}/status").read_text().partition("VmHWM:")[2].split()[0])

    child.stdin.write(pressures[0])
    early_kib = peak_kib_after(30_000)
    # These rows are 5 MB coming in, and 40 MB going out.
    assert peak_kib_after(170_000) - early_kib < 2048
    child.stdin.close()
    assert child.wait() == 0
