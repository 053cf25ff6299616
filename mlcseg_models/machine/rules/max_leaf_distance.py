"""The rule ``max_leaf_distance``."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.rule import BuiltInRule


class MaxLeafDistance(BuiltInRule):
    keyword = "max_leaf_distance"
    help = "Any two leaves on the same side may be at most C columns apart."
    value_type, metavar = int, "C"
    component = "leaf_distance"

    @classmethod
    def checked(cls, value: Any) -> int:
        return whole_number(cls.keyword, value, 0, MAX_ENTRY)

    def allows(self, segment: Segment) -> bool:
        return all(max(bank) - min(bank) <= self.value for bank in (segment.left, segment.right))

    def constraints(self, slot: Any) -> Iterator[Any]:
        rows, columns = self.a.shape
        for (i, p), j in product(permutations(range(rows), 2), range(columns - self.value)):
            for bank, leaf in (("L", slot.L), ("R", slot.R)):
                yield (i, p, j, bank), leaf[i, j] <= leaf[p, j + self.value]
