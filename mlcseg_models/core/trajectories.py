"""The plan of a sliding window: where each leaf is at each moment."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import RealMatrix, Reals, Vector, frozen
from mlcseg_models.core.display import counted, facts_table, first_shown, panel, paragraph
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_RATE, MIN_RATE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.thumbnails import MOST_PICTURES, trajectory_pictures
from mlcseg_models.core.validation import positive_number

_MAX_CONTROL_POINT_TABLE = 5_000_000  # control points × rows; up to 200 MB as JSON
_SAME_MOMENT = 4e-15  # times closer than this share of the duration differ only by rounding
_NO_WEIGHTS = Plan.empty(0).weights


class Paths(NamedTuple):
    """Each leaf's own breakpoints, from time 0 to the end, one leaf after another.

    Leaf 2i is the left leaf of row i, and leaf 2i + 1 the right one. Leaf k is at
    ``positions[n]`` at ``times[n]``, for ``starts[k] <= n < starts[k + 1]``.
    """

    times: Reals
    positions: Reals
    starts: Vector

    @property
    def rows(self) -> int:
        return len(self.starts) // 2

    def of_leaf(self, leaf: int) -> tuple[Reals, Reals]:
        own = slice(self.starts[leaf], self.starts[leaf + 1])
        return self.times[own], self.positions[own]

    def each_leaf(self) -> Iterator[tuple[Reals, Reals]]:
        return map(self.of_leaf, range(2 * self.rows))


class Trajectories(Plan):
    """The plan of a ``SlidingWindow``: the path of each leaf while the beam is on.

    A control point is a time together with the positions of all leaves. Between two control points,
    each leaf moves at a constant speed. The plan has no segments, so its length is 0.

    Attributes:
        times: the time of each control point, in seconds from 0.
        left: the positions of the left leaves, in columns, indexed ``[control point, row]``.
        right: the positions of the right leaves, in columns, indexed ``[control point, row]``.
        dose_rate: the dose that an open point receives per second, in the units of the map.
    """

    dose_rate: float
    _paths: Paths

    def __init__(
        self, times: ArrayLike, left: ArrayLike, right: ArrayLike, dose_rate: float
    ) -> None:
        moments = _real_array("times", times, 1)
        banks = _real_array("left", left, 2), _real_array("right", right, 2)
        if banks[0].shape != banks[1].shape or len(banks[0]) != len(moments) or not banks[0].size:
            raise InputError(
                f"the plan has {len(moments)} times, left leaves of shape {banks[0].shape} and "
                f"right leaves of shape {banks[1].shape}; give at least one control point, each "
                "with a time, and both leaves for every row"
            )
        leaves = 2 * banks[0].shape[1]
        positions = np.stack([bank.T for bank in banks], axis=1).ravel()
        paths = Paths(np.tile(moments, leaves), positions, np.arange(leaves + 1) * len(moments))
        _fill(self, paths, positive_number("dose_rate", dose_rate, MIN_RATE, MAX_RATE))
        vars(self).update(times=moments, _banks=banks)

    @property
    def duration(self) -> float:
        """The seconds from the first control point to the last."""
        return float(self._paths.times[-1])

    @property
    def beam_on_time(self) -> float:
        """The duration times the dose rate, which compares with the sum of a plan's weights."""
        return self.duration * self.dose_rate

    # The table of all leaves at all control points can be huge, so it is built only on demand.
    @cached_property
    def times(self) -> Reals:
        return merged_times(self._paths.times, self.duration)

    @property
    def left(self) -> RealMatrix:  # type: ignore[override]
        return self._banks[0]

    @property
    def right(self) -> RealMatrix:  # type: ignore[override]
        return self._banks[1]

    @cached_property
    def _banks(self) -> tuple[RealMatrix, RealMatrix]:
        count, rows = len(self.times), self._paths.rows
        if count * rows > _MAX_CONTROL_POINT_TABLE:
            raise InputError(
                f"the plan has {count:,} control points of {rows:,} rows, past the limit of "
                f"{_MAX_CONTROL_POINT_TABLE:,} control points × rows; use to_frame() or save it as "
                ".csv, which list each row's own points"
            )
        left, right = np.empty((2, count, rows))
        for i in range(rows):
            left[:, i], right[:, i] = self._row(i)
        return frozen(left), frozen(right)

    def _row(self, i: int) -> tuple[Reals, Reals]:
        if "_banks" in vars(self):
            return self.left[:, i], self.right[:, i]
        return row_at(self._paths, i, self.times)

    def delivered(self, columns: int) -> RealMatrix:
        """Return the dose at the centre of each bixel, on a field with this many columns."""
        return delivered_until(self, columns, self.duration)

    def shapes(self, columns: int) -> NoReturn:
        """Raise ``TypeError``, since a sliding window has no segments."""
        raise _no_segments()

    def __getitem__(self, index: int) -> NoReturn:
        raise _no_segments()

    def __iter__(self) -> Iterator[Any]:
        raise _no_segments()

    def __bool__(self) -> bool:
        return self.duration > 0

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Trajectories)
            and (self.dose_rate, self._paths.rows) == (other.dose_rate, other._paths.rows)
            and np.array_equal(self.times, other.times)
            and all(np.array_equal(self._row(i), other._row(i)) for i in range(self._paths.rows))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if "_banks" in vars(self):
            return type(self), (self.times, self.left, self.right, self.dose_rate)
        return along_paths, (self._paths, self.dose_rate)

    def __repr__(self) -> str:
        pairs = counted(self._paths.rows, "leaf pair")
        return f"<{type(self).__name__} of {pairs} over {self.duration:.10g} s>"

    def _repr_html_(self) -> str:
        rows, leaf = self._paths.rows, self._paths.of_leaf
        facts = {
            "duration": f"{self.duration:.10g} s",
            "dose rate": f"{self.dose_rate:.10g} per second",
            "beam-on time": self.beam_on_time,
            "leaf pairs": rows,
        }
        pairs = [(leaf(2 * i), leaf(2 * i + 1)) for i in range(min(rows, MOST_PICTURES))]
        return panel(
            type(self).__name__,
            facts_table(facts),
            trajectory_pictures(pairs, self.duration),
            paragraph(first_shown(MOST_PICTURES, rows, "row")),
        )


