"""``PenumbraFit``: Kiesel's continuous problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, RealMatrix, frozen
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.limits import MAX_ENTRY, MAX_QUADRATURE_NODES, MAX_SIDE
from mlcseg_models.core.matrices import fluence_matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import non_negative_number, whole_number
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.penumbra.axis import DECLINES, Axis, axis_of
from mlcseg_models.problems.penumbra.integrals import Integrals, both_ways
from mlcseg_models.problems.problem import Problem, has_own_constructor


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class PenumbraFit(Problem):
    """Fit a target with a fluence that is blurred at the edges of the leaves.

    The blurred edge is called the penumbra. The objective is the integral of the squared difference
    between the target and the plan's fluence. Bixel ``(i, j)`` spans i to i + 1 downwards and j to
    j + 1 across, and the target is 0 outside the field. The attribute ``a`` holds the target's
    values at the centres of the bixels.

    Args:
        target: a function ``f(down, across)``, or a matrix of values at the centres of equal cells
            that cover the field. A matrix is interpolated bilinearly.
        collimator: the rules that every segment must obey. It may not have ``tongue_and_groove``,
            ``rotation`` or ``dual_layer``.
        shape: the numbers of rows and columns of bixels. The default is the shape of the matrix; a
            function needs this argument.
        decline: how the fluence falls across an edge: ``"step"``, ``"linear"`` or ``"quadratic"``.
        width: the width of the penumbra, in bixels.
        leakage: the fraction of a segment's full fluence that arrives even behind the leaves.
        scale: the weights of the plan are multiples of 1 / ``scale``.
    """

    samples: RealMatrix
    is_grid: bool
    decline: str
    width: float
    leakage: float
    scale: int

    least_objective = 0

    def __init__(
        self,
        target: ArrayLike | Callable[[Any, Any], Any],
        collimator: Collimator | None = None,
        *,
        shape: tuple[int, int] | None = None,
        decline: str = "linear",
        width: float = 2,
        leakage: float = 0,
        scale: int = 10,
    ) -> None:
        grid = None if callable(target) else fluence_matrix(target, "target")
        super().__init__(np.zeros(_shape(shape, grid), np.int8), collimator)
        if self.collimator.tongue_and_groove:
            raise InputError(
                "PenumbraFit takes no tongue_and_groove: that rule compares the targets of two "
                "bixels, and a continuous target gives a bixel none; leave the rule out, or use "
                "ClosestMatrix"
            )
        if has_two_directions(self.collimator):
            raise InputError("PenumbraFit takes no rotation or dual_layer; leave that rule out")
        if not isinstance(decline, str) or decline not in DECLINES:
            raise unknown_name("decline", decline, DECLINES)
        if isinstance(width, Real) and width <= 0:
            raise InputError(f"width is {width}; give a positive width, or decline='step' for none")
        vars(self).update(
            samples=grid,
            is_grid=grid is not None,
            decline=decline,
            width=non_negative_number("width", width, below=100),
            leakage=non_negative_number("leakage", leakage, below=1),
            scale=whole_number("scale", scale, 1, MAX_ENTRY),
        )
        if callable(target):
            vars(self)["samples"] = _sampled(target, *(axis.in_field for axis in self._axes))
        if self.samples.max() * self.scale > MAX_ENTRY / 1000:
            raise InputError("the target times scale passes a million; lower the target or scale")
        down, across = (axis.at_centres[1] for axis in self._axes)
        vars(self).update(a=frozen(both_ways(down, self.samples, across)))
        frozen(self.samples)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns of bixels."""
        return self.a.shape

    def fluence(self, plan: Plan, down: ArrayLike, across: ArrayLike) -> RealMatrix:
        """Return a plan's blurred fluence at each pair of a ``down`` and an ``across`` value."""
        points = (np.atleast_1d(np.asarray(x, np.float64)) for x in (down, across))
        first, second = (axis.basis(x) for axis, x in zip(self._axes, points, strict=True))
        if not self.leakage:
            return both_ways(first, self.delivered_by(plan), second)
        total, positions = np.zeros((first.shape[0], second.shape[0])), np.arange(self.a.shape[1])
        for weight, left, right in zip(
            plan.weights / plan.scale, plan.left, plan.right, strict=True
        ):
            shape = (left[:, np.newaxis] <= positions) & (positions < right[:, np.newaxis])
            total += weight * np.maximum(both_ways(first, shape * 1.0, second), self.leakage)
        return total

    def gram_matrices(self) -> tuple[RealMatrix, RealMatrix]:
        """Return the Gram matrices of the rows and of the columns.

        Their Kronecker product holds, for each two bixels, the integral of the product of their
        fluences.
        """
        down, across = (axis.products[0].toarray() for axis in self._axes)
        return down, across

    def objective(self, plan: Plan) -> float:
        if not self.leakage:
            return self._integrals.error(self.delivered_by(plan))
        down, across = self._axes
        difference = (
            self.fluence(plan, down.nodes, across.nodes) - self._integrals.target_at_nodes()
        )
        return float(down.weights @ difference**2 @ across.weights)

    @cached_property
    def _integrals(self) -> Integrals:
        return Integrals(self._axes, self.samples)

    @cached_property
    def _axes(self) -> tuple[Axis, Axis]:
        counts = self.samples.shape if self.is_grid else (0, 0)
        down, across = (
            axis_of(bixels, self.decline, self.width, count)
            for bixels, count in zip(self.a.shape, counts, strict=True)
        )
        return down, across

    def dose_bounds(self) -> tuple[Matrix, Matrix]:
        return np.zeros(self.a.shape, np.int64), np.full(self.a.shape, 2**62)

    def result_details(self, plan: Plan, bound: float) -> dict[str, Any]:
        """Return the squared errors of the plan and of its baselines (docs/penumbra.md)."""
        errors = {"empty": self._integrals.moments[1], "discrete": self._integrals.error(self.a)}
        steps = {"delivered": self.objective(plan)}
        if bound or not steps["delivered"]:  # a stopped run has no bound
            steps = {"continuous": bound} | steps
        return {f"{name}_error": float(value) for name, value in (errors | steps).items()}

    @property
    def required_features(self) -> frozenset[str]:
        return super().required_features | ({"leakage"} if self.leakage else set())

    @property
    def weight_scale(self) -> int:
        return self.scale

    @property
    def objective_step(self) -> float:
        return 1e-8 * self._integrals.moments[1]

    @classmethod
    def from_record(cls, target: Any, collimator: Collimator, arguments: dict[str, Any]) -> Self:
        if has_own_constructor(cls):
            return super().from_record(target, collimator, arguments)
        settings = dict(arguments)
        samples = settings.pop("samples", None)
        source = samples if settings.pop("is_grid", True) else lambda down, across: samples
        rows, columns = fluence_matrix(target).shape
        return cls(source, collimator, shape=(rows, columns), **settings)

    def _objective_in_words(self) -> str:
        return "the integral of the squared difference between the target and the plan's fluence"

    def _shown_arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("decline", "width", "leakage", "scale")}


