"""Fewest segments under rules: what the search proves, and how it compares with general solvers."""

import csv
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean, median

import numpy as np

import mlcseg
from common import (
    on_cp_sat,
    posed,
    print_header,
    print_row,
    real_maps,
    run_parts,
    square_map,
    study,
    timed,
)
from mlcseg import Collimator, MinBeamOnTime, MinSegments

RULES = {
    "collision": Collimator(collision=True),
    "both": Collimator(collision=True, tongue_and_groove=True),
    "groove": Collimator(tongue_and_groove=True),
    "distance": Collimator(max_leaf_distance=4),
    "rotation": Collimator(rotation=True),
}


def known_values(data):
    with (data / "maps-segments.csv").open() as stream:
        return list(csv.DictReader(stream))


def searched(maps, rules, **settings):
    return study(posed(maps, MinSegments, rules), ["auto"], **settings)["auto"]


def proofs(data):
    """The real maps, in 10 s each on one thread."""
    maps = real_maps(data)
    print_header("rules", "proved", "mean segments", "mean gap, %", "median s", "peak MB")
    for name, rules in RULES.items():
        own = searched(maps, rules, time_limit=10)
        for row in (row for row in known_values(data) if row["rules"] == name):
            run, segments = own.loc[row["map"]], int(row["segments"])
            assert run.bound <= segments, row
            assert run.objective >= segments or row["proved"] == "0", row
        gap, mean = 100 * (1 - own.bound / own.objective).mean(), f"{own.objective.mean():.2f}"
        print_row(name, own.proved.sum(), mean, gap, own.seconds.median(), own.peak_memory_mb.max())


def cp_sat(data):
    """Against CP-SAT, on one thread, two maps at a time, capped at 60 s (pip install ortools)."""
    maps = real_maps(data)
    print_header("rules", "auto proves", "CP-SAT proves", "auto, s", "CP-SAT, s", "ratio")
    for name in ("collision", "both"):
        own = searched(maps, RULES[name], time_limit=60, jobs=2)
        rules = sorted(RULES[name].rules)
        with ThreadPoolExecutor(2) as pool:
            jobs = [
                pool.submit(on_cp_sat, a, 60, rules=rules, least_time=int(own.beam_on_time[key]))
                for key, a in maps.items()
            ]
        seconds, segments, proved = zip(*(job.result() for job in jobs), strict=True)
        for key, count, is_proved in zip(maps, segments, proved, strict=True):
            assert not is_proved or own.bound[key] <= count <= own.objective[key]
        ours, theirs = geometric_mean(own.seconds), geometric_mean(seconds)
        print_row(name, own.proved.sum(), sum(proved), ours, theirs, theirs / ours)


def cadical(data):
    """Our SAT solver and CaDiCaL on the same formulas, to 10 s (pip install python-sat)."""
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

    maps = real_maps(data)
    rows = [row for row in known_values(data) if row["rules"] != "groove" and row["proved"] == "1"]
    print_header("segments", "formulas", "ours, s", "CaDiCaL, s", "ratio", "undecided")
    for fewer, title in enumerate(["the optimum", "one less"]):
        runs = []
        for row in rows[::3]:
            a, rules = MinSegments(maps[row["map"]]).a, RULES[row["rules"]]
            question = slots.Question(int(row["segments"]) - fewer, *[int(row["beam_on"])] * 2)
            weights = np.arange(1, encoders.greatest_weight(a, rules, question) + 1)
            encoding = one_layer.counts(a, rules, question, weights)
            runs.append([ours(encoding), cadical.solve(encoding.formula, 10)])
            assert all(answer in (None, not fewer) for _, answer in runs[-1])
        own, other = (geometric_mean(run[k][0] for run in runs) for k in (0, 1))
        undecided = [sum(run[k][1] is None for run in runs) for k in (0, 1)]
        print_row(title, len(runs), own, other, other / own, undecided)


def plans(data):
    """Where no proof comes in 10 s: mean segments at the start and at the end, and the bound."""
    fluences = mlcseg.samples()[::4]
    sets = {
        f"{levels} levels": {one.name: mlcseg.quantize(one.values, levels) for one in fluences}
        for levels in (100, 10**6)
    }
    sets["uniform, 40×40"] = {f"seed {seed}": square_map("uniform", 40, seed) for seed in (0, 1)}
    collimators = {"free": Collimator()} | {k: RULES[k] for k in ("collision", "both", "distance")}
    print_header("maps", "rules", "start", "end", "bound", "median s", "peak MB")
    for title, maps in sets.items():
        for name, rules in collimators.items():
            first = study(posed(maps, MinBeamOnTime, rules), ["auto"])["auto"].segments.mean()
            own = searched(maps, rules, time_limit=10)
            means = first, own.objective.mean(), own.bound.mean(), median(own.seconds)
            print_row(title, name, *means, own.peak_memory_mb.max())


if __name__ == "__main__":
    run_parts(__doc__, proofs, cp_sat, cadical, plans)
