"""Algorithms for the least beam-on time."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import SWEEP_RULES, sweep_is_optimal
from mlcseg_models.methods import references
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)


def _unless_network_fits(problem: Problem) -> str | None:
    rows, columns = problem.a.shape
    arcs_per_node = 3 if problem.collimator.max_leaf_distance is None else rows + 2
    if rows * (columns + 1) * arcs_per_node > (limit := 60_000_000):
        return f"would need a network of more than {limit:,} arcs"
    return None


DECLARED = [
    Algorithm(
        name="sweep",
        run=_function("sweep"),
        problem=MinBeamOnTime,
        rules=SWEEP_RULES,
        exact=lambda problem: sweep_is_optimal(problem.collimator),
        guarantee="optimal among one-way plans",
        reference=f"{references.ENGELBEEN_FIORINI}, Algorithms 1 to 4; "
        f"for tongue-and-groove {references.KAMATH}",
    ),
    Algorithm(
        name="engelbeen-fiorini-paths",
        run=_function("shortest_paths"),
        problem=MinBeamOnTime,
        rules={"collision", "max_leaf_distance", "one_way"},
        declines=_unless_network_fits,
        reference=f"{references.ENGELBEEN_FIORINI}, Theorems 2.3, 2.5 and 2.6",
    ),
    Algorithm(
        name="bansal-cartesian-tree",
        run=_function("cartesian_tree"),
        problem=MinBeamOnTime,
        reference=f"{references.BANSAL}, Appendix A",
    ),
]
