"""The trade-off between beam-on time and the number of segments."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_solvers.engine.result import Result
from mlcseg_solvers.engine.run import Run, catching_interrupts, off_the_clock
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, checked_time_limit, solve, verify

if TYPE_CHECKING:
    import pandas as pd


@announced("segment curve")
def segment_curve(
    a: ArrayLike,
    collimator: Collimator | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int = 1,
) -> "pd.DataFrame":
    """Find the Pareto front of beam-on time and number of segments, for exact delivery.

    Args:
        a: the map.
        collimator: the rules that the segments must obey.
        time_limit: seconds for the whole curve.
        threads: the number of threads that the search may use.

    Returns:
        A table with a row for each point of the front, which ``mlcseg.plot`` can draw. Its columns
            are ``beam_on_time``, ``segments``, ``status`` and ``plan``. The status is ``optimal``
            if the whole curve was proved, and otherwise ``feasible``. At the time limit or on
            Ctrl-C, the table holds the plans found so far, and may be empty.
    """
    import pandas as pd

    problem = MinBeamOnTime(a, collimator)
    run = Run(checked_time_limit(time_limit), threads=whole_number("threads", threads, 1, 1024))
    ends = _ends(problem, run)
    is_interrupted = ends[-1].stopped == "interrupt"
    plans = [end.plan for end in ends if end.plan is not None]
    proved = not is_interrupted and all(end.status == "optimal" for end in ends)
    if not is_interrupted and len(plans) == 2 and len(plans[0]) > len(plans[1]):
        with catching_interrupts(run):
            proved &= _fill_in(problem, plans, run)
    points: list[tuple[int, int, str, Plan]] = []
    for plan in sorted(plans, key=lambda plan: (plan.beam_on_time, len(plan))):
        if not points or len(plan) < points[-1][1]:
            verify(problem, plan)
            points.append((plan.beam_on_time, len(plan), "optimal" if proved else "feasible", plan))
    return pd.DataFrame(points, columns=["beam_on_time", "segments", "status", "plan"])


def _ends(problem: MinBeamOnTime, run: Run) -> list[Result]:
    """Solve for the end with the least beam-on time, and for the end with the fewest segments.

    After Ctrl-C, return the last results so far instead.
    """
    a, rules = problem.a, problem.collimator
    # Under a user's rules any plan may be hard to find, so the ends start from a first one.
    stages: list[tuple[Problem, float]] = [(problem, 1)] if rules.custom else []
    stages += [(MinSegments(a, rules, True), 1 / 3), (MinSegments(a, rules, False), 1 / 2)]
    results: list[Result] = []
    start = None
    for stage, share in stages:
        result = solve(stage, time_limit=share * run.remaining(), threads=run.threads, start=start)
        if result.status == "infeasible":
            raise InputError(f"there is no curve: {result.notes[0]}")
        results.append(result)
        start = result.plan or start
        if result.stopped == "interrupt":
            break
    return results[-2:]


def _fill_in(problem: MinBeamOnTime, plans: list[Plan], run: Run) -> bool:
    """Add to ``plans`` a plan of least beam-on time for each number of segments between the ends.

    Each number first gets an equal share of the time. Those that remain unproved then take the
    rest. Return whether all are proved.
    """
    with off_the_clock(run):
        from mlcseg_solvers.algorithms.segments.shortest import ShortestPlans

    shortest = ShortestPlans(problem, min(plan.beam_on_time for plan in plans))
    unproved = list(range(len(plans[0]) - 1, len(plans[1]) - 1, -1))
    for is_shared in (True, False) if run.time_limit is not None else (False,):
        for place, count in enumerate(counts := unproved.copy()):
            if run.should_stop():
                return False
            start = min((x for x in plans if len(x) <= count), key=lambda x: x.beam_on_time)
            with run.stage(f"{count} segments", 1 / (len(counts) - place) if is_shared else 1):
                plan, is_least = shortest.shorten(start, count, run)
            plans.append(plan)
            if is_least:
                unproved.remove(count)
    return not unproved
