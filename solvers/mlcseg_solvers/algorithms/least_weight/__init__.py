"""``least-weight-search``: plans whose weights are at least ``min_weight`` (docs/least-weight.md).

``search`` passes a problem on to ``exact``, ``approximate`` or ``fitting``, according to its kind.
These start from ``bounds`` and ``first_plans``. They improve the plans with the local search
``reweighing``, which uses the dynamic program in ``rows``. ``sat_search`` and ``proofs`` call exact
methods. ``causes`` names the entries that make a problem infeasible.
"""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_TURNED_SIDE
from mlcseg_models.machine.rule_sets import (
    BUILT_IN_ONE_LAYER_RULES,
    TUNED_RULES,
    has_two_directions,
    without_min_weight,
)
from mlcseg_models.methods import references
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.methods.refusals import Refusal, first_of, unless_objective_has_rates
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.kinds import OwnProblem, is_own
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem, delivers_exactly, with_collimator
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.algorithms.least_weight.causes import too_light
from mlcseg_solvers.algorithms.penumbra import unless_band_fits
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.catalogue import best_algorithm

_function = functions_in(__name__)
_NAME = "least-weight-search"
_BIXELS_FOR_ANY_RULES = 16_384


def _unless_rules_suit(problem: Problem) -> str | None:
    if not problem.collimator.min_weight:
        return "is only for min_weight, a least weight for every segment"
    if has_two_directions(problem.collimator) and is_own(problem) and not delivers_exactly(problem):
        return "takes two directions for a problem of your own only if it is delivered exactly"
    return None


def _unless_map_fits(problem: Problem) -> str | None:
    if problem.a.size <= _BIXELS_FOR_ANY_RULES and max(problem.a.shape) <= MAX_TURNED_SIDE:
        return None
    try:
        best_algorithm(with_collimator(problem, without_min_weight(problem.collimator)))
    except InputError:
        return "takes no larger maps than the methods for the same problem without min_weight"
    return None


def _can_prove(problem: Problem) -> bool:
    if isinstance(problem, PenumbraFit):
        return False
    return delivers_exactly(problem) or exact_formulation(problem) is not None


def _declared(problem: type[Problem], rules: frozenset[str], *refusals: Refusal) -> Algorithm:
    return Algorithm(
        name=_NAME,
        run=_function("search"),
        problem=problem,
        rules=rules | {"min_weight"},
        declines=first_of(_unless_rules_suit, *refusals, _unless_map_fits),
        exact=_can_prove,
        preferred=True,
        anytime=True,
        guarantee="a lower bound from single rows and columns, and from dropping min_weight",
        reference=references.OURS,
    )


DECLARED = [
    *(_declared(one, TUNED_RULES) for one in (MinBeamOnTime, MinSegments, MinTreatmentTime)),
    _declared(WithinTolerance, TUNED_RULES),
    _declared(ClosestMatrix, TUNED_RULES | {"norm=2"}),
    _declared(OwnProblem, TUNED_RULES | {"norm=2"}, unless_objective_has_rates),
    _declared(
        PenumbraFit,
        BUILT_IN_ONE_LAYER_RULES - {"tongue_and_groove"} | {"leakage"},
        unless_band_fits,
    ),
]
SCREENS = {_NAME: too_light}
