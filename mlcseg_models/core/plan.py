"""A plan: weighted segments, stored as arrays of leaf positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.arrays import Positions, Vector, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.validation import whole_number

BANKS = "left", "right", "top", "bottom"
_WEIGHT = np.dtype(np.int64)
_POSITION = np.dtype(np.int16)


@dataclass(frozen=True)
class Segment:
    """One aperture, held for ``weight`` units. Row ``i`` is open on ``left[i] <= j < right[i]``.

    With a second layer of leaves, column ``j`` must also be open: ``top[j] <= i < bottom[j]``.
    """

    weight: Any
    left: tuple[int, ...]
    right: tuple[int, ...]
    top: tuple[int, ...] | None = None
    bottom: tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        banks = {name: list(bank) for name in BANKS if (bank := getattr(self, name)) is not None}
        return {"weight": self.weight} | banks


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """Segments in the order of delivery. Whether they solve a problem is for ``verify`` to say.

    Attributes:
        weights: one whole number per segment, in units of 1 / ``scale``.
        left: the left leaves, indexed ``[segment, row]``.
        right: the right leaves, likewise.
        top: the upper leaves of a second layer, indexed ``[segment, column]``, or ``None``. A head
            that turns is stored as two layers, of which one stands open.
        bottom: the lower leaves, likewise.
        scale: 1, except in a plan for ``PenumbraFit``.
    """

    weights: Vector
    left: Positions
    right: Positions
    top: Positions | None = None
    bottom: Positions | None = None
    scale: int = 1

    def __init__(
        self,
        weights: ArrayLike,
        left: ArrayLike,
        right: ArrayLike,
        top: ArrayLike | None = None,
        bottom: ArrayLike | None = None,
        scale: int = 1,
    ) -> None:
        vars(self).update(
            weights=_whole_array("weights", weights, _WEIGHT, 1),
            left=_whole_array("left", left, _POSITION, 2),
            right=_whole_array("right", right, _POSITION, 2),
        )
        if scale != 1:
            vars(self)["scale"] = whole_number("scale", scale, 1, MAX_ENTRY)
        if top is not None or bottom is not None:
            upper = vars(self)["top"] = _whole_array("top", top, _POSITION, 2)
            lower = vars(self)["bottom"] = _whole_array("bottom", bottom, _POSITION, 2)
            if upper.shape != lower.shape or len(upper) != len(self.weights):
                raise InputError("give each segment a top and a bottom leaf for every column")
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
    def beam_on_time(self) -> Any:
        """The sum of the weights; an ``int`` unless they are scaled."""
        total = sum(self.weights.tolist())
        return total if self.scale == 1 else total / self.scale

    def shapes(self, columns: int) -> NDArray[np.bool_]:
        """Return each segment as a 0/1 matrix, indexed ``[segment, row, column]``."""
        down, along = np.arange(self.left.shape[1])[:, np.newaxis], np.arange(columns)
        is_open = (self.left[..., np.newaxis] <= along) & (along < self.right[..., np.newaxis])
        if self.top is not None and self.bottom is not None:
            is_open &= (self.top[:, np.newaxis] <= down) & (down < self.bottom[:, np.newaxis])
        return is_open

    def delivered(self, columns: int) -> NDArray[Any]:
        """Return the matrix that the plan delivers on a field this wide."""
        if self.top is not None:
            return np.asarray(self._unscaled(self._through_two_layers(columns)))
        steps = np.zeros((self.left.shape[1], columns + 1), np.int64)
        row_starts = np.arange(len(steps)) * (columns + 1)
        block = max(1_000_000 // max(len(steps), 1), 1)
        for k in range(0, len(self), block):
            weights = self.weights[k : k + block].repeat(len(steps))
            for bank, change in ((self.left, np.add), (self.right, np.subtract)):
                places = np.minimum(np.maximum(bank[k : k + block], 0), columns) + row_starts
                change.at(steps.ravel(), places.ravel(), weights)
        return np.asarray(self._unscaled(steps.cumsum(axis=1)[:, :columns]))

    def _through_two_layers(self, columns: int) -> NDArray[np.int64]:
        """Only a segment in which both layers block something needs a matrix of its own."""
        assert self.top is not None
        assert self.bottom is not None
        rows = self.left.shape[1]
        by_rows = ((self.top <= 0) & (self.bottom >= rows)).all(axis=1)
        by_columns = ((self.left <= 0) & (self.right >= columns)).all(axis=1) & ~by_rows
        along = Plan(self.weights[by_rows], self.left[by_rows], self.right[by_rows])
        down = Plan(self.weights[by_columns], self.top[by_columns], self.bottom[by_columns])
        total: NDArray[np.int64] = along.delivered(columns) + down.delivered(rows).T
        both, block = np.flatnonzero(~(by_rows | by_columns)), max(1_000_000 // total.size, 1)
        for part in (some_segments(self, both[k : k + block]) for k in range(0, len(both), block)):
            total += np.einsum("k,kij->ij", part.weights, part.shapes(columns))
        return total

    def _unscaled(self, counts: Any) -> Any:
        return counts if self.scale == 1 else counts / self.scale

    def _arrays(self) -> tuple[Any, ...]:
        return self.weights, self.left, self.right, self.top, self.bottom

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, index: int) -> Segment:
        if isinstance(index, slice):
            raise TypeError("a plan gives one segment at a time; slice list(plan) instead")
        banks = (tuple(bank[index].tolist()) for bank in self._arrays()[1:] if bank is not None)
        return Segment(self._unscaled(int(self.weights[index])), *banks)

    def __iter__(self) -> Iterator[Segment]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        same_kind = vars(self).keys() == vars(other).keys()
        return same_kind and all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self._arrays(), self.scale)  # copies stay read-only

    def __repr__(self) -> str:
        return f"<Plan of {len(self)} segments, beam-on time {self.beam_on_time}>"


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


def some_segments(plan: Plan, chosen: Any, weights: Vector | None = None) -> Plan:
    """Return the segments at a NumPy index, with new weights if given."""
    parts: list[Any] = [x if x is None else x[chosen] for x in plan._arrays()]
    own, left, right, top, bottom = parts
    return Plan(own if weights is None else weights, left, right, top, bottom, plan.scale)


def split_evenly(plan: Plan, pieces: Vector) -> Plan:
    """Replace each segment by so many copies, which share its weight."""
    owner = np.repeat(np.arange(len(plan)), pieces)
    rank = np.arange(len(owner)) - (pieces.cumsum() - pieces)[owner]
    return some_segments(plan, owner, (plan.weights[owner] + rank) // pieces[owner])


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
