"""Find the best openings of a few segments in one row, by a dynamic program over the columns.

From left to right, each segment is first waiting, then open, then finished. A state has one ternary
digit for each segment. A *slot* is the place of a segment in the arrays of ``Slots``.

The program sees the rules only as limits on single leaves and bixels. So ``settle`` checks its
answer against the full rules.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import (
    RealTables,
    WritableMatrix,
    WritableRealMatrix,
    WritableReals,
    WritableTables,
    WritableVector,
)
from mlcseg_models.core.compiled import inlined, kernel, uncounted
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState, Shape, Span, is_open
from mlcseg_solvers.algorithms.mixes.annealing.costs import Dose, add_units, exchange, units_outside
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.annealing.moves import Workspace
from mlcseg_solvers.algorithms.mixes.annealing.slots import USED, Slots, copy_shape, shape_in
from mlcseg_solvers.algorithms.mixes.shapes import Rules, close_anywhere, settle

_AT_ONCE = 4  # segments
_WAITING, _OPEN, _FINISHED = range(3)
_TO_OPEN, _TO_CLOSE, _TO_SKIP = range(3)  # to skip is to keep the row closed
_SLOTS_PER_TRY = 8  # for every so many slots, one more is drawn to find a nearby one
_ATTEMPTS_PER_NEIGHBOUR = 4  # one attempt in so many replans a row beside the one out of bounds
_CHANCES = 1 << 20


class Program(NamedTuple):
    """The dynamic program's scratch space. A subset of the chosen slots is a bit mask."""

    chosen: WritableVector
    leaf_costs: RealTables  # [what a leaf does, chosen slot, position]
    dose_costs: WritableRealMatrix  # [column, the subset that is open there]
    values: WritableReals  # the least cost of each state so far
    earlier: WritableTables  # [position, chosen slot, state]: the state before that slot moved
    subsets: WritableVector  # the open slots of each state
    bans: WritableReals  # infinite for the states that break ``one_way``, and otherwise 0
    waiting: WritableMatrix  # [chosen slot]: the states in which it is not yet open, ascending

    @classmethod
    def of(cls, columns: int, one_way: bool) -> Self:
        states, places = 3**_AT_ONCE, np.arange(_AT_ONCE)
        digits = np.arange(states) // 3 ** places[:, np.newaxis] % 3
        return cls(
            np.zeros(_AT_ONCE, np.int64),
            np.zeros((3, _AT_ONCE, columns + 1)),
            np.zeros((columns, 2**_AT_ONCE)),
            np.zeros(states),
            np.zeros((columns + 1, _AT_ONCE, states), np.int64),
            2**places @ (digits == _OPEN),
            np.where(one_way & (np.diff(digits, axis=0) > 0).any(axis=0), np.inf, 0),
            np.array([np.flatnonzero(row == _WAITING) for row in digits]),
        )


class Effort(NamedTuple):
    """How long ``replan_rows`` searches."""

    noise: float  # the greatest random cost of a leaf, which breaks ties
    patience: int  # it stops after this many attempts without a new least cost
    most_attempts: int
    stops_within_bounds: bool


@inlined
def _is_cut_off(shape: Shape, i: int) -> bool:
    """Say whether some rows are open, but neither row ``i`` nor one next to it."""
    has_open_row = False
    for p in range(len(shape.left)):
        if is_open(shape, p) and abs(p - i) <= 1:
            return False
        has_open_row |= is_open(shape, p)
    return has_open_row


@inlined
def _set_leaf_costs(
    shape: Shape, i: int, k: int, program: Program, workspace: Workspace, rules: Rules, noise: float
) -> None:
    """Forbid the leaf positions of row ``i`` that the other rows exclude, and add random costs.

    A least width becomes limits on single leaves: the opening must contain one random block of that
    width.
    """
    rows, size = len(shape.left), rules.size
    first_left, last_left, first_right, last_right = 0, size.max_left, size.min_right, size.columns
    for p in range(rows if rules.distance < size.columns else 0):
        if p != i and is_open(shape, p):
            first_left = max(first_left, shape.left[p] - rules.distance)
            last_left = min(last_left, shape.left[p] + rules.distance)
            first_right = max(first_right, shape.right[p] - rules.distance)
            last_right = min(last_right, shape.right[p] + rules.distance)
    neighbours = 0
    for way in (-1, 1):
        p = i + way
        while rules.collision and 0 <= p < rows and not is_open(shape, p):
            p += way
        if (rules.collision or rules.overlap) and 0 <= p < rows and is_open(shape, p):
            overlap = rules.overlap * (p == i + way)
            last_left = min(last_left, shape.right[p] - overlap)
            first_right = max(first_right, shape.left[p] + overlap)
            neighbours += 1
    is_bridge = neighbours == 2 and (size.connected or first_right > last_left)
    may_skip = not (is_open(shape, i) and is_bridge)
    if size.connected and _is_cut_off(shape, i):
        first_left = size.columns
    if rules.narrowest > 1:
        start, stop = (shape.left[i], shape.right[i]) if is_open(shape, i) else (0, size.columns)
        core = start + draw(workspace.generator, stop - start - rules.narrowest + 1)
        last_left, first_right = min(last_left, core), max(first_right, core + rules.narrowest)
    costs = program.leaf_costs
    for j in range(size.columns + 1):
        random = noise * draw(workspace.generator, _CHANCES) / _CHANCES
        costs[_TO_OPEN, k, j] = random if first_left <= j <= last_left else np.inf
        costs[_TO_CLOSE, k, j] = noise - random if first_right <= j <= last_right else np.inf
        is_between = min(last_left, first_right) <= j <= max(last_left, first_right)
        costs[_TO_SKIP, k, j] = (random + noise * (not is_between)) / 2 if may_skip else np.inf


