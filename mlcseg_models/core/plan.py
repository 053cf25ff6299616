"""A plan: weighted segments, stored as arrays of leaf positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.arrays import Positions, Vector, frozen
from mlcseg_models.core.display import counted, facts_table, first_shown, panel, paragraph
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.thumbnails import MOST_PICTURES, segment_pictures
from mlcseg_models.core.validation import whole_number

BANKS = "left", "right", "top", "bottom"
_WEIGHT = np.dtype(np.int64)
_POSITION = np.dtype(np.int16)
_MOST_COEFFICIENTS = 20  # in a notebook


@dataclass(frozen=True, repr=False)
class Segment:
    """One step of a plan: the positions of all leaves, and how long the beam is on.

    Row ``i`` is open in the columns ``left[i] <= j < right[i]``, and is closed if the two positions
    are equal. With a second layer of leaves, bixel ``(i, j)`` is open only if also
    ``top[j] <= i < bottom[j]``.

    Attributes:
        weight: the dose that each open bixel receives, in the units of the map.
        left: the position of the left leaf in each row.
        right: the position of the right leaf in each row.
        top: the position of the top leaf in each column, or ``None`` without a second layer.
        bottom: the position of the bottom leaf in each column, or ``None`` without a second layer.
    """

    weight: Any
    left: tuple[int, ...]
    right: tuple[int, ...]
    top: tuple[int, ...] | None = None
    bottom: tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the weight and the leaf positions as plain data."""
        banks = {name: list(bank) for name in BANKS if (bank := getattr(self, name)) is not None}
        return {"weight": self.weight} | banks

    def __repr__(self) -> str:
        given = (f"{name}={x!r}" for name, x in vars(self).items() if x is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    def _repr_html_(self) -> str:
        facts = self.to_dict()
        banks: list[Any] = [[facts[name]] for name in BANKS if name in facts]
        try:
            plan = Plan([1], *banks)
        except InputError:  # a segment is not validated, and a malformed one has no picture
            return panel(type(self).__name__, facts_table(facts))
        return panel(type(self).__name__, facts_table(facts), _pictures(plan, [""]))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """A sequence of segments, in the order of delivery.

    ``len(plan)`` is the number of segments, and ``plan[k]`` is a ``Segment``. The constructor
    checks only the shapes of the arrays. Call ``verify`` to check that a plan solves a problem.

    Attributes:
        weights: an integer for each segment. The segment's weight is this divided by ``scale``.
        left: the positions of the left leaves, indexed ``[segment, row]``.
        right: the positions of the right leaves, indexed ``[segment, row]``.
        top: the positions of the top leaves of a second layer, indexed ``[segment, column]``, or
            ``None``. A plan under ``rotation`` is also stored as two layers, one of which is fully
            open in each segment.
        bottom: the positions of the bottom leaves, indexed ``[segment, column]``, or ``None``.
        scale: the denominator of the weights. It is 1, except in a plan for ``PenumbraFit``.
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
            weights=_integer_array("weights", weights, _WEIGHT, 1),
            left=_integer_array("left", left, _POSITION, 2),
            right=_integer_array("right", right, _POSITION, 2),
        )
        if scale != 1:
            vars(self)["scale"] = whole_number("scale", scale, 1, MAX_ENTRY)
        if top is not None or bottom is not None:
            upper = vars(self)["top"] = _integer_array("top", top, _POSITION, 2)
            lower = vars(self)["bottom"] = _integer_array("bottom", bottom, _POSITION, 2)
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
        """Return the plan with no segments, for a map with this many rows."""
        no_leaves = np.empty((0, rows), _POSITION)
        return cls([], no_leaves, no_leaves)

    @property
    def beam_on_time(self) -> Any:
        """The sum of the segments' weights. It is an ``int`` if ``scale`` is 1."""
        total = sum(self.weights.tolist())
        return total if self.scale == 1 else total / self.scale

    def shapes(self, columns: int) -> NDArray[np.bool_]:
        """Return the segments as 0/1 matrices with this many columns, one for each segment."""
        down, along = np.arange(self.left.shape[1])[:, np.newaxis], np.arange(columns)
        is_open = (self.left[..., np.newaxis] <= along) & (along < self.right[..., np.newaxis])
        if self.top is not None and self.bottom is not None:
            is_open &= (self.top[:, np.newaxis] <= down) & (down < self.bottom[:, np.newaxis])
        return is_open

    def delivered(self, columns: int) -> NDArray[Any]:
        """Return the map that the plan delivers, on a field with this many columns."""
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
        """Sum the dose. Only segments in which both layers cover something become matrices."""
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
        size = counted(len(self), "segment")
        return f"<{type(self).__name__} of {size}, beam-on time {self.beam_on_time}>"

    def _repr_html_(self) -> str:
        weights = self._unscaled(self.weights[:MOST_PICTURES]).tolist()
        return panel(
            type(self).__name__,
            facts_table({"beam-on time": self.beam_on_time, "segments": len(self)}),
            _pictures(self, [f"[{k}] weight {weight}" for k, weight in enumerate(weights)]),
            paragraph(first_shown(MOST_PICTURES, len(self), "segment")),
        )


class Combination(Plan):
    """The plan of a ``ClosestVector``. It has a coefficient for each generator, and no leaves.

    Attributes:
        coefficients: how many times each generator is used. ``weights`` holds those that are not 0.
    """

    coefficients: Vector

    def __init__(self, coefficients: ArrayLike) -> None:
        whole = _integer_array("coefficients", coefficients, _WEIGHT, 1)
        no_leaves = frozen(np.empty((np.count_nonzero(whole), 0), _POSITION))
        super().__init__(whole[whole != 0], no_leaves, no_leaves)
        vars(self)["coefficients"] = whole

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.coefficients,)

    def __repr__(self) -> str:
        used = f"{len(self):,} of {counted(len(self.coefficients), 'generator')}"
        return f"<{type(self).__name__} of {used}, beam-on time {self.beam_on_time}>"

    def _repr_html_(self) -> str:
        used = np.flatnonzero(self.coefficients)[:_MOST_COEFFICIENTS].tolist()
        facts = {
            "beam-on time": self.beam_on_time,
            "generators used": f"{len(self):,} of {len(self.coefficients):,}",
        }
        return panel(
            type(self).__name__,
            facts_table(facts),
            facts_table((f"generator {k}", f"coefficient {self.coefficients[k]}") for k in used),
            paragraph(first_shown(_MOST_COEFFICIENTS, len(self), "non-zero coefficient")),
        )


