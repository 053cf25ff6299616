"""Figures, animations and pages."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM as PROBLEMS
from cases import MARKUP, SMALL_MAP
from mlcseg import Collimator, MinBeamOnTime


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_overview_shows_target_delivery_and_every_segment(name):
    result = mlcseg.solve(PROBLEMS[name], time_limit=0.5)
    panels = {axes.get_title(): axes for axes in mlcseg.plot(result).axes}
    assert np.allclose(panels["target"].images[0].get_array(), result.problem.a)
    assert np.allclose(panels["delivered"].images[0].get_array(), result.delivered)
    assert sum("weight" in title for title in panels) == (name != "vector") * len(result.plan)


@pytest.mark.parametrize("rules", [{}, {"rotation": True}, {"dual_layer": True}])
def test_the_drawn_leaves_deliver_the_map(rules):
    result = mlcseg.solve(MinBeamOnTime(SMALL_MAP, Collimator(**rules)), time_limit=0.5)
    dose = np.zeros(SMALL_MAP.shape)
    for axes in mlcseg.plot(result, "apertures").axes:
        leaves = [path for layer in axes.collections for path in layer.get_paths()]
        for i, j in np.ndindex(dose.shape):
            if not any(leaf.contains_point((j + 0.5, i + 0.5)) for leaf in leaves):
                dose[i, j] += float(axes.get_title().split()[-1])
    assert (dose == SMALL_MAP).all()
    assert len(mlcseg.plot(result, "trajectories").axes) >= len(SMALL_MAP)


def test_the_title_says_which_problem_the_status_refers_to():
    figure = mlcseg.plot(mlcseg.solve(MinBeamOnTime([[3, 3]])), "weights", title="AP")
    assert figure.get_suptitle() == "AP: beam-on time 3, 1 segment; MinBeamOnTime: optimal"


def test_curves_are_drawn_from_their_tables():
    for curve in (mlcseg.segment_curve(SMALL_MAP), mlcseg.tolerance_curve(SMALL_MAP)):
        drawn = mlcseg.plot(curve).axes[0].lines[0].get_ydata()
        assert list(drawn) == sorted(curve.beam_on_time, reverse=True)


def test_each_extension_gets_its_format(command):
    Path("two.csv").rename("$^$.csv")  # no formula for Matplotlib
    outputs = "--out a.png --out a.SVG --out a.pdf --out a.gif"
    assert command(f"solve $^$.csv --collision {outputs}").status == 0
    assert Image.open("a.png").format == "PNG"
    assert Image.open("a.gif").n_frames == 2
    assert "<svg" in Path("a.SVG").read_text(encoding="utf-8")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_several_maps_get_a_picture_each(command):
    command("solve two.csv --sample tg119_10mm_g000 --out a.png --picture map")
    assert {path.name for path in Path().glob("*.png")} == {"a_two.png", "a_tg119_10mm_g000.png"}


def test_jupyter_shows_a_table_and_a_figure():
    result = mlcseg.solve(MinBeamOnTime(SMALL_MAP))
    assert ">optimal</td>" in result._repr_html_()
    assert "proved that no plan has a smaller objective" in result._repr_html_()
    assert mlcseg.plot(SMALL_MAP)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.program("chromium", "chromedriver")
def test_the_page_slides_through_the_segments(tmp_path, browser):
    names = ["plain", MARKUP]
    results = [
        mlcseg.solve(MinBeamOnTime(SMALL_MAP, Collimator(rotation=turns)))
        for turns in (False, True)
    ]
    maps = [mlcseg.FluenceMap(name, SMALL_MAP) for name in names]
    browser.get(mlcseg.save(results, tmp_path / "plan.html", maps)[0].as_uri())

    def pixels(name):
        return browser.execute_script(
            "return document.getElementById(arguments[0]).toDataURL()", name
        )

    chooser = Select(browser.find_element("id", "map"))
    assert [option.text for option in chooser.options] == names
    for number, result in enumerate(results):
        chooser.select_by_index(number)
        assert pixels("dose") != pixels("target")
        browser.find_element("id", "slider").send_keys(Keys.END)
        assert browser.find_element("id", "step").text.startswith(f"Segment {len(result.plan)} of")
        assert pixels("dose") == pixels("target")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
