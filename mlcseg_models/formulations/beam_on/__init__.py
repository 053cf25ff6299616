"""Formulations of the least beam-on time."""

from mlcseg_models.machine.rule_sets import NEIGHBOUR_RULES, SWEEP_RULES, sweep_is_optimal
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem


def _unless_sweep_is_optimal(problem: Problem) -> str | None:
    if not sweep_is_optimal(problem.collimator):
        return "honours tongue_and_groove only together with collision or one_way"
    return None


DECLARED = [
    Formulation(
        name="potential",
        problem=MinBeamOnTime,
        rules=SWEEP_RULES,
        declines=_unless_sweep_is_optimal,
        reference=f"{references.ENGELBEEN_FIORINI}, section 2",
        **parts_in(f"{__name__}.potential"),
    ),
    Formulation(
        name="w-form",
        problem=MinBeamOnTime,
        rules={"collision", "max_leaf_distance", "one_way"},
        reference=f"{references.ENGELBEEN_FIORINI}, (BOT-IDC) and (BOT-IMC)",
        **parts_in(f"{__name__}.w_form"),
    ),
    Formulation(
        name="lattice",
        problem=MinBeamOnTime,
        rules=NEIGHBOUR_RULES,
        reference=references.OURS,
        **parts_in(f"{__name__}.lattice"),
    ),
    Formulation(
        name="matched-circulation",
        problem=MinBeamOnTime,
        rules=NEIGHBOUR_RULES,
        reference=f"{references.KIESEL}, Theorem 2",
        **parts_in(f"{__name__}.matched_circulation"),
    ),
    Formulation(
        name="network-flow",
        problem=MinBeamOnTime,
        rules=NEIGHBOUR_RULES,
        reference=f"{references.KIESEL}, Theorem 1",
        **parts_in(f"{__name__}.network_flow"),
    ),
    Formulation(
        name="time-indexed",
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        reference=f"{references.KIESEL}, section 4.2",
        **parts_in(f"{__name__}.time_indexed"),
    ),
]
