"""Headless Chromium, kept off the network."""
import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service


def _on_path(program: str) -> str:
    path = shutil.which(program)
    assert path, f"{program} is not on PATH"
    return path


@contextlib.contextmanager
def open_browser(folder: Path, width: int = 1440, height: int = 900) -> Iterator[Any]:
    """Yields a WebDriver whose get_log("browser") holds the console."""
    options: Any = webdriver.ChromeOptions()
    options.binary_location = _on_path("chromium")
    options.ignore_local_proxy_environment_variables()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "disable-dev-shm-usage", "no-proxy-server",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 f"user-data-dir={folder / 'chromium'}", f"window-size={width},{height}"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    driver = webdriver.Chrome(service=Service(_on_path("chromedriver")), options=options)
    try:
        yield driver
    finally:
        driver.quit()
