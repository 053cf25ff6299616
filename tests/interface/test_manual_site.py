"""The manual builds strictly, works offline, and fits a wide and a narrow window."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from selenium.webdriver.support.wait import WebDriverWait

ROOT = Path(__file__).parents[2]
FAULTS = """
const faults = [];
const report = (fault, element) => faults.push(`${fault}: ${element.textContent.slice(0, 70)}`);
const article = document.querySelector("article");
const page = article.getBoundingClientRect();
for (const element of article.querySelectorAll("table, math, mi, mn, mo, mtext, code, img")) {
  const box = element.getBoundingClientRect();
  const room = element.matches("code") ? {left: 0, right: innerWidth} : page;
  if (box.width && (box.left < room.left - 1 || box.right > room.right + 1))
    report("outside the page", element.closest("math") ?? element);
  if (element.matches("math:not(thead *)") && !box.height) report("invisible", element);
}
for (const element of [article, ...article.querySelectorAll("div, pre, code, table")])
  if (getComputedStyle(element).overflowX !== "visible")
    if (element.scrollWidth > element.clientWidth + 1) report("cut off", element);
for (const image of article.querySelectorAll("img"))
  if (!image.naturalWidth) faults.push(`missing: ${image.src}`);
if (article.querySelector("math") && ![...document.fonts].some(x => x.status === "loaded"))
  faults.push("the font for formulas is missing");
for (const link of document.querySelectorAll(".md-nav__link"))
  if (link.textContent.includes("\\\\(")) report("a formula in a heading", link);
for (const element of document.querySelectorAll("[src], link[href]"))
  if (!(element.src || element.href).startsWith("file:")) faults.push(element.outerHTML);
if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
return [...new Set(faults)];
"""
WIDE_MODEL = r"""Minimise $T$.

    ```math
    \begin{aligned}
    \min\quad & T \\
    \text{s.t.}\quad & \sum_k u_k S^k_{ij} = a_{ij} + b_{ij}
      && \text{for each row } i \text{ and each column } j \\
    & u_k \le T && \text{for each } k
    \end{aligned}
    ```
    """
pytestmark = pytest.mark.slow
in_a_browser = pytest.mark.program("chromium", "chromedriver")


def build(configuration, site):
    return subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", configuration, "-d", site],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
    )


def build_page(text, folder):
    """Build a site of one page with the manual's settings, into ``folder / "site"``."""
    shutil.copytree(ROOT / "docs" / "theme", folder / "docs" / "theme")
    (folder / "docs" / "index.md").write_text(text, "utf-8")
    settings = f"INHERIT: {ROOT / 'mkdocs.yml'}\nnav: [index.md]\n"
    (folder / "mkdocs.yml").write_text(settings, "utf-8")
    return build(folder / "mkdocs.yml", folder / "site")


def faults_of(browser, page, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.as_uri())
    browser.execute_async_script("document.fonts.ready.then(() => setTimeout(arguments[0]))")
    errors = [line["message"] for line in browser.get_log("browser") if line["level"] == "SEVERE"]
    return browser.execute_script(FAULTS) + errors


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT / "mkdocs.yml", folder)
    assert built.returncode == 0, built.stderr
    return folder


@in_a_browser
@pytest.mark.parametrize("width", [1280, 375])
def test_every_page_shows_whole_and_loads_nothing_from_other_hosts(site, browser, width):
    pages = [site / f"{page.stem}.html" for page in sorted((ROOT / "docs").glob("*.md"))]
    faults = {page.name: faults_of(browser, page, width) for page in pages}
    assert {name: some for name, some in faults.items() if some} == {}


@in_a_browser
def test_search_works_without_a_server(site, browser):
    assert faults_of(browser, site / "index.html", 1280) == []
    browser.find_element("name", "query").send_keys("bixel")
    WebDriverWait(browser, 60).until(
        lambda _: browser.find_elements("css selector", ".md-search-result a[href*='glossary']")
    )


@in_a_browser
def test_formulas_are_typeset_and_one_that_is_cut_off_is_noticed(browser, tmp_path):
    long_sum = " + ".join(["x"] * 60)
    built = build_page(f"Let $a \\lt b$, not `$c$`.\n\n```math\n{long_sum}\n```\n", tmp_path)
    assert built.returncode == 0, built.stderr
    page = tmp_path / "site" / "index.html"
    assert re.findall(r"<math[^>]*><mi>(\w)", page.read_text("utf-8")) == ["a", "x"]
    assert any(fault.startswith("outside the page: x+x") for fault in faults_of(browser, page, 375))


@in_a_browser
def test_a_wide_model_in_a_docstring_is_folded_to_fit(browser, tmp_path):
    (tmp_path / "mine.py").write_text(f'def fit():\n    r"""{WIDE_MODEL}"""\n', "utf-8")
    built = build_page("::: mine.fit\n", tmp_path)
    assert built.returncode == 0, built.stderr
    for width, is_folded in ((1280, False), (375, True)):
        assert faults_of(browser, tmp_path / "site" / "index.html", width) == []
        assert len(browser.find_elements("tag name", "math")) == 2
        assert bool(browser.find_elements("class name", "folded")) == is_folded


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (r"So $\alfa$.", r"cannot typeset \alfa"),
        ("```math\n\\frac{1\n```", r"cannot typeset \frac{1"),
        ("So $ x $.", "a dollar sign opens no formula"),
    ],
)
def test_a_bad_formula_fails_the_strict_build(text, complaint, tmp_path):
    built = build_page(text, tmp_path)
    assert built.returncode != 0
    assert f"index.md: {complaint}" in built.stderr
