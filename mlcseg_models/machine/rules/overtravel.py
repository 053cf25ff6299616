"""The rule ``overtravel``."""

from collections.abc import Iterator
from typing import Any

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.rule import BuiltInRule


class Overtravel(BuiltInRule):
    keyword = "overtravel"
    help = "No left leaf may stand right of position L, and no right leaf left of position R."
    value_type, metavar = tuple[int, int], "L R"

    @classmethod
    def checked(cls, value: Any) -> tuple[int, int]:
        try:
            max_left, min_right = value
        except (TypeError, ValueError):
            raise InputError(
                f"overtravel is {value!r}; give a pair (max_left, min_right)"
            ) from None
        return (
            whole_number("overtravel's max_left", max_left, 0, MAX_ENTRY),
            whole_number("overtravel's min_right", min_right, 0, MAX_ENTRY),
        )

    def require_fit(self) -> None:
        if (min_right := self.value[1]) > (columns := self.a.shape[1]):
            raise InputError(
                f"overtravel asks for right >= {min_right} but the map has {columns} "
                "columns; lower min_right or pad the map with zeros"
            )

    def allows(self, segment: Segment) -> bool:
        max_left, min_right = self.value
        return bool(max(segment.left) <= max_left and min(segment.right) >= min_right)

    def constraints(self, slot: Any) -> Iterator[Any]:
        max_left, min_right = self.value
        for i, j in slot.is_open:
            if j == max_left:
                yield slot.L[i, j] >= 1
            if j == min_right - 1:
                yield slot.R[i, j] <= 0
