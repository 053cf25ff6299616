"""``banded-qp``: find the best weight of each bixel, then round and sequence those weights.

The weights solve a quadratic program with non-negative variables. Its matrix is a banded Kronecker
product, so each step of an interior-point method needs only a banded Cholesky factorisation.
"""

import numpy as np
from scipy.linalg import lapack

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of, rounded_counts
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.algorithms.penumbra.gram import bandwidth
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, without_options

_MOST_ITERATIONS = 60


def solve(problem: PenumbraFit, run: Run) -> Outcome:
    with run.stage("interior-point method", 0.9):
        weights, bound = bixel_weights(problem, run)
        stopped = None if bound is not None else run.should_stop()
    roundings = (
        rounded_counts(problem, weights),
        np.rint(weights * problem.scale).astype(np.int64, order="C"),
        np.rint(problem.a * problem.scale).astype(np.int64, order="C"),  # in case of an early stop
    )
    errors = [integrals_of(problem).error(counts / problem.scale) for counts in roundings]
    plan = _sequenced(problem, roundings[int(np.argmin(errors))], run)
    details = {"thesis_rounding_error": errors[0], "rounded_error": min(errors)}
    return Outcome(plan, bound or 0.0, stopped=stopped or run.should_stop(), details=details)


def bixel_weights(problem: PenumbraFit, run: Run) -> tuple[RealMatrix, float | None]:
    """Return the best real-valued weights, and a lower bound on the squared error.

    The bound is the weights' error less the duality gap, or ``None`` if the method did not
    converge.
    """
    moments, squared = integrals_of(problem).moments
    if not moments.any():
        return np.zeros(moments.shape), squared
    down, across = problem.gram_matrices()
    turned = moments.shape[1] > moments.shape[0]  # the shorter side sets the bandwidth
    if turned:
        down, across, moments = across, down, moments.T
    size = moments.max()
    u, gap = _interior_point(down, across, moments / size, run)
    weights = size * (u.T if turned else u)
    if gap is None:
        return weights, None
    return weights, max(integrals_of(problem).error(weights) - 2 * gap * size**2, 0.0)


def _interior_point(
    down: RealMatrix, across: RealMatrix, c: RealMatrix, run: Run
) -> tuple[RealMatrix, float | None]:
    """Minimise ½ u·Gu − c·u over u >= 0 by Mehrotra's predictor-corrector method.

    G is the Kronecker product of ``down`` and ``across``. Return u and the duality gap, which is
    ``None`` if the method did not converge.
    """
    band = _lower_band(down, across)
    u, dual = np.full(c.size, 0.5), np.full(c.size, 0.1)
    for _ in range(_MOST_ITERATIONS):
        gradient = (down @ u.reshape(c.shape) @ across - c).ravel()
        gap = float(u @ dual + abs(gradient - dual) @ (u + 1))
        if gap < 1e-12 * c.size:
            return np.where(u > dual, u, 0).reshape(c.shape), gap + float(u @ dual)
        factor = band.copy(order="F")
        factor[0] += dual / u + 1e-14
        factor, failed = lapack.dpbtrf(factor, lower=1, overwrite_ab=1)
        if failed or run.should_stop():
            break
        step = lapack.dpbtrs(factor, -gradient, lower=1)[0]
        dual_step = -dual - dual / u * step
        length = _longest_step(u, step, dual, dual_step)
        shrink = (u + length * step) @ (dual + length * dual_step) / (u @ dual)
        centring = (shrink**3 * (u @ dual) / c.size - step * dual_step) / u
        step = lapack.dpbtrs(factor, centring - gradient, lower=1)[0]
        dual_step = centring - dual - dual / u * step
        length = 0.995 * _longest_step(u, step, dual, dual_step)
        u, dual = u + length * step, dual + length * dual_step
    return u.reshape(c.shape), None


def _longest_step(u: Reals, step: Reals, dual: Reals, dual_step: Reals) -> float:
    """Return the longest step, up to 1, that keeps both vectors non-negative."""
    return float(1 / max(-(step / u).min(), -(dual_step / dual).min(), 1))


def _lower_band(down: RealMatrix, across: RealMatrix) -> RealMatrix:
    """Return the Kronecker product in LAPACK's band storage: a row for each lower diagonal."""
    rows, columns = len(down), len(across)
    tall, wide = bandwidth(down), bandwidth(across)
    band = np.zeros((tall * columns + wide + 1, rows, columns))
    for p in range(tall + 1):
        for q in range(-wide if p else 0, wide + 1):
            block = band[p * columns + q, : rows - p, max(-q, 0) : columns - max(q, 0)]
            block += np.outer(down.diagonal(-p), across.diagonal(-q))
    return np.asfortranarray(band.reshape(len(band), -1))


def _sequenced(problem: PenumbraFit, counts: Matrix, run: Run) -> Plan:
    """Deliver ``counts`` exactly if the rules can deliver every map, or else the closest map."""
    rules, counts = problem.collimator, np.ascontiguousarray(counts)
    plan: Plan | None
    if (
        rules.rules <= {"collision", "max_leaf_distance", "one_way"}
        and rules.max_leaf_distance != 0
    ):
        plan = shortest_plan(counts, rules)
    else:
        closest: Problem = ClosestMatrix(counts, rules)
        with without_options(run):
            plan = best_outcome(closest, run).plan
    plan = Plan.empty(len(counts)) if plan is None else plan
    return Plan(plan.weights, plan.left, plan.right, scale=problem.scale)
