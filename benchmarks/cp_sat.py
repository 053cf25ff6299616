"""The counter model on CP-SAT, in a process of its own: OR-Tools and highspy clash.

It reads a map as JSON and prints the seconds, the segments and whether they are proved.
"""

import json
import sys
import time
from itertools import pairwise

from ortools.sat.python import cp_model


def solve(a, time_limit):
    model = cp_model.CpModel()
    weights = range(1, max(map(max, a)) + 1)
    least_time = max(sum(max(q - p, 0) for p, q in pairwise([0, *row])) for row in a)
    count = {b: model.new_int_var(0, least_time // b, "") for b in weights}
    model.add(sum(b * count[b] for b in weights) == least_time)
    for row in a:
        before, starts = {}, {b: [] for b in weights}
        for entry in row:
            here = {b: model.new_int_var(0, entry // b, "") for b in range(1, entry + 1)}
            model.add(sum(b * q for b, q in here.items()) == entry)
            for b, q in here.items():
                starts[b].append(model.new_int_var(0, entry // b, ""))
                model.add(starts[b][-1] >= q - before.get(b, 0))
            before = here
        for b in weights:
            model.add(sum(starts[b]) <= count[b])
    model.minimize(sum(count.values()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, time_limit
    return solver.solve(model) == cp_model.OPTIMAL, solver.objective_value


if __name__ == "__main__":
    solve([[1, 2]], 1)
    matrix = json.load(sys.stdin)
    began = time.perf_counter()
    proved, segments = solve(matrix, float(sys.argv[1]))
    print(json.dumps([time.perf_counter() - began, segments, proved]))
