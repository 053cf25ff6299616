"""``budget-search``: the closest map within a segment budget (docs/segment-budget.md).

The leaves are *free* if no rule restricts their positions. Then ``evolution`` finds good weights,
and ``branching`` proves the best ones optimal. Both evaluate weights with ``free_leaves`` and
``box_bounds``, and ``row_program`` finds the leaves for given weights.

Under rules, the heuristics ``replanning``, ``cooling`` and ``replacing`` start from that plan.
``search`` decides what runs when.
"""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import ALL_RULES, least_weight
from mlcseg_models.methods import references
from mlcseg_models.methods.refusals import unless_bixels_fit
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.rates import most_segments
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.engine.algorithm import Algorithm

_MOST_BIXELS = 262_144
_EXACT_IN_FLOATING_POINT = 2**53


def has_free_leaves(problem: ClosestMatrix) -> bool:
    return problem.collimator.rules <= {"min_weight"}


def is_within_row_program(problem: ClosestMatrix) -> bool:
    """Say whether ``row_program`` for all segments fits in memory, and its sums are exact."""
    count = min(problem.max_segments or 1, most_segments(problem), 20)
    dose = max(count, 1) * max(int(problem.a.max()), least_weight(problem.collimator))
    return bool(
        3**count * (problem.a.shape[1] + 8) <= TUNING.most_steps_in_row
        and problem.a.size * dose**problem.norm < _EXACT_IN_FLOATING_POINT
    )


def _unless_budget_is_searched(problem: ClosestMatrix) -> str | None:
    if problem.max_segments is None:
        return "is only for max_segments, a limit on the number of segments"
    return unless_bixels_fit(problem, _MOST_BIXELS)


DECLARED = [
    Algorithm(
        name="budget-search",
        run=functions_in(__name__)("search"),
        problem=ClosestMatrix,
        rules=ALL_RULES | {"max_segments", "norm=2"},
        declines=_unless_budget_is_searched,
        exact=lambda problem: has_free_leaves(problem) and is_within_row_program(problem),
        preferred=True,
        anytime=True,
        guarantee="its lower bound is the optimum without rules; optimal on tiny maps",
        reference=references.OURS,
    )
]
