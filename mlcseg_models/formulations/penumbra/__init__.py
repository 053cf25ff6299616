"""The formulation for fluence with a penumbra."""

from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem


def _unless_rows_may_differ(problem: Problem) -> str | None:
    if problem.collimator.max_leaf_distance == 0:
        return "needs a max_leaf_distance of at least 1"
    return None


DECLARED = [
    Formulation(
        name="bixel-weights",
        problem=PenumbraFit,
        rules={"collision", "max_leaf_distance", "one_way", "min_weight"},
        declines=_unless_rows_may_differ,
        quadratic=True,
        reference=f"{references.KIESEL}, (7.19)",
        **parts_in(f"{__name__}.bixel_weights"),
    )
]
