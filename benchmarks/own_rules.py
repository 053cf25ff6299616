"""Measure the figures of docs/general-methods.md: 7×8 maps under a rule defined in this script."""

from dataclasses import dataclass
from functools import partial

import mlcseg

MAPS = 4
PROBLEMS = {
    "MinBeamOnTime": mlcseg.MinBeamOnTime,
    "MinSegments": mlcseg.MinSegments,
    "MinTreatmentTime": partial(mlcseg.MinTreatmentTime, setup_time=2),
    "WithinTolerance": partial(mlcseg.WithinTolerance, tolerance=1),
    "ClosestMatrix": partial(mlcseg.ClosestMatrix, beam_on_weight=2),
}


@dataclass(frozen=True)
class MaxArea(mlcseg.Rule):
    bixels: int

    def allows(self, segment):
        return sum(segment.right) - sum(segment.left) <= self.bixels

    def constraints(self, slot):
        yield sum(slot.is_open.values()) <= self.bixels


def main():
    rules = mlcseg.Collimator(collision=True, custom=[MaxArea(6)])
    maps = [mlcseg.generate("uniform", rows=7, columns=8, levels=4, seed=k) for k in range(MAPS)]
    problems = {
        f"{name} {one.name}": kind(one.values, rules)
        for name, kind in PROBLEMS.items()
        for one in maps
    }
    solvers = ["price-and-dive", {"solver": "highs", "formulation": "segment-indexed"}]
    runs = mlcseg.bench(problems, solvers, time_limit=15, lp_bound=False)
    runs["proved"] = runs.status == "optimal"
    runs["gap, %"] = 100 * (runs.objective - runs.bound) / runs.objective
    table = runs.groupby(["problem", "method"], sort=False).agg(
        {"objective": "count", "proved": "sum", "gap, %": "mean", "total_time": "mean"}
    )
    print(table.rename(columns={"objective": "plans", "total_time": "seconds"}).round(1))


if __name__ == "__main__":
    main()
