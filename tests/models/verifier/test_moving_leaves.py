"""The verifier of sliding windows, on plans that no solver made."""

import numpy as np
import pytest

import mlcseg
from mlcseg import Collimator, InputError, PlanError, SlidingWindow, Trajectories


def plan_of(*rows):
    """Each row is the (time, position) pairs of its left leaf and those of its right leaf."""
    times = sorted({time for row in rows for leaf in row for time, _ in leaf})
    left, right = (
        np.array([np.interp(times, *np.transpose(row[side])) for row in rows]).T for side in (0, 1)
    )
    return Trajectories(times, left, right, dose_rate=1)


def window(opens, dose, place=0):
    """A row that gives one bixel its dose, from the time ``opens``, at full speed."""
    return [[(0, place), (t, place), (t + 1, place + 1)] for t in (opens + dose, opens)]


def verify(a, plan, **rules):
    mlcseg.verify(SlidingWindow(a, Collimator(**rules), dose_rate=1, leaf_speed=1), plan)


def test_leaves_may_be_slow_and_may_wait_inside_a_bixel():
    right = [(0, 0), (2, 0.5), (3, 0.5), (3.5, 1), (6, 2)]
    plan = plan_of(([(0, 0), *((time + 2, x) for time, x in right)], right))
    verify([[2, 2]], plan)
    assert plan.delivered(2).tolist() == [[2, 2]]


BREACHES = {
    "receives 2 but its target is 1": plan_of(window(0, 2)),
    r"bixel \(0, 0\) receives 0.5": plan_of(([(0, 0), (0.5, 0), (2.5, 1)], [(0, 0), (1, 1)])),
    "receives -1": plan_of(window(1, -1)),
    "faster than leaf_speed": plan_of(([(0, 0), (1, 0), (1.9, 1)], [(0, 0), (0.9, 1)])),
    "right leaf of row 0 moves left": plan_of(([(0, 0)], [(0, 0), (1, 1), (2, 0)])),
    "start and end closed.* at 0 s": plan_of(([(0, 0), (1, 1)], [(0, 1)])),
    "start and end closed.* at 1 s": plan_of(([(0, 0)], [(0, 0), (1, 1)])),
    "outside 0 to 1": plan_of(([(0, 0), (1, 0), (3, 2)], [(0, 0), (2, 2)])),
    "must start at 0": Trajectories([1, 2, 3], [[0], [0], [1]], [[0], [1], [1]], 1),
    "never fall": Trajectories([0, 2, 1], [[0], [0], [1]], [[0], [1], [1]], 1),
    "is faster": Trajectories([0, 0, 1, 1], [[0], [0], [0], [1]], [[0], [1], [1], [1]], 1),
    "dose_rate is 2": Trajectories([0, 1, 2], [[0], [0], [1]], [[0], [1], [1]], 2),
    "has 2 rows": plan_of(window(0, 1), window(0, 1)),
    "too long to check": plan_of(window(1e15, 2)),
    "needs Trajectories": mlcseg.Plan([1], [[0]], [[1]]),
}


@pytest.mark.parametrize("message", BREACHES)
def test_a_wrong_plan_is_named(message):
    with pytest.raises(PlanError, match=message):
        verify([[1]], BREACHES[message])


def test_a_dose_that_is_wrong_only_inside_a_bixel_is_found():
    right = [(0, 0), (4, 1)]
    left = [(0, 0), (1, 0), (1.8, 0.2), (2.1, 0.25), (2.2, 0.3), (5, 1)]
    plan = plan_of((left, right))
    assert plan.delivered(1) == pytest.approx(1)
    with pytest.raises(PlanError, match=r"receives 1\.1"):
        verify([[1]], plan)


@pytest.mark.parametrize(
    ("rule", "a", "rows", "message"),
    [
        ("collision", [[1], [1]], (window(0, 1), window(1.5, 1)), "left leaf of row 0 passes"),
        ("collision", [[1], [1]], (window(1.5, 1), window(0, 1)), "left leaf of row 1 passes"),
        ("collision", [[1, 0], [0, 1]], (window(0, 1), window(0, 1, 1)), "different places"),
        ("tongue_and_groove", [[1], [1]], (window(0, 1), window(0.1, 1)), "is open while"),
        ("tongue_and_groove", [[2], [1]], (window(0, 2), window(1.1, 1)), r"\(1, 0\) is open"),
        ("tongue_and_groove", [[2], [1]], (window(0.1, 2), window(0, 1)), r"\(1, 0\) is open"),
        ("tongue_and_groove", [[1], [2]], (window(1.1, 1), window(0, 2)), r"\(0, 0\) is open"),
        ("tongue_and_groove", [[1], [2]], (window(0, 1), window(0.1, 2)), r"\(0, 0\) is open"),
    ],
)
def test_a_rule_is_checked_only_if_it_is_in_force(rule, a, rows, message):
    verify(a, plan_of(*rows))
    with pytest.raises(PlanError, match=f"breaks {rule}.*{message}"):
        verify(a, plan_of(*rows), **{rule: True})


def test_leaves_may_touch_and_exposures_may_end_together():
    verify([[1], [1]], plan_of(window(0, 1), window(1, 1)), collision=True)
    verify([[2], [1]], plan_of(window(0, 2), window(1, 1)), tongue_and_groove=True)


@pytest.mark.parametrize(("speed", "message"), [(1 + 1e-6, "is faster"), (-1e-6, "moves left")])
def test_small_errors_at_many_control_points_add_up(speed, message):
    times = np.linspace(0, 1, 10_001)
    closed = 0.5 + speed * times[:, np.newaxis]
    with pytest.raises(PlanError, match=message):
        verify([[0, 0]], Trajectories(times, closed, closed, 1))


def test_a_sliding_window_is_no_plan_of_segments():
    with pytest.raises(PlanError, match="MinBeamOnTime has segments"):
        mlcseg.verify(mlcseg.MinBeamOnTime([[0]]), plan_of(window(0, 1)))


@pytest.mark.parametrize(
    ("times", "left", "message"),
    [
        ([0, 1], [[0]], "2 times"),
        ([0, 1], [[0], [0, 1]], "differ in the length of left"),
        ([0, np.nan], [[0], [0]], "finite numbers"),
        ([0, 1], [["0"], ["0"]], "finite numbers"),
    ],
)
def test_malformed_control_points_are_refused(times, left, message):
    with pytest.raises(InputError, match=message):
        Trajectories(times, left, left, 1)
