"""The curve of beam-on time against segments."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.engine.result import Result
from mlcseg_solvers.engine.run import Run, catching_interrupts
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, checked_time_limit, solve, verify

if TYPE_CHECKING:
    import pandas as pd


def segment_curve(
    a: ArrayLike,
    collimator: Collimator | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> "pd.DataFrame":
    """List the plans that no other beats in both beam-on time and segments.

    The columns are ``beam_on_time``, ``segments``, ``status`` and ``plan``. The status is
    ``optimal`` if the whole curve was proved within the time limit, and otherwise ``feasible``.
    The table is empty if no plan was found in that time.
    """
    import pandas as pd

    problem = MinBeamOnTime(a, collimator)
    run = Run(checked_time_limit(time_limit))
    ends: list[Result] = []
    first = None
    if problem.collimator.custom:  # any plan may be hard to find, and the ends begin from this one
        first = solve(problem, time_limit=run.remaining()).plan
    for keep, share in ((True, 1 / 3), (False, 1 / 2)):
        end = MinSegments(problem.a, problem.collimator, keep)
        ends.append(solve(end, time_limit=share * run.remaining(), start=first))
        if ends[-1].stopped == "interrupt":
            break
    if ends[0].status == "infeasible":
        raise InputError(f"there is no curve: {ends[0].notes[0]}")
    plans = [end.plan for end in ends if end.plan is not None]
    proved = [end.status for end in ends] == ["optimal"] * 2
    if len(plans) == 2:
        with catching_interrupts(run):
            for count in range(len(plans[0]) - 1, len(plans[1]) - 1, -1):
                plan, is_least = _shortest(problem, count, plans[0].beam_on_time, run)
                plans += [] if plan is None else [plan]
                proved &= is_least
    points: list[tuple[int, int, str, Plan]] = []
    for plan in sorted(plans, key=lambda plan: (plan.beam_on_time, len(plan))):
        if not points or len(plan) < points[-1][1]:
            verify(problem, plan)
            points.append((plan.beam_on_time, len(plan), "optimal" if proved else "feasible", plan))
    return pd.DataFrame(points, columns=["beam_on_time", "segments", "status", "plan"])


def _shortest(
    problem: MinBeamOnTime, count: int, least_time: int, run: Run
) -> tuple[Plan | None, bool]:
    """Find the shortest plan of at most ``count`` segments, and say whether that is proved."""
    from mlcseg_solvers.algorithms.segments.search import LARGEST_ENTRY, rows_are_free
    from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch
    from mlcseg_solvers.engine.nested import model_outcome

    if not rows_are_free(problem) or problem.a.max() > LARGEST_ENTRY:
        timed = MinTreatmentTime(problem.a, problem.collimator, setup_time=0)
        outcome = model_outcome(timed, run, "segment-indexed", slots=count)
        plan = outcome.plan if outcome else None
        return plan, bool(
            outcome and plan is not None and not outcome.stopped and not outcome.notes
        )
    rows, proved = Rows(problem.a), True
    for total in range(least_time, count * rows.largest + 1):
        search, verdict = WeightSearch(rows, count, total), Verdict.PAUSED
        while verdict == Verdict.PAUSED:
            if run.should_stop():
                return None, False
            verdict = search.advance()
        if verdict == Verdict.FOUND:
            return search.plan(), proved
        proved &= verdict == Verdict.REFUTED
    return None, False
