"""The counter models on CP-SAT, in a process of its own: OR-Tools and highspy clash.

It reads the arguments of ``solve`` as JSON and prints the seconds, the segments and whether they
are proved.
"""

import json
import sys
import time
from itertools import pairwise, product

from ortools.sat.python import cp_model


def add_free_rows(model, a, count):
    for row in a:
        before, starts = {}, {b: [] for b in count}
        for entry in row:
            here = {b: model.new_int_var(0, entry // b, "") for b in range(1, entry + 1)}
            model.add(sum(b * q for b, q in here.items()) == entry)
            for b, q in here.items():
                starts[b].append(model.new_int_var(0, entry // b, ""))
                model.add(starts[b][-1] >= q - before.get(b, 0))
            before = here
        for b in count:
            model.add(sum(starts[b]) <= count[b])


def add_sweeps(model, a, count, least_time, tongue_and_groove):
    """State ``sweep-counter`` under collision, with variables of their own for the open counts."""
    rows, columns = range(len(a)), range(len(a[0]))
    left, right = (
        {
            (i, j, b): model.new_int_var(0, least_time // b, "")
            for i, j, b in product(rows, columns, count)
        }
        for _ in range(2)
    )
    for i, j in product(rows, columns):
        is_open = {b: model.new_int_var(0, a[i][j] // b, "") for b in count}
        model.add(sum(b * is_open[b] for b in count) == a[i][j])
        for b in count:
            model.add(is_open[b] == left[i, j, b] - right[i, j, b])
            for bank in (left, right):
                model.add(bank[i, j, b] <= bank.get((i, j + 1, b), count[b]))
            for p in {i - 1, i + 1} & {*rows}:
                model.add(right[i, j, b] <= left[p, j, b])
                if tongue_and_groove and 0 < a[i][j] <= a[p][j]:
                    model.add(left[i, j, b] <= left[p, j, b])
                    model.add(right[p, j, b] <= right[i, j, b])


def solve(a, time_limit, rules=(), least_time=None):
    """Free leaves get two workers and the defaults. Under rules, one worker is set up with care."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    if not rules:
        least_time = max(sum(max(q - p, 0) for p, q in pairwise([0, *row])) for row in a)
    count = {b: model.new_int_var(0, least_time // b, "") for b in range(1, max(map(max, a)) + 1)}
    model.add(sum(b * count[b] for b in count) == least_time)
    if rules:
        add_sweeps(model, a, count, least_time, "tongue_and_groove" in rules)
        segments = model.new_int_var(0, least_time, "")
        model.add(segments == sum(count.values()))
        order = [segments, *count.values()]
        model.add_decision_strategy(order, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
        model.minimize(segments)
        solver.parameters.linearization_level = 0
        solver.parameters.search_branching = cp_model.FIXED_SEARCH
    else:
        add_free_rows(model, a, count)
        model.minimize(sum(count.values()))
    solver.parameters.num_workers = 1 if rules else 2
    solver.parameters.max_time_in_seconds = time_limit
    return solver.solve(model) == cp_model.OPTIMAL, solver.objective_value


if __name__ == "__main__":
    solve([[1, 2]], 1)
    arguments = json.load(sys.stdin)
    began = time.perf_counter()
    proved, segments = solve(**arguments)
    print(json.dumps([time.perf_counter() - began, segments, proved]))
