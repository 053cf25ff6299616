"""Check a plan against its target and rules, in time linear in the plan and the map."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Combination, Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import mix_is_defined
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import keeps_beam_on_time
from mlcseg_models.verifier.critical_path import least_beam_on_time
from mlcseg_models.verifier.field_size import verify_field_size

# Each kernel returns the first place that breaks its rule, or this.
_NOWHERE = (-1, -1)
_KNOWN_RULES = frozenset(Collimator.__dataclass_fields__)


def verify(problem: Problem, plan: Plan) -> None:
    """Raise ``PlanError`` unless the plan obeys the rules and delivers what the problem allows."""
    if (k := _bad_weight(plan.weights)) >= 0:
        raise PlanError(f"segment {k} has weight {plan.weights[k]}, outside 1 to {MAX_ENTRY:,}")
    lower, upper = problem.dose_bounds()
    if plan.scale != 1 and getattr(problem, "scale", 1) % plan.scale:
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
        place = tuple(wrong[0].tolist()) if len(wrong) else _NOWHERE
    else:
        place = _wrong_dose(lower, upper, plan.weights, plan.left, plan.right)
    if place != _NOWHERE:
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
    least = least_beam_on_time(problem) if keeps_beam_on_time(problem) else None
    if least is not None and plan.beam_on_time != least:
        raise PlanError(f"the beam-on time is {plan.beam_on_time}, but {least} is possible")


def verify_segments(problem: Problem, plan: Plan) -> None:
    """Check the leaves against the collimator's rules."""
    a, collimator, left, right = problem.a, problem.collimator, plan.left, plan.right
    if not collimator.rules <= _KNOWN_RULES:
        raise PlanError(f"the verifier cannot check {min(collimator.rules - _KNOWN_RULES)}")
    if left.shape[1] != len(a):
        raise PlanError(f"the plan has {left.shape[1]} rows but the target has {len(a)}")
    columns = a.shape[1]
    if (place := _out_of_range(left, right, columns, 0, 1, columns)) != _NOWHERE:
        raise _broken(f"0 <= left <= right <= {columns}", plan, *place)
    if not mix_is_defined(collimator):
        raise PlanError("rotation, and dual_layer, go only alone or with collision")
    if plan.top is not None:
        _verify_second_layer(plan, collimator, columns)
    if collimator.collision and (place := _collision(left, right)) != _NOWHERE:
        raise _broken("collision", plan, *place, neighbour=True)
    if (distance := collimator.max_leaf_distance) is not None:
        for bank in (left, right):
            if (place := _too_far_apart(bank, distance)) != _NOWHERE:
                raise _broken(f"max_leaf_distance={distance}", plan, *place)
    if collimator.tongue_and_groove and (place := _underdose(a, left, right)) != _NOWHERE:
        raise _broken("tongue_and_groove", plan, *place, neighbour=True)
    if collimator.one_way and (place := _moves_left(left, right)) != _NOWHERE:
        raise _broken("one_way", plan, *place)
    if (width := collimator.min_opening) is not None and (
        place := _out_of_range(left, right, columns, 0, width, columns)
    ) != _NOWHERE:
        raise _broken(f"min_opening={width}", plan, *place)
    if (travel := collimator.overtravel) is not None and (
        place := _out_of_range(left, right, travel[0], travel[1], 1, columns)
    ) != _NOWHERE:
        raise _broken(f"overtravel={travel}", plan, *place)
    if collimator.min_field or collimator.connected:
        verify_field_size(plan, columns, collimator)


