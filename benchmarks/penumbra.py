"""Measure the figures of docs/penumbra.md."""

import numpy as np

import mlcseg
from common import posed, print_header, print_row, real_maps, run_parts, square_map, study
from mlcseg import PenumbraFit


def large(data):
    """Time, memory and gap on a smooth 200×200 field."""
    run = study(PenumbraFit(square_map("smooth", 200)), ["auto"])["auto"].iloc[0]
    print_header("s", "MB", "gap left by rounding")
    print_row(run.seconds, run.peak_memory_mb, 1 - run.bound / run.objective)


def relative_error(details, name):
    return np.mean([x[f"{name}_error"] / x["empty_error"] for x in details])


def table_7_2(data):
    """The thesis's Table 7.2: mean errors at width 2, relative to ∫f²; and the speed."""
    names = "discrete", "continuous", "thesis_rounding", "delivered"
    print_header("decline", *names, "ms", "HiGHS, ms", "ratio", "relative difference")
    for decline in ("linear", "quadratic"):
        problems = posed(real_maps(data), PenumbraFit, decline=decline)
        details = [mlcseg.solve(problem).details for problem in problems.values()]
        errors = [relative_error(details, name) for name in names]
        fast, model = study(problems, ["banded-qp", "highs"]).values()
        own, other = 1e3 * fast.seconds.mean(), 1e3 * model.seconds.mean()
        difference = (model.bound / fast.bound - 1).abs().max()
        print_row(decline, *(f"{x:.3%}" for x in errors), own, other, other / own, difference)


def figure_7_8(data):
    """The thesis's Figure 7.8: mean relative errors against the width, at its scale of 10."""
    maps, declines = real_maps(data).values(), ("linear", "quadratic")
    names = "discrete", "thesis_rounding"
    print_header("width", *(f"{decline}, {name}" for decline in declines for name in names))
    for width in (0.5, 1, 1.5, 3, 4):  # Table 7.2 has width 2
        errors = []
        for decline in declines:
            problems = (PenumbraFit(a, decline=decline, width=width) for a in maps)
            details = [mlcseg.solve(problem, "banded-qp").details for problem in problems]
            errors += [relative_error(details, name) for name in names]
        print_row(width, *(f"{error:.2%}" for error in errors))


def leakage(data):
    """Squared errors on sample maps with 3% leakage, a quadratic decline and 10 s each."""
    print_header("map", "ignoring leakage", "error", "bound", "segments", "s", "stopped by")
    for sample in [*mlcseg.samples("tg119_10mm_*")[:3], mlcseg.samples("tg119_5mm_*")[0]]:
        name, a = sample.name, mlcseg.quantize(sample.values)
        problem = PenumbraFit(a, decline="quadratic", leakage=0.03)
        ignoring = problem.objective(mlcseg.solve(PenumbraFit(a, decline="quadratic")).plan)
        result = mlcseg.solve(problem, "kiesel-leakage", time_limit=10)
        errors = (f"{error:.2f}" for error in (ignoring, result.objective, result.bound))
        print_row(name, *errors, len(result.plan), result.solve_time, result.stopped or "")


if __name__ == "__main__":
    run_parts(__doc__, large, table_7_2, figure_7_8, leakage)
