"""What the rules that relate neighbouring rows share."""

from collections.abc import Iterator
from typing import Any

from mlcseg_models.core.plan import Segment


def neighbouring_rows(rows: int) -> list[tuple[int, int]]:
    """Return the ordered pairs of adjacent rows."""
    return [(i, k) for i in range(rows) for k in (i - 1, i + 1) if 0 <= k < rows]


def open_bits(segment: Segment) -> list[int]:
    """Return each row as a number whose bit j says that column j is open."""
    return [(1 << q) - (1 << p) for p, q in zip(segment.left, segment.right, strict=True)]


def add_row_variables(slot: Any, rows: int, columns: int) -> Iterator[Any]:
    """Add two sets of variables to a slot, and yield the relations that define them.

    ``row_is_open[i]`` is 1 if row i is open. ``shared[i, j]`` can be positive only if rows i and i
    + 1 are both open in column j.
    """
    import pyomo.environ as pyo

    slot.row_is_open = pyo.Var(range(rows), bounds=(0, 1))
    slot.shared = pyo.Var(range(rows - 1), range(columns), bounds=(0, 1))
    for i in range(rows):
        yield slot.row_is_open[i] <= slot.right[i] - slot.left[i]
        yield from (slot.row_is_open[i] >= slot.is_open[i, j] for j in range(columns))
    for (i, j), shared in slot.shared.items():
        yield from (shared <= slot.is_open[row, j] for row in (i, i + 1))
