"""Penumbra: the banded solver against the model, a large field, Table 7.2, and leakage."""

import resource
from functools import partial

import numpy as np

import mlcseg
from common import print_header, print_row, real_maps, run_parts, smooth_map, timed
from mlcseg import PenumbraFit


def from_array(a, *method, **model):
    return mlcseg.solve(PenumbraFit(a, **model), *method)


def large(data):
    """A smooth 200×200 field."""
    from_array([[1]])
    seconds, result = timed(partial(from_array, smooth_map(200)))
    print_header("s", "GB", "gap left by rounding")
    print_row(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, result.gap)


def table_7_2(data):
    """Means over the real maps, at width 2. Errors are relative to ∫f²."""
    names = "discrete", "continuous", "thesis_rounding", "delivered"
    print_header("decline", *names, "ms", "HiGHS, ms", "ratio", "largest difference")
    for decline in ("linear", "quadratic"):
        job, rows = partial(from_array, decline=decline), []
        job([[1]], "highs")
        for a in real_maps(data).values():
            seconds, fast = timed(partial(job, a), 5)
            model_seconds, modelled = timed(partial(job, a, "highs"))
            errors = [fast.details[f"{name}_error"] / fast.details["empty_error"] for name in names]
            rows.append([*errors, seconds, model_seconds, abs(modelled.bound / fast.bound - 1)])
        *errors, own, other, _ = np.mean(rows, axis=0)
        figures = 1e3 * own, 1e3 * other, other / own, np.max(rows, axis=0)[-1]
        print_row(decline, *(f"{error:.3%}" for error in errors), *figures)


def leakage(data):
    """The 10 mm phantom maps with 3% leakage, quadratic decline and 10 s each."""
    print_header("map", "error of the plan that ignores leakage", "error", "bound", "segments", "s")
    for name, a in list(real_maps(data, "tg119_10mm_*").items())[:3]:
        problem = PenumbraFit(a, decline="quadratic", leakage=0.03)
        ignoring = problem.objective(from_array(a, decline="quadratic").plan)
        result = mlcseg.solve(problem, time_limit=10)
        print_row(
            name, ignoring, result.objective, result.bound, len(result.plan), result.solve_time
        )


if __name__ == "__main__":
    run_parts(__doc__, large, table_7_2, leakage)
