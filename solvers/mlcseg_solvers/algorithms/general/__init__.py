"""Algorithms for rules and objectives of the user's own (docs/general-methods.md)."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import ALL_RULES, ONE_LAYER_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.refusals import (
    first_of,
    unless_bixels_fit,
    unless_entries_are_small,
    unless_general_method_is_needed,
    unless_objective_has_rates,
    unless_rules_have_constraints,
    unless_table_fits,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.kinds import OwnProblem
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import known_rates
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)

_MOST_BIXELS = 4_096
_ARGUMENTS: dict[type[Problem], set[str]] = {ClosestMatrix: {"norm=2"}, OwnProblem: {"norm=2"}}


def _unless_map_fits(problem: Problem) -> str | None:
    return (
        unless_bixels_fit(problem, _MOST_BIXELS)
        or unless_table_fits(problem)
        or unless_entries_are_small(problem)
    )


def _unless_priced_or_listed(problem: Problem) -> str | None:
    """Decline rules without ``constraints``, since pricing needs those.

    The exception is a map that ``enumerated`` takes, if segments are counted. The search's first
    stages then help that model.
    """
    reason = unless_rules_have_constraints(problem)
    listing = formulations.named("enumerated", type(problem))
    if reason and known_rates(problem).segment and listing and not listing.refusal(problem):
        return None
    return reason


_unless_pricing_applies = first_of(
    unless_general_method_is_needed, _unless_priced_or_listed, _unless_map_fits
)

# Their priority is negative, so that ``auto`` prefers a method that a user writes for the rule.
DECLARED = [
    *(
        Algorithm(
            name="price-and-dive",
            run=_function("search"),
            problem=problem,
            rules=ONE_LAYER_RULES | _ARGUMENTS.get(problem, set()),
            declines=first_of(unless_objective_has_rates, _unless_pricing_applies),
            exact=False,
            preferred=True,
            anytime=True,
            guarantee="a lower bound by column generation; optimal on tiny maps",
            reference=references.OURS,
            priority=-1,
        )
        for problem in (
            MinBeamOnTime,
            MinSegments,
            MinTreatmentTime,
            WithinTolerance,
            ClosestMatrix,
            OwnProblem,
        )
    ),
    Algorithm(
        name="fit-then-sequence",
        run=_function("fitting"),
        problem=PenumbraFit,
        rules=ONE_LAYER_RULES - {"tongue_and_groove"} | {"leakage"},
        declines=first_of(unless_general_method_is_needed, _unless_map_fits),
        exact=False,
        anytime=True,
        guarantee="a lower bound that ignores the rules",
        reference=references.OURS,
        priority=-1,
    ),
    Algorithm(
        name="borrowed-plans",
        run=_function("borrowing"),
        problem=OwnProblem,
        rules=ALL_RULES | {"segments", "max_segments", "norm=2", "leakage"},
        exact=False,
        anytime=True,
        guarantee="the best plan of the built-in problems",
        reference=references.OURS,
        priority=-1,
    ),
]
