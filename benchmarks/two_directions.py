"""A turning head and two layers: speed, the roundings, a large map, and what each saves."""

import resource
from functools import partial

import numpy as np

import mlcseg
from common import print_header, print_row, real_maps, run_parts, timed
from mlcseg import Collimator, MinBeamOnTime

TURNING, DUAL = Collimator(rotation=True), Collimator(dual_layer=True)


def from_array(a, collimator, *method, **settings):
    return mlcseg.solve(MinBeamOnTime(a, collimator), *method, **settings)


def methods(data):
    """Means over the real maps, and the total time. Two layers get 3 s a map."""
    maps = real_maps(data).values()
    print_header("head", "method", "beam-on time", "bound", "proved", "segments", "total s")
    for collimator, method, limit in (
        (TURNING, ["auto"], 60),
        (TURNING, ["highs", "intervals"], 60),
        (TURNING, ["highs", "split-dose"], 60),
        (TURNING, ["ceiling-rounding"], 60),
        (TURNING, ["blin-rounding"], 60),
        (Collimator(rotation=True, collision=True), ["auto"], 60),
        (DUAL, ["auto"], 3),
    ):
        from_array([[1, 0, 2], [0, 2, 0]], collimator, *method)
        jobs = (partial(from_array, a, collimator, *method, time_limit=limit) for a in maps)
        seconds, results = zip(*map(timed, jobs), strict=True)
        means = np.mean([(r.objective, r.bound, len(r.plan)) for r in results], axis=0)
        time, bound, segments = (f"{mean:.2f}" for mean in means)
        proved = sum(result.status == "optimal" for result in results)
        rules = " ".join(collimator.to_dict())
        print_row(rules, method[-1], time, bound, proved, segments, sum(seconds))


def large(data):
    """The ceiling rounding on a random 200×200 map with entries to 20."""
    a = np.random.default_rng(0).integers(0, 21, (200, 200))
    seconds, result = timed(partial(from_array, a, TURNING, "ceiling-rounding"))
    processes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    memory = sum(resource.getrusage(process).ru_maxrss for process in processes) / 1e6
    print_header("without turning", "rounded", "bound", "s", "GB")
    print_row(
        from_array(a, None, "sweep").objective, result.objective, result.bound, seconds, memory
    )


if __name__ == "__main__":
    run_parts(__doc__, large, methods)
