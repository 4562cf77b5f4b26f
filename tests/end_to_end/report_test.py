"""strutctl report, checked against estimate and opened in a real browser."""
import csv
import io
import json
import re

import numpy
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from support.browser import open_browser
from support.waiting import wait_until

METHODS = ["observer", "iterative", "lookup"]
HOSTILE_NAME = "<img src=x onerror=alert(1)>{{data}}.csv"


def table_of(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {name: [row[name] for row in rows] if name == "flags" else numpy.array([float(row[name]) for row in rows])
            for name in rows[0]}


def chart_data(html):
    return json.loads(re.search(r'<script type="application/json" id="data">(.*?)</script>', html)[1])


def error_cells(html, label):
    return re.findall(r"<td[^>]*>([^<]*)</td>", re.search(f">{label}</th>(.*?)</tr>", html)[1])


@pytest.fixture(scope="module")
def lane_change(reference):
    return reference("wishbone6-lane-change-60.csv"), reference("wishbone6-lane-change-60.truth.csv")


@pytest.fixture(scope="module")
def compared(strutctl, lane_change, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / HOSTILE_NAME).symlink_to(lane_change[0])
    strutctl("report", "--profile", "wishbone6", folder / HOSTILE_NAME, "--truth", lane_change[1], cwd=folder)
    return folder / "report.html"


def test_the_error_table_agrees_with_estimate(strutctl, lane_change, compared):
    truth = table_of(lane_change[1].read_text())["2R_load_n"]
    runs = [table_of(strutctl("estimate", "--profile", "wishbone6", "--method", method, lane_change[0]).stdout)
            for method in METHODS]
    warm = numpy.all([["warming_up" not in flags for flags in run["flags"]] for run in runs], axis=0)
    expected = []
    for run in runs:
        error = (run["2R_load_n"] - truth)[warm]
        rmse = numpy.sqrt(numpy.mean(error ** 2))
        expected += [rmse / 1e3, 100 * rmse / truth[warm].mean(), 1 - rmse ** 2 / truth[warm].var(),
                     abs(error).max() / 1e3]
    cells = error_cells(compared.read_text(), "2R load, kN")
    assert [float(cell) for cell in cells] == pytest.approx(expected, abs=6e-3)


def test_the_page_draws_zooms_and_switches_in_a_browser(compared, tmp_path):
    with open_browser(tmp_path) as browser:
        browser.get(compared.as_uri())

        def pictures():
            return browser.execute_script("return [...document.querySelectorAll('canvas')].map(c => c.toDataURL())")

        def changes_from(action):
            before = pictures()
            action()
            wait_until(lambda: pictures() != before, "a redraw")
            return [new != old for new, old in zip(pictures(), before)]

        assert browser.find_element(By.TAG_NAME, "h1").text == HOSTILE_NAME
        assert [caption.text for caption in browser.find_elements(By.TAG_NAME, "figcaption")] == [
            "Load transfer ratio", "Flags", "Wheel loads, axle 1, kN", "Wheel loads, axle 2, kN",
            "Wheel loads, axle 3, kN", "Payload, t", "Strut force, kN", "Strut speed, m/s"]
        blue_pixels = browser.execute_script("""return [...document.querySelectorAll('canvas')].map(canvas => {
            const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((red, i) => i % 4 === 0 && data[i + 2] > red + 100).length; })""")
        assert min(blue_pixels[2:5] + blue_pixels[6:]) > 300

        area = browser.find_element(By.CLASS_NAME, "u-over")
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
        drag = ActionChains(browser).click_and_hold(area).move_by_offset(60, 0).move_by_offset(60, 0).release()
        assert changes_from(drag.perform) == [True] * 6 + [False] * 2
        assert changes_from(browser.find_element(By.CSS_SELECTOR, "[value=iterative]").click)[2:5] == [True] * 3
        assert changes_from(browser.find_element(By.CSS_SELECTOR, "[value='3R']").click)[6:] == [True] * 2

        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert browser.get_log("browser") == []


def test_a_long_log_is_thinned_without_losing_a_peak_or_a_flag(strutctl, reference):
    header, *rows = [line.partition(",")[2] for line in reference("haul4-laden-turn.csv").read_text().splitlines()]
    rows = (rows[:1000] + rows[1000:0:-1]) * 25
    rows[31_001] = "," + rows[31_001].partition(",")[2]
    arguments = ["--profile", "haul4", "--input-rate", "360", "-"]
    log = "\n".join([header, *rows])
    loads_kn = table_of(strutctl("estimate", *arguments, input=log).stdout)["1R_load_n"] / 1e3
    html = strutctl("report", "-o", "-", *arguments, input=log).stdout
    data = chart_data(html)

    plotted = data["charts"][1]["series"][1]["methods"][0]
    assert len(plotted) == len(data["time_s"]) <= 12_000
    assert (min(plotted), max(plotted)) == pytest.approx((loads_kn.min(), loads_kn.max()), abs=6e-3)
    [[start_s, end_s]] = next(lane for lane in data["lanes"] if lane["label"] == "sensor_fault")["methods"][0]
    assert start_s <= 31_001 / 360 <= end_s + 1e-4
    assert "no peak is lost" in html


def test_a_truth_on_another_clock_rate_and_unit_is_matched(strutctl, reference, tmp_path):
    trace, truth = reference("bench-30c-5hz.csv"), reference("bench-30c-5hz.truth.csv")
    table = table_of(truth.read_text())
    other = tmp_path / "load cell.csv"
    other.write_text("Epoch [s];Main force [kN]\n" + "".join(
        f"{1797000000 + time_s:.6f};{force_n / 1e3:.4f}\n".replace(".", ",")
        for time_s, force_n in zip(table["time_s"][::2], table["main_force_n"][::2])))

    interpolated = tmp_path / "interpolated.csv"
    force_n = numpy.interp(table["time_s"], table["time_s"][::2], table["main_force_n"][::2])
    interpolated.write_text("time_s,main_force_n\n" + "".join(map("{},{}\n".format, table["time_s"][:-1], force_n)))

    def report(*options, status=0):
        return strutctl("report", "--profile", "bench", trace, "-o", "-", "--truth", *options, status=status)

    result = report(other)
    assert "starts were aligned" in result.stderr
    assert float(error_cells(result.stdout, "main force, kN")[0]) == pytest.approx(
        float(error_cells(report(interpolated).stdout, "main force, kN")[0]), abs=0.0011)
    assert "--truth-offset-s" in report(truth, "--truth-offset-s", 100, status=1).stderr
    assert "no column main_force_n" in report(trace, status=1).stderr


def test_a_failure_replaces_no_file(strutctl, reference, tmp_path):
    drive, earlier = tmp_path / "drive.csv", tmp_path / "report.html"
    text = reference("haul4-laden-turn.csv", rows=50).read_text()
    drive.write_text(text)
    earlier.write_text("earlier")
    assert "would replace" in strutctl("report", "--profile", "haul4", drive, "-o", drive, status=1).stderr
    strutctl("report", "--profile", "wishbone6", drive, "-o", earlier, status=1)
    assert (drive.read_text(), earlier.read_text()) == (text, "earlier")
