"""Build a plan from segments that are subtracted from a map one after another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.limits import require_plan_fits
from mlcseg_models.core.plan import BANKS, Plan, some_segments


def row_complexities(a: Matrix) -> Vector:
    """Return each row's sum of upward steps, which is its least beam-on time."""
    return sums_of_rises(np.ascontiguousarray(a))


@kernel
def subtract(rest: WritableMatrix, weight: int, left: Vector, right: Vector) -> None:
    """Subtract a weighted segment from ``rest``, in place."""
    for i in range(len(rest)):
        for j in range(left[i], right[i]):
            rest[i, j] -= weight


def one_segment(weight: int, left: Vector, right: Vector) -> Plan:
    return Plan(np.array([weight]), left.astype(np.int16)[None], right.astype(np.int16)[None])


def without_closed(plan: Plan) -> Plan:
    """Drop the segments in which every row is closed."""
    return some_segments(plan, (plan.left < plan.right).any(axis=1))


def joined(parts: Sequence[Plan]) -> Plan:
    """Return the plan that delivers one or more plans in turn, with equal segments merged."""
    if len(parts) == 1:
        return parts[0]
    require_plan_fits(sum(map(len, parts)), parts[0].left.shape[1])
    names = BANKS[: 2 if parts[0].top is None else 4]
    weights = np.concatenate([part.weights for part in parts])
    banks = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
    first: dict[bytes, int] = {}
    keys = map(np.ndarray.tobytes, np.hstack(banks))
    totals = np.zeros(len(weights), np.int64)
    np.add.at(
        totals, np.array([first.setdefault(key, k) for k, key in enumerate(keys)], int), weights
    )
    arrays: list[Any] = [array[totals > 0] for array in (totals, *banks)]
    return Plan(*arrays)


@kernel
def sums_of_rises(a: Matrix) -> Vector:
    """Compute ``row_complexities`` of a contiguous array. Other kernels can call this one."""
    totals = a[:, 0].copy()
    for i in range(len(a)):
        for j in range(1, a.shape[1]):
            totals[i] += max(a[i, j] - a[i, j - 1], 0)
    return totals
