"""The rule ``min_opening``."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.rule import BuiltInRule


class MinOpening(BuiltInRule):
    keyword = "min_opening"
    help = "The opening of a row that is not closed must be at least W columns wide."
    value_type, metavar = int, "W"
    component = "min_opening"

    @classmethod
    def checked(cls, value: Any) -> int:
        return whole_number(cls.keyword, value, 1, MAX_ENTRY)

    def require_fit(self) -> None:
        if self.value > (columns := self.a.shape[1]):
            raise InputError(
                f"min_opening is {self.value} but the map has {columns} columns, so no "
                "row could open; lower it or pad the map with zeros"
            )

    def allows(self, segment: Segment) -> bool:
        rows = zip(segment.left, segment.right, strict=True)
        return not any(0 < right - left < self.value for left, right in rows)

    def constraints(self, slot: Any) -> Iterator[Any]:
        for (i, j), ahead in product(slot.is_open, range(1, self.value)):
            opens_here = slot.is_open[i, j] - slot.is_open.get((i, j - 1), 0)
            yield (i, j, ahead), opens_here <= slot.is_open.get((i, j + ahead), 0)
