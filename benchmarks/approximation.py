"""Measure the figures of docs/tolerance.md and docs/closest.md."""

from functools import partial

import numpy as np
import scipy.sparse

import mlcseg
from common import peak_bytes, print_header, print_row, real_maps, run_parts, timed
from mlcseg import ClosestMatrix, ClosestVector, Collimator, MinBeamOnTime, WithinTolerance

CAP = 5
COLLISION, WIDE = Collimator(collision=True), Collimator(min_opening=3)


def as_vector(a):
    """Flatten the map, with the intervals of 3 to 20 bixels in each row as generators."""
    rows, columns = a.shape
    spans = [
        np.arange(left, right) + i * columns
        for i in range(rows)
        for left in range(columns)
        for right in range(left + 3, min(left + 20, columns) + 1)
    ]
    ends, places = np.cumsum([0, *map(len, spans)]), np.concatenate(spans)
    ones = scipy.sparse.csr_array((np.ones(len(places)), places, ends), (len(spans), a.size))
    return partial(ClosestVector, ones, a.ravel())


def maker(kind, *more, **keywords):
    """Return a function that prepares a map, and leaves building the problem to the timed call."""
    return lambda a: partial(kind, a, *more, **keywords)


def overtravel(a):
    reach = a.shape[1] * 3 // 4
    return partial(ClosestMatrix, a, Collimator(overtravel=(reach, a.shape[1] - reach)))


TIME_ONLY = {"tolerance": 2, "minimize_change": False}
CASES = [  # the solver, a label, the formulation to compare with, and what prepares a map
    ("kiesel-min-max", "±2, time only", "potential", maker(WithinTolerance, **TIME_ONLY)),
    ("kiesel-dynamic", "±2", "potential", maker(WithinTolerance, None, 2)),
    ("potential-flow", "±2", "potential", maker(WithinTolerance, None, 2)),
    (
        "kiesel-collision",
        "±2, collision, time only",
        "potential",
        maker(WithinTolerance, COLLISION, **TIME_ONLY),
    ),
    ("potential-flow", "±2, collision", "potential", maker(WithinTolerance, COLLISION, 2)),
    ("potential-flow", "opening 3", "potential", maker(ClosestMatrix, WIDE)),
    ("potential-flow", "opening 3, weight 5", "potential", maker(ClosestMatrix, WIDE, None, 1, 5)),
    ("engelbeen-flow", "opening 3", "lattice", maker(ClosestMatrix, WIDE)),
    ("engelbeen-flow", "interval generators", "generators", as_vector),
    ("kiesel-overtravel", "overtravel", "potential", overtravel),
    (
        "kamath-sweep",
        "exact, opening 1",
        "lattice",
        maker(MinBeamOnTime, Collimator(min_opening=1)),
    ),
]


def solved(make, *method):
    return mlcseg.solve(make(), *method, time_limit=CAP)


def speed(data):
    """Mean time for each standard map. A formulation that is cut off at 5 s counts as 5 s."""
    maps = list(real_maps(data).values())
    print_header(
        "solver", "problem", "solver's ms", "formulation", "HiGHS's ms", "speed ratio", "cut off"
    )
    for solver, name, model, prepare in CASES:
        solved(prepare(maps[0]), solver)
        solved(prepare(maps[0]), "highs", model)
        seconds, cut_off = [], 0
        for make in map(prepare, maps):
            own_time, own = timed(partial(solved, make, solver), 9)
            model_time, modelled = timed(partial(solved, make, "highs", model))
            assert own.status == "optimal"
            if not modelled.stopped:
                assert own.objective == modelled.objective
                assert own.change_bound == modelled.change_bound
            seconds.append((own_time, min(model_time, CAP)))
            cut_off += bool(modelled.stopped)
        own, other = 1e3 * np.mean(seconds, axis=0)
        print_row(solver, name, own, model, other, other / own, cut_off)


def growth(data):
    """How time and memory grow from a random 20×20 map to a 20×200 one."""
    print_header("solver", "problem", "growth of time", "growth of memory")
    for solver, name, _, prepare in CASES:
        maps = (np.random.default_rng(0).integers(0, 21, (20, columns)) for columns in (20, 200))
        jobs = [partial(solved, prepare(a), solver) for a in maps]
        small, large = np.array([(timed(job, 5)[0], peak_bytes(job)) for job in jobs])
        print_row(solver, name, *(large / small))


def table_5_1(data):
    """The thesis's Table 5.1: means over the standard maps, with a tolerance of 2."""

    def figures(a):
        free = mlcseg.solve(WithinTolerance(a, None, 2))
        first = mlcseg.solve(WithinTolerance(a, COLLISION, **TIME_ONLY), "kiesel-collision")
        problem = WithinTolerance(a, COLLISION, 2)
        later = mlcseg.solve(problem, "kiesel-collision"), mlcseg.solve(problem)
        exact = (mlcseg.solve(MinBeamOnTime(a, rules)).objective for rules in (None, COLLISION))
        changes = (result.total_change for result in (first, *later))
        return *exact, free.objective, free.total_change, first.objective, *changes

    means = np.mean([figures(a) for a in real_maps(data).values()], axis=0)
    exact, exact_collision, time, change, time_collision, *changes = (f"{x:.2f}" for x in means)
    print_header("mean", "no rules", "collision")
    print_row("beam-on time of the exact map", exact, exact_collision)
    print_row("beam-on time within the tolerance", time, time_collision)
    print_row("least total change", change, changes[2])
    print_row("total change after Algorithm 3", "", changes[0])
    print_row("total change after Algorithm 5", "", changes[1])


if __name__ == "__main__":
    run_parts(__doc__, speed, growth, table_5_1)
