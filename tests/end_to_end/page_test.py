"""The page in headless Chromium. A browser is costly to start, so each visit covers much."""
import functools
import http.server
import signal
import threading

from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from support.browser import open_browser
from support.mine import SITE_PROFILES, replay_run
from support.records import store_dead_sensors, token_identity
from support.waiting import wait_until

HOSTILE_ID = "<img src=x onerror=\"document.title='taken'\">&amp;#%+?"
TOKEN = "page-token"


class Page:
    def __init__(self, driver):
        self.driver = driver

    def texts(self, selector):
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector)

    def wait_for(self, selector, text=""):
        wait_until(lambda: any(text in found for found in self.texts(selector)), f"{text!r} in {selector}")

    def is_faded(self, selector):
        return self.driver.execute_script(
            "return getComputedStyle(document.querySelector(arguments[0])).opacity < 1", selector)

    def shows(self, selector):
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])].some((e) => e.checkVisibility())", selector)

    def click(self, selector):
        """Found and clicked in one step, since lists are redrawn."""
        self.wait_for(selector)
        self.driver.execute_script("document.querySelector(arguments[0]).click()", selector)

    def has_road_of(self, red, green, blue):
        return self.driver.execute_script("""
            const canvas = document.querySelector("#map canvas");
            const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
            return new Uint32Array(pixels.buffer).includes(arguments[0]);""", 255 << 24 | blue << 16 | green << 8 | red)

    def fits_its_width(self):
        return self.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")

    def errors(self):
        """Script errors and breaches of the content policy. A slow machine may time a request out, and reading a
        canvas's pixels draws advice on rendering."""
        return [line for line in self.driver.get_log("browser") if line["source"] not in ("network", "rendering")]

    def has_load_curves(self):
        """Whether the plot has coloured pixels: its grid and labels are grey."""
        return self.driver.execute_script("""
            const canvas = document.querySelector("#load-plot canvas");
            const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
            return pixels.filter((red, at) => at % 4 === 0 && pixels[at + 1] - red > 60).length > 50;""")


def test_a_dispatcher_sees_live_values_a_warning_and_every_outage(start_daemon, spawn_strutctl, cleanup, tmp_path):
    daemon = start_daemon({"identity": [token_identity("dispatch", TOKEN, send=["*"], read=["*"])],
                           "vehicle": [{"id": "a-parked", "profile": "haul4"}]})
    page = Page(cleanup.enter_context(open_browser(tmp_path)))
    page.driver.get(f"http://dispatch:{TOKEN}@{daemon.web_address}/")
    page.wait_for("#truck-status", "Offline")

    def simulate():
        return spawn_strutctl("simulate", "--server", daemon.address, "--profile", "wishbone6", "--vehicle", "speeder",
                              "--scenario", "fast-turn", env={"STRUTD_TOKEN": TOKEN})

    # Live values, and a warning that comes to the top by itself.
    speeder = simulate()
    page.wait_for("#truck-id", "speeder")
    wait_until(lambda: all(load[0].isdigit() for load in page.texts("#top-view .load")), "the wheel loads")
    loads = page.texts("#top-view .load")
    assert len(loads) == 6 and sum(float(load.removesuffix(" t")) for load in loads) > 20
    wait_until(lambda: page.texts("#top-view .load") != loads, "the loads to change")
    wait_until(page.has_load_curves, "the load plot")
    page.wait_for("#banner[data-tone=warning]", "Rollover warning")
    page.wait_for(".row[data-tone=warning]:first-child .id", "speeder")
    page.wait_for("#truck-records [data-tone=warning]", "Rollover warning")

    # A truck that falls silent.
    speeder.kill()
    page.wait_for("#truck-status", "Silent")
    assert page.is_faded("#top-view")

    # Users' text, in the list, the address, the heading and the events.
    store_dead_sensors(daemon.channel(), [HOSTILE_ID], TOKEN)
    page.driver.find_element(By.ID, "search").send_keys("<img")
    wait_until(lambda: page.texts(".row .id") == [HOSTILE_ID], "the search")
    page.click(".row")
    page.wait_for("#truck-id", HOSTILE_ID)
    page.wait_for("#flags", "1L: Sensor gives no reading")
    page.wait_for("#truck-records", "Dead sensor at 1L")
    page.wait_for("#fleet-records a", HOSTILE_ID)
    assert not page.texts("#layout img") and page.driver.title != "taken"
    assert not page.errors()

    # A daemon that hangs, then one that dies.
    page.driver.execute_script("location.hash = 'truck=speeder'")
    daemon.process.popen.send_signal(signal.SIGSTOP)
    cleanup.callback(daemon.process.kill)
    page.wait_for("#outage:not([hidden])", "No answer from the daemon")
    page.wait_for("#truck-status", "Unknown")
    assert page.is_faded("#fleet-rows")
    daemon.kill()
    daemon.start()
    simulate()
    page.wait_for("#outage[hidden]")
    page.wait_for("#truck:not(.stale) #truck-id", "speeder")
    page.wait_for("#truck-records", "Rollover warning")


