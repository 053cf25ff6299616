"""The rules as their definitions state them, and searches that try everything.

Nothing here uses the library, so it can judge the verifier and the enumerated formulation.
A segment is a tuple with one ``(left, right)`` pair per row.
"""

import math
from itertools import combinations, pairwise, product

import numpy as np
from scipy import ndimage


def is_open(segment, i, j):
    return segment[i][0] <= j < segment[i][1]


def exposure(segment, columns):
    return np.array([[left <= j < right for j in range(columns)] for left, right in segment], int)


def is_large(shape, w, h, f):
    def covered(area):
        return np.array_equal(ndimage.binary_opening(area, np.ones((h, w))), area)

    open_rows = "".join("#" if row.any() else "." for row in shape)
    return (
        covered(shape == 1)
        and covered(np.pad(shape, ((h, h), (w, w))) == 0)
        and all(p @ q >= w for p, q in pairwise(shape) if p.any() and q.any())
        and "#" * f in open_rows
    )


def obeys(segment, a, rules):
    """Say whether one segment obeys every rule but ``one_way``."""
    rows, columns = np.shape(a)
    neighbours = [(i, k) for i in range(rows) for k in (i - 1, i + 1) if 0 <= k < rows]
    max_left, min_right = rules.get("overtravel", (columns, 0))
    if any(left > max_left or right < min_right for left, right in segment):
        return False
    if any(0 < right - left < rules.get("min_opening", 1) for left, right in segment):
        return False
    if rules.get("collision") and any(segment[i][0] > segment[k][1] for i, k in neighbours):
        return False
    if rules.get("connected") and ndimage.label(exposure(segment, columns))[1] > 1:
        return False
    if "min_field" in rules and not is_large(exposure(segment, columns), *rules["min_field"]):
        return False
    distance = rules.get("max_leaf_distance", columns)
    if any(abs(p[b] - q[b]) > distance for p, q in combinations(segment, 2) for b in (0, 1)):
        return False
    return not rules.get("tongue_and_groove") or not any(
        a[i][j] <= a[k][j] and is_open(segment, i, j) and not is_open(segment, k, j)
        for i, k in neighbours
        for j in range(columns)
    )


def follows(earlier, later):
    return all(p[0] <= q[0] and p[1] <= q[1] for p, q in zip(earlier, later, strict=True))


def is_valid_plan(weights, segments, a, rules):
    columns = np.shape(a)[1]
    dose = sum(w * exposure(s, columns) for w, s in zip(weights, segments, strict=True))
    return (
        bool(np.all(dose == np.asarray(a)))
        and all(weight >= rules.get("min_weight", 1) for weight in weights)
        and all(obeys(segment, a, rules) for segment in segments)
        and not (rules.get("one_way") and not all(follows(*pair) for pair in pairwise(segments)))
    )


def allowed_segments(a, rules, over_zeros=False, closed_anywhere=True):
    """List the segments that obey the rules and open something."""
    columns = np.shape(a)[1]
    openings = [(left, right) for right in range(columns + 1) for left in range(right + 1)]
    parking = rules.get("overtravel", (0, 0))[1]
    openings = [(p, q) for p, q in openings if closed_anywhere or p < q or p == parking]
    choices = [[(p, q) for p, q in openings if over_zeros or all(row[p:q])] for row in a]
    return [s for s in product(*choices) if any(p < q for p, q in s) and obeys(s, a, rules)]


def allowed_moves(a, rules, over_zeros=False):
    """List what one unit of time can deliver, flattened, with its leaves if their order matters."""
    a = np.asarray(a)
    segments = allowed_segments(a, rules, over_zeros or "dual_layer" in rules)
    shapes = [exposure(s, a.shape[1]) for s in segments]
    if rules.get("one_way"):
        return [(tuple(x.ravel().tolist()), s) for x, s in zip(shapes, segments, strict=True)]
    if "rotation" in rules or "dual_layer" in rules:
        turned = allowed_segments(a.T, rules, over_zeros or "dual_layer" in rules)
        along, down = (
            {tuple(x.ravel().tolist()) for x in layer}
            for layer in (shapes, [exposure(s, len(a)).T for s in turned])
        )
        crossed = (
            {tuple(map(min, p, q)) for p, q in product(along, down)}
            if "dual_layer" in rules
            else set()
        )
        return [(dose, None) for dose in along | down | crossed if any(dose)]
    return [(dose, None) for dose in {tuple(x.ravel().tolist()) for x in shapes}]


def time_by_segments(a, rules):
    """Give the least beam-on time for each number of segments that some plan has."""
    moves = allowed_moves(a, rules)
    states, times, best = {(tuple(np.ravel(a).tolist()), None): 0}, {}, {}
    for segments in range(np.sum(a) + 1):
        later = {}
        for (rest, last), time in states.items():
            if not any(rest):
                times[segments] = min(time, times.get(segments, time))
            for dose, segment in moves:
                smaller, total = rest, time
                while (last is None or follows(last, segment)) and min(
                    smaller := tuple(map(int.__sub__, smaller, dose))
                ) >= 0:
                    total += 1
                    is_heavy = total - time >= rules.get("min_weight", 1)
                    if is_heavy and total < best.get((smaller, segment), np.inf):
                        best[smaller, segment] = later[smaller, segment] = total
        states = later
    return times


def optimum(problem):
    """Return a problem's least objective. ``None`` means that no plan does."""
    if hasattr(problem, "cap"):
        return approximate_optimum(problem)
    if hasattr(problem, "lower"):
        return (approximate_optimum(problem) or [None])[0]
    times = time_by_segments(problem.a, problem.collimator.to_dict())
    if not times:
        return None
    if hasattr(problem, "setup_time"):
        return min(time + problem.setup_time * count for count, time in times.items())
    if hasattr(problem, "keep_beam_on_time"):
        return min(times, key=times.get) if problem.keep_beam_on_time else min(times)
    return min(times.values())


def reachable_maps(a, rules, largest):
    """Give the least beam-on time of every map with entries up to ``largest``, flattened."""
    moves, lightest = allowed_moves(a, rules, over_zeros=True), least_weight(rules)
    waiting, seen, times = {0: {((0,) * np.size(a), None)}}, set(), {}
    while waiting:
        states = waiting.pop(time := min(waiting)) - seen
        times = {delivered: time for delivered, _ in states} | times
        seen |= states
        for weight in range(lightest, 2 * lightest) if states else ():  # their sums give the rest
            weighted = [([weight * x for x in dose], segment) for dose, segment in moves]
            waiting.setdefault(time + weight, set()).update(
                (larger, segment)
                for delivered, last in states
                for dose, segment in weighted
                if max(larger := tuple(map(int.__add__, delivered, dose))) <= largest
                and (last is None or follows(last, segment))
            )
    return times


def least_weight(rules):
    return math.ceil(rules.get("min_weight", 1))


def approximate_optimum(problem):
    """Solve a ``ClosestMatrix``, or give a ``WithinTolerance``'s beam-on time and change."""
    a, (lower, upper) = problem.a, problem.dose_bounds()
    values, rules = [], problem.collimator.to_dict()
    largest = min(int(upper.max()), max(a.max(), lower.max()) + 1 + least_weight(rules))
    for flat, time in reachable_maps(a, rules, largest).items():
        b = np.reshape(flat, a.shape)
        if (lower <= b).all() and (b <= upper).all():
            change = (abs(b - a) ** getattr(problem, "norm", 1)).sum()
            if hasattr(problem, "cap"):
                values.append(problem.change_weight * change + problem.beam_on_weight * time)
            else:
                values.append((time, change))
    return min(values, default=None)
