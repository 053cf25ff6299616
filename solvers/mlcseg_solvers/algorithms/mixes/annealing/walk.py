"""The Metropolis walk at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Vector, WritableVector
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState
from mlcseg_solvers.algorithms.mixes.annealing.costs import Dose, estimate, units_outside
from mlcseg_solvers.algorithms.mixes.annealing.edits import (
    draw,
    edit_at_bixel,
    edit_at_edge,
    make_edit,
)
from mlcseg_solvers.algorithms.mixes.annealing.moves import (
    Workspace,
    change_weight,
    reshape,
    swap_leaves,
)
from mlcseg_solvers.algorithms.mixes.annealing.slots import (
    TIME,
    USED,
    Slots,
    copy_shape,
    insert,
    reweigh,
    shape_in,
)
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.algorithms.mixes.tuning import Walk

_CHANCES = 1 << 30


class Conditions(NamedTuple):
    """What a schedule sets for one walk."""

    temperature: float
    unit: int  # the weight that one move adds or takes
    time_rate: float  # the cost of a unit of beam-on time
    most_time: int
    least_penalty: float
    stops_within_bounds: bool
    tuning: Walk
    lightest: int = 1  # the least weight of a segment


@inlined
def _update_penalties(dose: Dose, conditions: Conditions, violations: WritableVector) -> int:
    """Raise the penalty of each bixel outside its bounds, after all penalties have decayed.

    Put the flat indices of those bixels in ``violations``, and return their number.
    """
    count, (rows, columns) = 0, dose.delivered.shape
    least, tuning = conditions.least_penalty, conditions.tuning
    for i in range(rows):
        for j in range(columns):
            dose.penalties[i, j] += tuning.penalty_decay * (least - dose.penalties[i, j])
            if units_outside(dose, i, j, dose.delivered[i, j]):
                dose.penalties[i, j] += tuning.penalty_step * least
                violations[count], count = i * columns + j, count + 1
    return count


@inlined
def _attempt_move(
    slots: Slots,
    workspace: Workspace,
    dose: Dose,
    rules: Rules,
    conditions: Conditions,
    violations: Vector,
) -> None:
    """Draw one move, and make it if it is accepted.

    The move adds a segment, changes a weight, swaps leaves, or edits a segment's shape.
    """
    generator, used, unit = workspace.generator, slots.totals[USED], conditions.unit
    tuning, lightest = conditions.tuning, conditions.lightest
    slot, ticket = draw(generator, used), draw(generator, tuning.tickets) if used else 0
    is_new = ticket < tuning.new_segments
    if is_new and unit < lightest:
        unit = lightest + draw(generator, lightest)
    may_grow = slots.totals[TIME] + unit <= conditions.most_time
    if is_new and not (may_grow and used < len(slots.weights)):
        return
    if (
        tuning.new_segments + tuning.weight_changes
        <= ticket
        < tuning.new_segments + tuning.weight_changes + tuning.swaps
    ):
        other = draw(generator, used)
        if not rules.one_way and other != slot and slots.weights[other] == slots.weights[slot]:
            swap_leaves(slots, slot, other, workspace, rules)
        return
    allowed_rise = -conditions.temperature * math.log((draw(generator, _CHANCES) + 1) / _CHANCES)
    if not is_new and ticket < tuning.new_segments + tuning.weight_changes:
        change = unit if may_grow and draw(generator, 2) else -min(unit, slots.weights[slot])
        if slots.weights[slot] + change < lightest:
            change = -slots.weights[slot]
        rate = conditions.time_rate
        if len(violations) and not may_grow:  # freed time can go to a violated bixel
            i, j = divmod(violations[draw(generator, len(violations))], rules.size.columns)
            rate += tuning.reuse_discount * dose.penalties[i, j]
        change_weight(slots, slot, change, lightest, allowed_rise - rate * change, workspace, dose)
        return

    slot = draw(generator, used + 1) if is_new else slot
    old, draft = (
        workspace.closed if is_new else shape_in(slots, slot),
        shape_in(workspace.drafts, slot),
    )
    weight = unit if is_new else slots.weights[slot]
    copy_shape(old, draft)
    if is_new or (len(violations) and ticket >= tuning.tickets - tuning.aimed_edits):
        bixel = draw(generator, len(violations) or dose.delivered.size)
        i, j = divmod(violations[bixel] if len(violations) else bixel, rules.size.columns)
        edit = edit_at_bixel(generator, draft, i, j, rules)
    else:
        edit = edit_at_edge(generator, draft, rules)
    changed = make_edit(generator, draft, edit, rules)
    allowed_rise -= conditions.time_rate * weight * is_new
    if estimate(dose, old, draft, changed, weight) > allowed_rise:
        return
    if is_new:
        insert(slots, slot, old, weight)
    state = reshape(slots, slot, changed, allowed_rise, workspace, dose, rules)
    if state == SegmentState.EMPTY or (is_new and state == SegmentState.INVALID):
        reweigh(slots, slot, -weight)


@kernel
def walk(
    slots: Slots,
    workspace: Workspace,
    dose: Dose,
    rules: Rules,
    conditions: Conditions,
    attempts: int,
) -> None:
    """Attempt random moves; accept one that raises the cost by c with chance exp(−c / temperature).

    After every move the plan obeys the rules, but its dose may lie outside the bounds.
    """
    violations, count = np.empty(dose.delivered.size, np.int64), 0
    period = conditions.tuning.attempts_per_review * dose.delivered.size
    for attempt in range(attempts):
        if conditions.stops_within_bounds and not dose.outside[0]:
            return
        if attempt % period == 0:
            count = _update_penalties(dose, conditions, violations)
        _attempt_move(slots, workspace, dose, rules, conditions, violations[:count])
