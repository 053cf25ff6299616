"""The integrals of a target and of the bixels' fluence, which give the squared error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mlcseg_models.core.arrays import RealMatrix
from mlcseg_models.problems.penumbra.axis import Axis


@dataclass(frozen=True, eq=False)
class Integrals:
    """The integrals for one target. ``axes`` run down and across; ``samples`` hold the target."""

    axes: tuple[Axis, Axis]
    samples: RealMatrix

    @cached_property
    def moments(self) -> tuple[RealMatrix, float]:
        """∫ target × bixel for each bixel, and ∫ target²."""
        (_, mixed_down, own_down), (_, mixed_across, own_across) = (x.products for x in self.axes)
        squared = (self.samples * both_ways(own_down, self.samples, own_across)).sum()
        return both_ways(mixed_down, self.samples, mixed_across), float(squared)

    def error(self, weights: Any) -> float:
        """Return the squared error of these bixel weights, without leakage."""
        moments, squared = self.moments
        smoothed = both_ways(self.axes[0].products[0], weights, self.axes[1].products[0])
        return max(float(squared + (weights * (smoothed - 2 * moments)).sum()), 0.0)

    def target_at_nodes(self) -> RealMatrix:
        return both_ways(self.axes[0].at_nodes[1], self.samples, self.axes[1].at_nodes[1])


def both_ways(down: Any, values: Any, across: Any) -> RealMatrix:
    """Apply one matrix to the columns of ``values``, and another to its rows."""
    product: RealMatrix = (across @ (down @ values).T).T
    return product
