"""The doses that a bixel can still get. Without a weight of 1, some doses are impossible."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import Matrix


class ReachableDoses:
    """The doses that are sums of the given weights.

    Every dose above ``top`` counts as reachable. That can weaken a bound, but keeps it valid.
    """

    def __init__(self, weights: Sequence[int] = (1,), top: int = 0) -> None:
        sums, all_doses = 1, (2 << top) - 1  # a bit for each dose
        for weight in weights:
            step = weight
            while step <= top and (step > weight or not sums >> weight & 1):
                sums, step = (sums | sums << step) & all_doses, 2 * step
        is_reached = np.array([*map(int, reversed(f"{sums:0{top + 1}b}")), 1], bool)
        self.has_gaps = not is_reached.all()
        doses, self._top = np.arange(top + 2), top
        self._below = np.maximum.accumulate(np.where(is_reached, doses, 0))
        self._above = np.minimum.accumulate(np.where(is_reached, doses, top + 1)[::-1])[::-1]

    def below(self, doses: Any) -> Any:
        """Round each integer dose down to a reachable one."""
        return self._rounded(doses, self._below)

    def above(self, doses: Any) -> Any:
        """Round each integer dose up to a reachable one."""
        return self._rounded(doses, self._above)

    def _rounded(self, doses: Any, table: Any) -> Any:
        if not self.has_gaps:
            return doses
        return np.where(doses > self._top, doses, table[doses.clip(0, self._top).astype(np.int64)])


@dataclass(frozen=True)
class Room:
    """The least and the most dose that each bixel may still receive."""

    least: Matrix
    most: Matrix
    reach: ReachableDoses

    def after(self, dose: Matrix) -> "Room":
        return Room(self.least - dose, self.most - dose, self.reach)

    def takes(self, dose: Any) -> Any:
        """Say for each bixel whether it can still end within its bounds after this further dose."""
        if not self.reach.has_gaps:
            return dose <= self.most
        return self.reach.above(np.maximum(self.least - dose, 0)) <= self.most - dose
