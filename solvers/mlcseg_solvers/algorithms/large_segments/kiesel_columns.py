"""``kiesel-columns``: Kiesel's column generation for large segments (section 6.3).

An integer program over the generated segments gives the plan, or Algorithm 7 for ``norm=2``.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import RealMatrix
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import meets_dose_bounds
from mlcseg_models.problems.segment_lists import listed_segments
from mlcseg_solvers.algorithms.large_segments.masters import (
    Master,
    PyomoMaster,
    SquaresMaster,
    WarmMaster,
)
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments
from mlcseg_solvers.engine.backend import DEFAULT_BACKEND, find_backend
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_Pricing = Callable[[RealMatrix], Segments]
# Shares of the time that is left.
_SHARE_FOR_COLUMNS, _SHARE_FOR_DIVE, _SHARE_AFTER_ROUNDING = 0.75, 0.8, 0.3
_ROUND_UP_FROM = 0.85  # a dive rounds up all fractional parts from this size at once


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    best, pricer, name = run.incumbent(problem), Pricer(problem), run.options.get("master")
    price: _Pricing = (
        partial(pricer.by_unions, run=run) if pricer.field.height > 1 else pricer.allowed
    )
    if (own := run.options.get("pricing")) is not None:
        if not callable(own):
            raise InputError(
                f"pricing is {own!r}; give a function that takes a matrix of weights "
                "and returns a list of segments"
            )
        price = partial(_own_segments, problem, own)
    with _opened_master(problem, name, run) as master:
        with run.stage("column generation", _SHARE_FOR_COLUMNS):
            complete = generate(master, price)
        best.raise_bound(pricer.bound(master.costs, master.prices))
        plans = [master.plan(np.rint(master.weights()).astype(np.int64))]
        if problem.norm == 2:
            plans.append(_round_repeatedly(master, price))
        else:
            with run.stage("dive on the generated segments", _SHARE_FOR_DIVE):
                plans.append(dive(master))
    plans = [plan for plan in plans if meets_dose_bounds(problem, plan)]
    start = min(plans, key=problem.objective, default=None)
    best.offer(start)
    if problem.norm == 1 and not best.is_over():
        with run.stage("integer program over the generated segments"):
            backend = name or DEFAULT_BACKEND
            final = model_outcome(master.restricted(), run, "enumerated", backend, start)
        best.offer(final.plan if final else None)
    offer_if_within_cap(problem, best, Plan.empty(len(problem.a)))
    return best.outcome(stopped=run.should_stop() or (None if complete else "time limit"))


def _opened_master(
    problem: ClosestMatrix, backend: Any, run: Run
) -> AbstractContextManager[Master]:
    if backend is not None:
        return nullcontext(PyomoMaster(problem, run, find_backend(str(backend), [])))
    if problem.norm == 2 and problem.change_weight and not is_capped(problem):
        return nullcontext(SquaresMaster(problem, run))
    return WarmMaster.opened(problem, run)


def generate(master: Master, price: _Pricing) -> bool:
    """Add improving segments until pricing finds none. Return ``False`` if stopped before that."""
    limit = master.problem.beam_on_weight + 1e-6
    while master.solve():
        found = price(master.prices)
        if master.run.should_stop():
            return False
        if not master.add(found.where(found.worths(master.prices) > limit)):
            return True
    return False


def dive(master: Master) -> Plan:
    """Return a plan of the generated segments, as a start for the thesis's integer program.

    Each step fixes the integer parts of the weights, rounds the largest fractional part up, and
    solves the LP again.
    """
    weights = master.weights()
    while not master.run.should_stop() and master.solve():
        weights = master.weights()
        master.fixed = np.floor(weights + 1e-6).astype(np.int64)
        fractions = weights - master.fixed
        if fractions.max(initial=0) < 1e-6:
            break
        fractions[fractions.argmax()] = 1
        master.fixed += fractions >= _ROUND_UP_FROM
    return master.plan(np.maximum(np.rint(weights).astype(np.int64), master.fixed))


def offer_if_within_cap(problem: ClosestMatrix, best: Incumbent, plan: Plan) -> None:
    if meets_dose_bounds(problem, plan):
        best.offer(plan)


def _round_repeatedly(master: Master, price: _Pricing) -> Plan:
    """Algorithm 7: fix the weights that are nearly integers, generate columns, and repeat.

    The thesis adds a segment once even if it records it several times. We add it each time.
    """
    problem = master.problem

    def cost() -> float:
        dose = problem.delivered_by(master.plan(master.fixed)).astype(np.float64)
        return float(master.costs(dose).sum() + problem.beam_on_weight * master.fixed.sum())

    while True:
        rest, before = master.weights() - master.fixed, cost()
        nearest, best = np.maximum(np.rint(rest), 1).astype(np.int64), before
        for epsilon in (0.1, 0.25, 0.5, 0.75, 0.999):
            for s in np.flatnonzero(abs(rest - nearest) < epsilon) if best == before else ():
                master.fixed[s] += nearest[s]
                if (after := cost()) < best:
                    best = after
                else:
                    master.fixed[s] -= nearest[s]
        if best == before or master.run.should_stop():
            return master.plan(master.fixed)
        with master.run.stage("column generation after rounding", _SHARE_AFTER_ROUNDING):
            generate(master, price)


def _own_segments(
    problem: ClosestMatrix, pricing: Callable[..., Any], prices: RealMatrix
) -> Segments:
    """Call the user's pricing function, and return the open segments among its answers.

    As in the thesis, the function gets the negated prices and looks for a negative sum.
    """
    found = pricing(-prices)
    plan = listed_segments([] if found is None else found, problem)
    segments = Segments.of(plan)
    return segments.where((segments.left < segments.right).any(axis=1))
