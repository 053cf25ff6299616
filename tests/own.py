"""Rules and problems as a user would write them, and an exhaustive search that judges them."""

from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

import numpy as np
import pyomo.environ as pyo

import exhaustive
import mlcseg


@dataclass(frozen=True)
class OnlyAllows(mlcseg.Rule):
    bixels: int

    def allows(self, segment):
        return sum(segment.right) - sum(segment.left) <= self.bixels


@dataclass(frozen=True)
class MaxArea(OnlyAllows):
    def constraints(self, slot):
        yield sum(slot.is_open.values()) <= self.bixels


@dataclass(frozen=True)
class MinArea(mlcseg.Rule):
    """An unused slot would break it."""

    bixels: int

    def allows(self, segment):
        return sum(segment.right) - sum(segment.left) >= self.bixels

    def constraints(self, slot):
        yield sum(slot.right[i] - slot.left[i] for i in range(len(slot.left))) >= self.bixels


class Weights(mlcseg.Rule):
    """It is no dataclass, and looks at the weight."""

    def __init__(self, least, most=99):
        self.least, self.most = least, most

    def allows(self, segment):
        return self.least <= segment.weight <= self.most

    def constraints(self, slot):
        yield slot.weight >= self.least
        yield slot.weight <= self.most


@dataclass(frozen=True)
class EvenLeftLeaves(mlcseg.Rule):
    """It needs variables of its own, and binds closed rows too."""

    def allows(self, segment):
        return all(left % 2 == 0 for left in segment.left)

    def constraints(self, slot):
        slot.half = pyo.Var(range(len(slot.left)), domain=pyo.NonNegativeIntegers, bounds=(0, 99))
        for i, half in slot.half.items():
            yield slot.left[i] == 2 * half


class Scaled(mlcseg.MinBeamOnTime):
    def __init__(self, a, collimator=None, factor=0.5):
        super().__init__(a, collimator)
        self.factor = factor

    def objective(self, plan):
        return self.factor * plan.beam_on_time


class Priced(mlcseg.Problem):
    def __init__(self, a, collimator=None, prices=(0.5, 1.25), rebate=0, slack=0):
        super().__init__(a, collimator)
        self.prices, self.rebate, self.slack = prices, rebate, slack

    def linear_cost(self, beam_on_time, segments):
        return self.prices[0] * beam_on_time + self.prices[1] * segments - self.rebate


class PricedNearby(Priced):
    def dose_bounds(self):
        return self.a - self.slack, self.a + self.slack


def optimum(problem):
    """Return the least objective and secondary objective over all plans, or ``None``."""
    a, (lower, upper) = problem.a, problem.dose_bounds()
    rules = problem.collimator.to_dict()
    upper = np.minimum(upper, 2 * a.max() + 1)
    moves = {}
    for rows in exhaustive.allowed_segments(a, rules, over_zeros=True):
        shape, (left, right) = exhaustive.exposure(rows, a.shape[1]), zip(*rows, strict=True)
        for weight in range(1, upper[shape > 0].min() + 1):
            segment = mlcseg.Segment(weight, left, right)
            if all(rule.allows(segment) for rule in problem.collimator.custom):
                order = rows if rules.get("one_way") else None
                moves[tuple((weight * shape).flat), order] = segment

    # For each dose, keep the plans that no other beats in both time and segments.
    limit, tick, fewest, best = upper.ravel().tolist(), count(), {}, None
    queue = [(0, 0, next(tick), (0,) * a.size, None, ())]
    while queue:
        time, segments, _, dose, last, listed = heappop(queue)
        if segments >= fewest.get((dose, last), np.inf):
            continue
        fewest[dose, last] = segments
        if (np.reshape(dose, a.shape) >= lower).all():
            columns = zip(*((s.weight, s.left, s.right) for s in listed), strict=True)
            plan = mlcseg.Plan(*columns) if listed else mlcseg.Plan.empty(len(a))
            first = time if getattr(problem, "keep_beam_on_time", False) else 0
            rank = first, problem.objective(plan), problem.secondary_objective(plan) or 0
            best = min(rank, best or rank)
        for (added, order), segment in moves.items():
            larger = tuple(map(sum, zip(dose, added, strict=True)))
            fits = all(x <= y for x, y in zip(larger, limit, strict=True))
            if (
                fits
                and (last is None or exhaustive.follows(last, order))
                and segments + 1 < fewest.get((larger, order), np.inf)
            ):
                state = larger, order, (*listed, segment)
                heappush(queue, (time + segment.weight, segments + 1, next(tick), *state))
    return best and best[1:]
