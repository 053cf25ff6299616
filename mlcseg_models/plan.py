"""A plan: weighted segments, stored as arrays of leaf positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.arrays import Matrix, Positions, Vector, frozen
from mlcseg_models.errors import InputError

_WEIGHT = np.dtype(np.int64)
_POSITION = np.dtype(np.int16)


@dataclass(frozen=True)
class Segment:
    """One aperture, held for ``weight`` units. Row ``i`` is open on ``left[i] <= j < right[i]``."""

    weight: int
    left: tuple[int, ...]
    right: tuple[int, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"weight": self.weight, "left": list(self.left), "right": list(self.right)}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """Segments in the order of delivery. Whether they solve a problem is for ``verify`` to say.

    Attributes:
        weights: one whole number per segment.
        left: the left leaves, indexed ``[segment, row]``.
        right: the right leaves, likewise.
    """

    weights: Vector
    left: Positions
    right: Positions

    def __init__(self, weights: ArrayLike, left: ArrayLike, right: ArrayLike) -> None:
        vars(self).update(
            weights=_whole_array("weights", weights, _WEIGHT, 1),
            left=_whole_array("left", left, _POSITION, 2),
            right=_whole_array("right", right, _POSITION, 2),
        )
        if self.left.shape != self.right.shape or len(self.left) != len(self.weights):
            raise InputError(
                f"the plan has {len(self.weights)} weights, left leaves of shape "
                f"{self.left.shape} and right leaves of shape {self.right.shape}; give each "
                "segment one weight, and both leaves for every row"
            )

    @classmethod
    def empty(cls, rows: int) -> Self:
        """Return the plan without segments."""
        no_leaves = np.empty((0, rows), _POSITION)
        return cls([], no_leaves, no_leaves)

    @property
    def beam_on_time(self) -> int:
        """The sum of the weights."""
        return sum(self.weights.tolist())

    def delivered(self, columns: int) -> Matrix:
        """Return the matrix that the plan delivers on a field this wide."""
        steps = np.zeros((self.left.shape[1], columns + 1), np.int64)
        row_starts = np.arange(len(steps)) * (columns + 1)
        block = max(1_000_000 // max(len(steps), 1), 1)
        for k in range(0, len(self), block):
            weights = self.weights[k : k + block].repeat(len(steps))
            for bank, change in ((self.left, np.add), (self.right, np.subtract)):
                places = np.minimum(np.maximum(bank[k : k + block], 0), columns) + row_starts
                change.at(steps.ravel(), places.ravel(), weights)
        return steps.cumsum(axis=1)[:, :columns]

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, index: int) -> Segment:
        left, right = self.left[index].tolist(), self.right[index].tolist()
        return Segment(int(self.weights[index]), tuple(left), tuple(right))

    def __iter__(self) -> Iterator[Segment]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.weights, self.left, self.right)  # copies stay read-only

    def __repr__(self) -> str:
        return f"<Plan of {len(self)} segments, beam-on time {self.beam_on_time}>"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Combination(Plan):
    """The plan of a ``ClosestVector``: a coefficient for each generator, and no leaves."""

    coefficients: Vector

    def __init__(self, coefficients: ArrayLike) -> None:
        whole = _whole_array("coefficients", coefficients, _WEIGHT, 1)
        no_leaves = frozen(np.empty((np.count_nonzero(whole), 0), _POSITION))
        super().__init__(whole[whole != 0], no_leaves, no_leaves)
        vars(self)["coefficients"] = whole

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.coefficients,)


def _whole_array(name: str, values: Any, dtype: np.dtype[Any], dimensions: int) -> NDArray[Any]:
    """Return a read-only array; one that already is so is kept, to spare large plans a copy."""
    if type(values) is np.ndarray and values.dtype == dtype and values.ndim == dimensions:
        flags = values.flags
        return values if flags.c_contiguous and not flags.writeable else frozen(values.copy())
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"the segments differ in the length of {name}; give every row") from None
    if given.ndim != dimensions or given.dtype.kind not in "iuf":
        shape = "a list" if dimensions == 1 else "one list per segment"
        raise InputError(f"the plan's {name} must be {shape} of whole numbers")
    with np.errstate(invalid="ignore"):
        array = given.astype(dtype, order="C")
    if (changed := np.argwhere(array != given)).size:
        raise InputError(
            f"the plan's {name}{changed[0].tolist()} is {given[tuple(changed[0])]}; "
            f"give a whole number up to {np.iinfo(dtype).max:,}"
        )
    return frozen(array)
