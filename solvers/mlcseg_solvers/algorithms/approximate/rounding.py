"""Round a vertex of the LP relaxation of ``ClosestVector``, in four ways.

The coefficients are rounded either independently, or in pairs so that their sum is kept. Each way
has a randomised and a derandomised form. The paper only cites the derandomisations. Both of ours
follow the pessimistic estimator Σ_i Σ_± E[exp(±t·error_i)]. With q fractional coefficients, it
proves an error of at most √(q·ln(2d) / 2) in each of the d entries (docs/closest.md).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Reals, Vector
from mlcseg_models.core.plan import Combination
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_solvers.backends.highs import loaded_highs
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_INTEGER_TOLERANCE = 1e-7
_Move = dict[int, float]  # new values for some of the fractions
_Chooser = Callable[[_Move, _Move, float], _Move]  # two moves, and the first one's probability


def _solve(problem: ClosestVector, run: Run, *, keep_sum: bool, at_random: bool) -> Outcome:
    vertex = _lp_vertex(problem, run)
    if isinstance(vertex, Outcome):
        return vertex
    u, bound = vertex
    random = np.random.default_rng(run.seed or 0) if at_random else None
    plan = Combination(rounded(problem.generators, u, keep_sum, random))
    d = problem.a.size
    error = (math.e - 1) * math.sqrt((d + 1) * math.log(d + 1))
    error = error if keep_sum else math.sqrt(4 * d * math.log(d))
    certainty = ", with high probability" if at_random else ""
    guarantee = f"rounding moves each entry by at most {error:.3g}{certainty}"
    lower, upper = problem.dose_bounds()
    delivered = problem.delivered_by(plan)
    if excess := int(np.maximum(lower - delivered, delivered - upper).max().clip(0)):
        note = (
            f"the rounded answer exceeds the cap by {excess}, so the result has no plan; "
            f"details['coefficients'] holds that answer; {guarantee}"
        )
        details = {"coefficients": plan.coefficients.tolist(), "cap_excess": excess}
        return Outcome(bound=bound, notes=(note,), details=details | {"error_bound": error})
    return Outcome(plan, bound, notes=(guarantee,), details={"error_bound": error})


solve_randomized = partial(_solve, keep_sum=False, at_random=True)
solve_derandomized = partial(_solve, keep_sum=False, at_random=False)
solve_sum_randomized = partial(_solve, keep_sum=True, at_random=True)
solve_sum_derandomized = partial(_solve, keep_sum=True, at_random=False)


def rounded(
    generators: Any, u: Reals, keep_sum: bool, random: np.random.Generator | None
) -> Vector:
    """Round each coefficient in ``u`` up or down; derandomised if ``random`` is ``None``.

    With ``keep_sum``, the sum of the coefficients changes by less than 1.
    """
    whole = np.floor(u + _INTEGER_TOLERANCE)
    places = np.flatnonzero(u - whole > _INTEGER_TOLERANCE)
    x = np.append((u - whole)[places], 0.0)
    x[-1] = -x.sum() % 1 if keep_sum else 0  # a dummy generator makes the sum an integer

    def at_random(first: _Move, second: _Move, chance: float) -> _Move:
        return first if random and random.random() < chance else second

    choose: _Chooser = at_random if random else _Estimator(generators[places], x).choose
    waiting = None  # the coefficient that the last step left fractional
    for j in range(len(x)):
        if not keep_sum:
            move = choose({j: 1.0}, {j: 0.0}, x[j]) if x[j] else {}
        elif waiting is None:
            move = {j: x[j]}
        else:  # shift between the two until one is an integer
            up, down = min(1 - x[j], x[waiting]), min(x[j], 1 - x[waiting])
            moves = ({j: x[j] + shift, waiting: x[waiting] - shift} for shift in (up, -down))
            move = choose(next(moves), next(moves), down / (up + down))
        x[list(move)] = list(move.values())
        waiting = next(
            (k for k in move if _INTEGER_TOLERANCE < x[k] < 1 - _INTEGER_TOLERANCE), None
        )
    whole[places] += np.rint(x[:-1])
    return whole.astype(np.int64)


class _Estimator:
    """The pessimistic estimator, which chooses between two moves without randomness.

    Each of its terms is linear in one fraction, and concave along a shift between two fractions. So
    one of the two moves does not raise it.
    """

    def __init__(self, generators: Any, x: Reals) -> None:
        self.ones: list[Vector] = np.split(generators.indices, generators.indptr[1:])
        self.x = x
        t = math.sqrt(8 * math.log(2 * generators.shape[1]) / max(len(x) - 1, 1))
        self.growth = np.expm1([[t], [-t]])
        self.logs = np.zeros((2, generators.shape[1]))
        for ones, share in zip(self.ones, x, strict=True):
            self.logs[:, ones] += np.log1p(share * self.growth) - np.array([[t], [-t]]) * share

    def choose(self, first: _Move, second: _Move, chance: float) -> _Move:
        outcomes = [self.logs.copy(), self.logs.copy()]
        for logs, move in zip(outcomes, (first, second), strict=True):
            for j, share in move.items():
                change = np.log1p(share * self.growth) - np.log1p(self.x[j] * self.growth)
                logs[:, self.ones[j]] += change
        takes_first = np.exp(outcomes[0]).sum() <= np.exp(outcomes[1]).sum()
        self.logs = outcomes[not takes_first]
        return first if takes_first else second


def _lp_vertex(problem: ClosestVector, run: Run) -> tuple[Reals, float] | Outcome:
    """Return an optimal vertex and its objective, or the outcome if there is none."""
    (count, d), a = problem.generators.shape, problem.a[0]
    lower, upper = (bound[0] for bound in problem.dose_bounds())
    one = scipy.sparse.eye_array(d)
    program = Program.of(
        scipy.sparse.hstack([problem.generators.T, -one, one]),
        np.repeat([float(problem.beam_on_weight), problem.change_weight], [count, 2 * d]),
        (a, a),
        (0, np.concatenate([np.full(count, np.inf), upper - a, a - lower])),
    )
    with loaded_highs(program, run, inner=True) as highs:
        highs.setOptionValue("solver", "simplex")
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Outcome(infeasible="even the LP relaxation exceeds the cap; raise the cap")
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return Outcome(stopped=run.should_stop())
        return np.array(highs.getSolution().col_value[:count]).clip(0), highs.getObjectiveValue()
