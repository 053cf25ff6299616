"""The rule ``min_field``."""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise, product
from operator import and_, or_
from typing import Any

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.rule import BuiltInRule
from mlcseg_models.machine.rules.rows import add_row_variables, open_bits


class MinField(BuiltInRule):
    """Everything outside the field counts as closed, so a closed block may reach past its edge."""

    keyword = "min_field"
    help = (
        "Open and closed areas must be made of blocks of W columns by H rows, neighbouring open "
        "rows must share W columns, and F consecutive rows must be open."
    )
    value_type, metavar = tuple[int, int, int], "W H F"

    @classmethod
    def checked(cls, value: Any) -> tuple[int, int, int]:
        try:
            w, h, f = value
        except (TypeError, ValueError):
            raise InputError(f"min_field is {value!r}; give three numbers (w, h, f)") from None
        h = whole_number("min_field's h", h, 1, MAX_ENTRY)
        return (
            whole_number("min_field's w", w, 1, MAX_ENTRY),
            h,
            whole_number("min_field's f, the total height,", f, h, MAX_ENTRY),
        )

    def require_fit(self) -> None:
        (w, _, f), (rows, columns) = self.value, self.a.shape
        if w > columns or f > rows:
            raise InputError(
                f"min_field needs {f} rows and {w} columns but the map is "
                f"{rows}×{columns}; lower it or pad the map with zeros"
            )

    def allows(self, segment: Segment) -> bool:
        (w, h, f), bits = self.value, open_bits(segment)
        padded_row = (1 << (self.a.shape[1] + 2 * w)) - 1
        closed = (padded_row ^ (row << w) for row in [0] * h + bits + [0] * h)
        return (
            all((p & q).bit_count() >= w for p, q in pairwise(bits) if p and q)
            and any(all(bits[top : top + f]) for top in range(len(bits) - f + 1))
            and _is_union_of_blocks(bits, w, h)
            and _is_union_of_blocks(list(closed), w, h)
        )

    def constraints(self, slot: Any) -> Iterator[Any]:
        import pyomo.environ as pyo

        (w, h, f), (rows, columns) = self.value, self.a.shape
        yield from add_row_variables(slot, rows, columns)
        for i in range(rows - 1):
            both_are_open = slot.row_is_open[i] + slot.row_is_open[i + 1] - 1
            yield sum(slot.shared[i, j] for j in range(columns)) >= w * both_are_open
        slot.tall_from = pyo.Var(range(rows - f + 1), bounds=(0, 1))
        for top, i in product(slot.tall_from, range(f)):
            yield slot.tall_from[top] <= slot.row_is_open[top + i]
        yield sum(slot.tall_from.values()) >= 1
        slot.open_block = pyo.Var(range(rows - h + 1), range(columns - w + 1), bounds=(0, 1))
        slot.closed_block = pyo.Var(range(1 - h, rows), range(1 - w, columns), bounds=(0, 1))
        for (i, j), is_open in slot.is_open.items():
            corners = list(product(range(i - h + 1, i + 1), range(j - w + 1, j + 1)))
            for blocks, is_inside in ((slot.open_block, is_open), (slot.closed_block, 1 - is_open)):
                covering = [blocks[corner] for corner in corners if corner in blocks]
                yield from (block <= is_inside for block in covering)
                yield sum(covering) >= is_inside


def _is_union_of_blocks(bits: list[int], w: int, h: int) -> bool:
    covered = [0] * len(bits)
    for top in range(len(bits) - h + 1):
        tall = reduce(and_, bits[top : top + h])
        corners = reduce(and_, (tall >> k for k in range(w)))
        blocks = reduce(or_, (corners << k for k in range(w)))
        for i in range(top, top + h):
            covered[i] |= blocks
    return covered == bits
