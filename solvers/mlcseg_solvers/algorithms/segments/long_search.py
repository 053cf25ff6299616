"""``segment-search`` under rules, and for free leaves if the search over weights takes too long.

It starts from a plan of least beam-on time, and runs the ``portfolio``. If the portfolio gives up,
as it does on large entries, a MIP tries to close the gap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.deferred import Deferred, loaded
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight, sweep_is_optimal
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments, with_least_time
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.algorithms.common.one_layer import on_one_layer, on_two_layers
from mlcseg_solvers.algorithms.segments import portfolio
from mlcseg_solvers.algorithms.segments.bounds import (
    counts_only_segments,
    fewest_segments,
    shortest_time,
    simple_bound,
    slots_to_beat,
)
from mlcseg_solvers.algorithms.segments.stretching import can_stretch, stretched_plan
from mlcseg_solvers.algorithms.segments.weights import LARGEST_ENTRY
from mlcseg_solvers.engine.catalogue import best_algorithm
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import best_outcome, loaded_off_the_clock, model_outcome
from mlcseg_solvers.engine.outcome import TIME_MAY_NOT_BE_LEAST, Outcome, tightened
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True)
class Tuning:
    """A share is a fraction of the time that is left when the stage begins."""

    share_for_beam_on_time: float = 0.5
    share_if_time_may_grow: float = 0.2  # replaces the above if only segments count
    share_for_stretching: float = 0.5
    share_for_related_problem: float = 0.25  # for each one that ``_first_plans`` solves
    seconds_for_related_problem: float = 60.0

    most_cells_in_mip: int = 5_000  # bixels × segments; a larger one would only fill the memory

    # On a map of few bixels and large entries a MIP may be faster, so it gets an early turn.
    most_bixels_for_early_mip: int = 16
    largest_entry_without_early_mip: int = 32
    share_before_early_mip: float = 0.2
    seconds_before_early_mip: float = 2.0
    share_for_early_mip: float = 0.6


TUNING = Tuning()
_cut_to_fit = Deferred("mlcseg_solvers.algorithms.mixes.repair", "cut_to_fit")


def prepare(problem: Problem) -> None:
    """Load the solver for the least beam-on time. Importing this module has loaded the others."""
    if algorithm := best_algorithm(MinBeamOnTime(problem.a, problem.collimator)):
        loaded(algorithm.run)


def solve_under_rules(
    problem: Problem, run: Run, improve: Callable[[Incumbent], None] | None = None
) -> Outcome:
    """Find the least beam-on time and some first plans, and then search for a better plan.

    ``improve`` is an extra heuristic, which runs once there is a plan.
    """
    a, rules, keep = problem.a, problem.collimator, problem.beam_on_time_first
    best = run.incumbent(problem)
    time_counts = keep or not counts_only_segments(problem)
    share = TUNING.share_for_beam_on_time if time_counts else TUNING.share_if_time_may_grow
    with run.stage("least beam-on time", share):
        first = best_outcome(MinBeamOnTime(a, rules), run)
    if first.plan is None and best.plan is None and first.stopped and not run.should_stop():
        first = best_outcome(MinBeamOnTime(a, rules), run)  # nothing can start without a plan
    best.offer(first.plan)
    if best.plan is None:
        return replace(first, bound=simple_bound(problem, int(tightened(True, first.bound))))
    least_time = int(max(shortest_time(a, rules), tightened(True, first.bound)))
    if least_time == best.plan.beam_on_time or not keep:
        best.raise_bound(simple_bound(problem, least_time))
    if not best.is_over():
        for plan in _first_plans(problem, run, best.plan.beam_on_time):
            best.offer(plan)
    if improve and not best.is_over():
        improve(best)
    if keep and least_time < (time := best.plan.beam_on_time):
        if not run.should_stop():
            with run.stage("portfolio"):
                portfolio.search(a, rules, _frontier(problem, best, time), best, run, proves=False)
        # The plan's beam-on time may not be least, so the bound must not declare it optimal.
        bound = min(
            simple_bound(problem, least_time), best.objective - (problem.objective_step or 1)
        )
        stopped = run.should_stop() or first.stopped
        return Outcome(best.plan, bound, stopped=stopped, notes=(TIME_MAY_NOT_BE_LEAST,))
    best.raise_bound(simple_bound(problem, least_time))
    return continue_search(problem, run, best, least_time)


def continue_search(problem: Problem, run: Run, best: Incumbent, least_time: int) -> Outcome:
    """Improve the incumbent and its bound, with the portfolio and then a MIP.

    ``least_time`` is a lower bound on the beam-on time. If the problem keeps the least beam-on
    time, it must equal that time.
    """
    a, rules = problem.a, problem.collimator
    frontier = _frontier(problem, best, least_time)

    def run_portfolio(*limits: float) -> None:
        if not best.is_over():
            with run.stage("portfolio", *limits):
                portfolio.search(a, rules, frontier, best, run)

    def run_mip(*limits: float) -> None:
        assert best.plan is not None
        if not best.is_over() and mip_is_worth_trying(a, len(best.plan)):
            name = slot_model(rules)
            informed, slots = with_least_time(problem, least_time), slots_to_beat(problem, best)
            with run.stage(f"formulation {name}", *limits):
                best.absorb(model_outcome(informed, run, name, slots=slots))

    is_tiny = a.size <= TUNING.most_bixels_for_early_mip
    if rules.rules and is_tiny and a.max() > TUNING.largest_entry_without_early_mip:
        run_portfolio(TUNING.share_before_early_mip, TUNING.seconds_before_early_mip)
        run_mip(TUNING.share_for_early_mip if a.max() <= LARGEST_ENTRY else 1)
    run_portfolio()
    run_mip()
    return best.outcome(
        "the map is too large to prove optimality; use fewer levels or a smaller map"
    )


def slot_model(rules: Collimator) -> str:
    """Name the formulation that has a slot for each segment under these rules."""
    return "layers-indexed" if has_two_directions(rules) else "segment-indexed"


def mip_is_worth_trying(a: Matrix, segments: int) -> bool:
    return a.size * segments <= TUNING.most_cells_in_mip


def _frontier(problem: Problem, best: Incumbent, least_time: int) -> portfolio.Frontier:
    a = problem.a
    fewest = fewest_segments(a, problem.collimator)
    if counts_only_segments(problem):  # the incumbent's bound may be higher
        while problem.linear_cost(least_time, fewest) < best.bound - 1e-9 * abs(best.bound):
            fewest += 1
    most_time = least_time if problem.beam_on_time_first else int(a.sum())
    segments, times = range(fewest, most_time + 1), range(least_time, most_time + 1)
    lightest = least_weight(problem.collimator)
    return portfolio.Frontier(problem.linear_cost, segments, times, int(a.max()), lightest=lightest)


def _first_plans(problem: Problem, run: Run, time: int) -> Iterator[Plan | None]:
    """Yield plans from stretching, and from related problems that are quicker to solve."""
    a, rules = problem.a, problem.collimator
    if can_stretch(rules):
        with run.stage("stretching", TUNING.share_for_stretching):
            stretched = stretched_plan(a, rules, run)
        yield stretched
        if not sweep_is_optimal(rules):
            yield from _solved(problem, a, replace(rules, collision=True), run, time)
    elif (rules.connected or rules.min_field) and not problem.beam_on_time_first:
        cut = loaded_off_the_clock(_cut_to_fit, run)
        for plan in _solved(problem, a, replace(rules, connected=False, min_field=None), run, time):
            yield from cut(plan, problem)
    elif rules.dual_layer:
        yield from _solved(problem, a, replace(rules, rotation=True, dual_layer=False), run, time)
    elif rules.rotation:
        for is_turned in (False, True):
            alone = on_one_layer(problem, is_turned)
            for plan in _solved(problem, alone.a, alone.collimator, run, time):
                yield on_two_layers(plan, problem, is_turned)


def _solved(like: Problem, a: Matrix, rules: Collimator, run: Run, time: int) -> list[Plan]:
    """Solve a problem of the same kind as ``like``, and return a list of at most one plan.

    It is skipped if the least beam-on time must be kept, and these rules need more than ``time``.
    """
    problem: Problem = MinSegments(a, rules, like.beam_on_time_first)
    if isinstance(like, MinTreatmentTime):
        problem = MinTreatmentTime(a, rules, like.setup_time)
    with run.stage(
        repr(rules), TUNING.share_for_related_problem, TUNING.seconds_for_related_problem
    ):
        if like.beam_on_time_first and best_outcome(MinBeamOnTime(a, rules), run).bound > time:
            return []
        plan = best_outcome(problem, run).plan
    return [] if plan is None else [plan]
