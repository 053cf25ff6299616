"""Few segments, or a short treatment time, with a turning head or two layers."""

import numpy as np

from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import keeps_beam_on_time
from mlcseg_solvers.algorithms.two_directions.dual_layer import MOST_BIXELS_IN_MODEL
from mlcseg_solvers.algorithms.two_directions.split_program import split_plan
from mlcseg_solvers.engine.algorithm import Outcome, proven
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    """Take the best of the shortest plans and those in one direction; solve small maps exactly."""
    a, rules, keep = problem.a, problem.collimator, keeps_beam_on_time(problem)
    with run.stage("least beam-on time", 0.5):
        start = best_outcome(MinBeamOnTime(a, rules), run)
    assert start.plan is not None
    plans = [start.plan, *(split_plan(a, split, rules.collision, run) for split in (a, 0 * a))]
    if rules.dual_layer:
        turning = Collimator(rotation=True, collision=rules.collision)
        with run.stage("least beam-on time with a turning head", 0.5):
            turned = best_outcome(MinBeamOnTime(a, turning), run).plan
        plans += [] if turned is None else [turned]
    time, least_time = start.plan.beam_on_time, int(start.bound)
    plan = min((p for p in plans if p.beam_on_time == time or not keep), key=problem.objective)
    if keep and least_time < time:
        note = "the least beam-on time is not proved, so the segments have no bound"
        return Outcome(plan, stopped=run.should_stop(), notes=(note,))
    bound = problem.linear_cost(least_time, int(np.count_nonzero(np.unique(a))).bit_length())
    if bound < problem.objective(plan) and a.size <= MOST_BIXELS_IN_MODEL:
        slots = len(plan) - 1 if problem.linear_cost(1, 0) == 0 else None
        if exact := model_outcome(problem, run, "layers-indexed", slots=slots, _least_time=time):
            plan = plan if exact.plan is None else min(plan, exact.plan, key=problem.objective)
            cost = problem.objective(plan)
            bound = max(bound, min(proven(problem, exact.bound, cost), cost))
    return Outcome(plan, bound, stopped=run.should_stop())
