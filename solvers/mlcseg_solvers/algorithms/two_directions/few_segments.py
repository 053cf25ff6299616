"""``two-direction-greedy``: few segments, or a short treatment time, in two directions."""

from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import with_least_time
from mlcseg_solvers.algorithms.segments.bounds import simple_bound, slots_to_beat
from mlcseg_solvers.algorithms.two_directions import MOST_BIXELS_IN_MODEL
from mlcseg_solvers.algorithms.two_directions.split_program import split_plan
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_TIME_NOT_PROVED = (
    "the least beam-on time is not proved, so there is no lower bound on the number of segments"
)


def solve(problem: Problem, run: Run) -> Outcome:
    """Take the best of a few greedy plans, and then solve a small map exactly.

    The candidates are the plans of least beam-on time, and those along rows or columns alone.
    """
    a, rules, keep = problem.a, problem.collimator, problem.beam_on_time_first
    best = run.incumbent(problem)
    with run.stage("least beam-on time", 0.5):
        first = best_outcome(MinBeamOnTime(a, rules), run)
    assert first.plan is not None
    best.offer(first.plan)
    for split in (a, 0 * a):
        best.offer(split_plan(a, split, rules.collision, run))
    if rules.dual_layer:
        turning = Collimator(rotation=True, collision=rules.collision)
        with run.stage("least beam-on time with a turning head", 0.5):
            best.offer(best_outcome(MinBeamOnTime(a, turning), run).plan)
    assert best.plan is not None
    least_time = int(first.bound)
    if keep and least_time < best.plan.beam_on_time:
        return best.outcome(notes=(_TIME_NOT_PROVED,))
    best.raise_bound(simple_bound(problem, least_time))
    if not best.is_over() and a.size <= MOST_BIXELS_IN_MODEL:
        informed, slots = with_least_time(problem, least_time), slots_to_beat(problem, best)
        with run.stage("formulation layers-indexed"):
            best.absorb(model_outcome(informed, run, "layers-indexed", slots=slots))
    return best.outcome()
