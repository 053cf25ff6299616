"""Simulated annealing on the leaves of large segments.

A move shifts one side of a few rows, adds or drops an end row, or makes or removes a rectangle.
Others leave the dose alone and recombine two segments, which merges and splits them.
"""

import math

import numpy as np

from mlcseg_models.core.arrays import Matrix, Tables, WritableMatrix, WritableTables, WritableVector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.engine.run import Run

_MOVES_PER_SLICE = 100_000
_HOT, _COLD = 0.5, 0.12  # in units of the cost of one unit of change
_LEVELS = 32  # segments get heavier weights only where entries are larger than this
_Field = tuple[int, int, int, int, int, bool]  # a FieldSize, and whether segments are connected


def anneal(
    problem: ClosestMatrix, start: Plan, moves: int, seed: int, warmth: float, run: Run
) -> Plan:
    """Cool over this many moves, or faster if the time is short; return the best plan seen.

    A ``warmth`` below 1 starts cooler. Beam-on time starts cheaper, by an amount that varies with
    the seed, since segments merge more readily than they are born.
    """
    a, field = problem.a, FieldSize.of(problem.collimator, problem.a.shape[1])
    if field.min_right > field.max_left:  # no row can close
        field = FieldSize(field.width, field.height, len(a), field.max_left, field.min_right)
    unit = max(int(a.max()) // _LEVELS, 1)
    pieces = np.minimum(-(-start.weights // unit), _LEVELS)
    owner = np.repeat(np.arange(len(start)), pieces)
    slots = len(owner) + 4 * sum(a.shape) + a.size // 2 + 100
    weights, leaves = np.zeros(slots, np.int64), np.full((slots, 2, len(a)), field.min_right)
    rank = np.arange(len(owner)) - (pieces.cumsum() - pieces)[owner]
    weights[: len(owner)] = (start.weights[owner] + rank) // pieces[owner]
    leaves[: len(owner)] = np.stack([start.left, start.right], axis=1)[owner]

    costs, dose = ChangeCosts(problem), start.delivered(a.shape[1]).copy()
    targets = np.stack([a, *problem.dose_bounds()], axis=2)
    scale = (problem.change_weight or 1) * problem.norm**2
    hot = _COLD + warmth * min(_HOT + 0.15 * problem.beam_on_weight / scale, 2 * _HOT)
    discount = warmth * np.random.default_rng(seed).random()
    began, time = run.elapsed(), run.remaining()
    best, least, slices = start, math.inf, max(moves // _MOVES_PER_SLICE, 20)
    for number in range(slices + 2):
        cost = costs(1.0 * dose).sum() + problem.beam_on_weight * weights.sum()
        if cost < least:
            used = weights > 0
            best, least = Plan(weights[used], leaves[used, 0], leaves[used, 1]), cost
        if run.should_stop() or number > slices:
            break
        progress = max(number / slices, (run.elapsed() - began) / (0.97 * time))
        heaviest = max(round(unit ** (1 - 1.3 * progress)), 1)
        heat = scale * heaviest**problem.norm * hot * (_COLD / hot) ** progress * (progress < 1)
        time_cost = problem.beam_on_weight * (1 - discount * max(1 - progress / 0.6, 0))
        prices = float(problem.change_weight), costs.penalty, float(time_cost)
        settings = *prices, problem.norm, *field, problem.collimator.connected, heaviest
        _walk(targets, dose, weights, leaves, *settings, heat, moves // slices + 1, seed + number)
    return joined([best, Plan.empty(len(a))])


@subroutine
def _row_is_valid(s: Matrix, i: int, w: int, h: int) -> bool:
    """Check an open row against the rows near it. Parts of a segment must lie h rows apart."""
    rows, left, right = s.shape[1], s[0, i], s[1, i]
    joins = i > 0 and s[0, i - 1] < s[1, i - 1]
    if joins and min(right, s[1, i - 1]) - max(left, s[0, i - 1]) < w:
        return False
    for k in range(max(i - h, 0), i - 1):
        if s[0, k] < s[1, k] and (
            not joins or max(left, s[0, k]) < s[0, i - 1] or min(right, s[1, k]) > s[1, i - 1]
        ):
            return False
    covered = left
    while covered < right:
        before = covered
        for top in range(max(i - h + 1, 0), min(i, rows - h) + 1):
            p, q = left, right
            for k in range(top, top + h):
                p, q = max(p, s[0, k]), min(q, s[1, k])
            if q - p >= w and p <= covered < q:
                covered = q
        if covered == before:
            return False
    return True


@subroutine
def _state_of(s: Matrix, top: int, bottom: int, field: _Field) -> int:
    """Judge a segment whose rows from top to bottom have changed: −1 invalid, 0 empty, 1 valid."""
    w, h, f, max_left, min_right, connected = field
    for i in range(top, bottom):
        if s[0, i] > s[1, i] or s[1, i] < min_right or max_left < s[0, i] < s[1, i]:
            return -1
    for i in range(max(top - h + 1, 0), min(bottom + h, s.shape[1])):
        if s[0, i] < s[1, i] and not _row_is_valid(s, i, w, h):
            return -1
    parts = run = tallest = 0
    for i in range(s.shape[1]):
        run = run + 1 if s[0, i] < s[1, i] else 0
        parts, tallest = parts + (run == 1), max(tallest, run)
    return 0 if not parts else 1 if tallest >= f and (parts == 1 or not connected) else -1


@subroutine
def _cost_of_adding(
    targets: Tables,
    dose: Matrix,
    i: int,
    p: int,
    q: int,
    units: int,
    prices: tuple[float, float, int],
) -> float:
    """The change in cost if columns p to q gain ``units``; if q < p, those between lose them."""
    change_weight, penalty, norm = prices
    if q < p:
        p, q, units = q, p, -units
    change = outside = 0.0
    for j in range(p, q):
        old, new = dose[i, j], dose[i, j] + units
        x, y = float(abs(old - targets[i, j, 0])), float(abs(new - targets[i, j, 0]))
        change += (y - x) * (1 if norm == 1 else x + y)
        outside += max(targets[i, j, 1] - new, new - targets[i, j, 2], 0)
        outside -= max(targets[i, j, 1] - old, old - targets[i, j, 2], 0)
    return change_weight * change + penalty * outside


@subroutine
def _drawn(bits: int, count: int) -> tuple[int, int]:
    """Take a number below ``count`` from 31 random bits, and make new bits."""
    return (bits >> 32 & 0x7FFFFFFF) * count >> 31, bits * 6364136223846793005 + 1442695040888963407


@subroutine
def _recombine(
    one: WritableMatrix,
    two: WritableMatrix,
    top: int,
    bottom: int,
    kind: int,
    cut: int,
    parking: int,
) -> None:
    """Share the same dose differently: swap rows, swap right leaves, nest, or cut at a column."""
    for i in range(top, bottom):
        p, q, x, y = one[0, i], one[1, i], two[0, i], two[1, i]
        meet = p < q and x < y and x <= q and p <= y
        if kind == 0 or (kind == 2 and p == q):
            p, q, x, y = x, y, p, q
        elif kind == 1 and meet:
            q, y = y, q
        elif kind == 2 and meet:
            p, q, x, y = min(p, x), max(q, y), max(p, x), min(q, y)
        elif kind == 3 and x == y:
            q, x, y = min(max(cut, p), q), min(max(cut, p), q), q
        one[0, i], one[1, i] = (p, q) if p < q else (parking, parking)
        two[0, i], two[1, i] = (x, y) if x < y else (parking, parking)


@kernel
def _walk(
    targets: Tables,
    dose: WritableMatrix,
    weights: WritableVector,
    leaves: WritableTables,
    change_weight: float,
    penalty: float,
    time_cost: float,
    norm: int,
    w: int,
    h: int,
    f: int,
    max_left: int,
    parking: int,
    connected: bool,
    heaviest: int,
    heat: float,
    moves: int,
    seed: int,
) -> None:
    """Try moves. The segments in use come first; the empty slot after them may be drawn too."""
    rows, columns = dose.shape
    field, prices = (w, h, f, max_left, parking, connected), (change_weight, penalty, norm)
    count, bits = int(np.count_nonzero(weights)), seed * 0x2545F4914F6CDD1D + 1
    one, two = np.empty((2, rows), np.int64), np.empty((2, rows), np.int64)
    for _ in range(moves):
        k, bits = _drawn(bits, min(count + 1, len(weights)))
        kind, bits = _drawn(bits, 20)
        top, bits = _drawn(bits, rows)
        shift, bits = _drawn(bits, 8 * (h + 1))
        chance, bits = _drawn(bits, 1 << 30)
        other, weight = -1, weights[k] if k < count else heaviest
        is_open = leaves[k, 0, top] < leaves[k, 1, top]
        if not (is_open or k == count or (kind == 0 and not connected)):
            continue
        for i in range(rows):
            one[0, i], one[1, i] = leaves[k, 0, i], leaves[k, 1, i]
        if not is_open:  # a new rectangle
            p, bits = _drawn(bits, min(max_left, columns - w) + 1)
            bottom = top + (f if k == count else h) + shift % 2
            if bottom > rows:
                continue
            for i in range(top, bottom):
                one[0, i], one[1, i] = p, min(max(p + w + shift // 2 % 3, parking), columns)
        elif kind < 11:  # one side of some rows moves by one, or into line with a neighbour
            side, bottom = shift % 2, top + 1
            while bottom < min(top + 1 + shift // 8, rows) and one[0, bottom] < one[1, bottom]:
                bottom += 1
            place = one[side, top] + shift // 2 % 2 * 2 - 1
            if shift // 4 % 2:
                place = one[side, max(top - 1, 0) if shift // 2 % 2 else min(bottom, rows - 1)]
            if not 0 <= place <= columns:
                continue
            for i in range(top, bottom):
                one[side, i] = place
                if one[0, i] == one[1, i] > max_left:  # closed out of the left leaf's reach
                    one[0, i] = one[1, i] = parking
        elif kind < 15:  # an end row is repeated, or closed
            step = shift % 2 * 2 - 1
            while 0 <= top + step < rows and one[0, top + step] < one[1, top + step]:
                top += step
            p, q = (one[0, top], one[1, top]) if shift // 2 % 2 else (parking, parking)
            top += step * (p < q)
            if not 0 <= top < rows:
                continue
            one[0, top], one[1, top], bottom = p, q, top + 1
        elif kind == 15 and shift < 4:
            top, bottom = 0, rows
            one[:] = parking
        else:
            other, bits = _drawn(bits, count + count // 8 + 1)
            other = min(other, count)
            if other in (k, len(weights)) or weights[other] not in (0, weight):
                continue
            cut, bits = _drawn(bits, columns)
            top, bottom = top * (shift // 4 % 2), rows
            for i in range(rows):
                two[0, i], two[1, i] = leaves[other, 0, i], leaves[other, 1, i]
            _recombine(one, two, top, bottom, shift % 4, cut, parking)

        allowance = -heat * math.log((chance + 0.5) / (1 << 30))
        change = 0.0
        for i in range(top, bottom if other < 0 else 0):
            p, q, x, y = leaves[k, 0, i], leaves[k, 1, i], one[0, i], one[1, i]
            p, q, x, y = (x, x, x, y) if p == q else (p, q, p, p) if x == y else (p, q, x, y)
            if x > y or max(p, x) > min(q, y):
                change = np.inf
                break
            change += _cost_of_adding(targets, dose, i, x, p, weight, prices)
            change += _cost_of_adding(targets, dose, i, q, y, weight, prices)
        if change - time_cost * weight * (bottom - top == rows) > allowance:
            continue
        first = _state_of(one, top, bottom, field)
        second = _state_of(two, top, bottom, field) if other >= 0 and first >= 0 else 0
        segments = first + second - (k < count) - (0 <= other < count)
        if min(first, second) < 0 or change + time_cost * weight * segments > allowance:
            continue

        for i in range(top, bottom):
            for j in range(leaves[k, 0, i], leaves[k, 1, i] if other < 0 else 0):
                dose[i, j] -= weight
            for j in range(one[0, i], one[1, i] if other < 0 else 0):
                dose[i, j] += weight
            leaves[k, 0, i], leaves[k, 1, i] = one[0, i], one[1, i]
            if other >= 0:
                leaves[other, 0, i], leaves[other, 1, i] = two[0, i], two[1, i]
        weights[k] = weight * first
        if other >= 0:
            weights[other] = weight * second
        count += max(k, other) == count
        for slot in (max(k, other), min(k, other)):
            if slot >= 0 and not weights[slot]:
                count -= 1
                weights[slot], weights[count] = weights[count], 0
                for i in range(rows):
                    leaves[slot, 0, i], leaves[slot, 1, i] = (
                        leaves[count, 0, i],
                        leaves[count, 1, i],
                    )
                    leaves[count, 0, i] = leaves[count, 1, i] = parking
