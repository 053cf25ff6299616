"""Large segments on the head-and-neck maps: auto against the thesis's methods, 10 s each."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import mlcseg
from common import print_header, print_row, real_maps, run_parts
from mlcseg import ClosestMatrix, Collimator

RULES = Collimator(min_field=(3, 3, 3), connected=True)
METHODS = [("kiesel-clinical",), ("kiesel-columns",), ("highs", "rectangles"), ("auto",)]


def figures(a, weight):
    """One row for each method; an answer without a plan counts as the empty plan."""
    rows = []
    for method in METHODS:
        r = mlcseg.solve(ClosestMatrix(a, RULES, beam_on_weight=weight), *method, time_limit=10)
        if r.plan is None:
            rows.append([a.sum(), a.sum(), 1, 0, 0, 1])
        else:
            rows.append(
                [r.objective, r.total_change, r.relative_change, r.beam_on_time, len(r.plan), r.gap]
            )
    return rows


def table_6_2(data):
    """Means over the maps, two at a time; the last column counts where no other is better."""
    maps = real_maps(data, "headneck_*")
    names = ["objective", "change", "relative", "beam-on time", "segments", "gap", "best on"]
    print_header("weight", "method", *names)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for weight in (0, 1, 5):
            table = np.array(list(pool.map(figures, maps.values(), [weight] * len(maps))))
            is_best = table[:, :, 0] == table[:, :, 0].min(axis=1, keepdims=True)
            for k, method in enumerate(METHODS):
                print_row(weight, method[-1], *table[:, k].mean(axis=0), is_best[:, k].sum())
            for name, row in zip(maps, table[:, :, 0], strict=True):
                if row[-1] > row.min():
                    print(f"auto is beaten on {name}: {row}")
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    run_parts(__doc__, table_6_2)
