"""Check ``min_field`` and ``connected`` by their definitions, on each segment's 0/1 matrix."""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator


def verify_field_size(plan: Plan, columns: int, rules: Collimator) -> None:
    positions = np.arange(columns)
    for k, (left, right) in enumerate(zip(plan.left, plan.right, strict=True)):
        shape = (left[:, np.newaxis] <= positions) & (positions < right[:, np.newaxis])
        if fault := _fault(shape, rules):
            raise PlanError(f"segment {k} breaks {fault}")


def _fault(shape: NDArray[np.bool_], rules: Collimator) -> str | None:
    is_open = shape.sum(axis=1) > 0
    shared = (shape[:-1] & shape[1:]).sum(axis=1)
    if rules.connected and np.count_nonzero(shared) + 1 < is_open.sum():
        return "connected: its opening falls into parts"
    if not rules.min_field:
        return None
    w, h, f = rules.min_field
    rule = f"min_field={rules.min_field}"
    if _uncovered(shape, h, w).any():
        return f"{rule}: an open area is smaller than {h} rows by {w} columns"
    if _uncovered(~np.pad(shape, ((h, h), (w, w))), h, w).any():
        return f"{rule}: a closed area is smaller than {h} rows by {w} columns"
    if (narrow := np.flatnonzero(is_open[:-1] & is_open[1:] & (shared < w))).size:
        return f"{rule}: rows {narrow[0]} and {narrow[0] + 1} share fewer than {w} columns"
    if not (_block_sums(is_open[:, np.newaxis], f, 1) == f).any():
        return f"{rule}: fewer than {f} consecutive rows are open"
    return None


def _uncovered(area: NDArray[np.bool_], h: int, w: int) -> NDArray[np.bool_]:
    """Mark the cells of an area that lie in no h×w block within it."""
    blocks = np.pad(_block_sums(area, h, w) == h * w, ((h - 1, h - 1), (w - 1, w - 1)))
    outside: NDArray[np.bool_] = area & (_block_sums(blocks, h, w) == 0)
    return outside


def _block_sums(cells: NDArray[np.bool_], h: int, w: int) -> NDArray[np.int64]:
    sums = np.pad(cells, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
    blocks: NDArray[np.int64] = sums[h:, w:] - sums[:-h, w:] - sums[h:, :-w] + sums[:-h, :-w]
    return blocks
