"""Compare a rule's ``allows`` with its ``constraints``, on which bounds and proofs rest."""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule import Rule, has_constraints, name_of, obeys
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import heaviest_weight
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.models.slot_program import SlotProgram

_MOST_BIXELS = 4_096
_MOST_SEGMENTS = 300
_RECTANGLES_TRIED = 40


def require_agreement(problem: Problem, plan: Plan | None, *, with_samples: bool = False) -> None:
    """Raise ``SolverError`` if the two differ on a plan's segment, or on an allowed rectangle."""
    rules = list(filter(has_constraints, problem.collimator.custom))
    if not rules or problem.weight_scale != 1 or problem.a.size > _MOST_BIXELS:
        return
    segments = [] if plan is None else _segments_of(plan, problem)
    if with_samples:
        in_force = rules_in_force(problem.collimator, problem.a)
        segments += [x for x in _rectangles(problem) if all(obeys(x, rule) for rule in in_force)]
    heaviest = int(max([heaviest_weight(problem), *(segment.weight for segment in segments)]))
    for rule in rules if segments else ():
        slot = SlotProgram([rule], np.full(problem.a.shape, heaviest), heaviest)
        for segment in dict.fromkeys(segments):
            if (is_allowed := obeys(segment, rule)) != slot.accepts(segment):
                raise disagreement(rule, segment, is_allowed)


def disagreement(rule: Rule, segment: Segment, is_allowed: bool) -> SolverError:
    allows, constraints = ("accepts", "reject") if is_allowed else ("rejects", "accept")
    return SolverError(
        f"allows and constraints of {name_of(rule)} disagree: allows {allows} the segment with "
        f"weight {segment.weight}, left {segment.left} and right {segment.right}, but the "
        f"constraints {constraints} it; make them describe the same segments"
    )


def _segments_of(plan: Plan, problem: Problem) -> list[Segment]:
    """Return a plan's first segments, or none if it is malformed: the verifier reports that."""
    rows, columns = problem.a.shape
    if not len(plan) or plan.top is not None or plan.scale != 1 or plan.left.shape[1] != rows:
        return []
    leaves_fit = ((plan.left >= 0) & (plan.left <= plan.right) & (plan.right <= columns)).all()
    is_valid = leaves_fit and plan.weights.min() > 0
    return [plan[k] for k in range(min(len(plan), _MOST_SEGMENTS))] if is_valid else []


def _rectangles(problem: Problem) -> Iterator[Segment]:
    """Yield seeded random rectangles that give no bixel more than its upper dose bound."""
    upper = np.minimum(problem.dose_bounds()[1], heaviest_weight(problem))
    random = np.random.default_rng(0)
    for _ in range(_RECTANGLES_TRIED):
        (top, bottom), (p, q) = (sorted(random.choice(n + 1, 2, False)) for n in upper.shape)
        if most := upper[top:bottom, p:q].min():
            right = tuple(int(q if top <= i < bottom else p) for i in range(len(upper)))
            yield Segment(int(random.integers(most)) + 1, (int(p),) * len(upper), right)