def integrals_of(problem: PenumbraFit) -> Integrals:
    """Return the integrals from which methods compute the problem's objective."""
    return problem._integrals


def rounded_counts(problem: PenumbraFit, weights: RealMatrix) -> Matrix:
    """Round the bixels' real weights to multiples of 1 / ``scale``, and return the multiples.

    A weight is rounded up if the bixel's centre is underdosed, and otherwise down. These are steps
    5 and 6 of the method in Kiesel's thesis.
    """
    down, across = (axis.at_centres[0] for axis in problem._axes)
    scaled = weights * problem.scale
    underdosed = problem.a >= both_ways(down, weights, across)
    counts = np.where(underdosed, np.ceil(scaled - 1e-5), np.floor(scaled + 1e-5))
    return counts.clip(0).astype(np.int64)


def _shape(shape: Any, grid: RealMatrix | None) -> tuple[int, ...]:
    if shape is None and grid is not None:
        return grid.shape
    if np.shape(shape) != (2,):
        raise InputError(f"shape is {shape!r}; give the bixels as (rows, columns)")
    return tuple(whole_number("each side of shape", side, 1, MAX_SIDE) for side in shape)


def _sampled(target: Callable[[Any, Any], Any], down: Any, across: Any) -> RealMatrix:
    if len(down) * len(across) > MAX_QUADRATURE_NODES:
        raise InputError(
            "the field is too large to sample a function on; give the target as a grid"
        )
    points = np.meshgrid(down, across, indexing="ij")
    try:
        values = np.broadcast_to(target(*points), points[0].shape)
    except (TypeError, ValueError):  # the function takes numbers, but not arrays
        try:
            values = np.vectorize(target, [np.float64])(*points)
        except (TypeError, ValueError) as error:
            raise InputError(f"target fails ({error}); give f(down, across) -> number") from error
    return fluence_matrix(values, "the target's samples", MAX_QUADRATURE_NODES)
