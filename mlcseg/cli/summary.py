"""What ``mlcseg solve`` prints: a table, and then what it proves."""

from collections.abc import Iterator

import mlcseg
from mlcseg.cli.output import print_table, say, say_of_one_map
from mlcseg.requests.jobs import Job
from mlcseg_models.problems.closest_matrix import budget_of
from mlcseg_models.problems.problem import delivers_exactly, objective_in_words
from mlcseg_solvers.engine.result import Result, meaning_of_status, segment_count

# The status follows the objective and its bound, since it speaks only of these.
_COLUMNS = (
    *("map", "size", "objective", "seconds", "bound", "status"),
    *("change", "beam-on time", "segments", "solver", "solve time"),
)
_COUNTS_SEGMENTS = mlcseg.MinSegments, mlcseg.MinTreatmentTime, mlcseg.MinDeliveryTime


def print_summary(jobs: list[Job]) -> None:
    solved = [(job, job.result) for job in jobs if job.result]
    if not solved:
        return
    results = [result for _, result in solved]
    solvers = list(dict.fromkeys(map(_solver_of, results)))
    only_time = all(type(result.problem) is mlcseg.MinBeamOnTime for result in results)
    rows = [_table_row(job.source.name, result) for job, result in solved]
    left_out = ["solver"] * (len(solvers) == 1) + ["beam-on time"] * only_time
    columns = [x for x in _COLUMNS if x not in left_out and any(x in row for row in rows)]
    headers = ["beam-on time" if only_time and x == "objective" else x for x in columns]
    numeric = set(headers) - {"map", "status", "solver"}
    print_table(headers, ([row.get(name, "-") for name in columns] for row in rows), numeric)
    print()
    for sentence in _explanations(results):
        say(sentence)
    facts = [f"The solver was {solvers[0]}."] if len(solvers) == 1 else []
    if any(result.plan is not None for result in results):
        facts.append(f"{'The' if len(results) == 1 else 'Each'} plan passed the verifier.")
    if facts:
        say(" ".join(facts))
    if quantised := [job for job, _ in solved if job.levels]:
        names = ", ".join(job.source.name for job in quantised)
        which = "" if len(quantised) == len(solved) else f": {names}"
        say(f"Quantised to {quantised[0].levels} levels{which}.")
    for job, result in solved:
        for note in (*result.notes, *([f"stopped by {result.stopped}"] if result.stopped else [])):
            say_of_one_map(f"{job.source.name}: {note}")


def _explanations(results: list[Result]) -> Iterator[str]:
    """Say what is minimised, what each status that occurs means, and what is not minimised."""
    aims = dict.fromkeys((type(x.problem).__name__, objective_in_words(x.problem)) for x in results)
    for kind, words in aims:
        yield f"The objective{f' of {kind}' * (len(aims) > 1)} is {words}."
    yield from dict.fromkeys(map(meaning_of_status, results))
    if uncounted := [one.problem for one in results if _has_arbitrary_count(one)]:
        kinds = ", ".join(dict.fromkeys(type(problem).__name__ for problem in uncounted))
        where = f" by {kinds}" * (len(aims) > 1)
        remedy = "; --problem segments does that" * all(map(delivers_exactly, uncounted))
        yield f"The number of segments is not minimised{where}{remedy}."
    if any(result.stopped == "time limit" for result in results):
        yield "A greater --time-limit may give a better plan or bound."


def _has_arbitrary_count(result: Result) -> bool:
    is_counted = isinstance(result.problem, _COUNTS_SEGMENTS) or budget_of(result.problem)
    return bool(segment_count(result)) and not is_counted


def _solver_of(result: Result) -> str:
    return result.solver + (f"/{result.formulation}" if result.formulation else "")


def _table_row(name: str, result: Result) -> dict[str, str]:
    problem = result.problem
    is_timed = isinstance(problem, mlcseg.MinDeliveryTime | mlcseg.SlidingWindow)
    figures = {"seconds" if is_timed else "objective": result.objective, "bound": result.bound}
    figures["beam-on time"] = result.beam_on_time
    if not isinstance(problem, mlcseg.SlidingWindow):
        figures["segments"] = segment_count(result)
    if not delivers_exactly(problem):
        figures["change"] = result.total_change
    seconds = result.build_time + result.solve_time
    return {
        "map": name,
        "size": "×".join(map(str, problem.a.shape)),
        **{key: "-" if value is None else str(round(value, 4)) for key, value in figures.items()},
        "status": result.status + (" LP" if result.relaxed else ""),
        "solver": _solver_of(result),
        "solve time": f"{seconds:.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.1f} ms",
    }
