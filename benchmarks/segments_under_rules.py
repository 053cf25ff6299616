"""Fewest segments under rules: what the search proves, and how it compares with general solvers."""

from statistics import geometric_mean, median

import numpy as np

import mlcseg
from common import (
    posed,
    print_header,
    print_row,
    real_maps,
    require_package,
    require_solver,
    run_parts,
    square_map,
    study,
    timed,
)
from mlcseg import Collimator, MinBeamOnTime, MinSegments

RULES = {
    "collision": Collimator(collision=True),
    "both": Collimator(collision=True, tongue_and_groove=True),
    "tongue_and_groove": Collimator(tongue_and_groove=True),
    "distance": Collimator(max_leaf_distance=4),
    "rotation": Collimator(rotation=True),
}


SUITES = {"collision": "segments-collision", "both": "segments-collision-groove"}
CP_SAT = {
    "solver": "cp-sat",
    "formulation": "sweep-counter",
    "options": {"linearization_level": 0, "search_branching": "FIXED_SEARCH"},
}


def searched(maps, rules, **settings):
    return study(posed(maps, MinSegments, rules), ["auto"], **settings)["auto"]


def proofs(data):
    """The standard maps, with 10 s and one thread for each, two runs at a time."""
    maps = real_maps(data)
    print_header("rules", "proved", "mean segments", "mean gap, %", "median s", "peak MB")
    for name, rules in RULES.items():
        own = searched(maps, rules, time_limit=10, jobs=2)
        gap, mean = 100 * (1 - own.bound / own.objective).mean(), f"{own.objective.mean():.2f}"
        print_row(name, own.proved.sum(), mean, gap, own.seconds.median(), own.peak_memory_mb.max())


def cp_sat(data):
    """Auto against CP-SAT, on one thread, two runs at a time, with a limit of 20 s."""
    require_solver("cp-sat")
    print_header("rules", "auto proves", "CP-SAT proves", "auto, s", "CP-SAT, s", "ratio")
    for name in SUITES:
        problems = posed(real_maps(data), MinSegments, RULES[name])
        runs = study(problems, ["auto", CP_SAT], time_limit=20, jobs=2).values()
        ours, theirs = (geometric_mean(own.seconds) for own in runs)
        print_row(name, *(own.proved.sum() for own in runs), ours, theirs, theirs / ours)


def cadical(data):
    """Our SAT solver and CaDiCaL on the same formulas, with a limit of 10 s."""
    require_package("pysat", "python-sat")
    import cadical
    from mlcseg_solvers.algorithms.common.sat import Answer, Solver
    from mlcseg_solvers.algorithms.segments.encoding import encoders, one_layer, slots
    from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING

    def ours(encoding):
        solver = Solver(encoding.formula)
        solver.emphasise(encoding.is_used, TUNING.weight_emphasis)
        seconds, answer = 0, Answer.UNDECIDED
        while answer == Answer.UNDECIDED and seconds < 10:
            spent, answer = timed(lambda: solver.solve(TUNING.longest_slice))
            seconds += spent
        return min(seconds, 10), None if answer == Answer.UNDECIDED else answer == Answer.SATISFIED

    instances = [one for name in SUITES.values() for one in mlcseg.suite(name)]
    instances = [one for one in instances if one.best_objective == one.best_bound][::3]
    print_header("segments", "formulas", "ours, s", "CaDiCaL, s", "ratio", "undecided")
    for fewer, title in enumerate(["the optimum", "one fewer"]):
        runs = []
        for one in instances:
            a, rules = one.problem.a, one.problem.collimator
            time = mlcseg.solve(MinBeamOnTime(a, rules)).objective
            question = slots.Question(one.best_objective - fewer, time, time)
            weights = np.arange(1, encoders.greatest_weight(a, rules, question) + 1)
            encoding = one_layer.counts(a, rules, question, weights)
            runs.append([ours(encoding), cadical.solve(encoding.formula, 10)])
            assert all(answer in (None, not fewer) for _, answer in runs[-1])
        own, other = (geometric_mean(run[k][0] for run in runs) for k in (0, 1))
        undecided = [sum(run[k][1] is None for run in runs) for k in (0, 1)]
        print_row(title, len(runs), own, other, other / own, undecided)


def plans(data):
    """Maps too hard to prove in 10 s: mean segments before and after the search, and the bound."""
    fluences = mlcseg.samples()[::4]
    sets = {
        f"{levels} levels": {one.name: mlcseg.quantize(one.values, levels) for one in fluences}
        for levels in (100, 10**6)
    }
    sets["uniform, 40×40"] = {f"seed {seed}": square_map("uniform", 40, seed) for seed in (0, 1)}
    collimators = {"free": Collimator()} | {k: RULES[k] for k in ("collision", "both", "distance")}
    print_header("maps", "rules", "MinBeamOnTime", "MinSegments", "bound", "median s", "peak MB")
    for title, maps in sets.items():
        for name, rules in collimators.items():
            first = study(posed(maps, MinBeamOnTime, rules), ["auto"])["auto"].segments.mean()
            own = searched(maps, rules, time_limit=10)
            means = first, own.objective.mean(), own.bound.mean(), median(own.seconds)
            print_row(title, name, *means, own.peak_memory_mb.max())


if __name__ == "__main__":
    run_parts(__doc__, proofs, cp_sat, cadical, plans)
