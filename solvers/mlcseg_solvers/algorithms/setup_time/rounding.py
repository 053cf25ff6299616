"""The two roundings of the packing LP: LP2 (Theorem 12) and the Poisson process (appendix B.3)."""

import math
from collections.abc import Sequence

import highspy
import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Reals, Vector
from mlcseg_models.core.partitions import Part, heights, local_minima, parts_up_to, steps_of
from mlcseg_models.core.validation import non_negative_number
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.setup_time.caching import cached, equal_pairs
from mlcseg_solvers.algorithms.setup_time.simple import answer
from mlcseg_solvers.backends.highs import loaded_highs
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_DEFAULT_EPSILON = 0.1


def solve_lp2(problem: Problem, run: Run) -> Outcome:
    steps = steps_of(problem.a)
    return _answer(problem, steps, _lp2_parts(steps, run), run)


def solve_poisson(problem: Problem, run: Run) -> Outcome:
    epsilon = non_negative_number("epsilon", run.options.get("epsilon", _DEFAULT_EPSILON), below=1)
    steps = steps_of(problem.a)
    pairs = _lp2_parts(steps, run)  # first, in case time runs out in the larger LP
    parts, shares = short_parts_lp(steps, epsilon, run)
    drawn = poisson_rounding(parts, shares, epsilon, np.random.default_rng(run.seed or 0))
    # With a small probability the draw does not fit under the row.
    best = max(pairs, cached(drawn, steps), key=len)
    return _answer(problem, steps, best, run)


def short_parts_lp(steps: Vector, epsilon: float, run: Run) -> tuple[list[Part], Reals]:
    """Solve the LP over the parts of up to three steps that are low at every local minimum.

    Return those parts, and the value of each in the LP.
    """
    minima = local_minima(steps)
    ceiling = (
        epsilon**2 * steps.cumsum()[minima] / (10 * math.log(max(int(np.count_nonzero(steps)), 2)))
    )
    parts = list(parts_up_to(3, steps))
    low = (heights(parts, steps)[:, minima] <= ceiling).all(axis=1)
    parts = [parts[k] for k in np.flatnonzero(low)]
    return parts, _packing_vertex(parts, steps, run)


def poisson_rounding(
    parts: Sequence[Part], shares: Reals, epsilon: float, random: np.random.Generator
) -> list[Part]:
    """Round the LP's values, ``shares``, to disjoint parts.

    Each part arrives at a random time, at the rate of its share. It is taken if it arrives before
    its deadline and none of its steps is taken yet.
    """
    support = np.flatnonzero(shares > 1e-9)
    rates = shares[support].clip(0, 1)
    arrivals = random.exponential(1 / rates)
    with np.errstate(divide="ignore"):
        deadlines = -np.log1p(-rates * (1 - epsilon)) / rates
    chosen: list[Part] = []
    gone: set[int] = set()
    for k in arrivals.argsort():
        if arrivals[k] <= deadlines[k] and gone.isdisjoint(part := parts[support[k]]):
            chosen.append(part)
            gone.update(part)
    return chosen


def _lp2_parts(steps: Vector, run: Run) -> list[Part]:
    pairs = equal_pairs(steps)
    at_one = np.flatnonzero(_packing_vertex(pairs, steps, run) > 1 - 1e-9)
    return cached([pairs[k] for k in at_one], steps)  # guards against rounding errors


def _answer(problem: Problem, steps: Vector, parts: list[Part], run: Run) -> Outcome:
    share = len(local_minima(steps)) / max(int(np.count_nonzero(steps)), 1)
    factor = 2 if run.should_stop() else 3 / (2 - share)
    outcome = answer(problem, parts, f"at most {factor:.4g} times the fewest segments")
    outcome.stopped = run.should_stop()
    return outcome


def _packing_vertex(parts: Sequence[Part], steps: Vector, run: Run) -> Reals:
    """Return an optimal vertex of the packing LP over these parts, or zeros if the run stops."""
    if not parts:
        return np.zeros(0)
    minima, table = local_minima(steps), heights(parts, steps)
    has_step = np.diff(table, prepend=0) != 0
    matrix = scipy.sparse.csc_array(np.hstack([table[:, minima], has_step]).T)
    limits = np.concatenate([steps.cumsum()[minima], np.ones(len(steps))])
    program = Program.of(matrix, -np.ones(len(parts)), (-np.inf, limits), (0, 1))
    with loaded_highs(program, run, inner=True) as highs:
        highs.setOptionValue("solver", "simplex")
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.zeros(len(parts))
        return np.array(highs.getSolution().col_value)
