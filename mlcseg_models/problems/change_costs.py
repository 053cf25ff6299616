"""The cost of each bixel's dose in a closest problem, as column generation needs it."""

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals, RealTables
from mlcseg_models.problems.closest import Closest, is_capped

_MOST_PIECES = 20  # on each side of the target, for squares


def breakpoints_of_square(far: int) -> Reals:
    """Return integers from 1 to ``far``, between which a square is taken as linear."""
    spacing = np.linspace if far <= _MOST_PIECES else np.geomspace
    return np.unique(spacing(1, far, min(far, _MOST_PIECES)).round())


class ChangeCosts:
    """The cost of each bixel as a convex function of its dose.

    A dose outside the problem's bounds is allowed at a steep penalty, which keeps the master LP
    feasible.

    Attributes:
        doses: the breakpoints of a piecewise-linear form, indexed ``[breakpoint, row, column]``.
            The form is exact at every integer dose, unless squares of large entries would need too
            many pieces.
        penalty: the cost of each unit of dose below the first breakpoint.
        top_slope: the cost of each unit of dose above the last breakpoint.
    """

    def __init__(self, problem: Closest) -> None:
        self.problem, a = problem, problem.a
        self.lower, self.upper = problem.dose_bounds()
        far = int(a.max()) + 1
        top_slope = problem.change_weight * (1 if problem.norm == 1 else 2 * far + 1)
        self.penalty = float(a.size * top_slope + problem.beam_on_weight + 1)
        steps = breakpoints_of_square(far) if problem.norm == 2 else np.array([far])
        offsets = np.concatenate([-steps[::-1], [0], steps])[:, np.newaxis, np.newaxis]
        self.doses: RealTables = (a + offsets).clip(self.lower, self.upper).astype(np.float64)
        self.top_slope: RealMatrix = np.where(self.doses[-1] < self.upper, top_slope, self.penalty)

    def __call__(self, dose: RealMatrix) -> RealMatrix:
        outside = np.maximum(np.maximum(self.lower - dose, dose - self.upper), 0)
        change = abs(dose - self.problem.a).astype(np.float64) ** self.problem.norm
        costs: RealMatrix = self.problem.change_weight * change + self.penalty * outside
        return costs

    def least_price(self) -> float:
        """Return the dual value below which a bixel without bounds would take an unlimited dose."""
        unlimited = self.problem.norm == 1 and not is_capped(self.problem)
        return -self.problem.change_weight if unlimited else -np.inf

    def bound(self, prices: RealMatrix) -> float:
        """Return the Lagrangian bound: the sum over the bixels of min(cost + dual value × dose).

        It is a lower bound if no segment's dual values add up to more than ``beam_on_weight``.
        """
        a, weight = self.problem.a, self.problem.change_weight
        doses = [self.lower, a, self.upper]
        if self.problem.norm == 2 and weight:
            doses += [np.rint(a - prices / (2 * weight)).clip(self.lower, self.upper)]
        dose = np.array(doses, np.float64)
        if self.problem.norm == 1:  # one product, so that a dual value of −weight cancels exactly
            values = prices * a + (prices + weight * np.sign(dose - a)) * (dose - a)
        else:
            values = self(dose) + prices * dose
        return float(values.min(axis=0).sum())
