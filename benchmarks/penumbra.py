"""Penumbra: the banded solver against the model, a large field, Table 7.2, and leakage."""

import numpy as np

import mlcseg
from common import posed, print_header, print_row, real_maps, run_parts, square_map, study
from mlcseg import PenumbraFit


def large(data):
    """A smooth 200×200 field."""
    run = study(PenumbraFit(square_map("smooth", 200)), ["auto"])["auto"].iloc[0]
    print_header("s", "MB", "gap left by rounding")
    print_row(run.seconds, run.peak_memory_mb, 1 - run.bound / run.objective)


def table_7_2(data):
    """Means over the real maps, at width 2. Errors are relative to ∫f²."""
    names = "discrete", "continuous", "thesis_rounding", "delivered"
    print_header("decline", *names, "ms", "HiGHS, ms", "ratio", "largest difference")
    for decline in ("linear", "quadratic"):
        problems = posed(real_maps(data), PenumbraFit, decline=decline)
        details = [mlcseg.solve(problem).details for problem in problems.values()]
        errors = [
            np.mean([x[f"{name}_error"] / x["empty_error"] for x in details]) for name in names
        ]
        fast, model = study(problems, ["banded-qp", "highs"]).values()
        own, other = 1e3 * fast.seconds.mean(), 1e3 * model.seconds.mean()
        difference = (model.bound / fast.bound - 1).abs().max()
        print_row(decline, *(f"{x:.3%}" for x in errors), own, other, other / own, difference)


def leakage(data):
    """The 10 mm phantom maps with 3% leakage, quadratic decline and 10 s each."""
    print_header("map", "error of the plan that ignores leakage", "error", "bound", "segments", "s")
    for name, a in list(real_maps(data, "tg119_10mm_*").items())[:3]:
        problem = PenumbraFit(a, decline="quadratic", leakage=0.03)
        ignoring = problem.objective(mlcseg.solve(PenumbraFit(a, decline="quadratic")).plan)
        result = mlcseg.solve(problem, time_limit=10)
        print_row(
            name, ignoring, result.objective, result.bound, len(result.plan), result.solve_time
        )


if __name__ == "__main__":
    run_parts(__doc__, large, table_7_2, leakage)
