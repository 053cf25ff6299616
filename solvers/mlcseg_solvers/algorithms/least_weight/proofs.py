"""Prove the optimum with an exact formulation, if one is small enough."""

from mlcseg_models.methods.catalogue import exact_formulation, formulations
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, off_the_clock

GAP_REMAINS = "a gap remains, since the map is too large for an exact model to prove the optimum"


def is_tiny(problem: Problem) -> bool:
    a = problem.a
    return a.size <= TUNING.most_bixels_of_tiny and a.max() <= TUNING.largest_entry_of_tiny


def small_formulation(problem: Problem, run: Run) -> Formulation | None:
    """Choose a formulation, or return ``None`` if there is too little time or none is small.

    If the allowed segments are few, ``enumerated`` is faster than ``segment-indexed``.
    """
    if run.remaining() < TUNING.least_seconds_for_model and not is_tiny(problem):
        return None
    with off_the_clock(run):  # asking a formulation for its size imports Pyomo
        best, listing = exact_formulation(problem), formulations.named("enumerated", type(problem))
        if best is None or listing is None:
            return None
        may_list = best.name == "segment-indexed" and not listing.refusal(problem)
        if may_list and _size(listing, problem) <= TUNING.size_to_enumerate:
            return listing
        return best if _size(best, problem) <= TUNING.most_size_of_model else None


def solve_model(problem: Problem, run: Run) -> Outcome:
    if run.should_stop() or (formulation := small_formulation(problem, run)) is None:
        return Outcome()
    with run.stage(f"formulation {formulation.name}"):
        return model_outcome(problem, run, formulation.name) or Outcome()


def _size(formulation: Formulation, problem: Problem) -> float:
    assert formulation.size is not None
    return formulation.size(problem)
