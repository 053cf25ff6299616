"""The fluence model along one axis, where bixel j spans j to j + 1.

All integrands are polynomials of degree at most 4 between the breakpoints, so three Gauss points
in each piece integrate them exactly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import Reals

# The share of the full fluence at a distance x inside an edge; x is in widths of the penumbra.
DECLINES: dict[str, Callable[[Any], Any]] = {
    "step": lambda x: (np.sign(x) + 1) / 2,
    "linear": lambda x: np.clip(x + 0.5, 0, 1),
    "quadratic": lambda x: 0.5 + 2 * (c := np.clip(x, -0.5, 0.5)) * (1 - abs(c)),
}


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of the field.

    Attributes:
        bixels: the number of bixels along the axis.
        decline: the shape of the penumbra, a key of ``DECLINES``.
        width: the width of the penumbra, in bixels.
        samples: the number of the target's values along the axis, or 0 if the target is a function,
            which is sampled at the nodes of the quadrature.
    """

    bixels: int
    decline: str
    width: float
    samples: int

    @property
    def reach(self) -> float:
        """How far fluence spreads past an edge. The domain is larger than the field by this."""
        return 0 if self.decline == "step" else self.width / 2

    @cached_property
    def cell(self) -> tuple[Reals, Reals]:
        """The nodes and weights of the quadrature in one bixel."""
        per_bixel = math.ceil(self.samples / self.bixels)
        kinks = (np.arange(per_bixel) + 0.5) / max(per_bixel, 1)
        edges = np.unique(np.round([0, 0.5, 1, self.reach % 1, -self.reach % 1, *kinks], 12))
        points, weights = np.polynomial.legendre.leggauss(3)
        halves = np.diff(edges)[:, np.newaxis] / 2
        return (edges[:-1, np.newaxis] + halves * (points + 1)).ravel(), (halves * weights).ravel()

    @cached_property
    def nodes(self) -> Reals:
        margin = math.ceil(self.reach)
        nodes: Reals = np.add.outer(np.arange(-margin, self.bixels + margin), self.cell[0]).ravel()
        return nodes

    @cached_property
    def weights(self) -> Reals:
        inside = abs(self.nodes - self.bixels / 2) < self.bixels / 2 + self.reach
        weights: Reals = np.resize(self.cell[1], len(self.nodes)) * inside
        return weights

    @cached_property
    def in_field(self) -> Reals:
        return self.nodes[(self.nodes > 0) & (self.nodes < self.bixels)]

    def profile(self, x: Any) -> Any:
        """Return the fluence at ``x`` of the bixel from 0 to 1."""
        share = DECLINES[self.decline]
        return share(x / self.width) - share((x - 1) / self.width)

    def basis(self, points: Reals) -> Any:
        """Return the fluence of each bixel at each point, as a sparse matrix [point, bixel]."""
        margin = math.ceil(self.reach) + 1
        near = np.floor(points)[:, np.newaxis] + np.arange(-margin, margin + 1)
        return _rows(self.profile(points[:, np.newaxis] - near), near, self.bixels)

    def interpolation(self, points: Reals) -> Any:
        """Return the matrix [point, sample] that gives the target: linear inside, 0 outside."""
        count = self.samples or len(self.in_field)
        places = (np.arange(count) + 0.5) * self.bixels / count if self.samples else self.in_field
        index = np.interp(points, places, np.arange(count))
        shares = np.column_stack([1 - index % 1, index % 1])
        shares[(points < 0) | (points > self.bixels)] = 0
        return _rows(shares, np.floor(index)[:, np.newaxis] + [0, 1], count)

    @cached_property
    def at_nodes(self) -> tuple[Any, Any]:
        """The basis and the interpolation at the nodes."""
        return self.basis(self.nodes), self.interpolation(self.nodes)

    @cached_property
    def at_centres(self) -> tuple[Any, Any]:
        centres = np.arange(0.5, self.bixels, dtype=np.float64)
        return self.basis(centres), self.interpolation(centres)

    @cached_property
    def products(self) -> tuple[Any, Any, Any]:
        """The Gram matrices bixel × bixel, bixel × sample and sample × sample, all banded."""
        basis, target = self.at_nodes
        pairs = (basis, basis), (basis, target), (target, target)
        gram, mixed, own = ((p.T @ (q * self.weights[:, np.newaxis])).tocsr() for p, q in pairs)
        return gram, mixed, own


axis_of = lru_cache(maxsize=64)(Axis)


def _rows(values: Any, columns: Any, width: int) -> Any:
    import scipy.sparse

    keep = (values != 0) & (columns >= 0) & (columns < width)
    places = np.nonzero(keep)[0], columns[keep].astype(np.int64)
    return scipy.sparse.csr_array((values[keep], places), (len(values), width))
