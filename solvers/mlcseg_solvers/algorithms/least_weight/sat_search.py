"""Exact delivery by the SAT portfolio, for the whole map or for single rows or columns."""

import math
from dataclasses import replace

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.segments import portfolio
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def run_portfolio(problem: Problem, run: Run, best: Incumbent, least_time: int) -> None:
    """Minimise the beam-on time, which lies between ``least_time`` and the sum of the entries."""
    a, rules = problem.a, problem.collimator
    times = range(max(least_time, int(a.max())), int(a.sum()) + 1)
    frontier = portfolio.Frontier(
        problem.linear_cost, range(1, times.stop), times, int(a.max()), lightest=least_weight(rules)
    )
    portfolio.search(a, rules, frontier, best, run)
    if best.plan is None and frontier.bound(math.inf) == math.inf:
        best.absorb(Outcome(infeasible=no_plan_exists(problem)))


def take_lines(plans: Plans) -> None:
    """Deliver one line at a time: rows if a rule restricts the leaves of a row, or else columns.

    Any valid plan, restricted to one line, obeys the rules that are kept here. So a line that
    cannot be delivered proves the whole problem infeasible.
    """
    a, given = plans.problem.a, plans.problem.collimator
    width = FieldSize.of(given, a.shape[1]).width
    by_rows = width > 1 or given.overtravel is not None
    rules = replace(given, max_leaf_distance=None, min_field=None, connected=False)
    rules = replace(rules, min_opening=width if width > 1 else None)
    parts = [Plan.empty(len(a))]
    for number in np.flatnonzero(a.any(axis=int(by_rows))).tolist():
        line = _any_plan(
            MinBeamOnTime(a[[number]] if by_rows else a[:, [number]], rules), plans.run
        )
        if line.infeasible:
            name = f"{'row' if by_rows else 'column'} {number}"
            plans.best.absorb(
                Outcome(infeasible=f"no segments that obey the rules add up to {name}")
            )
        if (plan := line.plan) is None:
            return
        if by_rows:
            others = (0, 0), (number, len(a) - number - 1)
            parts.append(Plan(plan.weights, np.pad(plan.left, others), np.pad(plan.right, others)))
        else:
            parts.append(Plan(plan.weights, plan.left + number, plan.right + number))
    plans.offer_repaired(joined(parts))


def _any_plan(problem: Problem, run: Run) -> Outcome:
    """Find any plan. An artificial bound makes the first one look optimal, and ends the search."""
    first = Incumbent(problem, run)
    first.raise_bound(int(problem.a.sum()))
    run_portfolio(problem, run, first, 0)
    return first.outcome()