def some_segments(plan: Plan, chosen: Any, weights: Vector | None = None) -> Plan:
    """Return the segments at a NumPy index, with new weights if given."""
    parts: list[Any] = [x if x is None else x[chosen] for x in plan._arrays()]
    own, left, right, top, bottom = parts
    return Plan(own if weights is None else weights, left, right, top, bottom, plan.scale)


def split_evenly(plan: Plan, pieces: Vector) -> Plan:
    """Replace segment k by ``pieces[k]`` copies, which share its weight as evenly as possible."""
    owner = np.repeat(np.arange(len(plan)), pieces)
    rank = np.arange(len(owner)) - (pieces.cumsum() - pieces)[owner]
    return some_segments(plan, owner, (plan.weights[owner] + rank) // pieces[owner])


def _pictures(plan: Plan, captions: list[str]) -> str:
    """Draw the plan's first segments, one for each caption, as HTML."""
    banks = [bank[: len(captions)] for bank in plan._arrays()[1:] if bank is not None]
    return segment_pictures(captions, banks)


def _integer_array(name: str, values: Any, dtype: np.dtype[Any], dimensions: int) -> NDArray[Any]:
    """Return a read-only array of integers. A suitable array is not copied, as it may be large."""
    if type(values) is np.ndarray and values.dtype == dtype and values.ndim == dimensions:
        flags = values.flags
        return values if flags.c_contiguous and not flags.writeable else frozen(values.copy())
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"the segments differ in the length of {name}; give every row") from None
    if given.ndim != dimensions or given.dtype.kind not in "iuf":
        shape = "a list" if dimensions == 1 else "one list per segment"
        raise InputError(f"the plan's {name} must be {shape} of integers")
    with np.errstate(invalid="ignore"):
        array = given.astype(dtype, order="C")
    if (changed := np.argwhere(array != given)).size:
        raise InputError(
            f"the plan's {name}{changed[0].tolist()} is {given[tuple(changed[0])]}; "
            f"give an integer up to {np.iinfo(dtype).max:,}"
        )
    return frozen(array)
