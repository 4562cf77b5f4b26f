"""strutctl watch and vehicles."""
import os
import pty
import signal

import pytest

from support.outputs import assert_same_lines, csv_rows, json_lines, list_vehicles
from support.ports import free_address
from support.waiting import wait_until

LANE_CHANGE = "wishbone6-lane-change-60.csv"


@pytest.fixture
def start_watch(daemon, spawn_strutctl):
    def start(*arguments, **options):
        watch = spawn_strutctl("watch", "--server", daemon.address, *arguments, **options)
        watch.wait_for_output("watching")
        return watch

    return start


@pytest.fixture
def send(daemon, strutctl):
    return lambda vehicle, profile, trace: strutctl("replay", "--server", daemon.address, "--vehicle", vehicle,
                                                    "--profile", profile, "--fast", trace).stdout


def test_one_vehicles_csv_is_that_of_estimate(strutctl, start_watch, send, reference):
    trace = reference(LANE_CHANGE, rows=2000)
    whole = start_watch("--vehicle", "t1", "--format", "csv", "--until-end")
    start = start_watch("--vehicle", "t1", "--format", "csv", "--count", 100)
    send("other", "haul4", reference("haul4-laden-turn.csv", rows=100))
    send("t1", "wishbone6", trace)
    whole.wait()
    start.wait()
    expected = strutctl("estimate", "--profile", "wishbone6", trace).stdout
    assert_same_lines(whole.stdout(), expected)
    assert start.stdout().splitlines() == expected.splitlines()[:101]


def test_thinned_json_keeps_the_peaks(start_watch, send, reference):
    watch = start_watch("--vehicle", "t1", "--format", "json", "--rate", 2, "--until-end")
    rows = csv_rows(send("t1", "wishbone6", reference(LANE_CHANGE, rows=3600)))
    watch.wait()
    thinned = json_lines(watch.stdout())
    assert len(thinned) == 20
    assert max(abs(row["ltr"]) for row in thinned) == pytest.approx(max(abs(float(row["ltr"])) for row in rows))
    assert min(row["wheels"]["3R"]["load_n"] for row in thinned) == pytest.approx(
        min(float(row["3R_load_n"]) for row in rows))
    assert "warming_up" in thinned[0]["flags"]


def test_a_fleets_csv_has_a_row_a_wheel_and_keeps_ids_as_text(start_watch, send, reference):
    watch = start_watch("--format", "csv", "--count", 150)
    truck = csv_rows(send('=1+1,"x"', "haul4", reference("haul4-laden-turn.csv", rows=100)))
    strut = csv_rows(send("rig", "bench", reference("bench-30c-5hz.csv", rows=50)))
    watch.wait()
    rows = csv_rows(watch.stdout())
    assert [row["vehicle"] for row in rows] == ['\'=1+1,"x"'] * 400 + ["rig"] * 50
    assert [row["load_n"] for row in rows if row["wheel"] == "2R"] == [row["2R_load_n"] for row in truck]
    assert [row["force_n"] for row in rows[400:]] == [row["main_force_n"] for row in strut]


def test_the_table_shows_a_warning_and_is_redrawn_on_a_terminal(daemon, spawn_strutctl, start_watch, send, reference,
                                                                cleanup):
    screen, terminal = pty.openpty()
    for descriptor in (screen, terminal):
        cleanup.callback(os.close, descriptor)
    os.set_blocking(screen, False)
    shown = bytearray()

    def has_been_redrawn():
        shown.extend(open(screen, "rb", buffering=0, closefd=False).read() or b"")
        return b"\x1b[2A" in shown

    on_terminal = start_watch("--vehicle", "parked", stdout=terminal)
    in_file = start_watch()
    send("t1", "haul4", reference("haul4-rollover.csv"))
    in_file.wait_for_output("ended")
    in_file.stop(signal.SIGINT)
    assert "WARNING" in in_file.stdout() and "\x1b" not in in_file.stdout()

    spawn_strutctl("simulate", "--server", daemon.address, "--vehicle", "parked", "--scenario", "parked", "--rate", 20)
    wait_until(has_been_redrawn, "a second drawing")
    on_terminal.stop(signal.SIGINT)
    assert b"parked" in shown and b"LOADS kN" in shown


def test_watch_outlasts_a_restart(daemon, start_watch, send, reference):
    watch = start_watch("--vehicle", "t1", "--format", "json", "--until-end")
    daemon.stop()
    daemon.start()
    watch.wait_for_output("connected again")
    send("t1", "wishbone6", reference(LANE_CHANGE, rows=100))
    watch.wait()
    assert len(json_lines(watch.stdout())) == 100


def test_watch_fails_if_no_server_answers(strutctl):
    result = strutctl("watch", "--server", free_address(), "--server", free_address(), status=1)
    assert "is strutd running there?" in result.stderr


def test_several_servers_make_one_fleet(start_daemon, strutctl, spawn_strutctl):
    config = {"vehicle": [{"id": name, "profile": "haul4"} for name in ("east", "spare", "west")]}
    east, west = start_daemon(config), start_daemon(config)
    servers = ("--server", east.address, "--server", west.address)
    for name, node in (("east", east), ("west", west)):
        spawn_strutctl("simulate", "--server", node.address, "--vehicle", name, "--rate", 50)

    watch = spawn_strutctl("watch", *servers, "--server", free_address(), "--format", "json", "--rate", 5)
    watch.wait_for_output('"east"')
    watch.wait_for_output('"west"')
    watch.stop()

    wait_until(lambda: [entry["state"] for entry in list_vehicles(*servers).values()] == ["live", "offline", "live"])
    rows = csv_rows(strutctl("vehicles", *servers, "--format", "csv").stdout)
    assert [row["vehicle"] for row in rows] == ["east", "spare", "west"]
    assert (rows[0]["server"], rows[2]["server"], rows[0]["sample_rate_hz"]) == (east.address, west.address, "50")

    gone = free_address()
    partial = strutctl("vehicles", "--server", gone, "--server", west.address, status=1)
    assert gone in partial.stderr
    assert partial.stdout.splitlines()[3].split()[:4] == ["west", west.address, "live", "haul4"]


def test_vehicles_reads_every_page(start_daemon):
    names = [f"truck-{number:04}" for number in range(1500)]
    daemon = start_daemon({"vehicle": [{"id": name, "profile": "haul4"} for name in names]})
    assert list(list_vehicles("--server", daemon.address)) == names