def serve_tiles(cleanup):
    """The address of a tile server on loopback, and the list of the paths that it was asked for."""
    paths = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            self.send_error(404)

    server = cleanup.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles))
    threading.Thread(target=functools.partial(server.serve_forever, 0.05)).start()
    cleanup.callback(server.shutdown)
    return f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", paths


def test_a_supervisor_sees_the_map_the_report_and_an_incident(start_daemon, spawn_strutctl, cleanup, tmp_path):
    tile_url, tile_paths = serve_tiles(cleanup)
    daemon = start_daemon(SITE_PROFILES | {"identity": [token_identity("dispatch", TOKEN, send=["*"], read=["*"])],
                                           "web": {"tile_url": tile_url, "tile_credit": "<b>Survey</b>"}})
    page = Page(cleanup.enter_context(open_browser(tmp_path)))
    page.driver.get(f"http://dispatch:{TOKEN}@{daemon.web_address}/#view=map")
    page.wait_for("#map-note", "No road has been surveyed")
    replay_run(daemon, "cone4", "shift", token=TOKEN)
    replay_run(daemon, "tandem6", "shift", HOSTILE_ID, TOKEN)
    replay_run(daemon, "haul4", "switchback", "speeder", TOKEN)

    # The map: roads in colour, the work list, and trucks.
    wait_until(lambda: len(page.texts("#spot-rows [data-kind=bump]")) >= 4, "the potholes")
    page.wait_for("#spot-rows [data-kind=rough]", "Rough for")
    wait_until(lambda: page.has_road_of(0x2f, 0x8f, 0x92) and page.has_road_of(0xff, 0x62, 0x59), "good and bad road")
    Select(page.driver.find_element(By.ID, "measure")).select_by_visible_text("Speed")
    wait_until(lambda: not page.has_road_of(0xff, 0x62, 0x59), "other colours")
    page.wait_for("#map-legend", "km/h")
    page.click("#spot-rows [data-kind=bump]")
    page.wait_for(".leaflet-popup-content", "Pothole")
    wait_until(lambda: any(path.startswith("/18/") for path in tile_paths), "the mine's tiles")
    page.wait_for("#map-credit", "<b>Survey</b>")
    hauler = spawn_strutctl("simulate", "--server", daemon.address, "--profile", "haul4", "--vehicle", "hauler",
                            "--scenario", "mine", env={"STRUTD_TOKEN": TOKEN})
    page.click("#map .truck[href$=hauler]")
    page.wait_for("[data-view=live] #truck-id", "hauler")
    hauler.kill()

    # The report, for a preset period, an empty one and a wrong one.
    page.click("#report-tab")
    page.wait_for(".report h2", "shift, ")
    page.click("#periods [href$='days=7']")
    page.wait_for(".report h2", "Haulage report")
    page.wait_for(".report dl", "2 cycles, 2 trucks")
    page.wait_for(".report .trucks bdi", HOSTILE_ID)
    assert page.texts(".report .tyres td") and page.texts(".report rect")
    assert not page.texts(".report img") and page.driver.title != "taken"
    saved = page.driver.execute_async_script(
        "fetch(document.querySelector('[data-file=trucks]').href).then((file) => file.text()).then(arguments[0])")
    assert saved.startswith("start,end,vehicle_id") and ",cone4," in saved
    page.driver.execute_script("location.hash = 'view=report&from=2020-01-02T00:00&to=2020-01-01T00:00'")
    page.wait_for("#report-note", "must end after it starts")
    page.driver.execute_script("location.hash = 'view=report&from=2020-01-01T00:00&to=2020-01-02T00:00'")
    page.wait_for(".report", "No cycle ended")

    # An event plays back, and can be stopped at the warning.
    page.click("#live-tab")
    page.click("#fleet-records a.play")
    page.wait_for("[data-view=incidents] #truck-id", "speeder")
    moment = page.texts("#player-time")
    wait_until(lambda: page.texts("#player-time") != moment, "it to play")
    page.click("#incident-event-rows [data-tone=warning] button")
    page.wait_for("#banner[data-tone=warning]", "Rollover warning")
    assert abs(float(page.texts("#player-time")[0].removesuffix(" s"))) <= 0.3 and page.has_load_curves()
    page.wait_for("#incident-rows [aria-current]", "speeder")

    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                {"width": 390, "height": 844, "deviceScaleFactor": 1, "mobile": False})
    for address, content in (("view=report&days=7", ".trucks"), ("view=map", ".pin"), ("view=incidents", "#truck")):
        page.driver.execute_script("location.hash = arguments[0]", address)
        wait_until(lambda: page.shows(content), f"{content} to show")
        wait_until(page.fits_its_width, f"{address} to fit a phone")
    assert not page.errors()
