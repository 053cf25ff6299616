"""Bansal, Coppersmith and Schieber's duality between the intervals of a row and its steps.

A *step* is a position where the row rises or falls. A *part* is a set of steps whose sum is 0 and
whose prefix sums are not negative. If a row has z steps, then a partition of them into p parts
gives a plan of at most z − p intervals, and a plan of z − p intervals gives at least p parts.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number

Part = tuple[int, ...]


def plan_from_partition(row: ArrayLike, parts: Iterable[Iterable[int]]) -> Plan:
    """Build a plan for a map of one row from a partition of the row's steps.

    A step is a position j where the row rises or falls, by ``row[j] - row[j - 1]``; the row counts
    as 0 beyond both ends. A part is a set of steps whose sum is 0 and whose prefix sums are not
    negative. A part with k steps gives at most k − 1 segments (Lemma 3 of Bansal, Coppersmith and
    Schieber), so more parts give fewer segments.

    Args:
        row: the integers to deliver.
        parts: disjoint parts, each a list of positions. The steps that are in none of them must
            form a part too.
    """
    steps = steps_of(row)
    listed = [
        sorted(whole_number("a part's position", j, 0, len(steps) - 1) for j in part)
        for part in parts
    ]
    uses = np.bincount(np.array([j for part in listed for j in part], int), minlength=len(steps))
    if (wrong := np.flatnonzero(uses > (steps != 0))).size:
        raise InputError(
            f"position {wrong[0]} is no step of the row, or is in two parts; give disjoint steps"
        )
    intervals: list[tuple[int, int, int]] = []
    for part in [*listed, np.flatnonzero((steps != 0) & (uses == 0)).tolist()]:
        if not _is_part(steps[part]):
            raise InputError(
                f"the steps at {part} are {steps[part].tolist()}; a part, and what the parts leave "
                "over, must sum to 0 with no negative prefix sum"
            )
        intervals += _intervals(dict(zip(part, steps[part].tolist(), strict=True)))
    table = np.array(intervals, np.int64).reshape(-1, 3)
    return Plan(table[:, 0], table[:, 1:2], table[:, 2:])


def partition_from_plan(row: ArrayLike, plan: Plan) -> list[Part]:
    """Return the partition of a row's steps that a plan for the row induces.

    Two steps are in the same part if a chain of the plan's openings links their positions. If the
    row has z steps, there are at least ``z - len(plan)`` parts. See ``plan_from_partition``, which
    goes the other way, for the terms.
    """
    steps = steps_of(row)
    columns = len(steps) - 1
    if not isinstance(plan, Plan) or not np.array_equal(steps_of(plan.delivered(columns)), steps):
        raise InputError("the plan does not deliver this row; give one that does")
    group = np.arange(len(steps))
    for left, right in zip(*np.clip([plan.left[:, 0], plan.right[:, 0]], 0, columns), strict=True):
        group[group == group[right]] = group[left]
    places = np.flatnonzero(steps)
    return sorted(tuple(places[group[places] == g].tolist()) for g in np.unique(group[places]))


def steps_of(row: ArrayLike) -> Vector:
    """Return by how much a row rises at each position, from before its first entry to its end."""
    a = intensity_matrix(row, "row")
    if len(a) != 1:
        raise InputError(f"row has {len(a)} rows; give one row")
    steps: Vector = np.diff(a[0], prepend=0, append=0)
    return steps


def _is_part(steps: Vector) -> bool:
    return bool(steps.sum() == 0 and (steps.cumsum() >= 0).all())


def local_minima(steps: Vector) -> Vector:
    """Return the columns at which the row has fallen and will next rise."""
    places = np.flatnonzero(steps)
    minima: Vector = places[:-1][(steps[places[:-1]] < 0) & (steps[places[1:]] > 0)]
    return minima


def parts_up_to(size: int, steps: Vector, places: Sequence[int] | None = None) -> Iterator[Part]:
    """List the parts with at most this many steps, among ``places`` if given."""
    places = np.flatnonzero(steps).tolist() if places is None else sorted(places)
    values = steps[list(places)].tolist()
    falls: dict[int, list[int]] = {}
    for k, value in enumerate(values):
        falls.setdefault(-value, []).append(k)

    def extend(part: Part, height: int, first: int) -> Iterator[Part]:
        if height:
            yield from ((*part, places[k]) for k in falls.get(height, ()) if k >= first)
        if len(part) + 2 <= size:
            for k in range(first, len(places)):
                if height + values[k] > 0:  # a part that returns to 0 would be two
                    yield from extend((*part, places[k]), height + values[k], k + 1)

    return extend((), 0, 0)


def heights(parts: Sequence[Part], steps: Vector) -> Matrix:
    """Return each part's prefix sums, one row per part."""
    table = np.zeros((len(parts), len(steps)), np.int64)
    for row, part in zip(table, parts, strict=True):
        row[list(part)] = steps[list(part)]
    return table.cumsum(axis=1)


def _intervals(steps: dict[int, int]) -> Iterator[tuple[int, int, int]]:
    """Remove the smallest step, with the nearest opposite one, until none is left."""
    while steps:
        j = min(steps, key=lambda place: abs(steps[place]))
        weight = abs(steps[j])
        if steps[j] > 0:
            left, right = j, min(p for p, step in steps.items() if p > j and step < 0)
        else:
            left, right = max(p for p, step in steps.items() if p < j and step > 0), j
        for place, change in ((left, -weight), (right, weight)):
            steps[place] += change
            if not steps[place]:
                del steps[place]
        yield weight, left, right
