"""The rule ``collision``."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule import BuiltInRule
from mlcseg_models.machine.rules.rows import neighbouring_rows


class Collision(BuiltInRule):
    keyword = "collision"
    help = "No leaf may pass the opposite leaf of a neighbouring row."
    component = "no_collision"

    def allows(self, segment: Segment) -> bool:
        rows = zip(segment.left, segment.right, strict=True)
        return all(p <= y and x <= q for (p, q), (x, y) in pairwise(rows))

    def constraints(self, slot: Any) -> Iterator[Any]:
        rows, columns = self.a.shape
        for (i, p), j in product(neighbouring_rows(rows), range(columns)):
            yield (i, p, j), slot.R[i, j] <= slot.L[p, j]
