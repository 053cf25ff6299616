"""Evaluate boxes of weights when the leaves are free, so that the rows are independent."""

import math
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.budget.box_bounds import CEILING, Row, row_bounds
from mlcseg_solvers.algorithms.budget.plans import Plans
from mlcseg_solvers.algorithms.budget.row_program import (
    RowProgram,
    Targets,
    best_leaves,
    open_subsets,
)
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.algorithms.common.plan_parts import without_closed


class Boxes(NamedTuple):
    """Ranges for ascending weights, and what is known of their cost.

    Attributes:
        least: the lower end of each range, indexed ``[box, segment]``.
        most: the upper end of each range.
        changes: a lower bound on each row's change, indexed ``[box, row]``.
    """

    least: Matrix
    most: Matrix
    changes: RealMatrix

    def some(self, chosen: Any) -> Self:
        return type(self)(*(part[chosen] for part in self))


class FreeLeaves:
    """Bounds and plans for a problem that has no rule, or only ``min_weight``."""

    def __init__(self, plans: Plans) -> None:
        self.plans, self.best, self.run = plans, plans.best, plans.run
        self.problem = problem = plans.problem
        self._rows = Row.all_of(problem)
        # The rows whose bounds have risen most are evaluated first, since they prune most boxes.
        self._gains = np.array([abs(np.diff(row.target, prepend=0)).sum() for row in self._rows])
        self._subsets: dict[int, Vector] = {}

    def boxes(self, least: Matrix, most: Matrix) -> Boxes:
        return Boxes(least, most, np.zeros((len(least), len(self._rows))))

    def bounds(self, boxes: Boxes) -> Reals:
        """Return each box's lower bound on the objective."""
        rate, time_rate = self.problem.change_weight, self.problem.beam_on_weight
        return np.asarray(rate * boxes.changes.sum(axis=1) + time_rate * boxes.least.sum(axis=1))

    def batch_size(self, count: int) -> int:
        steps = 3**count * self.problem.a.shape[1]
        return min(max(TUNING.steps_per_batch // steps, 1), TUNING.most_boxes_in_batch)

    def survivors(self, boxes: Boxes, cutoff: float) -> Boxes | None:
        """Update each row's bound, and return the boxes whose bound stays below the cutoff.

        Boxes that are single points are offered to the incumbent as plans. Return ``None`` if the
        run stops meanwhile.
        """
        count = boxes.least.shape[1]
        if count not in self._subsets:
            self._subsets[count] = open_subsets(count)
        scale = self._scale(count, cutoff)
        boxes = boxes.some(self.bounds(boxes) < cutoff)
        for i in np.argsort(-self._gains):
            if not (size := len(boxes.least)):
                break
            if self.run.should_stop():
                return None
            fits_many_lanes = size > 2 * TUNING.few_lanes and 3**count <= TUNING.states_in_cache
            lanes = TUNING.many_lanes if fits_many_lanes else TUNING.few_lanes
            changes = row_bounds(
                self._rows[i], boxes.least, boxes.most, self._subsets[count], scale, lanes
            )
            is_finite = np.isfinite(changes)
            gains = np.where(is_finite, changes - boxes.changes[:, i], 0).clip(0)
            self._gains[i] += 0.2 * (gains.mean() * (1 + (~is_finite).sum()) - self._gains[i])
            boxes.changes[:, i] += gains
            boxes = boxes.some(is_finite & (self.bounds(boxes) < cutoff))
        return boxes if self._offer_points(boxes, is_exact=scale == 1) else None

    def plan_for(self, weights: Vector) -> Plan:
        """Return the best plan with these weights, which must be able to meet the dose bounds."""
        a = self.problem.a
        program = RowProgram.of(len(weights), a.shape[1])
        targets = Targets.of(self.problem, 1, 1e30)
        leaves = np.zeros((2, len(weights), len(a)), np.int64)
        for i in np.flatnonzero(a.any(axis=1)).tolist():
            leaves[..., i] = best_leaves(program, targets, weights.astype(np.float64), i)
        return without_closed(Plan(weights, *leaves))

    def _offer_points(self, boxes: Boxes, is_exact: bool) -> bool:
        """Offer the single points that may beat the incumbent. Return false if the run stops.

        If a point's bound ``is_exact``, its plan need not be built until it is asked for.
        """
        points = boxes.some((boxes.least == boxes.most).all(axis=1))
        bounds = self.bounds(points)
        for n in np.argsort(bounds):
            if bounds[n] >= self.best.objective:
                break
            if is_exact:
                self.best.offer_unbuilt(bounds.item(n), partial(self.plan_for, points.least[n]))
            elif self.run.should_stop():
                return False
            else:
                self.best.offer(self.plan_for(points.least[n]))
        return True

    def _scale(self, count: int, cutoff: float) -> float:
        """Choose a unit of cost such that a row at ``CEILING`` is infeasible or past the cutoff.

        The unit is a power of two. If it is 1, the bounds of single points are exact.
        """
        problem, (lower, upper) = self.problem, self.problem.dose_bounds()
        upper = upper.clip(0, count * self.plans.heaviest)
        farthest = np.maximum(problem.a - lower, upper - problem.a)
        most = (farthest.astype(np.float64) ** problem.norm).sum(axis=1).max() + 1
        if problem.change_weight:
            most = min(most, cutoff / problem.change_weight)
        return float(2 ** math.ceil(math.log2(max(most / CEILING, 1))))
