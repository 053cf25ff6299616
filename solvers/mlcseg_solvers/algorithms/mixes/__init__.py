"""``mix-search``: one search for any mix of the built-in rules on one layer (docs/mixes.md).

``search`` and ``fitting`` are the entry points. They start from ``related_problems``, whose plans
``repair`` adapts to the rules. ``rounds`` then lets the methods of ``turns`` and ``sat_turns`` run
in turn, and those share their results through ``plans``.
"""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import BUILT_IN_ONE_LAYER_RULES, LARGE_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.methods.refusals import unless_bixels_fit
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.penumbra import unless_band_fits, unless_triples_apply
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)
_MOST_BIXELS = 16_384  # the fallback plan, column by column, takes memory of bixels × rows


def _unless_map_fits(problem: Problem) -> str | None:
    return unless_bixels_fit(problem, _MOST_BIXELS)


def _has_exact_model(problem: Problem) -> bool:
    return exact_formulation(problem) is not None


def _goes_first(problem: Problem) -> bool:
    """Say whether ``auto`` prefers this search to ``anneal-and-price``.

    ``anneal-and-price`` is preferred only for a ``ClosestMatrix`` under ``min_field`` whose rules
    it all takes, which has no cap, and whose map cannot be delivered exactly.
    """
    rules = problem.collimator
    if not (isinstance(problem, ClosestMatrix) and rules.min_field and rules.rules <= LARGE_RULES):
        return True
    return is_capped(problem) or bool(_function("related_problems", "may_be_deliverable")(problem))


def _unless_fit_applies(problem: PenumbraFit) -> str | None:
    if not problem.collimator.rules and not (problem.leakage and unless_triples_apply(problem)):
        return "is only for problems with rules, or with a leakage that 'kiesel-leakage' declines"
    return _unless_map_fits(problem) or unless_band_fits(problem)


DECLARED = [
    *(
        Algorithm(
            name="mix-search",
            run=_function("search"),
            problem=problem,
            rules=BUILT_IN_ONE_LAYER_RULES | ({"norm=2"} if problem is ClosestMatrix else set()),
            declines=_unless_map_fits,
            exact=_has_exact_model,
            preferred=_goes_first,
            anytime=True,
            guarantee="a lower bound from flows and column generation",
            reference=references.OURS,
        )
        for problem in (MinBeamOnTime, WithinTolerance, ClosestMatrix)
    ),
    Algorithm(
        name="mix-search",
        run=_function("fitting"),
        problem=PenumbraFit,
        rules=BUILT_IN_ONE_LAYER_RULES - {"tongue_and_groove"} | {"leakage"},
        declines=_unless_fit_applies,
        exact=False,
        preferred=True,
        anytime=True,
        guarantee="a lower bound from real-valued weights",
        reference=references.OURS,
    ),
]
