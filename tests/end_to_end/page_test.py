"""The live page in headless Chromium. A browser is costly to start, so one visit covers it all."""
import signal

from selenium.webdriver.common.by import By

from support.browser import open_browser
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
        return float(self.driver.find_element(By.CSS_SELECTOR, selector).value_of_css_property("opacity")) < 1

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
    page.driver.find_element(By.CLASS_NAME, "row").click()
    page.wait_for("#truck-id", HOSTILE_ID)
    page.wait_for("#flags", "1L: Sensor gives no reading")
    page.wait_for("#truck-records", "Dead sensor at 1L")
    page.wait_for("#fleet-records a", HOSTILE_ID)
    assert not page.texts("#layout img") and page.driver.title != "taken"
    # Script errors and breaches of the content policy; a slow machine may time a request out.
    assert not [line for line in page.driver.get_log("browser") if line["source"] != "network"]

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
