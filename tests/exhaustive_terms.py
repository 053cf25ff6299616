"""Searches that try everything, for a segment budget and for the seconds of step-and-shoot.

Of the library they use only a problem's data and a custom rule's ``allows``.
"""

import math
from heapq import heappop, heappush
from itertools import product

import numpy as np

import exhaustive
from mlcseg import Segment


def weighted_segments(problem, heaviest, over_zeros):
    """List ``(weight, dose, leaves)`` for every allowed segment on one layer."""
    a, rules, found = problem.a, problem.collimator.to_dict(), []
    weights = range(exhaustive.least_weight(rules), heaviest + 1)
    for leaves, weight in product(exhaustive.allowed_segments(a, rules, over_zeros), weights):
        segment = Segment(weight, *zip(*leaves, strict=True))
        if all(rule.allows(segment) for rule in problem.collimator.custom):
            dose = weight * exhaustive.exposure(leaves, a.shape[1])
            found.append((weight, tuple(dose.ravel().tolist()), leaves))
    return found


def closest_in_budget(problem):
    """Return the least objective of a ``ClosestMatrix`` with a budget, or ``None``."""
    a, rules = problem.a.ravel(), problem.collimator.to_dict()
    lower, upper = (bound.ravel() for bound in problem.dose_bounds())
    heaviest = max(int(a.max()), exhaustive.least_weight(rules)) + 1
    if "rotation" in rules or "dual_layer" in rules:
        shapes = exhaustive.allowed_moves(problem.a, rules, over_zeros=True)
        weights = range(exhaustive.least_weight(rules), heaviest + 1)
        moves = {(w, tuple(w * x for x in dose), None) for dose, _ in shapes for w in weights}
    else:
        listed = weighted_segments(problem, heaviest, over_zeros=True)
        moves = {(w, dose, leaves if rules.get("one_way") else None) for w, dose, leaves in listed}
    newest = times = {((0,) * a.size, None): 0}
    for _ in range(problem.max_segments):
        later = {}
        for ((dose, last), time), (weight, added, leaves) in product(newest.items(), moves):
            if last is None or exhaustive.follows(last, leaves):
                state = tuple(map(int.__add__, dose, added)), leaves
                if time + weight < later.get(state, times.get(state, math.inf)):
                    later[state] = time + weight
        newest, times = later, times | later
    doses, spent = np.array([dose for dose, _ in times]), np.array(list(times.values()))
    changes = (abs(doses - a) ** problem.norm).sum(axis=1)
    values = problem.change_weight * changes + problem.beam_on_weight * spent
    return min(values[((lower <= doses) & (doses <= upper)).all(axis=1)].tolist(), default=None)


def seconds_of(problem, plan):
    """Add up the seconds of a plan, leaf by leaf."""
    seconds, last = 0, None
    for segment in plan:
        leaves = segment.left + segment.right + (segment.top or ()) + (segment.bottom or ())
        seconds += segment.weight / problem.dose_rate + _between(problem, last, leaves)
        last = leaves
    return seconds


def _between(problem, earlier, later):
    if earlier is None:
        return 0
    move = max(abs(p - q) for p, q in zip(earlier, later, strict=True))
    return max(problem.pause, move / problem.leaf_speed)


def fewest_seconds(problem):
    """Return the least objective of a ``MinDeliveryTime`` on one layer, or ``None``."""
    moves = weighted_segments(problem, int(problem.a.max()), over_zeros=False)
    queue, done = [(0, tuple(problem.a.ravel().tolist()), ())], set()
    while queue:
        seconds, rest, last = heappop(queue)
        if not any(rest):
            return seconds
        if (rest, last) in done:
            continue
        done.add((rest, last))
        for weight, dose, leaves in moves:
            smaller = tuple(map(int.__sub__, rest, dose))
            is_in_order = not (last and problem.collimator.one_way) or exhaustive.follows(
                last, leaves
            )
            if min(smaller) >= 0 and is_in_order and (smaller, leaves) not in done:
                pause = _between(problem, sum(last, ()) or None, sum(leaves, ()))
                heappush(queue, (seconds + weight / problem.dose_rate + pause, smaller, leaves))
    return None
