"""``fit-then-sequence``: solve ``PenumbraFit`` under any rules, in two steps.

First find the best weight of each bixel without rules. Then solve ``ClosestMatrix`` for that map.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.machine.rule import Rule, has_constraints, name_of
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.rates import rules_in_steps
from mlcseg_solvers.algorithms.penumbra.banded import bixel_weights
from mlcseg_solvers.engine.models.agreement import require_agreement
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_SHARE_FOR_FIT = 0.3
_SECONDS_FOR_SEQUENCING = 10  # even a proved closest map would not prove the fit optimal


def solve(problem: PenumbraFit, run: Run) -> Outcome:
    best, scale = run.incumbent(problem), problem.scale
    best.offer(Plan.empty(len(problem.a)))
    with run.stage("interior-point method", _SHARE_FOR_FIT):
        weights, bound = bixel_weights(problem, run)
    if bound is not None and not problem.leakage:  # leakage adds fluence that the fit lacks
        best.raise_bound(bound)
    custom = [_in_steps(rule, scale) for rule in problem.collimator.custom]
    closest = ClosestMatrix(
        np.rint(weights * scale).astype(np.int64),
        replace(rules_in_steps(problem), custom=custom),
        beam_on_weight=problem.leakage,
    )
    with run.stage("the closest map", at_most=max(_SECONDS_FOR_SEQUENCING, 0.1 * problem.a.size)):
        try:
            plan = best_outcome(closest, run).plan
        except InputError as error:
            raise InputError(
                f"PenumbraFit delivers its fitted map as a ClosestMatrix, but {error}"
            ) from None
    if plan is not None:
        require_agreement(closest, plan)
        best.offer(Plan(plan.weights, plan.left, plan.right, scale=scale))
    return best.outcome()


def _in_steps(rule: Rule, scale: int) -> Rule:
    """Return the same rule, under the same name, for weights that count steps of 1 / scale."""

    def allows(_: Rule, segment: Segment) -> bool:
        return rule.allows(
            segment if scale == 1 else replace(segment, weight=segment.weight / scale)
        )

    def constraints(_: Rule, slot: Any) -> Any:
        vars(slot)["weight"] = slot.weight / scale
        return rule.constraints(slot)

    members: dict[str, Any] = {"constraints": constraints} if has_constraints(rule) else {}
    stepped: Rule = type(name_of(rule), (Rule,), {"allows": allows} | members)()
    return stepped
