"""Rows as lists of steps: the places where the dose rises or falls."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Matrix, Tables, Vector
from mlcseg_models.core.compiled import inlined, kernel


class Step(NamedTuple):
    """One line of a row's table. Lines of zeros follow the last step."""

    place: int
    rise: int
    fall: int
    shared: int  # the dose on both sides, of which some may be closed and opened again here
    rise_left: int  # the sum of the rises from this step on
    rises_left: int  # their number
    falls_left: int


_FIELDS = len(Step.__annotations__)


@inlined
def step_at(steps: Matrix, k: int) -> Step:
    """Read a line of one row's table."""
    line = steps[k]
    return Step(line[0], line[1], line[2], line[3], line[4], line[5], line[6])


@kernel
def step_tables(a: Matrix) -> tuple[Tables, Vector]:
    """Return a table of steps for each row, and its complexity: the sum of its rises."""
    rows, columns = a.shape
    tables, complexity = np.zeros((rows, columns + 2, _FIELDS), np.int64), np.zeros(rows, np.int64)
    for i in range(rows):
        k = 0
        for j in range(columns + 1):
            k += (a[i, j - 1] if j else 0) != (a[i, j] if j < columns else 0)
        for j in range(columns, -1, -1):
            before, here = a[i, j - 1] if j else 0, a[i, j] if j < columns else 0
            if before == here:
                continue
            after = step_at(tables[i], k)
            rise, fall = max(here - before, 0), max(before - here, 0)
            step = Step(
                place=j,
                rise=rise,
                fall=fall,
                shared=min(before, here),
                rise_left=after.rise_left + rise,
                rises_left=after.rises_left + (rise > 0),
                falls_left=after.falls_left + (fall > 0),
            )
            k -= 1
            for field in range(_FIELDS):
                tables[i, k, field] = step[field]
            complexity[i] = step.rise_left
    return tables, complexity
