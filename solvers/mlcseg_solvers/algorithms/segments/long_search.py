"""``segment-search`` under rules, and for free leaves once the search over weights takes long.

It starts from a plan of least beam-on time, and runs the ``portfolio``. Where that gives up, as it
does on large entries, a MIP closes the gap if it can.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments, with_least_time
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.algorithms.segments import portfolio
from mlcseg_solvers.algorithms.segments.bounds import (
    TIME_NOT_PROVED,
    counts_only_segments,
    fewest_segments,
    shortest_time,
    simple_bound,
    slots_to_beat,
)
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True)
class Tuning:
    share_for_beam_on_time: float = 0.5
    share_if_time_may_grow: float = 0.2  # the same, where any beam-on time will do
    share_for_less_freedom: float = 0.25  # for each such collimator
    seconds_for_less_freedom: float = 60.0


TUNING = Tuning()


def solve_under_rules(problem: Problem, run: Run) -> Outcome:
    a, rules, keep = problem.a, problem.collimator, problem.beam_on_time_first
    best = run.incumbent(problem)
    share = TUNING.share_for_beam_on_time if keep else TUNING.share_if_time_may_grow
    with run.stage("least beam-on time", share):
        first = best_outcome(MinBeamOnTime(a, rules), run)
    if first.plan is None and best.plan is None and first.stopped and not run.should_stop():
        first = best_outcome(MinBeamOnTime(a, rules), run)
    best.offer(first.plan)
    if best.plan is None:
        return Outcome(infeasible=first.infeasible, stopped=first.stopped)
    least_time = int(max(shortest_time(a, rules), tightened(True, first.bound)))
    if has_two_directions(rules):
        for plan in _plans_with_less_freedom(problem, run, best.plan.beam_on_time):
            best.offer(plan)
    if keep and least_time < (time := best.plan.beam_on_time):
        if not run.should_stop():
            with run.stage("portfolio"):
                portfolio.search(a, rules, _frontier(problem, best, time), best, run, proves=False)
        return Outcome(best.plan, stopped=run.should_stop() or first.stopped, notes=(TIME_NOT_PROVED,))
    best.raise_bound(simple_bound(problem, least_time))
    return go_on(problem, run, best, least_time)


def go_on(problem: Problem, run: Run, best: Incumbent, least_time: int) -> Outcome:
    """Continue from a plan, given a bound on the beam-on time: the least, if that is to be kept."""
    a, rules = problem.a, problem.collimator
    if not best.is_over():
        with run.stage("portfolio"):
            portfolio.search(a, rules, _frontier(problem, best, least_time), best, run)
    if not best.is_over():
        name = "layers-indexed" if has_two_directions(rules) else "segment-indexed"
        informed, slots = with_least_time(problem, least_time), slots_to_beat(problem, best)
        with run.stage(f"formulation {name}"):
            best.absorb(model_outcome(informed, run, name, slots=slots))
    return best.outcome("too large to prove; use fewer levels or a smaller map")


def _frontier(problem: Problem, best: Incumbent, least_time: int) -> portfolio.Frontier:
    a = problem.a
    fewest = fewest_segments(a, problem.collimator)
    if counts_only_segments(problem):  # the bound so far may say more
        while problem.linear_cost(least_time, fewest) < best.bound:
            fewest += 1
    most_time = least_time if problem.beam_on_time_first else int(a.sum())
    segments, times = range(fewest, most_time + 1), range(least_time, most_time + 1)
    return portfolio.Frontier(problem.linear_cost, segments, times, int(a.max()))


def _plans_with_less_freedom(problem: Problem, run: Run, time: int) -> Iterator[Plan]:
    """Two layers can do what a turning head can, and that what either direction can alone."""
    a, rules = problem.a, problem.collimator
    one_layer = replace(rules, rotation=False, dual_layer=False)
    if rules.dual_layer:
        yield from _solved(problem, a, replace(one_layer, rotation=True), run, time)
        return
    for plan in _solved(problem, a, one_layer, run, time):
        yield in_two_directions(plan, Plan.empty(a.shape[1]))
    for plan in _solved(problem, a.T, one_layer, run, time):
        yield in_two_directions(Plan.empty(a.shape[0]), plan)


def _solved(like: Problem, a: Matrix, rules: Collimator, run: Run, time: int) -> list[Plan]:
    """Solve a problem of the same kind, unless its plans would take too long to count."""
    problem: Problem = MinSegments(a, rules, like.beam_on_time_first)
    if isinstance(like, MinTreatmentTime):
        problem = MinTreatmentTime(a, rules, like.setup_time)
    with run.stage(repr(rules), TUNING.share_for_less_freedom, TUNING.seconds_for_less_freedom):
        if like.beam_on_time_first and best_outcome(MinBeamOnTime(a, rules), run).bound > time:
            return []
        plan = best_outcome(problem, run).plan
    return [] if plan is None else [plan]
