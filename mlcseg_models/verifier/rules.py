"""Check the leaves of a plan against each rule. A rule without a check here is refused."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule import name_of, obeys
from mlcseg_models.machine.rule_sets import has_two_directions, mix_is_defined
from mlcseg_models.problems.problem import Problem
from mlcseg_models.verifier.field_size import verify_field_size

# Each kernel returns the first (segment, row) that breaks its rule, or this.
NOWHERE = (-1, -1)
_Check = Callable[[Plan, Collimator, Matrix], None]


def verify_segments(problem: Problem, plan: Plan) -> None:
    """Check the leaves against the collimator's rules."""
    collimator, (rows, columns) = problem.collimator, problem.a.shape
    checks, unchecked = _checks_for(collimator.rules)
    if unchecked and (unknown := unchecked.difference(map(name_of, collimator.custom))):
        raise PlanError(f"the verifier cannot check {min(unknown)}")
    if plan.left.shape[1] != rows:
        raise PlanError(f"the plan has {plan.left.shape[1]} rows but the target has {rows}")
    if (place := _out_of_range(plan.left, plan.right, columns, 0, 1, columns)) != NOWHERE:
        raise _broken(f"0 <= left <= right <= {columns}", plan, *place)
    if not mix_is_defined(collimator):
        raise PlanError("rotation, or dual_layer, goes only with collision and min_weight")
    if plan.top is not None and not has_two_directions(collimator):
        raise PlanError("the plan has top and bottom leaves, which need rotation or dual_layer")
    for check in checks:
        check(plan, collimator, problem.a)
    for rule in collimator.custom:
        for k, segment in enumerate(plan):
            if not obeys(segment, rule):
                raise PlanError(f"segment {k} breaks {rule!r}: {segment}")


@cache
def _checks_for(rules: frozenset[str]) -> tuple[list[_Check], frozenset[str]]:
    """Return the checks of these rules, and the rules that have none."""
    return [check for name, check in _CHECKS.items() if name in rules], rules.difference(_CHECKS)


def _check_collision(plan: Plan, rules: Collimator, a: Matrix) -> None:
    if (place := _collision(plan.left, plan.right)) != NOWHERE:
        raise _broken("collision", plan, *place, neighbour=True)


def _check_max_leaf_distance(plan: Plan, rules: Collimator, a: Matrix) -> None:
    for bank in (plan.left, plan.right):
        if (place := _too_far_apart(bank, rules.max_leaf_distance or 0)) != NOWHERE:
            raise _broken(f"max_leaf_distance={rules.max_leaf_distance}", plan, *place)


def _check_tongue_and_groove(plan: Plan, rules: Collimator, a: Matrix) -> None:
    if (place := _underdose(a, plan.left, plan.right)) != NOWHERE:
        raise _broken("tongue_and_groove", plan, *place, neighbour=True)


def _check_one_way(plan: Plan, rules: Collimator, a: Matrix) -> None:
    if (place := _moves_left(plan.left, plan.right)) != NOWHERE:
        raise _broken("one_way", plan, *place)


def _check_min_opening(plan: Plan, rules: Collimator, a: Matrix) -> None:
    width, columns = rules.min_opening or 1, a.shape[1]
    if (place := _out_of_range(plan.left, plan.right, columns, 0, width, columns)) != NOWHERE:
        raise _broken(f"min_opening={width}", plan, *place)


def _check_overtravel(plan: Plan, rules: Collimator, a: Matrix) -> None:
    assert rules.overtravel is not None
    if (place := _out_of_range(plan.left, plan.right, *rules.overtravel, 1, a.shape[1])) != NOWHERE:
        raise _broken(f"overtravel={rules.overtravel}", plan, *place)


def _check_field_size(plan: Plan, rules: Collimator, a: Matrix) -> None:
    verify_field_size(plan, a.shape[1], rules)


def _check_min_weight(plan: Plan, rules: Collimator, a: Matrix) -> None:
    if (light := np.flatnonzero(plan.weights / plan.scale < (rules.min_weight or 0))).size:
        k = int(light[0])
        raise PlanError(
            f"segment {k} breaks min_weight={rules.min_weight}: its weight is {plan[k].weight}"
        )


def _check_second_layer(plan: Plan, collimator: Collimator, a: Matrix) -> None:
    top, bottom, (rows, columns) = plan.top, plan.bottom, a.shape
    if top is None or bottom is None:
        return
    if top.shape[1] != columns:
        raise PlanError(f"the plan needs top and bottom leaves for {columns} columns")
    if (place := _out_of_range(top, bottom, rows, 0, 1, rows)) != NOWHERE:
        raise PlanError(
            f"segment {place[0]} breaks 0 <= top <= bottom <= {rows} in column {place[1]}"
        )
    if collimator.collision and (place := _collision(top, bottom)) != NOWHERE:
        raise PlanError(
            f"segment {place[0]} breaks collision in columns {place[1]} and {place[1] + 1}"
        )
    blocks = (plan.right - plan.left < columns).any(axis=1), (bottom - top < rows).any(axis=1)
    if collimator.rotation and (both := np.flatnonzero(blocks[0] & blocks[1])).size:
        raise PlanError(f"segment {both[0]} breaks rotation: it needs leaves in both directions")


_CHECKS: dict[str, _Check] = {
    "rotation": _check_second_layer,
    "dual_layer": _check_second_layer,
    "collision": _check_collision,
    "max_leaf_distance": _check_max_leaf_distance,
    "tongue_and_groove": _check_tongue_and_groove,
    "one_way": _check_one_way,
    "min_opening": _check_min_opening,
    "overtravel": _check_overtravel,
    "min_field": _check_field_size,
    "connected": _check_field_size,
    "min_weight": _check_min_weight,
}


def _broken(rule: str, plan: Plan, k: int, i: int, *, neighbour: bool = False) -> PlanError:
    rows = " and ".join(
        f"row {row} has its leaves at {plan.left[k, row]} and {plan.right[k, row]}"
        for row in range(i, i + 1 + neighbour)
    )
    return PlanError(f"segment {k} breaks {rule}: {rows}")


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
    return NOWHERE


@kernel
def _collision(left: Positions, right: Positions) -> tuple[int, int]:
    for k in range(left.shape[0]):
        for i in range(left.shape[1] - 1):
            if left[k, i] > right[k, i + 1] or left[k, i + 1] > right[k, i]:
                return k, i
    return NOWHERE


@kernel
def _too_far_apart(bank: Positions, distance: int) -> tuple[int, int]:
    for k in range(bank.shape[0]):
        lowest = highest = bank[k, 0]
        for i in range(bank.shape[1]):
            lowest, highest = min(lowest, bank[k, i]), max(highest, bank[k, i])
            if highest - lowest > distance:
                return k, i
    return NOWHERE


@kernel
def _moves_left(left: Positions, right: Positions) -> tuple[int, int]:
    for k in range(1, left.shape[0]):
        for i in range(left.shape[1]):
            if left[k, i] < left[k - 1, i] or right[k, i] < right[k - 1, i]:
                return k, i
    return NOWHERE


@kernel
def _underdose(a: Matrix, left: Positions, right: Positions) -> tuple[int, int]:
    """Check tongue-and-groove in constant time for each pair of rows of each segment.

    A column is *tied* for a row if the row may be open there only while its neighbour is. The first
    tied column of an opening that lies outside the neighbour's opening is a fault.
    """
    rows, columns = a.shape
    # tied[i, side, j]: the first column from j on that is tied for row i + side.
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
    return NOWHERE
