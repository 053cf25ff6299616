"""Plans for ``one_way``, in which no leaf moves left: by sorting, or by a greedy sweep."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.formulations.parts.weighted_segments import plan_of
from mlcseg_models.machine.rule import obeys
from mlcseg_solvers.algorithms.general.pricing import Pricing

_COST_OF_MOVING = 1e-3  # keeps closed rows to the left, since leaves cannot move back


def is_in_order(plan: Plan) -> bool:
    return all((np.diff(bank, axis=0) >= 0).all() for bank in (plan.left, plan.right))


def uncrossed(plan: Plan) -> Plan:
    """Sort the positions of each leaf separately. That keeps the dose, but may break a rule."""
    left, right = (np.sort(x.repeat(plan.weights, axis=0), axis=0) for x in (plan.left, plan.right))
    is_open = (left < right).any(axis=1)
    return Plan(np.ones(is_open.sum(), np.int64), left[is_open], right[is_open])


def sweep(pricing: Pricing, target: Matrix, lead: float, random: np.random.Generator) -> Plan:
    """Deliver as much of the target as a greedy sweep can.

    No leaf gets more than ``lead`` columns ahead of the first unfinished column. A leaf that is far
    ahead cannot move back, and a rule might then allow no further segment.
    """
    rest, (rows, columns) = target.copy(), target.shape
    slot, places = pricing.slot, np.arange(columns)
    left = right = np.zeros((rows, 1), np.int64)
    segments: list[Segment] = []
    while rest.any() and not pricing.run.should_stop():
        first, reach = _leaf_limits(rest, right.ravel())
        reach = np.minimum(reach, first.min() + min(lead, columns))
        program = pricing.within(np.where(places < reach[:, np.newaxis], rest, 0))
        program.upper[slot.left], program.upper[slot.right] = places >= left, places >= right
        program.lower[slot.right] = places >= first.min() + lead
        program.lower[slot.left] = places >= first[:, np.newaxis]
        program.cost[slot.left] = -_COST_OF_MOVING / columns
        work = rest.sum(axis=1, keepdims=True) / rest.sum()
        prices = (0.1 + work) * (1 + columns - places) * random.uniform(0.8, 1.2, rest.shape)
        segment, _ = pricing.best_segment(program, prices, 0, None if slot.rules_use_weight else 1)
        if segment is None:
            break
        left, right = (np.array(bank)[:, np.newaxis] for bank in (segment.left, segment.right))
        is_open = (left <= places) & (places < right)
        heaviest = Segment(int(rest[is_open].min()), segment.left, segment.right)
        if pricing.aim.rates.segment and all(obeys(heaviest, x) for x in pricing.rules):
            segment = heaviest
        segments.append(segment)
        rest -= segment.weight * is_open
    return plan_of(segments, rows)


def _leaf_limits(rest: Matrix, right: Vector) -> tuple[Vector, Vector]:
    """Return each row's first unfinished bixel, and how far its right leaf may go.

    The left leaf covers the open bixels from left to right. So the dose that they still need must
    not fall from one to the next.
    """
    columns = rest.shape[1]
    first = np.where(rest.any(axis=1), (rest > 0).argmax(axis=1), columns)
    falls = (np.diff(rest, prepend=0) < 0) & (np.arange(columns) > first[:, np.newaxis])
    return first, np.maximum(np.where(falls.any(axis=1), falls.argmax(axis=1), columns), right)
