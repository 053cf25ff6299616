"""Plans with leaves in both directions: for a collimator that turns, or one with two layers.

Both are stored as two layers. In each segment of a collimator that turns, one layer is fully open.
"""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Flags, Vector
from mlcseg_models.core.plan import Plan


def in_two_directions(along: Plan, down: Plan) -> Plan:
    """Join a plan for the map and a plan for the transposed map into one plan with two layers."""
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
    """Mark the segments in which a top or a bottom leaf covers something."""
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
    """Return the smallest two-layer segments that contain these 0/1 matrices."""
    leaves = []
    for axis in (2, 1):
        has_one = shapes.any(axis=axis)
        last = shapes.shape[axis] - np.flip(shapes, axis).argmax(axis=axis)
        leaves += [shapes.argmax(axis=axis), last * has_one]
    return Plan(weights, *leaves)
