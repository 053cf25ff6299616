"""Fewest segments: the search against general solvers, and the heuristics' counts."""

from functools import partial
from statistics import geometric_mean

import mlcseg
from common import on_cp_sat, posed, print_header, print_row, real_maps, records, run_parts, study
from mlcseg import Collimator, MinBeamOnTime, MinSegments

CAP = 60


def counts(data):
    """Mean segments and time on the real maps."""
    maps = real_maps(data)
    print_header("problem", "rules", "solver", "beam-on time", "segments", "mean ms", "most ms")
    cases = [
        (MinBeamOnTime, "", ["sweep", "xia-verhey", "engel", "auto"]),
        (MinSegments, "", ["auto"]),
        (partial(MinSegments, keep_beam_on_time=False), "", ["auto"]),
    ]
    for rules in ("collision", "collision tongue_and_groove", "tongue_and_groove"):
        cases.append((MinBeamOnTime, rules, ["sweep", "auto"]))
    for kind, rules, solvers in cases:
        collimator = Collimator(**dict.fromkeys(rules.split(), True))
        for solver, own in study(posed(maps, kind, collimator), solvers).items():
            assert solver != "auto" or own.proved.all()
            means = (f"{own[name].mean():.2f}" for name in ("beam_on_time", "segments"))
            times = 1e3 * own.seconds.mean(), 1e3 * own.seconds.max()
            print_row(getattr(kind, "__name__", "segments alone"), rules, solver, *means, *times)


def minizinc(data):
    """The MiniZinc instances, capped at 60 s each (pip install ortools)."""
    optima = records(data / "minizinc-optima.csv") | records(data / "minizinc-2020-optima.csv")
    known = {name: int(row["segments"]) for name, row in optima.items()}
    maps = {name: mlcseg.read(data / "minizinc" / f"{name}.dzn")[0].values for name in known}
    auto, highs = study(
        posed(maps, MinSegments), ["auto", "highs"], ["counter"], time_limit=CAP
    ).values()
    assert auto.proved.all()
    assert auto.objective.to_dict() == known
    print(f"Peak memory of auto: {auto.peak_memory_mb.max():.0f} MB\n")
    print_header("instance", "auto, s", "CP-SAT, s", "HiGHS, s", "ratio to the faster")
    rows = []
    for name, a in maps.items():
        cp_sat, segments, proved = on_cp_sat(a, CAP)
        assert not proved or segments == known[name]
        times = auto.seconds[name], cp_sat, highs.seconds[name]
        rows.append((*times, min(times[1:]) / times[0]))
        print_row(name, *rows[-1])
    print_row("geometric mean", *map(geometric_mean, zip(*rows, strict=True)))


if __name__ == "__main__":
    run_parts(__doc__, minizinc, counts)
