"""The transmission of blocks and compensators, along the lines on which leaves travel.

Here x runs along the leaves' travel and y across it.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals

_STRIP = 0.5  # mm; the widest strip whose transmission is sampled along a single line
_MAX_BREAKS = 4000  # so that the work grows no faster than the file


@dataclass(frozen=True, eq=False)
class Outline:
    """The union of polygons, with one transmission inside it and one outside."""

    polygons: list[RealMatrix]  # each has a row (x, y) for each vertex
    inside: float
    outside: float

    def transposed(self) -> "Outline":
        return Outline([one[:, ::-1] for one in self.polygons], self.inside, self.outside)

    def breaks(self, columns: Reals) -> Reals:
        """Return the y of each vertex, and of each point where a side crosses a column's edge."""
        found = [one[:, 1] for one in self.polygons]
        found += [_crossings(one[:, ::-1], x) for one in self.polygons for x in columns]
        return np.concatenate(found)

    def along(self, y: float) -> tuple[Reals, Reals]:
        crossings = [_crossings(one, y) for one in self.polygons]
        steps = np.unique(np.concatenate(crossings))
        starts = np.append(-np.inf, steps)
        is_inside = np.any([np.searchsorted(xs, starts, "right") % 2 for xs in crossings], axis=0)
        return steps, np.where(is_inside, self.inside, self.outside)


@dataclass(frozen=True, eq=False)
class Pixels:
    """A transmission for each pixel, and 1 outside them. Both lists of edges ascend."""

    x_edges: Reals
    y_edges: Reals
    values: RealMatrix

    def transposed(self) -> "Pixels":
        return Pixels(self.y_edges, self.x_edges, self.values.T)

    def breaks(self, columns: Reals) -> Reals:
        return self.y_edges

    def along(self, y: float) -> tuple[Reals, Reals]:
        row = int(np.searchsorted(self.y_edges, y)) - 1
        if not 0 <= row < len(self.values):
            return np.empty(0), np.ones(1)
        return self.x_edges, np.concatenate([[1], self.values[row], [1]])


# ``along(y)`` gives the x at which the transmission steps, and its values before and after each.
Attenuator = Outline | Pixels


class Strips:
    """The rows of a map, cut into strips across which the transmission hardly changes."""

    def __init__(self, attenuators: list[Attenuator], rows: Reals, columns: Reals) -> None:
        even = np.linspace(rows[0], rows[-1], int((rows[-1] - rows[0]) / _STRIP) + 1)
        sources = even, np.concatenate([one.breaks(columns) for one in attenuators])
        inner = [np.unique(ys[(ys > rows[0]) & (ys < rows[-1])]) for ys in sources]
        thinned = [ys[:: len(ys) // _MAX_BREAKS + 1] for ys in inner]
        self.edges: Reals = reduce(np.union1d, thinned, rows)
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        self._integrals = [_integral(attenuators, y, columns[[0, -1]]) for y in middles]

    def integral_to(self, x: RealMatrix) -> RealMatrix:
        """Integrate the transmission up to ``x[k, s]``, along the middle of strip ``s``."""
        lines = zip(x.T, self._integrals, strict=True)
        return np.array([np.interp(ends, *integral) for ends, integral in lines]).T


def _integral(attenuators: list[Attenuator], y: float, ends: Reals) -> tuple[Reals, Reals]:
    """Return the integral of the transmission along the line at ``y``, as breakpoints (x, sum)."""
    profiles = [one.along(y) for one in attenuators]
    x = np.unique(np.concatenate([ends, *(steps for steps, _ in profiles)]).clip(*ends))
    factors = [values[np.searchsorted(steps, x[:-1], "right")] for steps, values in profiles]
    return x, np.append(0, np.cumsum(np.diff(x) * np.prod(factors, axis=0)))


def _crossings(polygon: RealMatrix, y: float) -> Reals:
    """The x, ascending, at which the sides of a polygon cross a line."""
    is_above = polygon[:, 1] > y
    sides = np.flatnonzero(is_above != np.roll(is_above, 1))
    (x0, y0), (x1, y1) = polygon[sides - 1].T, polygon[sides].T
    return np.sort(x0 + (y - y0) / (y1 - y0) * (x1 - x0))
