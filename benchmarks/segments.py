"""Fewest segments: the search against general solvers, and the heuristics' counts."""

from functools import partial
from statistics import fmean, geometric_mean

import mlcseg
from common import (
    posed,
    print_header,
    print_row,
    real_maps,
    records,
    require_data,
    require_solver,
    run_parts,
    study,
)
from mlcseg import Collimator, MinBeamOnTime, MinSegments

CAP = 60


def counts(data):
    """Means over the standard maps, two runs at a time, with a limit of 10 s."""
    maps = real_maps(data)
    print_header("problem", "rules", "solver", "beam-on time", "segments", "proved", "median ms")
    cases = [
        (MinBeamOnTime, "", ["sweep", "xia-verhey", "engel", "auto"]),
        (MinSegments, "", ["auto"]),
        (partial(MinSegments, keep_beam_on_time=False), "", ["auto"]),
    ]
    for rules in ("collision", "collision tongue_and_groove", "tongue_and_groove"):
        cases.append((MinBeamOnTime, rules, ["sweep", "auto"]))
    for kind, rules, solvers in cases:
        collimator = Collimator(**dict.fromkeys(rules.split(), True))
        for solver, own in study(
            posed(maps, kind, collimator), solvers, time_limit=10, jobs=2
        ).items():
            means = (f"{own[name].mean():.2f}" for name in ("beam_on_time", "segments"))
            times = own.proved.sum(), 1e3 * own.seconds.median()
            print_row(
                getattr(kind, "__name__", "keep_beam_on_time=False"), rules, solver, *means, *times
            )


def minizinc(data):
    """The MiniZinc instances, with a limit of 60 s each. CP-SAT has two threads."""
    require_data(data, "minizinc", "minizinc-optima.csv", "minizinc-2020-optima.csv")
    require_solver("cp-sat")
    optima = records(data / "minizinc-optima.csv") | records(data / "minizinc-2020-optima.csv")
    known = {name: int(row["segments"]) for name, row in optima.items()}
    maps = {name: mlcseg.read(data / "minizinc" / f"{name}.dzn")[0].values for name in known}
    problems = posed(maps, MinSegments)
    auto, highs = study(problems, ["auto", "highs"], ["counter"], time_limit=CAP, jobs=2).values()
    (cp_sat,) = study(problems, ["cp-sat"], ["counter"], time_limit=CAP, threads=2).values()
    assert (cp_sat.objective == auto.objective)[cp_sat.proved].all()
    assert auto.proved.all()
    assert auto.objective.to_dict() == known
    print(f"Peak memory of auto: {auto.peak_memory_mb.max():.0f} MB\n")
    print_header("instance", "auto, s", "CP-SAT, s", "HiGHS, s", "ratio to the faster")
    rows = []
    for name in maps:
        times = [runs.seconds[name] for runs in (auto, cp_sat, highs)]
        rows.append((*times, min(times[1:]) / times[0]))
        print_row(name, *rows[-1])
    print_row("geometric mean", *map(geometric_mean, zip(*rows, strict=True)))


def matrad(data):
    """Beside matRad's recorded results, with a limit of 10 s and two runs at a time."""
    require_data(data, "maps-matrad.csv")
    maps, theirs = real_maps(data), records(data / "maps-matrad.csv")
    print_header("rules", "program", "beam-on time", "segments", "maps proved")
    for sequencer, rules in (("engel", []), ("siochi", ["collision", "tongue_and_groove"])):
        columns = f"{sequencer}_beam_on", f"{sequencer}_segments"
        means = (f"{fmean(int(theirs[name][x]) for name in maps):.2f}" for x in columns)
        print_row(", ".join(rules) or "none", f"matRad's {sequencer}", *means, "")
        problems = posed(maps, MinSegments, Collimator(**dict.fromkeys(rules, True)))
        (own,) = study(problems, ["auto"], time_limit=10, jobs=2).values()
        means = (f"{own[name].mean():.2f}" for name in ("beam_on_time", "segments"))
        print_row(", ".join(rules) or "none", "auto", *means, own.proved.sum())


if __name__ == "__main__":
    run_parts(__doc__, minizinc, counts, matrad)
