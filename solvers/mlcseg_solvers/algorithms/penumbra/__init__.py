"""Algorithms for fluence with a penumbra."""

import math

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import LARGE_RULES, TIMING_RULES
from mlcseg_models.methods import references
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)
_LARGEST_BAND = 80_000_000  # entries; the band and its factor then take 640 MB each


def unless_band_fits(problem: PenumbraFit) -> str | None:
    """Return why the banded matrix of ``banded-qp`` is too large, or ``None``."""
    reach = math.ceil(2 * integrals_of(problem).axes[0].reach)
    if problem.a.size * (reach * (min(problem.shape) + 1) + 1) > _LARGEST_BAND:
        return "would need too large a banded matrix; use larger bixels"
    return None


def unless_triples_apply(problem: PenumbraFit) -> str | None:
    """Return why the pricing of ``kiesel-leakage`` does not apply, or ``None``."""
    if not problem.leakage:
        return "is only for a positive leakage"
    if integrals_of(problem).axes[0].reach > 1:
        return "takes a penumbra width of up to 2"
    rows, columns = problem.shape
    nodes = math.prod(len(axis.nodes) for axis in integrals_of(problem).axes)
    if columns > 30 or rows > 60 or nodes * problem.a.size > 60_000_000:
        return "takes up to 60×30 bixels, and fewer if the target is a fine grid"
    return None


DECLARED = [
    Algorithm(
        name="banded-qp",
        run=_function("banded"),
        problem=PenumbraFit,
        rules=TIMING_RULES | LARGE_RULES,
        declines=unless_band_fits,
        exact=False,
        preferred=True,
        anytime=True,
        guarantee="the bound is the optimum over real-valued weights",
        reference=f"{references.KIESEL}, section 7.3",
    ),
    Algorithm(
        name="kiesel-leakage",
        run=_function("leakage"),
        problem=PenumbraFit,
        rules={"leakage"},
        declines=unless_triples_apply,
        exact=False,
        anytime=True,
        guarantee="the bound tends to the optimum over real-valued weights",
        reference=f"{references.KIESEL}, section 7.5",
    ),
]
