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
    Desk,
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
    time_rate: float
    most_time: int
    least_penalty: float
    stops_within_bounds: bool
    tuning: Walk
    lightest: int = 1  # the least weight of a segment


@inlined
def _review_penalties(dose: Dose, conditions: Conditions, faults: WritableVector) -> int:
    """Raise the penalty of each bixel outside its bounds, and list those. All others' fade."""
    count, (rows, columns) = 0, dose.delivered.shape
    least, tuning = conditions.least_penalty, conditions.tuning
    for i in range(rows):
        for j in range(columns):
            dose.penalties[i, j] += tuning.fading * (least - dose.penalties[i, j])
            if units_outside(dose, i, j, dose.delivered[i, j]):
                dose.penalties[i, j] += tuning.penalty_step * least
                faults[count], count = i * columns + j, count + 1
    return count


@inlined
def _attempt_move(
    slots: Slots, desk: Desk, dose: Dose, rules: Rules, conditions: Conditions, faults: Vector
) -> None:
    generator, used, unit = desk.generator, slots.totals[USED], conditions.unit
    tuning, lightest = conditions.tuning, conditions.lightest
    slot, ticket = draw(generator, used), draw(generator, tuning.tickets) if used else 0
    is_new = ticket < tuning.births
    if is_new and unit < lightest:
        unit = lightest + draw(generator, lightest)
    may_grow = slots.totals[TIME] + unit <= conditions.most_time
    if is_new and not (may_grow and used < len(slots.weights)):
        return
    if tuning.births + tuning.weighings <= ticket < tuning.births + tuning.weighings + tuning.swaps:
        other = draw(generator, used)
        if not rules.one_way and other != slot and slots.weights[other] == slots.weights[slot]:
            swap_leaves(slots, slot, other, desk, rules)
        return
    allowance = -conditions.temperature * math.log((draw(generator, _CHANCES) + 1) / _CHANCES)
    if not is_new and ticket < tuning.births + tuning.weighings:
        change = unit if may_grow and draw(generator, 2) else -min(unit, slots.weights[slot])
        if slots.weights[slot] + change < lightest:
            change = -slots.weights[slot]
        rate = conditions.time_rate
        if len(faults) and not may_grow:  # the time that is set free can go to a fault
            i, j = divmod(faults[draw(generator, len(faults))], rules.size.columns)
            rate += tuning.trust * dose.penalties[i, j]
        change_weight(slots, slot, change, lightest, allowance - rate * change, desk, dose)
        return

    slot = draw(generator, used + 1) if is_new else slot
    old, draft = desk.closed if is_new else shape_in(slots, slot), shape_in(desk.drafts, slot)
    weight = unit if is_new else slots.weights[slot]
    copy_shape(old, draft)
    if is_new or (len(faults) and ticket >= tuning.tickets - tuning.aimed_edits):
        bixel = draw(generator, len(faults) or dose.delivered.size)
        i, j = divmod(faults[bixel] if len(faults) else bixel, rules.size.columns)
        edit = edit_at_bixel(generator, draft, i, j, rules)
    else:
        edit = edit_at_edge(generator, draft, rules)
    changed = make_edit(generator, draft, edit, rules)
    allowance -= conditions.time_rate * weight * is_new
    if estimate(dose, old, draft, changed, weight) > allowance:
        return
    if is_new:
        insert(slots, slot, old, weight)
    state = reshape(slots, slot, changed, allowance, desk, dose, rules)
    if state == SegmentState.EMPTY or (is_new and state == SegmentState.INVALID):
        reweigh(slots, slot, -weight)


@kernel
def walk(
    slots: Slots, desk: Desk, dose: Dose, rules: Rules, conditions: Conditions, attempts: int
) -> None:
    """Attempt random moves; accept one that raises the cost by c with chance exp(−c / temperature).

    After every move the plan obeys the rules, but its dose may lie outside the bounds.
    """
    faults, count = np.empty(dose.delivered.size, np.int64), 0
    period = conditions.tuning.attempts_per_review * dose.delivered.size
    for attempt in range(attempts):
        if conditions.stops_within_bounds and not dose.outside[0]:
            return
        if attempt % period == 0:
            count = _review_penalties(dose, conditions, faults)
        _attempt_move(slots, desk, dose, rules, conditions, faults[:count])