def _verify_second_layer(plan: Plan, collimator: Collimator, columns: int) -> None:
    top, bottom, rows = plan.top, plan.bottom, plan.left.shape[1]
    if not (collimator.rotation or collimator.dual_layer):
        raise PlanError("the plan has top and bottom leaves, which need rotation or dual_layer")
    if top is None or bottom is None or top.shape[1] != columns:
        raise PlanError(f"the plan needs top and bottom leaves for {columns} columns")
    if (place := _out_of_range(top, bottom, rows, 0, 1, rows)) != _NOWHERE:
        raise PlanError(
            f"segment {place[0]} breaks 0 <= top <= bottom <= {rows} in column {place[1]}"
        )
    if collimator.collision and (place := _collision(top, bottom)) != _NOWHERE:
        raise PlanError(
            f"segment {place[0]} breaks collision in columns {place[1]} and {place[1] + 1}"
        )
    blocks = (plan.right - plan.left < columns).any(axis=1), (bottom - top < rows).any(axis=1)
    if collimator.rotation and (both := np.flatnonzero(blocks[0] & blocks[1])).size:
        raise PlanError(f"segment {both[0]} breaks rotation: it needs leaves in both directions")


def _shapes(plan: Plan) -> list[bytes]:
    """What each segment exposes, wherever its closed rows meet."""
    is_open = plan.left < plan.right
    return [leaves.tobytes() for leaves in np.hstack([plan.left * is_open, plan.right * is_open])]


def _broken(rule: str, plan: Plan, k: int, i: int, *, neighbour: bool = False) -> PlanError:
    rows = " and ".join(
        f"row {row} has its leaves at {plan.left[k, row]} and {plan.right[k, row]}"
        for row in range(i, i + 1 + neighbour)
    )
    return PlanError(f"segment {k} breaks {rule}: {rows}")


@kernel
def _bad_weight(weights: Vector) -> int:
    for k in range(len(weights)):
        if not 1 <= weights[k] <= MAX_ENTRY:
            return k
    return -1


@kernel
def _out_of_range(
    left: Positions, right: Positions, max_left: int, min_right: int, min_width: int, columns: int
) -> tuple[int, int]:
    for k in range(left.shape[0]):
        for i in range(left.shape[1]):
            width = right[k, i] - left[k, i]
            if not (0 <= left[k, i] <= max_left and min_right <= right[k, i] <= columns):
                return k, i
            if width != 0 and width < min_width:
                return k, i
    return _NOWHERE


@kernel
def _wrong_dose(
    lower: Matrix, upper: Matrix, weights: Vector, left: Positions, right: Positions
) -> tuple[int, int]:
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
    return _NOWHERE


@kernel
def _collision(left: Positions, right: Positions) -> tuple[int, int]:
    for k in range(left.shape[0]):
        for i in range(left.shape[1] - 1):
            if left[k, i] > right[k, i + 1] or left[k, i + 1] > right[k, i]:
                return k, i
    return _NOWHERE


@kernel
def _too_far_apart(bank: Positions, distance: int) -> tuple[int, int]:
    for k in range(bank.shape[0]):
        lowest = highest = bank[k, 0]
        for i in range(bank.shape[1]):
            lowest, highest = min(lowest, bank[k, i]), max(highest, bank[k, i])
            if highest - lowest > distance:
                return k, i
    return _NOWHERE


@kernel
def _moves_left(left: Positions, right: Positions) -> tuple[int, int]:
    for k in range(1, left.shape[0]):
        for i in range(left.shape[1]):
            if left[k, i] < left[k - 1, i] or right[k, i] < right[k - 1, i]:
                return k, i
    return _NOWHERE


@kernel
def _underdose(a: Matrix, left: Positions, right: Positions) -> tuple[int, int]:
    rows, columns = a.shape
    # tied[i, side, j]: the first column from j on where row i + side may not be open alone.
    tied = np.empty((rows - 1, 2, columns + 1), np.int16)
    for i in range(rows - 1):
        for side in range(2):
            tied[i, side, columns] = columns
            for j in range(columns - 1, -1, -1):
                needs_other = a[i + side, j] <= a[i + 1 - side, j]
                tied[i, side, j] = j if needs_other else tied[i, side, j + 1]
    for k in range(left.shape[0]):
        for i in range(rows - 1):
            for side in range(2):
                own, other = i + side, i + 1 - side
                j = tied[i, side, left[k, own]]
                if left[k, other] <= j < right[k, other]:
                    j = tied[i, side, right[k, other]]
                if j < right[k, own]:
                    return k, i
    return _NOWHERE
