"""``ClosestVector``."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_VECTOR_LENGTH
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Combination, Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.closest import Closest, set_limits, set_objective
from mlcseg_models.problems.problem import brief_arguments, has_own_constructor


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class ClosestVector(Closest):
    """Approximate ``target`` by a non-negative integer combination of given 0/1 vectors.

    This is ``ClosestMatrix`` without leaves: the vectors, called generators, take the place of the
    segments, and the plan is a ``Combination``. The objective is ``change_weight`` × change +
    ``beam_on_weight`` × beam-on time, where the beam-on time is the sum of the coefficients.

    Args:
        generators: a dense or sparse 0/1 matrix with a generator in each row. It is kept as a SciPy
            sparse array.
        target: a vector of non-negative integers. It is kept in ``a``, as a matrix of one row.
        cap: the most by which an entry may differ from its target, as an integer or one for each
            entry. By default there is no limit.
        change_weight: the cost of a unit of change.
        beam_on_weight: the cost of a unit of beam-on time.
        norm: with 1, the change is the sum of the absolute differences from the target. With 2, it
            is the sum of their squares.
        lower: the least dose, as an integer or one for each entry. It may not exceed the target.
        upper: the greatest dose, as an integer or one for each entry. It may not be below the
            target.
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
        set_limits(self, cap=cap, lower=lower, upper=upper)
        set_objective(self, change_weight, beam_on_weight, norm)

    def delivered_by(self, plan: Plan) -> Matrix:
        assert isinstance(plan, Combination)
        delivered: Matrix = (plan.coefficients @ self.generators)[np.newaxis]
        return delivered

    def to_record(self) -> dict[str, Any]:
        if has_own_constructor(type(self)):
            return super().to_record() | {"generators": self.generators.toarray()}
        ones = np.split(self.generators.indices, self.generators.indptr[1:-1])
        return super().to_record() | {"generators": [places.tolist() for places in ones]}

    @classmethod
    def from_record(cls, target: Any, collimator: Collimator, arguments: dict[str, Any]) -> Self:
        import scipy.sparse

        if has_own_constructor(cls):
            return super().from_record(target, collimator, arguments)
        ones = arguments.get("generators", [])
        ends = np.cumsum([0, *map(len, ones)])
        places = [
            whole_number("a generator's index", j, 0, np.size(target) - 1) for g in ones for j in g
        ]
        shape = len(ones), np.size(target)
        generators = scipy.sparse.csr_array((np.ones(len(places)), places, ends), shape)
        return cls(target=target, **(arguments | {"generators": generators}))

    def __repr__(self) -> str:
        arguments = "".join(f", {name}={text}" for name, text in brief_arguments(self).items())
        return f"{type(self).__name__}(<target of length {self.a.size}>{arguments})"

    def _rules_as_html(self) -> str:
        return ""  # there are no leaves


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
        message = "only the columns of generators fit the target, so they are taken as generators"
        warnings.warn(message, stacklevel=3)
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
