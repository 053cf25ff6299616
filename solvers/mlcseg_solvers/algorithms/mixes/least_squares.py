"""Column generation for ``PenumbraFit``: the best real-valued weights over all allowed segments."""

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals
from mlcseg_models.core.plan import Plan, Segment, some_segments
from mlcseg_models.formulations.parts.weighted_segments import plan_of
from mlcseg_models.problems.penumbra.integrals import both_ways
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of
from mlcseg_solvers.algorithms.mixes.columns import improving_segments
from mlcseg_solvers.algorithms.mixes.paths import Pricing
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.penumbra.gram import best_weights

_RIDGE = 1e-10
_MOST_SHIFTS = 30


class LeastSquares:
    """A turn that raises the lower bound, and offers the rounded weights as a plan.

    The master is a non-negative least-squares problem, and its negative gradient gives the prices.
    """

    def __init__(self, problem: PenumbraFit, plans: Plans, pricing: Pricing) -> None:
        self.problem, self.plans, self.pricing = problem, plans, pricing
        self._grams = problem.gram_matrices()
        self._moments, self._squared = integrals_of(problem).moments
        self._may_open = np.ones(problem.shape, bool)
        self._segments: list[Segment] = []

    def __call__(self) -> bool:
        plans, best = self.plans, self.plans.best
        new = [] if self._segments else list(plans.best_or_nearest)[: self.problem.a.size]
        while True:
            plan, weights, dose = self._fitted(new)
            prices = self._moments - both_ways(self._grams[0], dose, self._grams[1])
            error = integrals_of(self.problem).error(dose)
            new = improving_segments(self.pricing, prices, 0, self._may_open)[1]
            best.raise_bound(bound := self._bound(dose, prices, error))
            is_solved = not new or error - bound <= TUNING.least_squares_tolerance * error
            if is_solved or best.is_over():
                break
        counts = _rounded(weights * self.problem.scale, self._gram_of(plan))
        plans.offer_repaired(some_segments(plan, counts > 0, counts[counts > 0]))
        return not is_solved

    def _gram_of(self, plan: Plan) -> RealMatrix:
        shapes = plan.shapes(self.problem.shape[1]).astype(np.float64)
        blurred = self._grams[0] @ shapes @ self._grams[1]
        return np.tensordot(shapes, blurred, ((1, 2), (1, 2)))

    def _fitted(self, new: list[Segment]) -> tuple[Plan, Reals, RealMatrix]:
        """Solve the master with the ``new`` segments added, and drop the unused ones.

        Return the used segments, their weights, and the weight that each bixel gets.
        """
        rows, columns = self.problem.shape
        segments = list(dict.fromkeys(Segment(1, x.left, x.right) for x in self._segments + new))
        plan, weights = plan_of(segments, rows), np.zeros(0)
        shapes = plan.shapes(columns).reshape(len(plan), rows * columns).astype(np.float64)
        if segments:
            gram = self._gram_of(plan)
            weights = best_weights(gram, shapes @ self._moments.ravel(), _RIDGE * gram.max())
        self._segments = [one for one, weight in zip(segments, weights, strict=True) if weight > 0]
        dose = (weights @ shapes).reshape(rows, columns)
        return some_segments(plan, weights > 0), weights[weights > 0], dose

    def _bound(self, dose: RealMatrix, prices: RealMatrix, error: float) -> float:
        """Return a lower bound on the error, or 0 if none is found.

        Let r be a function with ∫ r × fluence <= 0 for every segment. The error is then at least (∫
        r × target)² / ∫ r². We take r to be the residual less a multiple of the open field's
        fluence, and raise that multiple until pricing confirms the condition.
        """
        field = both_ways(self._grams[0], np.ones(dose.shape), self._grams[1])
        shift = 0.0
        for _ in range(_MOST_SHIFTS):
            worth, segment = self.pricing.best_segment(prices - shift * field, self._may_open)
            if segment is None or worth <= 0:
                along = self._squared - ((dose + shift) * self._moments).sum()
                norm = error - 2 * shift * prices.sum() + shift**2 * field.sum()
                return (
                    float(max(along, 0) ** 2 / norm) * (1 - 1e-9)
                    if norm > 1e-9 * self._squared
                    else 0
                )
            shape = plan_of([segment], len(dose)).shapes(dose.shape[1])[0]
            shift += 1.01 * worth / field[shape].sum() + 1e-12
        return 0


def _rounded(weights: Reals, gram: RealMatrix) -> np.ndarray:
    """Round the weights, then change one at a time by ±1 while that lowers the error."""
    counts = np.rint(weights)
    while len(counts):
        slope = 2 * gram @ (counts - weights)
        steps = np.where((slope > 0) & (counts > 0), -1, 1)
        changes = steps * slope + gram.diagonal()
        if changes.min() > -1e-9:
            break
        counts[changes.argmin()] += steps[changes.argmin()]
    return counts.astype(np.int64)