@uncounted
def _set_dose_costs(
    slots: Slots, i: int, count: int, program: Program, dose: Dose, rules: Rules
) -> None:
    """Set each subset's cost in each column; infinite if it violates ``tongue_and_groove``."""
    for j in range(rules.size.columns):
        now = needed = barred = 0
        for k in range(count):
            shape = shape_in(slots, program.chosen[k])
            now += slots.weights[program.chosen[k]] * (shape.left[i] <= j < shape.right[i])
            for own in range(2):  # this row's side in the pair of rows
                pair, p = i - own, i + 1 - 2 * own
                if 0 <= p < len(shape.left):
                    is_beside = shape.left[p] <= j < shape.right[p]
                    ties = rules.ties[1 - own if is_beside else own, pair]
                    bit = (ties[j + 1] - ties[j]) << k
                    needed, barred = needed | bit * is_beside, barred | bit * (not is_beside)
        for subset in range(1 << count):
            units = -now
            for k in range(count):
                units += slots.weights[program.chosen[k]] * (subset >> k & 1)
            is_allowed = subset & needed == needed and not subset & barred
            program.dose_costs[j, subset] = (
                add_units(dose, i, j, units, False) if is_allowed else np.inf
            )


@uncounted
def _draft_row(i: int, count: int, program: Program, drafts: Slots) -> bool:
    """Run the dynamic program, and write its openings into ``drafts``. Return false if it fails."""
    values, costs, states = program.values, program.leaf_costs, 3**count
    columns = len(program.dose_costs)
    for state in range(states):
        values[state] = np.inf if state else 0
    for j in range(columns + 1):
        step = 1
        for k in range(count):
            to_open, to_close = costs[_TO_OPEN, k, j], costs[_TO_CLOSE, k, j]
            to_skip, earlier = costs[_TO_SKIP, k, j], program.earlier[j, k]
            for number in range(states // 3):
                waiting = program.waiting[k, number]
                opened, finished = waiting + step, waiting + 2 * step
                opening, closing = values[waiting] + to_open, values[opened] + to_close
                skipping = values[waiting] + to_skip
                ending, before = min(closing, skipping), opened if closing < skipping else waiting
                earlier[waiting] = waiting
                earlier[opened] = waiting if opening < values[opened] else opened
                earlier[finished] = before if ending < values[finished] else finished
                values[opened] = min(values[opened], opening)
                values[finished] = min(values[finished], ending)
            step *= 3
        for state in range(states if j < columns else 0):
            values[state] += program.dose_costs[j, program.subsets[state]] + program.bans[state]
    state = states - 1
    if values[state] == np.inf:
        return False
    for j in range(columns, -1, -1):
        for k in range(count - 1, -1, -1):
            slot, before = program.chosen[k], program.earlier[j, k, state]
            if before != state and program.subsets[state] >> k & 1:
                drafts.left[slot, i] = j
            elif before != state:
                drafts.right[slot, i] = j
                if not program.subsets[before] >> k & 1:
                    drafts.left[slot, i] = j
            state = before
    return True


@inlined
def _choose(
    slots: Slots, i: int, j: int, program: Program, workspace: Workspace, rules: Rules
) -> int:
    """Choose the slots to replan, and return their number.

    Under ``one_way`` they are consecutive. Otherwise each is the best of a few random slots: the
    one with a leaf nearest to bixel (i, j).
    """
    used, chosen = slots.totals[USED], program.chosen
    count = min(used, _AT_ONCE)
    first = draw(workspace.generator, used - count + 1)
    for k in range(count):
        chosen[k], least, tries = first + k, np.inf, 1 + used // _SLOTS_PER_TRY
        while not rules.one_way and (tries > 0 or least == np.inf):
            slot, tries = draw(workspace.generator, used), tries - 1
            distance = min(abs(slots.left[slot, i] - j - 0.5), abs(slots.right[slot, i] - j - 0.5))
            if rules.size.connected and _is_cut_off(shape_in(slots, slot), i):
                distance += rules.size.columns
            for other in range(k):
                distance = np.inf if chosen[other] == slot else distance
            if distance < least:
                chosen[k], least = slot, distance
    return int(count)


@inlined
def _keep_order(slots: Slots, i: int, count: int, program: Program) -> None:
    """Under ``one_way``, keep the leaves between those of the slots before and after."""
    before, after = program.chosen[0] - 1, program.chosen[0] + count
    columns = len(program.dose_costs)
    for action in range(3):
        first, last = 0, columns
        if before >= 0:
            first = slots.left[before, i] if action == _TO_OPEN else slots.right[before, i]
        if after < slots.totals[USED]:
            last = slots.right[after, i] if action == _TO_CLOSE else slots.left[after, i]
        for j in range(columns + 1):
            for k in range(0 if first <= j <= last else count):
                program.leaf_costs[action, k, j] = np.inf


@inlined
def _is_in_order(slots: Slots, drafts: Slots, first: int, stop: int) -> bool:
    """Check ``one_way``, with the drafts in place of the slots from ``first`` up to ``stop``."""
    for slot in range(max(first, 1), min(stop + 1, slots.totals[USED])):
        earlier = shape_in(drafts if slot > first else slots, slot - 1)
        later = shape_in(drafts if slot < stop else slots, slot)
        for i in range(len(later.left)):
            if later.left[i] < earlier.left[i] or later.right[i] < earlier.right[i]:
                return False
    return True


@inlined
def _replan(
    slots: Slots,
    i: int,
    j: int,
    program: Program,
    workspace: Workspace,
    dose: Dose,
    rules: Rules,
    noise: float,
) -> float:
    """Replan row ``i`` in some slots, and return the change in cost: 0 if nothing was changed."""
    drafts, chosen, count = (
        workspace.drafts,
        program.chosen,
        _choose(slots, i, j, program, workspace, rules),
    )
    for k in range(count):
        copy_shape(shape_in(slots, chosen[k]), shape_in(drafts, chosen[k]))
        _set_leaf_costs(shape_in(slots, chosen[k]), i, k, program, workspace, rules, noise)
    if rules.one_way:
        _keep_order(slots, i, count, program)
    _set_dose_costs(slots, i, count, program, dose, rules)
    if not _draft_row(i, count, program, drafts):
        return 0.0
    for slot in chosen[:count]:
        close_anywhere(workspace.window, rules)
        state = settle(shape_in(drafts, slot), Span(i, i + 1), workspace.window, rules)
        if state == SegmentState.INVALID:
            return 0.0
    if rules.one_way and not _is_in_order(slots, drafts, chosen[0], chosen[0] + count):
        return 0.0
    cost = 0.0
    for slot in chosen[:count]:
        cost += exchange(dose, shape_in(slots, slot), shape_in(drafts, slot), slots.weights[slot])
    is_kept = cost <= 2 * count * noise  # the program ignores a penumbra, so check the true cost
    for slot in chosen[:count]:
        if is_kept:
            copy_shape(shape_in(drafts, slot), shape_in(slots, slot))
        else:
            exchange(dose, shape_in(drafts, slot), shape_in(slots, slot), slots.weights[slot])
    return cost if is_kept else 0.0


@inlined
def _next_out_of_bounds(dose: Dose, i: int, j: int) -> tuple[int, int]:
    """Return the first bixel from (i, j) on, wrapping around, whose dose is out of bounds."""
    rows, columns = dose.delivered.shape
    while not units_outside(dose, i, j, dose.delivered[i, j]):
        i, j = (i, j + 1) if j + 1 < columns else ((i + 1) % rows, 0)
    return i, j


@kernel
def replan_rows(
    slots: Slots, program: Program, workspace: Workspace, dose: Dose, rules: Rules, effort: Effort
) -> None:
    """Lower the cost at fixed weights, by replanning random rows in place.

    While any dose is out of bounds, only its row and that row's neighbours are replanned. Every
    segment obeys the rules throughout, though it may become empty.
    """
    rows, above_least, idle = len(dose.delivered), 0.0, 0
    for _ in range(effort.most_attempts if slots.totals[USED] else 0):
        if idle > effort.patience or (effort.stops_within_bounds and not dose.outside[0]):
            return
        i, j = draw(workspace.generator, rows), draw(workspace.generator, rules.size.columns)
        if dose.outside[0]:
            i, j = _next_out_of_bounds(dose, i, j)
            if not draw(workspace.generator, _ATTEMPTS_PER_NEIGHBOUR):
                i = min(max(i + 2 * draw(workspace.generator, 2) - 1, 0), rows - 1)
        above_least += _replan(slots, i, j, program, workspace, dose, rules, effort.noise)
        idle += 1
        if above_least < -1e-6 * effort.noise:
            above_least, idle = 0.0, 0
