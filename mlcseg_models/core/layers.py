"""Plans with leaves in both directions."""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Flags, Vector
from mlcseg_models.core.plan import Plan


def in_two_directions(along: Plan, down: Plan) -> Plan:
    """Deliver a plan, and then one for the transposed map with the head turned."""
    rows, columns = along.left.shape[1], down.left.shape[1]
    after, before = ((0, len(down)), (0, 0)), ((len(along), 0), (0, 0))
    return Plan(
        np.concatenate([along.weights, down.weights]),
        np.pad(along.left, after),
        np.pad(along.right, after, constant_values=columns),
        np.pad(down.left, before),
        np.pad(down.right, before, constant_values=rows),
    )


def is_turned(plan: Plan) -> Flags:
    """Mark the segments whose vertical layer does not stand open."""
    if plan.top is None or plan.bottom is None:
        return np.zeros(len(plan), bool)
    turned: Flags = np.any((plan.top > 0) | (plan.bottom < plan.left.shape[1]), axis=1)
    return turned


def split_by_direction(plan: Plan) -> tuple[Plan, Plan]:
    """Invert ``in_two_directions``."""
    assert plan.top is not None
    assert plan.bottom is not None
    turned = is_turned(plan)
    along = Plan(plan.weights[~turned], plan.left[~turned], plan.right[~turned])
    return along, Plan(plan.weights[turned], plan.top[turned], plan.bottom[turned])


def hull_plan(weights: Vector, shapes: NDArray[np.bool_]) -> Plan:
    """Close both layers as far as each 0/1 matrix allows."""
    leaves = []
    for axis in (2, 1):
        has_one = shapes.any(axis=axis)
        last = shapes.shape[axis] - np.flip(shapes, axis).argmax(axis=axis)
        leaves += [shapes.argmax(axis=axis), last * has_one]
    return Plan(weights, *leaves)
