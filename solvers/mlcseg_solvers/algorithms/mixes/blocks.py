"""Pricing for a ``min_field`` whose blocks are more than one row high.

It keeps the rules that ``anneal-and-price`` takes, and ignores the others.
"""

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, RealMatrix
from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule_sets import only_large_rules
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer


class Blocks:
    """A ``Pricing`` that uses the longest path of ``large_segments``."""

    def __init__(self, problem: Problem) -> None:
        self._pricer = Pricer(
            ClosestMatrix(np.zeros(problem.a.shape), only_large_rules(problem.collimator))
        )
        self.is_exact = self._pricer.is_exact and self._pricer.rules == problem.collimator

    def best_segment(
        self, prices: RealMatrix, may_open: FlagMatrix
    ) -> tuple[float, Segment | None]:
        barred = -2 * abs(prices).sum() - 1
        found = self._pricer.relaxed(prices := np.where(may_open, prices, barred), barred / 2)
        if not len(worths := found.worths(prices)):
            return -np.inf, None
        left, right = (tuple(bank[worths.argmax()].tolist()) for bank in found)
        return float(worths.max()), Segment(1, left, right)
