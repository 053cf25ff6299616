"""A browser."""

import os
import shutil

import pytest
from selenium import webdriver


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in ("headless", "no-first-run", "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    for part in ("gpu", "quic", "background-networking", "component-update", "sync"):
        options.add_argument(f"--disable-{part}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as root it does not start otherwise
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
