"""The command, run in this process, and a browser."""

import os
import shutil
from types import SimpleNamespace

import pytest
from selenium import webdriver

from mlcseg import cli


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder that holds ``two.csv``."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("1,0,0\n0,0,1\n")

    def run(line, *more):
        status = cli.run([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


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
