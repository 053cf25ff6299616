"""Fewest segments: the search against general solvers, and the heuristics' counts."""

import json
import resource
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import mlcseg
from common import print_header, print_row, real_maps, records, run_parts, timed
from mlcseg import Collimator, MinBeamOnTime, MinSegments

CAP = 60


def from_array(kind, a, *method, collimator=None, **settings):
    return mlcseg.solve(kind(a, collimator), *method, **settings)


def counts(data):
    """Mean segments and time on the real maps."""
    maps = real_maps(data).values()
    print_header("problem", "rules", "solver", "beam-on time", "segments", "mean ms", "most ms")
    cases = [(MinBeamOnTime, "", solver) for solver in ("sweep", "xia-verhey", "auto")]
    cases += [
        (MinSegments, "", "auto"),
        (partial(MinSegments, keep_beam_on_time=False), "", "auto"),
    ]
    for rules in ("collision", "collision tongue_and_groove", "tongue_and_groove"):
        cases += [(MinBeamOnTime, rules, solver) for solver in ("sweep", "auto")]
    for kind, rules, solver in cases:
        job = partial(from_array, kind, collimator=Collimator(**dict.fromkeys(rules.split(), True)))
        job([[1, 2]], solver)
        seconds, results = zip(*(timed(partial(job, a, solver)) for a in maps), strict=True)
        assert solver != "auto" or {result.status for result in results} == {"optimal"}
        means = np.mean([(result.beam_on_time, len(result.plan)) for result in results], axis=0)
        figures = *(f"{mean:.2f}" for mean in means), 1e3 * np.mean(seconds), 1e3 * max(seconds)
        print_row(getattr(kind, "__name__", "segments alone"), rules, solver, *figures)


def minizinc(data):
    """The MiniZinc instances, capped at 60 s each (pip install ortools)."""
    known = records(data / "minizinc-optima.csv")
    maps = {name: mlcseg.read(data / "minizinc" / f"{name}.dzn")[0].values for name in known}
    from_array(MinSegments, [[1, 2]])
    ours = {}
    for name, a in maps.items():
        job = partial(from_array, MinSegments, a, time_limit=50)
        ours[name], result = timed(job, 5 if len(a) < 40 else 1)
        assert (result.status, result.objective) == ("optimal", int(known[name]["segments"]))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB\n")

    from_array(MinSegments, [[1, 2]], "highs", "counter")
    print_header("instance", "auto, s", "CP-SAT, s", "HiGHS, s", "ratio to the faster")
    rows = []
    for name, a in maps.items():
        command = [sys.executable, Path(__file__).with_name("cp_sat.py"), str(CAP)]
        answer = subprocess.check_output(command, input=json.dumps(a.astype(int).tolist()).encode())
        cp_sat, segments, proved = json.loads(answer)
        job = partial(from_array, MinSegments, a, "highs", "counter", time_limit=CAP)
        highs, result = timed(job)
        assert not proved or segments == int(known[name]["segments"])
        assert result.bound <= int(known[name]["segments"]) <= (result.objective or np.inf)
        times = ours[name], min(cp_sat, float(CAP)), min(highs, float(CAP))
        rows.append((*times, min(times[1:]) / times[0]))
        print_row(name, *rows[-1])
    print_row("geometric mean", *map(geometric_mean, zip(*rows, strict=True)))


if __name__ == "__main__":
    run_parts(__doc__, minizinc, counts)
