"""Turn a plan that breaks some rules into one that obeys them, and keep most of its dose."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState, Shape, Span
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.mixes.shapes import Rules, Window, close_anywhere, settle


def repaired(plan: Plan, rules: Rules) -> Plan:
    """Return a plan that obeys the rules, and lacks the dose of any piece that cannot.

    Closed rows are moved first. A segment that still breaks a rule is cut into pieces.
    """
    left, right = plan.left.astype(np.int64), plan.right.astype(np.int64)
    owners, left, right = _allowed_pieces(left, right, rules)
    return joined([Plan(plan.weights[owners], left, right), Plan.empty(left.shape[1])])


def repairs(plan: Plan, rules: Rules) -> list[tuple[Plan, bool]]:
    """Return one or two repaired plans, each with whether it keeps the plan's dose.

    If the first loses dose or takes longer, a second delivers the same dose column by column.
    """
    dose = plan.delivered(columns := rules.size.columns)

    def checked(mended: Plan) -> tuple[Plan, bool]:
        return mended, np.array_equal(mended.delivered(columns), dose)

    first, keeps_dose = checked(repaired(plan, rules))
    if keeps_dose and first.beam_on_time == plan.beam_on_time:
        return [(first, True)]
    return [(first, keeps_dose), checked(repaired(_column_by_column(dose), rules))]


def cut_to_fit(plan: Plan, problem: Problem) -> list[Plan]:
    """Return plans that deliver the same dose as this one, under the problem's rules."""
    rules = Rules.of(problem.collimator, problem.a)
    exact = (mended for mended, keeps_dose in repairs(plan, rules) if keeps_dose)
    return [one for one in exact if (one.weights >= least_weight(problem.collimator)).all()]


def _column_by_column(dose: Matrix) -> Plan:
    """Return a plan that sweeps down each column in turn.

    Its beam-on time is long, but it obeys all rules at once, except those that ask for wider
    openings.
    """
    covered = np.diff(dose, axis=0, prepend=0).clip(0).cumsum(axis=0)
    covered += covered[-1].cumsum() - covered[-1]
    return plan_from_times(covered - dose, covered, Collimator())


@subroutine
def _cut(shape: Shape) -> tuple[Shape, Shape]:
    """Cut a shape into its first connected area and the rest, or else into left and right."""
    left, right = shape
    open_rows = np.flatnonzero(left < right)
    end = open_rows[0] + 1
    while end < len(left) and max(left[end - 1], left[end]) < min(right[end - 1], right[end]):
        end += 1
    if end <= open_rows[-1]:
        upper, lower = right.copy(), right.copy()
        upper[end:], lower[:end] = left[end:], left[:end]
        return Shape(left.copy(), upper), Shape(left.copy(), lower)
    middle = (left[open_rows].min() + right[open_rows].max()) // 2
    return (
        Shape(np.minimum(left, middle), np.minimum(right, middle)),
        Shape(np.maximum(left, middle), np.maximum(right, middle)),
    )


@kernel
def _allowed_pieces(
    left: WritableMatrix, right: WritableMatrix, rules: Rules
) -> tuple[Vector, Matrix, Matrix]:
    """Cut each segment until its pieces obey the rules, and drop those that never do.

    Return the number of the segment that each piece comes from, and the pieces' left and right
    leaves. Under ``one_way``, no piece has a leaf to the left of where the last piece had it.
    """
    rows = left.shape[1]
    window = Window(np.empty(rows, np.int64), np.empty(rows, np.int64))
    last = Shape(np.zeros(rows, np.int64), np.zeros(rows, np.int64))
    owners, pieces = [0][:0], [last][:0]
    for k in range(len(left)):
        waiting = [Shape(left[k], right[k])]
        while waiting:
            shape = waiting.pop()
            close_anywhere(window, rules)
            is_in_order = True
            for i in range(rows if rules.one_way else 0):
                window.first[i] = last.right[i]
                if shape.left[i] == shape.right[i]:  # close far left: leaves cannot move back
                    shape.left[i] = shape.right[i] = 0
                elif shape.left[i] < last.left[i] or shape.right[i] < last.right[i]:
                    is_in_order = False
            state = settle(shape, Span(0, rows), window, rules)
            if state == SegmentState.VALID and is_in_order:
                owners.append(k)
                pieces.append(last := shape)
            elif state != SegmentState.EMPTY:
                one, other = _cut(shape)
                if (one.left < one.right).any():
                    waiting.extend([other, one])
    banks = np.empty((2, len(pieces), rows), np.int64)
    for k, piece in enumerate(pieces):
        banks[0, k], banks[1, k] = piece
    return np.array(owners, np.int64), banks[0], banks[1]
