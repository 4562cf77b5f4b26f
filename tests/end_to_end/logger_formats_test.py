"""The reference drive as CAN loggers and spreadsheets save it, whole and in parts."""
import datetime
import gzip
import struct
import subprocess
import zipfile
import zlib

import can
import openpyxl
import pytest

from support import mdf_writer
from support.gateways import worst_load_error
from support.outputs import csv_rows
from support.process import strutctl

SAMPLES = 1080
HEADER = ["time_s", "1L_kPa", "1R_kPa", "2L_kPa", "2R_kPa"]
START = datetime.datetime(2026, 6, 15, 23, 59, 58)


@pytest.fixture(scope="module")
def drive(reference):
    text = reference("haul4-laden-turn.csv", SAMPLES).read_text()
    return [[float(cell) for cell in row.values()] for row in csv_rows(text)]


@pytest.fixture(scope="module")
def messages(reference):
    return list(can.CanutilsLogReader(reference("haul4-laden-turn.log")))


@pytest.fixture(scope="module")
def frames(messages):
    return [(one.timestamp - messages[0].timestamp, one.arbitration_id, bytes(one.data)) for one in messages]


@pytest.fixture(scope="module")
def assert_reads(reference, can_profile):
    expected = csv_rows(strutctl("estimate", "--profile", "haul4", reference("haul4-laden-turn.csv", SAMPLES)).stdout)

    def check(*arguments, **options):
        result = strutctl("estimate", "--profile", can_profile, *arguments, **options)
        rows = csv_rows(result.stdout)
        assert len(rows) == SAMPLES
        assert worst_load_error(rows, expected) < 0.003
        assert not any("gap" in row["flags"] for row in rows)
        return result

    return check


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def logged(path, messages, **options):
    with can.Logger(path, **options) as logger:
        for message in messages:
            logger(message)
    return path


def as_csv(rows, header=HEADER):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def dated(drive):
    return [[START + datetime.timedelta(seconds=t), *kpa] for t, *kpa in drive]


def refusal(path, *options):
    return strutctl("estimate", "--profile", "haul4", *options, path, status=1).stderr


@pytest.mark.parametrize("suffix", ["blf", "trc", "csv"])
def test_what_python_can_writes(assert_reads, messages, tmp_path, suffix):
    on_a_bus = [can.Message(one.timestamp, one.arbitration_id, data=one.data, channel=1) for one in messages]
    assert_reads(logged(tmp_path / f"drive.{suffix}", on_a_bus).rename(tmp_path / "no-suffix"))


def test_blf_with_fd_frames_across_small_containers(assert_reads, messages, tmp_path):
    with can.BLFWriter(tmp_path / "fd.blf") as writer:
        writer.max_container_size = 1001
        writer(can.Message(messages[0].timestamp, is_error_frame=True))
        for one in messages:
            writer(can.Message(one.timestamp, one.arbitration_id, data=one.data + bytes(8), is_fd=True))
    assert "error frames skipped: 1" in assert_reads(tmp_path / "fd.blf").stderr


TEXT_OF_FRAMES = {
    "SavvyCAN": ("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8",
                 lambda n, t, i, d: f"{1e6 * t:.0f},{i:08X},true,Rx,0,8,{d.hex(',')},"),
    "TRC 1.1": (";$FILEVERSION=1.1\n;$STARTTIME=46188.25",
                lambda n, t, i, d: f"{n}) {1e3 * t:.1f} Rx {i:08X} 8 {d.hex(' ')}"),
    "TRC 1.2": (";$FILEVERSION=1.2", lambda n, t, i, d: f"{n}) {1e3 * t:.3f} 1 Rx {i:08X} 8 {d.hex(' ')}"),
    "TRC 1.3": (";$FILEVERSION=1.3", lambda n, t, i, d: f"{n}) {1e3 * t:.3f} 1 Rx {i:08X} - 8 {d.hex(' ')}"),
    "TRC 2.0": (";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D",
                lambda n, t, i, d: f"{n} {1e3 * t:.3f} FD {i:08X} Rx 12 {d.hex(' ')} 00 00 00 00"),
}


@pytest.mark.parametrize("form", TEXT_OF_FRAMES)
def test_other_texts_of_frames(assert_reads, frames, form):
    header, line = TEXT_OF_FRAMES[form]
    assert_reads("-", input="\r\n".join([header, *(line(n, *frame) for n, frame in enumerate(frames, 1))]))


@pytest.mark.parametrize("write", [mdf_writer.sorted_frames, lambda frames: mdf_writer.sorted_frames(frames, True),
                                   mdf_writer.frames_with_data_apart, mdf_writer.unfinalised_frames,
                                   lambda frames: gzip.compress(mdf_writer.unfinalised_frames(frames))])
