"""Algorithms for the closest matrix when segments must be large or connected."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import LARGE_RULES, NEIGHBOUR_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.methods.refusals import unless_bixels_fit, unless_table_fits
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)


def _unless_pricing_applies(problem: ClosestMatrix) -> str | None:
    rules = problem.collimator.rules
    if not (rules <= LARGE_RULES or rules <= NEIGHBOUR_RULES):
        return "cannot combine min_field or connected with collision or tongue_and_groove"
    return unless_bixels_fit(problem, 40_000) or unless_table_fits(problem)


def _unless_rows_can_close(problem: ClosestMatrix) -> str | None:
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if min_right > max_left:
        return "needs rows that can close, so overtravel's min_right must be at most its max_left"
    return _unless_pricing_applies(problem)


def _unless_clinical_applies(problem: ClosestMatrix) -> str | None:
    return "takes no cap, lower or upper" if is_capped(problem) else _unless_rows_can_close(problem)


DECLARED = [
    Algorithm(
        name="anneal-and-price",
        run=_function("search"),
        problem=ClosestMatrix,
        rules=LARGE_RULES | NEIGHBOUR_RULES | {"norm=2"},
        declines=_unless_pricing_applies,
        exact=lambda problem: exact_formulation(problem) is not None,
        preferred=True,
        anytime=True,
        guarantee="a plan and a lower bound",
        reference=references.OURS,
    ),
    Algorithm(
        name="kiesel-columns",
        run=_function("kiesel_columns"),
        problem=ClosestMatrix,
        rules=LARGE_RULES | NEIGHBOUR_RULES | {"norm=2"},
        declines=_unless_rows_can_close,
        options={"master", "pricing"},
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, section 6.3",
    ),
    Algorithm(
        name="kiesel-clinical",
        run=_function("clinical"),
        problem=ClosestMatrix,
        rules=LARGE_RULES,
        declines=_unless_clinical_applies,
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, Algorithms 8 and 12",
    ),
]
