"""The curve of beam-on time against segments."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.segments import MinSegments
from mlcseg_solvers.engine.result import Result
from mlcseg_solvers.engine.run import Run, catching_interrupts, off_the_clock
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, checked_time_limit, solve, verify

if TYPE_CHECKING:
    import pandas as pd


def segment_curve(
    a: ArrayLike,
    collimator: Collimator | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int = 1,
) -> "pd.DataFrame":
    """List the plans that no other beats in both beam-on time and segments.

    The columns are ``beam_on_time``, ``segments``, ``status`` and ``plan``. The status is
    ``optimal`` if the whole curve was proved within the time limit, and otherwise ``feasible``.
    The table is empty if no plan was found in that time.
    """
    import pandas as pd

    problem = MinBeamOnTime(a, collimator)
    run = Run(checked_time_limit(time_limit), threads=whole_number("threads", threads, 1, 1024))
    ends: list[Result] = []
    first = None
    if problem.collimator.custom:  # any plan may be hard to find, and the ends begin from this one
        first = solve(problem, time_limit=run.remaining()).plan
    for keep, share in ((True, 1 / 3), (False, 1 / 2)):
        end = MinSegments(problem.a, problem.collimator, keep)
        ends.append(solve(end, time_limit=share * run.remaining(), threads=threads, start=first))
        first = ends[-1].plan or first
        if ends[-1].stopped == "interrupt":
            break
    if ends[0].status == "infeasible":
        raise InputError(f"there is no curve: {ends[0].notes[0]}")
    plans = [end.plan for end in ends if end.plan is not None]
    proved = [end.status for end in ends] == ["optimal"] * 2
    if len(plans) == 2 and len(plans[0]) > len(plans[1]):
        with catching_interrupts(run):
            proved &= _fill_in(problem, plans, run)
    points: list[tuple[int, int, str, Plan]] = []
    for plan in sorted(plans, key=lambda plan: (plan.beam_on_time, len(plan))):
        if not points or len(plan) < points[-1][1]:
            verify(problem, plan)
            points.append((plan.beam_on_time, len(plan), "optimal" if proved else "feasible", plan))
    return pd.DataFrame(points, columns=["beam_on_time", "segments", "status", "plan"])


def _fill_in(problem: MinBeamOnTime, plans: list[Plan], run: Run) -> bool:
    """Add the shortest plan for each number of segments between the ends. Say if all are proved.

    Each number first gets a share of the time; those that need more then take what is left.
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
