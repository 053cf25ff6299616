"""``kiesel-leakage``: column generation for a fluence with leakage (Kiesel's section 7.5).

The master problem is a non-negative least-squares problem. A quick local search finds most columns.
An exact shortest path finds the rest, and gives the lower bound.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals, RealTables
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of
from mlcseg_solvers.algorithms.penumbra import banded
from mlcseg_solvers.algorithms.penumbra.gram import best_weights
from mlcseg_solvers.algorithms.penumbra.triples import Triples
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_DESCENTS = 12
_TOLERANCE = 1e-4  # the relative gap between the bound and the master's error at which to stop


def solve(problem: PenumbraFit, run: Run) -> Outcome:
    best, pool = run.incumbent(problem), _Pool(problem)
    start = banded.solve(problem, run).plan
    assert start is not None
    best.offer(start)
    spans = zip(pool.triples.left.tolist(), pool.triples.right.tolist(), strict=True)
    number = {span: k for k, span in enumerate(spans)}
    seeds = [[number.get(span, 0) for span in zip(s.left, s.right, strict=True)] for s in start]
    pool.add(np.array([*seeds, [0] * len(problem.a)]))
    best.offer(pool.rounded())
    random = np.random.default_rng(run.seed or 0)
    with run.stage("column generation by descent", 0.7):
        _generate_by_descent(pool, random, run)
    with run.stage("column generation by shortest paths", 0.97):
        while exact := pool.triples.cheapest(pool.pattern_costs(), run):
            best.raise_bound(pool.bound(exact[0]))
            error, near = pool.error, max(run.gap, _TOLERANCE)
            if error - best.bound <= near * error + 1e-12 * integrals_of(problem).moments[1]:
                break
            pool.add(exact[1][np.newaxis])
            with run.stage("column generation by descent", 0.5):
                _generate_by_descent(pool, random, run)
            if pool.error >= error:
                break
        stopped = run.should_stop()
    best.offer(pool.rounded())
    return best.outcome(stopped=stopped, details={"continuous_error": pool.error})


def _generate_by_descent(pool: "_Pool", random: np.random.Generator, run: Run) -> None:
    """Add columns by local search, for as long as the master's error falls noticeably."""
    before = np.inf
    while pool.error < before * (1 - _TOLERANCE / 10) and not run.should_stop():
        before, costs = pool.error, pool.pattern_costs()
        starts = random.permutation(np.vstack([pool.openings, np.zeros(len(costs) - 2, np.int64)]))
        found = [pool.triples.descend(costs, start) for start in starts[:_DESCENTS]]
        if new := [openings for cost, openings in found if cost < 0]:
            pool.add(np.unique(new, axis=0))


class _Pool:
    """The master problem, which holds only the segments of positive weight.

    Functions are sampled at the quadrature nodes and multiplied by the square root of each node's
    weight. The integral of a product is then a dot product.

    Attributes:
        openings: ``[segment, row]``, as numbers of the openings in ``triples``.
        columns: the fluence of each segment.
        patterns: the fluence within one cell, for each of the 512 patterns of 3×3 bixels.
        residual: the fluence of the weighted segments, less the target.
    """

    def __init__(self, problem: PenumbraFit) -> None:
        self.problem, self.triples = problem, Triples(problem.a.shape[1])
        down, across = integrals_of(problem).axes
        self.roots = np.sqrt(np.outer(down.weights, across.weights))
        self.target = (self.roots * integrals_of(problem).target_at_nodes()).ravel()
        self.bases = [axis.at_nodes[0].toarray() for axis in (down, across)]
        near = [axis.profile(axis.cell[0] - np.array([[-1], [0], [1]])) for axis in (down, across)]
        bits = np.arange(512)[:, np.newaxis] >> np.arange(9) & 1
        self.patterns = np.maximum(bits @ np.kron(*near), problem.leakage)
        self.openings: Matrix = np.zeros((0, len(problem.a)), np.int64)
        self.columns: RealMatrix = np.zeros((0, len(self.target)))
        self.gram: RealMatrix = np.zeros((0, 0))
        self.weights: Reals = np.zeros(0)
        self.residual, self.error = -self.target, float(self.target @ self.target)

    def add(self, openings: Matrix) -> None:
        """Add segments, solve the master, and drop those that it does not use."""
        down, across = self.bases
        fluence = np.maximum(
            down @ (self.triples.is_open[openings] @ across.T), self.problem.leakage
        )
        new = (self.roots * fluence).reshape(len(openings), -1)
        columns = np.vstack([self.columns, new])
        mixed = columns @ new.T
        gram = np.hstack([np.vstack([self.gram, mixed[: len(self.gram)].T]), mixed])
        ridge = (1e-12 * gram.max() + 1e-30) * len(gram)
        weights = best_weights(gram, columns @ self.target, ridge)
        used = weights > 0
        self.openings = np.vstack([self.openings, openings])[used]
        self.columns, self.gram, self.weights = columns[used], gram[used][:, used], weights[used]
        self.residual = self.weights @ self.columns - self.target
        self.error = float(self.residual @ self.residual)

    def pattern_costs(self) -> RealTables:
        """Integrate the residual times each pattern's fluence, over each cell."""
        down, across = (len(axis.cell[0]) for axis in integrals_of(self.problem).axes)
        values = self.residual.reshape(self.roots.shape) * self.roots
        cells = values.reshape(len(values) // down, down, -1, across).transpose(0, 2, 1, 3)
        costs = cells.reshape(*cells.shape[:2], -1) @ self.patterns.T
        # With a step decline the integrals have no cells outside the field, but pricing needs them.
        margin = int(not integrals_of(self.problem).axes[0].reach)
        return np.pad(costs, ((margin, margin), (margin, margin), (0, 0)))

    def bound(self, least_cost: float) -> float:
        """Return a lower bound on the error, given the least cost of any segment.

        A constant is added to the residual until no segment has a negative cost. Every segment
        leaks everywhere, so this succeeds. The result is a feasible solution of the dual.
        """
        roots = self.roots.ravel()
        least_dose = self.problem.leakage * (roots @ roots)
        dual = self.residual + max(-least_cost, 0) / least_dose * roots
        return min(float(dual @ self.target), 0) ** 2 / float(dual @ dual) if dual.any() else 0.0

    def rounded(self) -> Plan:
        """Round the weights, then add, drop or move single units while that lowers the error."""
        scaled = np.append(self.weights * self.problem.scale, 0)
        counts, gram = np.rint(scaled), np.pad(self.gram, (0, 1))
        counts[-1] = np.inf  # a dummy segment: a move from it adds a unit, a move to it drops one
        curvature = np.add.outer(gram.diagonal(), gram.diagonal()) - 2 * gram
        while True:
            slope = 2 * gram[:, :-1] @ (counts - scaled)[:-1]
            changes = np.where(counts > 0, np.subtract.outer(slope, slope) + curvature, 0)
            taker, giver = np.unravel_index(changes.argmin(), changes.shape)
            if changes[taker, giver] > -1e-9:
                break
            counts[[taker, giver]] += 1, -1
        weights = counts[:-1].astype(np.int64)
        used = self.openings[weights > 0]
        leaves = self.triples.left[used], self.triples.right[used]
        return Plan(weights[weights > 0], *leaves, scale=self.problem.scale)
