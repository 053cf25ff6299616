"""Problems whose plans may deliver a map that differs from the target."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError, switch, whole_number
from mlcseg_models.core.limits import MAX_ENTRY, MAX_VECTOR_LENGTH
from mlcseg_models.core.matrices import entrywise, intensity_matrix
from mlcseg_models.core.plan import Combination, Plan
from mlcseg_models.core.weights import common_step, objective_weight
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segment_lists import listed_segments


@dataclass(frozen=True, init=False, eq=False, repr=False)
class WithinTolerance(Problem):
    """Keep each entry within its bounds; minimise beam-on time, and then the total change.

    Give ``tolerance``, or ``lower`` and ``upper``: each a whole number or a matrix of them. No
    entry goes below 0. The objective is the beam-on time.

    Attributes:
        minimize_change: if false, stop after the beam-on time.
    """

    lower: Matrix
    upper: Matrix
    minimize_change: bool

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        tolerance: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        minimize_change: bool = True,
    ) -> None:
        super().__init__(a, collimator)
        shape = self.a.shape
        if (tolerance is None) == (lower is None and upper is None):
            raise InputError("give either tolerance, or lower and upper")
        if tolerance is not None:
            least, most = _around(self.a, entrywise(tolerance, shape, "tolerance"))
        else:
            least = entrywise(0 if lower is None else lower, shape, "lower", clip=True)
            most = entrywise(np.inf if upper is None else upper, shape, "upper")
        if (least > most).any():
            i, j = np.argwhere(least > most)[0]
            raise InputError(
                f"lower[{i}, {j}] is {least[i, j]} but upper[{i}, {j}] is {most[i, j]}; "
                "give a lower bound that is at most the upper one"
            )
        vars(self).update(
            lower=frozen(least),
            upper=frozen(most),
            minimize_change=switch("minimize_change", minimize_change),
        )

    def _bounds(self) -> tuple[Matrix, Matrix]:
        return self.lower, self.upper

    def _cost(self, beam_on_time: Any, segments: Any) -> Any:
        return beam_on_time


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Closest(Problem):
    """Minimise ``change_weight`` × change + ``beam_on_weight`` × beam-on time.

    Attributes:
        cap: how far each entry may move, or ``None``.
        norm: with 1 the change is the sum of absolute deviations, with 2 that of their squares.
        lower: if not ``None``, the least dose of each entry, at most its target.
        upper: likewise the greatest.
    """

    cap: Matrix | None
    change_weight: float
    beam_on_weight: float
    norm: int
    lower: Matrix | None
    upper: Matrix | None

    def _set_limits(self, **limits: Any) -> None:
        for name, value in limits.items():
            shape, clip = self.a.shape, name == "lower"
            vars(self)[name] = (
                None if value is None else frozen(entrywise(value, shape, name, clip=clip))
            )
        lower, upper = self._bounds()
        if (outside := np.argwhere((lower > self.a) | (upper < self.a))).size:
            i, j = outside[0]
            raise InputError(
                f"the target [{i}, {j}] is {self.a[i, j]}, outside lower and upper; widen them"
            )

    def _set_objective(self, change: object, beam_on: object, norm: object) -> None:
        vars(self).update(
            change_weight=objective_weight("change_weight", change, below=1e9),
            beam_on_weight=objective_weight("beam_on_weight", beam_on, below=1e9),
            norm=whole_number("norm", norm, 1, 2),
        )

    def objective(self, plan: Plan) -> float:
        deviations = abs(self._delivered(plan) - self.a)
        change = int(deviations.sum() if self.norm == 1 else (deviations.astype(object) ** 2).sum())
        return self.change_weight * change + self.beam_on_weight * int(plan.beam_on_time)

    def _bounds(self) -> tuple[Matrix, Matrix]:
        least, most = _around(self.a, MAX_ENTRY if self.cap is None else self.cap)
        return (
            least if self.lower is None else np.maximum(least, self.lower),
            most if self.upper is None else np.minimum(most, self.upper),
        )

    @property
    def _is_capped(self) -> bool:
        return any(limit is not None for limit in (self.cap, self.lower, self.upper))

    @property
    def _objective_step(self) -> float:
        return common_step(self.change_weight, self.beam_on_weight)

    @property
    def _demands(self) -> frozenset[str]:
        return super()._demands | ({"norm=2"} if self.norm == 2 else set())

    @property
    def _objective_is_whole(self) -> bool:
        return isinstance(self.change_weight + self.beam_on_weight, int)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ClosestMatrix(Closest):
    """Come close to the map ``a`` with the segments that the collimator allows.

    Attributes:
        segments: if not ``None``, the only segments that may be used. Give a ``Plan``, or a list
            of 0/1 matrices or of ``Segment``.
    """

    segments: Plan | None

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        cap: ArrayLike | None = None,
        change_weight: float = 1,
        beam_on_weight: float = 0,
        norm: int = 1,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        segments: Any = None,
    ) -> None:
        super().__init__(a, collimator)
        self._set_limits(cap=cap, lower=lower, upper=upper)
        self._set_objective(change_weight, beam_on_weight, norm)
        vars(self)["segments"] = None if segments is None else listed_segments(segments, self)

    @property
    def _demands(self) -> frozenset[str]:
        return super()._demands | (set() if self.segments is None else {"segments"})

    def _arguments(self) -> dict[str, Any]:
        listed = None if self.segments is None else [one.to_dict() for one in self.segments]
        return super()._arguments() | {"segments": listed}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ClosestVector(Closest):
    """Come close to ``target`` with a whole, non-negative combination of 0/1 vectors.

    Attributes:
        generators: a SciPy sparse array with one generator per row.
        a: the target, as a matrix of one row.
    """

    generators: Any

    def __init__(
        self,
        generators: Any,
        target: ArrayLike,
        cap: ArrayLike | None = None,
        change_weight: float = 1,
        beam_on_weight: float = 0,
        norm: int = 1,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        a = intensity_matrix(target, "target", MAX_VECTOR_LENGTH)
        if 1 not in a.shape:
            raise InputError(f"target has shape {a.shape}; flatten it, or use ClosestMatrix")
        vars(self).update(a=a.reshape(1, -1), collimator=Collimator())
        vars(self)["generators"] = _generator_rows(generators, a.size)
        self._set_limits(cap=cap, lower=lower, upper=upper)
        self._set_objective(change_weight, beam_on_weight, norm)

    def _delivered(self, plan: Plan) -> Matrix:
        assert isinstance(plan, Combination)
        delivered: Matrix = (plan.coefficients @ self.generators)[np.newaxis]
        return delivered

    def _arguments(self) -> dict[str, Any]:
        ones = np.split(self.generators.indices, self.generators.indptr[1:-1])
        return super()._arguments() | {"generators": [places.tolist() for places in ones]}

    @classmethod
    def _restored(cls, target: Any, collimator: Collimator, arguments: dict[str, Any]) -> Self:
        import scipy.sparse

        ones = arguments.get("generators", [])
        ends = np.cumsum([0, *map(len, ones)])
        places = [
            whole_number("a generator's index", j, 0, np.size(target) - 1) for g in ones for j in g
        ]
        shape = len(ones), np.size(target)
        generators = scipy.sparse.csr_array((np.ones(len(places)), places, ends), shape)
        return cls(target=target, **(arguments | {"generators": generators}))


def _around(a: Matrix, distance: Matrix | int) -> tuple[Matrix, Matrix]:
    return np.maximum(a - distance, 0), np.minimum(a + distance, MAX_ENTRY)


def _generator_rows(generators: Any, length: int) -> Any:
    import scipy.sparse

    try:
        if not scipy.sparse.issparse(generators):
            generators = np.asarray(generators, np.float64)
        rows = scipy.sparse.csr_array(generators, copy=True)
    except (TypeError, ValueError):
        rows = None
    if rows is None or rows.ndim != 2 or 0 in rows.shape:
        raise InputError("generators is no matrix; give one or more 0/1 vectors of equal length")
    if rows.shape[1] != length == rows.shape[0]:
        warnings.warn("only the columns of generators fit the target; using those", stacklevel=3)
        rows = rows.T.tocsr()
    if rows.shape[1] != length:
        raise InputError(
            f"the generators have length {rows.shape[1]} but the target has {length}; "
            "give one generator per row, as long as the target"
        )
    rows.sum_duplicates()
    rows.eliminate_zeros()
    if (wrong := np.flatnonzero(rows.data != 1)).size:
        k, j = np.searchsorted(rows.indptr, wrong[0], "right") - 1, rows.indices[wrong[0]]
        raise InputError(f"generators[{k}, {j}] is {rows.data[wrong[0]]}; give only 0 and 1")
    rows.data = frozen(np.ones(len(rows.data), np.int64))
    return rows
