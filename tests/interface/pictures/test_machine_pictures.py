"""Pictures of budgets, least weights, seconds and sliding windows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver.support.wait import WebDriverWait

import mlcseg
from cases import SMALL_MAP
from mlcseg import Collimator, SlidingWindow
from timed_plans import UNSORTED_DELIVERY


def window(a=SMALL_MAP):
    return mlcseg.solve(SlidingWindow(a, Collimator(collision=True), 4, 3))


@pytest.mark.slow
def test_the_drawn_trajectories_are_as_long_as_each_bixel_is_open():
    result = window()
    times = np.linspace(0, result.objective, 2000)
    for axes, row in zip(mlcseg.plot(result, "trajectories").axes, SMALL_MAP, strict=True):
        opening = axes.patches[0].get_path()
        points = (np.column_stack([times, 0 * times + j + 0.3]) for j in range(len(row)))
        shares = np.array([opening.contains_points(line).mean() for line in points])
        assert 4 * result.objective * shares == pytest.approx(row, abs=0.02)


def test_the_timeline_has_the_beam_the_moves_and_the_rest_of_each_pause():
    [axes] = mlcseg.plot(UNSORTED_DELIVERY, "timeline").axes
    lanes = [
        [tuple(bar.get_extents().intervalx) for bar in lane.get_paths()]
        for lane in axes.collections
    ]
    assert lanes == [[(0, 0.25), (1.25, 2), (3, 3.5)], [(0.25, 1.25), (2, 2.5)], [(2.5, 3)]]


def test_weights_are_drawn_in_their_order_against_the_least_weight():
    problem = mlcseg.MinBeamOnTime(UNSORTED_DELIVERY.problem.a, Collimator(min_weight=0.8))
    [axes] = mlcseg.plot(replace(UNSORTED_DELIVERY, problem=problem), "weights").axes
    assert list(axes.patches[0].get_data().values) == [1, 3, 2]
    assert list(axes.lines[0].get_ydata()) == [0.8, 0.8]


@pytest.mark.parametrize("extra", [0, 2])
def test_a_budget_curve_shows_its_objective_only_if_that_is_not_the_change(extra):
    change = pd.Series([0, None, 9])
    columns = {"max_segments": [3, 1, 2], "change": change, "objective": change + extra}
    [axes] = mlcseg.plot(pd.DataFrame(columns | {"bound": [0, None, 4]})).axes
    drawn = {line.get_label(): list(line.get_ydata()[1:]) for line in axes.lines}
    assert drawn == {"change": [9, 0], "bound": [4, 0]} | ({"objective": [11, 2]} if extra else {})


@pytest.mark.slow
@pytest.mark.parametrize("a", [SMALL_MAP, 0 * SMALL_MAP], ids=["dose", "none"])
@pytest.mark.filterwarnings("ignore:.*to animate")
def test_every_picture_of_a_sliding_window_is_written(a, tmp_path):
    for kind in ("overview", "map", "comparison", "apertures", "trajectories", "convergence"):
        assert Image.open(*mlcseg.save(window(a), tmp_path / "a.png", picture=kind)).format == "PNG"
    assert Image.open(*mlcseg.save(window(a), tmp_path / "a.gif")).n_frames == (
        60 if a.any() else 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_overview_adds_the_timeline_and_the_weights_where_they_apply(count, tmp_path):
    plan = mlcseg.Plan([2] * count, *np.tile([[[0]], [[1]]], (1, count, 1)))
    problem = mlcseg.MinDeliveryTime([[2 * count]], Collimator(min_weight=2), 4, 3)
    figure = mlcseg.plot(replace(UNSORTED_DELIVERY, problem=problem, plan=plan))
    figure.savefig(tmp_path / "a.png")
    assert {"seconds", "segment"} <= {axes.get_xlabel() for axes in figure.axes}


@pytest.mark.slow
@pytest.mark.program("chromium", "chromedriver")
def test_the_page_plays_a_sliding_window_until_the_map_is_delivered(tmp_path, browser):
    result = window()
    browser.get(mlcseg.save(result, tmp_path / "plan.html")[0].as_uri())

    def pixels(name):
        return browser.execute_script(f"return document.getElementById('{name}').toDataURL()")

    closed = pixels("aperture")
    assert pixels("dose") != pixels("target")
    (button := browser.find_element("id", "play")).click()
    WebDriverWait(browser, 60).until(lambda _: button.text == "Play")
    assert (
        browser.find_element("id", "step").text
        == f"{result.objective:g} s of {result.objective:g} s"
    )
    assert pixels("dose") == pixels("target")
    assert pixels("aperture") != closed
    assert browser.get_log("browser") == []