def along_paths(paths: Paths, dose_rate: float) -> Trajectories:
    """Make a plan from each leaf's own breakpoints."""
    plan = object.__new__(Trajectories)
    _fill(plan, paths, dose_rate)
    return plan


def paths_of(plan: Trajectories) -> Paths:
    return plan._paths


def passing_times(plan: Trajectories, columns: int) -> RealMatrix:
    """Return the time at which each leaf passes each bixel's centre, indexed ``[leaf, column]``.

    The time is 0 if the leaf starts beyond the centre, and the duration if it never gets there.
    """
    centres = np.arange(columns) + 0.5
    return np.array([np.interp(centres, path, times) for times, path in plan._paths.each_leaf()])


def leaves_at(plan: Trajectories, moments: Reals) -> tuple[RealMatrix, RealMatrix]:
    """Return the left and the right leaves at any times, indexed ``[moment, row]``."""
    leaves = np.array([np.interp(moments, *path) for path in plan._paths.each_leaf()]).T
    return leaves[:, 0::2], leaves[:, 1::2]


def delivered_until(plan: Trajectories, columns: int, moment: float) -> RealMatrix:
    """Return the dose that the centre of each bixel has received by this time."""
    passed: RealMatrix = np.minimum(passing_times(plan, columns), moment)
    return plan.dose_rate * (passed[0::2] - passed[1::2])


def merged_times(times: Reals, duration: float) -> Reals:
    """Sort the times, and keep the last of any that differ only by rounding."""
    ordered = np.unique(times)
    kept = ordered[np.diff(ordered, append=np.inf) > _SAME_MOMENT * duration]
    kept[0] = ordered[0]
    return frozen(kept)


def row_at(paths: Paths, row: int, moments: Reals) -> tuple[Reals, Reals]:
    """Return the positions of a row's two leaves at ``moments``, which include their own times."""
    left, right = (
        np.interp(moments, _snapped(times, moments), positions)
        for times, positions in map(paths.of_leaf, (2 * row, 2 * row + 1))
    )
    # Where rounding makes a closed pair overlap, a leaf that waits at an edge keeps its place.
    meeting = np.where(left % 1 == 0, left, right)
    return np.where(left > right, meeting, left), np.where(left > right, meeting, right)


def _snapped(times: Reals, moments: Reals) -> Reals:
    nearest = np.searchsorted((moments[:-1] + moments[1:]) / 2, times)
    return moments[nearest]


def _fill(plan: Trajectories, paths: Paths, dose_rate: float) -> None:
    for array in paths:
        frozen(array)
    vars(plan).update(weights=_NO_WEIGHTS, dose_rate=dose_rate, _paths=paths)


def _no_segments() -> TypeError:
    return TypeError("a sliding window has no segments; use the plan's times, left and right")


def _real_array(name: str, values: Any, dimensions: int) -> Any:
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(
            f"the control points differ in the length of {name}; give every row"
        ) from None
    if given.ndim != dimensions or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        shape = "a list" if dimensions == 1 else "one list per control point"
        raise InputError(f"the plan's {name} must be {shape} of finite numbers")
    return frozen(given.astype(np.float64, order="C"))
