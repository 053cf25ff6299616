"""The table that ``mlcseg solve`` prints."""

import mlcseg
from mlcseg.cli.output import print_table
from mlcseg.core.plain_text import printable
from mlcseg.requests.jobs import Job
from mlcseg_models.problems.problem import delivers_exactly


def print_summary(jobs: list[Job]) -> None:
    solved = [(job, job.result) for job in jobs if job.result]
    if not solved:
        return
    rows = [_table_row(job.source.name, result) for job, result in solved]
    numeric = set(rows[0]) - {"map", "status", "solver"}
    print_table(list(rows[0]), (list(row.values()) for row in rows), numeric)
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
    time, segments = result.beam_on_time, None if result.plan is None else len(result.plan)
    figures: dict[str, float | None]
    if isinstance(result.problem, mlcseg.MinBeamOnTime):
        figures = {"beam-on time": time, "bound": result.bound, "segments": segments}
    else:
        figures = {"beam-on time": time, "segments": segments}
        figures |= {} if delivers_exactly(result.problem) else {"change": result.total_change}
        figures |= {"objective": result.objective, "bound": result.bound}
    seconds = result.build_time + result.solve_time
    return {
        "map": name,
        "size": "×".join(map(str, result.problem.a.shape)),
        **{key: "-" if value is None else str(round(value, 4)) for key, value in figures.items()},
        "status": result.status + (" LP" if result.relaxed else ""),
        "solver": result.solver + (f"/{result.formulation}" if result.formulation else ""),
        "time": f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.2f} ms",
    }