def test_mdf_bus_logging(assert_reads, frames, tmp_path, write):
    assert assert_reads(saved(tmp_path / "log.mf4", write(frames))).stderr == ""


@pytest.mark.parametrize("deflate", [False, True])
def test_mdf_channels_through_a_pipe(assert_reads, drive, tmp_path, deflate):
    path = saved(tmp_path / "drive.mf4", mdf_writer.pressure_channels(drive, deflate))
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as pipe:
        assert_reads("-", stdin=pipe.stdout)


def test_a_log_that_lost_power_is_read_as_far_as_it_goes(can_profile, frames, messages, tmp_path):
    blf = logged(tmp_path / "whole.blf", messages).read_bytes()
    for whole in (mdf_writer.unfinalised_frames(frames), blf):
        cut = saved(tmp_path / "cut", whole[:len(whole) * 3 // 4 + 1])
        result = strutctl("estimate", "--profile", can_profile, cut)
        assert "cut short" in result.stderr
        assert len(csv_rows(result.stdout)) > SAMPLES / 2


def test_a_workbook_with_titles_dates_and_other_sheets(assert_reads, drive, tmp_path):
    titles = [["Truck 17, laden turn"], ["Exported", START.date()], [], ["Time", "LF", "RF", "LR", "RR"],
              [None, *["kPa"] * 4]]
    path = workbook(tmp_path / "drive.xlsx", Summary=[["Payload", 94]], Empty=[], Data=titles + dated(drive))
    rows = csv_rows(assert_reads(path).stdout)
    assert float(rows[0]["time_s"]) == pytest.approx(START.replace(tzinfo=datetime.UTC).timestamp(), abs=1e-3)


def test_sheets_join_in_time_unless_they_start_together(assert_reads, drive, tmp_path):
    assert_reads(workbook(tmp_path / "split.xlsx", Late=[HEADER, *drive[500:]], Early=[HEADER, *drive[:500]]))
    runs = workbook(tmp_path / "runs.xlsx", T18=[HEADER, *drive[:500]], T17=[HEADER, *drive])
    assert "--sheet" in refusal(runs)
    assert_reads("--sheet", "T17", runs)
    assert '"T17", "T18"' in refusal(runs, "--sheet", "T19")


def test_a_folder_of_logs_is_one_recording(assert_reads, frames, tmp_path):
    # The cuts part the two frames of a sample, and the names are out of order.
    for name, piece in (("b/2.MF4", frames[:701]), ("b/1.MF4", frames[701:1501]), ("a/9.MF4", frames[1501:])):
        saved(tmp_path / name, mdf_writer.unfinalised_frames(piece))
    saved(tmp_path / "other-bus.MF4", mdf_writer.sorted_frames([(t - 0.1, 0x100, data) for t, _, data in frames]))
    saved(tmp_path / "device.json", '{"id": "2F6913DB"}')
    assert "device.json: this is JSON" in assert_reads(tmp_path).stderr
    assert_reads(*sorted(tmp_path.rglob("*.MF4")))
    assert "JSON" in refusal(tmp_path / "device.json", tmp_path / "b")


def test_exports_that_overlap_give_each_sample_once(assert_reads, drive, tmp_path):
    header = ["time", *HEADER[1:]]
    late = saved(tmp_path / "a.csv", as_csv(dated(drive[200:]), header))
    early = saved(tmp_path / "b.csv", as_csv(dated(drive[:700]), header))
    assert "an earlier file covers their time: 500" in assert_reads(late, early).stderr
    assert "start at the same time" in refusal(saved(tmp_path / "copy.csv", early.read_text()), early)


def test_files_without_times_follow_their_numbers(assert_reads, drive, tmp_path):
    for number in range(12):
        saved(tmp_path / f"log{number}.csv", as_csv([row[1:] for row in drive[90 * number:][:90]], HEADER[1:]))
    assert_reads(tmp_path)


def test_every_command_reads_parts(can_profile, daemon, frames, tmp_path):
    folder = tmp_path / "logs"
    parts = [saved(folder / name, mdf_writer.sorted_frames(piece))
             for name, piece in (("2.mf4", frames[1000:]), ("1.mf4", frames[:1000]))]
    offline = strutctl("estimate", "--profile", can_profile, folder).stdout
    online = strutctl("replay", "--profile", can_profile, "--server", daemon.address, "--vehicle", "T17", *parts).stdout
    assert worst_load_error(csv_rows(online), csv_rows(offline)) == 0 and len(csv_rows(online)) == SAMPLES
    assert str(tmp_path) not in strutctl("report", "--profile", can_profile, "-o", "-", *parts).stdout
    whole = saved(tmp_path / "whole.mf4", mdf_writer.sorted_frames(frames))
    for command in (["events", "--vehicle", "T17"], ["cycles"], ["profile", "check"]):
        split, joined = (strutctl(*command, "--profile", can_profile, path, status=None) for path in (folder, whole))
        assert (split.stdout, split.stderr) == (joined.stdout, "")


def test_inspect_lists_ids_and_gaps(can_profile, frames, tmp_path):
    front = [frame for frame in frames if frame[1] == frames[0][1]]
    path = saved(tmp_path / "log.mf4", mdf_writer.unfinalised_frames(front[:400] + front[580:]))
    text = " ".join(strutctl("inspect", "--profile", can_profile, path).stdout.split())
    assert "MDF 4, unfinalised 900 frames 2026-06-15T06:10:57.000Z" in text
    assert f"0x{front[0][1]:08X} 8 900 360 Hz 1 0.50" in text
    assert "1L FrontStruts" in text and "2L missing: no frame is RearStruts" in text


def test_inspect_shows_the_mapping_and_what_is_missing(drive):
    text = as_csv([[*row, 30] for row in drive], ["time_s", "LF [kPa]", "RF [kPa]", "LR [kPa]", "P4", "Speed (km/h)"])
    assert "Pass --profile" in strutctl("inspect", "-", input=text).stdout
    found = " ".join(strutctl("inspect", "--profile", "haul4", "-", input=text).stdout.split())
    assert "6 Speed (km/h) km/h 30 30 1080 360 Hz 0" in found
    assert '2L column "LR [kPa]", in kPa 2R missing speed column "Speed (km/h)"' in found
    assert "It cannot be read yet" in found
    mended = strutctl("inspect", "--profile", "haul4", "--column", "2R=P4 [kPa]", "-", input=text).stdout
    assert "It can be read, at 360 Hz" in mended


@pytest.mark.parametrize("content, name, remedy", [
    (b"PAR1\x15\x04\x15", "Parquet", "read_parquet"), (b"TDSm\x0e\0\0\0", "TDMS", "nptdms"),
    (b"MDF     3.30    ", "MDF 3", "convert"), (b"\xd0\xcf\x11\xe0\xa1\xb1", "XLS", "save it as XLSX"),
    (b'[{"time": 0, "1L_kPa": 3400}]', "JSON", "read_json"),
    (b"struts,truck=T17 1L=3400,1R=3500 1781503857000000000\n", "line protocol", "influx query")])
def test_a_format_that_is_not_read_is_named(tmp_path, content, name, remedy):
    message = refusal(saved(tmp_path / "data.csv", content))
    assert name in message and remedy in message and "--column" not in message


def with_sheet(tmp_path, pieces):
    path = tmp_path / "odd.xlsx"
    with zipfile.ZipFile(workbook(tmp_path / "plain.xlsx", Data=[HEADER])) as plain:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as odd:
            for entry in plain.namelist():
                with odd.open(entry, "w") as content:
                    content.writelines(pieces if entry.endswith("sheet1.xml") else [plain.read(entry)])
    return path


@pytest.mark.parametrize("pieces, cause", [
    ([b"<a>" * 100], "nested more than"), ([b"<a>"] + [b"<b/>" * 2**18] * 64, "unpacks to more than"),
    ([b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'], "document type")])
def test_the_limits_of_a_workbook(tmp_path, pieces, cause):
    assert cause in refusal(with_sheet(tmp_path, pieces))


def test_the_limits_of_blf(tmp_path, can_profile):
    def container(content, stated_bytes):
        packed = zlib.compress(content)
        return struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(packed), 10, 2, stated_bytes) + packed

    inner = container(b"", 0)
    for objects, cause in ((container(b"", 2**31), "is the limit"),
                           (container(inner, len(inner)), "inside a container"),
                           (container(bytes(2**23), 2**23) * 16, "unpacks to more than")):
        path = saved(tmp_path / "odd.blf", struct.pack("<4sI136x", b"LOGG", 144) + objects)
        assert cause in strutctl("estimate", "--profile", can_profile, path, status=1).stderr


def test_the_limits_of_mdf(tmp_path):
    def refusal_of(mdf):
        return refusal(saved(tmp_path / "odd.mf4", mdf.bytes))

    channels = [mdf_writer.TIME, *(mdf_writer.Channel(name, mdf_writer.FLOAT, 8, 32) for name in HEADER[1:])]
    circle, nested, large = (mdf_writer.Mdf() for _ in range(3))
    address = circle.data_group(0, 0)
    circle.link(address, 0, address)
    assert "circle" in refusal_of(circle)
    large.data_group(large.group(channels, 12, 1), large.block("DZ", [], struct.pack("<2s6xQQ", b"DT", 2**40, 0)))
    assert "is the limit" in refusal_of(large)
    for _ in range(20):
        channels = [mdf_writer.Channel("outer", mdf_writer.BYTES, 0, 96, members=channels)]
    nested.data_group(nested.group(channels, 12, 1), 0)
    assert "nested more than" in refusal_of(nested)
