"""Solve related problems.

A problem with fewer rules gives a lower bound, and a plan to repair. A problem with more rules
gives a plan.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix
from mlcseg_models.core.deferred import functions_in
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.machine.rule_sets import only_large_rules
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem, delivers_exactly, with_collimator
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.approximate.delivery import undeliverable
from mlcseg_solvers.algorithms.approximate.potential_flow import solve_nested
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.nested import loaded_off_the_clock
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_function = functions_in("mlcseg_solvers.algorithms")


def looser_outcomes(problem: Problem, run: Run) -> Iterator[Outcome]:
    """Yield the outcomes of relaxations, each with as many rules as one flow can take."""
    rules, (lower, upper) = problem.collimator, problem.dose_bounds()
    field = FieldSize.of(rules, problem.a.shape[1])
    if field.height > 1:
        yield _column_relaxation(problem, field.height, run)
    if field.width > 1:
        wide = Collimator(min_opening=field.width, overtravel=rules.overtravel)
        yield _by_flow(with_collimator(problem, wide), upper > 0, run)
    yield _by_flow(
        with_collimator(problem, _without_size_rules(rules)), (lower > 0) & rules.one_way, run
    )


def stricter_plans(problem: Problem, run: Run) -> Iterator[Plan]:
    """Yield sweeps that obey ``tongue_and_groove``.

    The first gives no dose to the zeros of the map. The second may, if the bounds allow it.
    """
    if not problem.collimator.tongue_and_groove or problem.collimator.collision:
        return
    lower, upper = problem.dose_bounds()
    swept = replace(_without_size_rules(problem.collimator), one_way=True)
    narrower = np.where((problem.a > 0) | (lower > 0), upper, 0)
    for most in [narrower] + [upper] * bool((narrower < upper).any()):
        if (plan := _by_flow(_restated(problem, swept, most), most > 0, run).plan) is not None:
            yield plan


def searched_outcome(problem: Problem, run: Run) -> Outcome:
    """Run the specialised search that takes most of the rules, if there is one."""
    rules = problem.collimator
    limits = TUNING.share_for_other_problem, TUNING.seconds_for_other_problem
    if delivers_exactly(problem) and rules.rules == {"tongue_and_groove"}:
        solve = loaded_off_the_clock(_function("tongue_and_groove.search"), run)
    elif isinstance(problem, ClosestMatrix) and rules.min_field:
        solve = loaded_off_the_clock(_function("large_segments.search"), run)
        problem = with_collimator(problem, only_large_rules(rules))
    else:
        return Outcome()
    with run.stage(f"the specialised search under {problem.collimator}", *limits):
        outcome: Outcome = solve(problem, run)
    return outcome


def may_be_deliverable(problem: Problem) -> bool:
    """Apply Kamath's test to the rows and the columns; ``False`` rules out exact delivery."""
    a, rules = problem.a, problem.collimator
    field = FieldSize.of(rules, a.shape[1])
    wide = Collimator(min_opening=field.width, overtravel=rules.overtravel)
    return not (undeliverable(a, wide) or undeliverable(a.T, Collimator(min_opening=field.height)))


def _without_size_rules(rules: Collimator) -> Collimator:
    return replace(rules, min_opening=None, min_field=None, connected=False)


def _restated(
    problem: Problem, rules: Collimator, upper: Matrix, transposed: bool = False
) -> Problem:
    """Return the problem under other rules and upper bounds.

    If it is ``transposed``, beam-on time has no meaning for the original, so it gets no weight.
    """
    a, lower, upper = (
        x.T if transposed else x for x in (problem.a, problem.dose_bounds()[0], upper)
    )
    if isinstance(problem, ClosestMatrix):
        weights = problem.change_weight, 0 if transposed else problem.beam_on_weight
        return ClosestMatrix(a, rules, None, *weights, problem.norm, lower=lower, upper=upper)
    minimize_change = getattr(problem, "minimize_change", False) and not transposed
    return WithinTolerance(a, rules, lower=lower, upper=upper, minimize_change=minimize_change)


def _column_relaxation(problem: Problem, height: int, run: Run) -> Outcome:
    """Keep only that each column's dose is a sum of intervals of at least this height.

    One segment may open several intervals of a column, so this says nothing about beam-on time.
    """
    transposed = _restated(
        problem, Collimator(min_opening=height), problem.dose_bounds()[1], transposed=True
    )
    outcome = _by_flow(transposed, transposed.a < 0, run)
    if isinstance(problem, ClosestMatrix):
        return Outcome(bound=outcome.bound, infeasible=outcome.infeasible)
    return Outcome(infeasible=outcome.infeasible)


def _by_flow(problem: Problem, is_nested: FlagMatrix, run: Run) -> Outcome:
    with run.stage(f"flow under {problem.collimator}", TUNING.share_for_relaxation):
        return solve_nested(problem, run, is_nested)
