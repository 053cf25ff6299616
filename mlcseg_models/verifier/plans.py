"""Check a plan against its target and rules, in time linear in the plan and the map."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Combination, Plan
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.problems.closest_matrix import ClosestMatrix, budget_of
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_models.verifier.critical_path import least_beam_on_time
from mlcseg_models.verifier.rules import NOWHERE, verify_segments

_verify_window = Deferred("mlcseg_models.verifier.moving_leaves", "verify_window")


def verify(problem: Problem, plan: Plan) -> None:
    """Raise ``PlanError`` unless the plan obeys the rules and delivers what the problem allows."""
    if isinstance(problem, SlidingWindow):
        _verify_window(problem, plan)
        return
    if isinstance(plan, Trajectories):
        raise PlanError(f"the plan is a sliding window, but {type(problem).__name__} has segments")
    if (k := _bad_weight(plan.weights)) >= 0:
        raise PlanError(f"segment {k} has weight {plan.weights[k]}, outside 1 to {MAX_ENTRY:,}")
    lower, upper = problem.dose_bounds()
    if plan.scale != 1 and problem.weight_scale % plan.scale:
        raise PlanError(f"weights in steps of 1/{plan.scale} are finer than the problem allows")
    if isinstance(problem, ClosestVector):
        count = problem.generators.shape[0]
        if not isinstance(plan, Combination) or len(plan.coefficients) != count:
            raise PlanError(f"the plan must be a Combination of {count} coefficients")
    else:
        verify_segments(problem, plan)
    if isinstance(problem, ClosestVector) or plan.top is not None:
        dose = problem.delivered_by(plan)
        wrong = np.argwhere((dose < lower) | (dose > upper))
        place = tuple(wrong[0].tolist()) if len(wrong) else NOWHERE
    else:
        place = _wrong_dose(lower, upper, plan.weights, plan.left, plan.right)
    if place != NOWHERE:
        allowed = "" if lower is upper else f", which allows {lower[place]} to {upper[place]}"
        raise PlanError(
            f"bixel {place} receives {problem.delivered_by(plan)[place]} "
            f"but its target is {problem.a[place]}{allowed}"
        )
    if isinstance(problem, ClosestMatrix) and problem.segments is not None:
        listed = set(_shapes(problem.segments))
        for k, shape in enumerate(_shapes(plan)):
            if shape not in listed:
                raise PlanError(f"segment {k} is not among the listed segments")
    if (budget := budget_of(problem)) is not None and len(plan) > budget:
        raise PlanError(f"the plan has {len(plan)} segments, more than max_segments={budget}")
    least = least_beam_on_time(problem) if problem.beam_on_time_first and lower is upper else None
    if least is not None and plan.beam_on_time != least:
        raise PlanError(f"the beam-on time is {plan.beam_on_time}, but {least} is possible")


def _shapes(plan: Plan) -> list[bytes]:
    """Return a key for what each segment exposes, which ignores where its closed rows meet."""
    is_open = plan.left < plan.right
    return [leaves.tobytes() for leaves in np.hstack([plan.left * is_open, plan.right * is_open])]


@kernel
def _bad_weight(weights: Vector) -> int:
    """Return the first segment whose weight is out of range, or −1."""
    for k in range(len(weights)):
        if not 1 <= weights[k] <= MAX_ENTRY:
            return k
    return -1


@kernel
def _wrong_dose(
    lower: Matrix, upper: Matrix, weights: Vector, left: Positions, right: Positions
) -> tuple[int, int]:
    """Return the first bixel whose dose is out of bounds, or ``NOWHERE``."""
    rows, columns = lower.shape
    steps = np.zeros((rows, columns + 1), np.int64)
    for k in range(len(weights)):
        for i in range(rows):
            steps[i, left[k, i]] += weights[k]
            steps[i, right[k, i]] -= weights[k]
    for i in range(rows):
        dose = 0
        for j in range(columns):
            dose += steps[i, j]
            if not lower[i, j] <= dose <= upper[i, j]:
                return i, j
    return NOWHERE
