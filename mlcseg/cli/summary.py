"""The table that ``mlcseg solve`` prints."""

import mlcseg
from mlcseg.cli.output import print_table
from mlcseg.core.plain_text import printable
from mlcseg.requests.jobs import Job
from mlcseg_models.problems.problem import delivers_exactly
from mlcseg_solvers.engine.result import segment_count

_COLUMNS = (
    *("map", "size", "beam-on time", "segments", "change", "objective", "seconds", "bound"),
    *("status", "solver", "time"),
)


def print_summary(jobs: list[Job]) -> None:
    solved = [(job, job.result) for job in jobs if job.result]
    if not solved:
        return
    rows = [_table_row(job.source.name, result) for job, result in solved]
    columns = list(rows[0])
    if any(list(row) != columns for row in rows):  # suites may pose different problems
        columns = [name for name in _COLUMNS if any(name in row for row in rows)]
    numeric = set(columns) - {"map", "status", "solver"}
    print_table(columns, ([row.get(name, "-") for name in columns] for row in rows), numeric)
    if quantised := [job for job, _ in solved if job.levels]:
        which = (
            ""
            if len(quantised) == len(solved)
            else ": " + ", ".join(j.source.name for j in quantised)
        )
        print(printable(f"Quantised to {quantised[0].levels} levels{which}."))
    for job, result in solved:
        for note in (*result.notes, *([f"stopped by {result.stopped}"] if result.stopped else [])):
            print(printable(f"{job.source.name}: {note}"))


def _table_row(name: str, result: mlcseg.Result) -> dict[str, str]:
    time, segments = result.beam_on_time, segment_count(result)
    figures: dict[str, float | None]
    if isinstance(result.problem, mlcseg.MinBeamOnTime):
        figures = {"beam-on time": time, "bound": result.bound, "segments": segments}
    elif isinstance(result.problem, mlcseg.SlidingWindow):
        figures = {"beam-on time": time, "seconds": result.objective, "bound": result.bound}
    else:
        goal = "seconds" if isinstance(result.problem, mlcseg.MinDeliveryTime) else "objective"
        figures = {"beam-on time": time, "segments": segments}
        figures |= {} if delivers_exactly(result.problem) else {"change": result.total_change}
        figures |= {goal: result.objective, "bound": result.bound}
    seconds = result.build_time + result.solve_time
    return {
        "map": name,
        "size": "×".join(map(str, result.problem.a.shape)),
        **{key: "-" if value is None else str(round(value, 4)) for key, value in figures.items()},
        "status": result.status + (" LP" if result.relaxed else ""),
        "solver": result.solver + (f"/{result.formulation}" if result.formulation else ""),
        "time": f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.2f} ms",
    }
