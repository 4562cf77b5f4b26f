"""What a scrape shows."""
import re

import pytest

from support.paths import SOURCE_DIR
from support.process import run
from support.streams import LANE_CHANGE, ROLLOVER, Drive, Stream


@pytest.fixture
def daemon(start_daemon):
    return start_daemon({"fleet": {"silent_after_s": 1000}})


def test_metrics_are_ours_clean_and_documented(daemon):
    awkward_id = 'Mülde "7" \\ {x="y"}'
    stream = Stream(daemon.channel())
    stream.replies(LANE_CHANGE.batch(awkward_id), Drive("bench", "bench-30c-5hz", 1).batch("rig"))
    metrics = daemon.metrics()
    checked = run("promtool", "check", "metrics", input=metrics.text)
    assert checked.stdout + checked.stderr == ""
    assert metrics.value("strutd_vehicle_up", vehicle=awkward_id) == 1
    names = re.findall(r"^# TYPE (\w+)", metrics.text, re.MULTILINE)
    assert len(names) == len(set(names)) > 30 and all(name.startswith("strutd_") for name in names)
    manual = "".join(page.read_text() for page in (SOURCE_DIR / "docs").glob("*.md"))
    assert [name for name in names if name not in manual] == []


def test_traffic_shows_in_counters_histogram_and_gauges(daemon):
    stream = Stream(daemon.channel())
    last = stream.replies(*(LANE_CHANGE.batch("truck", first, 360) for first in (0, 360, 719, 1082, 3000)))[-1]
    metrics = daemon.metrics()
    assert metrics.value("strutd_samples_total", source="grpc") == 1800
    assert metrics.value("strutd_dropped_samples_total", reason="duplicate") == 1
    assert metrics.value("strutd_bridged_samples_total") == 3
    assert metrics.value("strutd_warm_up_restarts_total", reason="gap") == 1
    assert metrics.value("strutd_streams") == metrics.value("strutd_vehicles") == 1
    assert metrics.value("strutd_batch_latency_seconds_count") == 5
    assert metrics.value("strutd_batch_latency_seconds_bucket", le="+Inf") == 5
    assert metrics.value("strutd_batch_latency_seconds_sum") > 0
    assert metrics.value("strutd_vehicle_ltr", vehicle="truck") == pytest.approx(last.ltr[-1])
    assert metrics.value("strutd_vehicle_wheel_load_newtons", wheel="3R") == pytest.approx(last.load_n[-1])
    assert metrics.value("strutd_vehicle_sensor_faults") == 0

    dead = LANE_CHANGE.batch("truck", 3360, 360)
    for row in range(360):
        dead.pressure_pa[6 * row] = float("nan")
    stream.reply(dead)
    metrics = daemon.metrics()
    assert metrics.value("strutd_vehicle_sensor_faults") == metrics.value("strutd_vehicles_with_sensor_fault") == 1


def test_a_backlog_raises_no_live_alarm(daemon):
    stream = Stream(daemon.channel())
    levels = stream.reply(ROLLOVER.batch("probe", count=ROLLOVER.rows, end_of_recording=True)).rollover_level
    in_warning = list(levels).index(2) + 30
    late = stream.reply(ROLLOVER.batch("late", count=in_warning, backlog=True))
    assert late.backlog and late.rollover_level[-1] == 2
    metrics = daemon.metrics()
    assert metrics.value("strutd_vehicles_at_rollover_level") == 0
    assert 'strutd_vehicle_rollover_level{vehicle="late"}' not in metrics.text
    assert metrics.value("strutd_vehicle_rollover_warnings_total", vehicle="late") == 0

    stream.reply(ROLLOVER.batch("live", count=in_warning))
    metrics = daemon.metrics()
    assert metrics.value("strutd_vehicles_at_rollover_level", level="warning") == 1
    assert metrics.value("strutd_vehicle_rollover_level", vehicle="live") == 2
    assert metrics.value("strutd_vehicle_rollover_warnings_total", vehicle="live") == 1


def test_series_are_capped_and_configured_vehicles_come_first(start_daemon):
    daemon = start_daemon({"metrics": {"max_vehicles": 3}, "vehicle": [{"id": "z-own", "profile": "haul4"}]})
    Stream(daemon.channel()).replies(*(LANE_CHANGE.batch(f"truck-{number}") for number in range(10)))
    metrics = daemon.metrics()
    assert set(re.findall(r'vehicle="([^"]*)"', metrics.text)) == {"truck-0", "truck-1", "z-own"}
    assert metrics.value("strutd_vehicles_without_series") == 8 and metrics.value("strutd_vehicles") == 11
    assert metrics.value("strutd_vehicle_up", vehicle="z-own") == 0
