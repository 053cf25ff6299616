"""The rule ``min_weight``."""

import math
from collections.abc import Iterator
from typing import Any

from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.validation import positive_number
from mlcseg_models.machine.rule import BuiltInRule


class MinWeight(BuiltInRule):
    keyword = "min_weight"
    help = "Every segment must have a weight of at least W, in the units of the map."
    value_type, metavar = float, "W"

    @classmethod
    def checked(cls, value: Any) -> float:
        return positive_number(cls.keyword, value, 1 / MAX_ENTRY, MAX_ENTRY)

    def allows(self, segment: Segment) -> bool:
        return bool(segment.weight >= self.value)

    def constraints(self, slot: Any) -> Iterator[Any]:
        yield slot.weight >= math.ceil(self.value)
