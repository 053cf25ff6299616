"""Maps below a stated size, such as "3 4", or "rows 3" above "columns 4".

A size may also give the number of beams. ``titles[k]`` says whether row ``k`` is text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mlcseg.files.tables.cells import Row, is_numeric, without_margin
from mlcseg.files.tables.labels import is_scale
from mlcseg_models.core.limits import MAX_SIDE

_WORD = (
    r"(?:n|num|number|no|nb)?[_ .]?(?:of[_ ])?(?:rows|col(?:umn)?s|beams|fields|maps|leaves|"
    r"leaf[_ ]?pairs|bixels|beamlets)|(?:matrix |map |grid )?(?:size[xy]?|shape|dim[a-z]*+)|"
    r"height|width|nrow|ncol|n[xy]|(?:(?<=\d)|(?<=[\ds] ))(?:x|by)|[mnk](?! \d+ \d)"
)
_BEAMS = re.compile("beams|fields|maps", re.IGNORECASE)
_SIZE = re.compile(rf"(?:(?:{_WORD})(?![a-z])|[1-9]\d{{0,3}}(?:\.0+)?(?![\d.])|[\s=:,;×*()\[\]])++")


class Sized(NamedTuple):
    """A map's titles and rows, with its stated size and the rows that state it."""

    rows: list[Row]
    top: Row  # the first row of numbers
    size: tuple[int, int]
    stating: list[Row]
    has_index: bool


def size_numbers(cells: list[str]) -> list[int]:
    """Return the numbers of a row that holds only up to three sizes and their names, or ``[]``."""
    if len(cells) > 20 or len(text := " ".join(cells).lower()) > 100 or not _SIZE.fullmatch(text):
        return []
    numbers = [int(digits) for digits in re.findall(r"(?<![.\d])\d+", text)]
    return numbers if len(numbers) <= 3 and max(numbers, default=0) <= MAX_SIDE else []


def size_readings(rows: list[Row], titles: list[bool], start: int) -> list[tuple[list[int], int]]:
    """Return the ways to read a size from row ``start`` on, the longest first.

    Each way has the numbers of the size, and the index of the row that follows it.
    """
    found: list[tuple[list[int], int]] = []
    numbers: list[int] = []
    for k in range(start, len(rows)):
        more = size_numbers(rows[k].cells)
        if numbers and not titles[k] and titles[last := found[0][1] - 1]:
            more *= bool(_BEAMS.search(" ".join(rows[last].cells)))  # "beams 2" above "3 4"
        if more and len(numbers := numbers + more) <= 3:
            found = [(numbers, k + 1), *([] if titles[k] else found)]  # named: never data
        elif more or not titles[k]:
            break
    return found


def sized_blocks(rows: list[Row], titles: list[bool], is_indexed: bool) -> list[Sized]:
    """Return the block of each map if stated sizes account for every row, and otherwise ``[]``."""
    for numbers, after in size_readings(rows, titles, 0):
        is_remark = len(numbers) == 1 and titles[after - 1]  # such as "n = 5"
        for count, size in [] if is_remark else _meanings(numbers):
            for is_shared in (False, True):
                blocks = _blocks(rows, titles, (size, after), is_shared, count, is_indexed)
                if blocks and count in (None, len(blocks)):
                    return blocks
    return []


def _meanings(numbers: list[int]) -> Iterator[tuple[int | None, tuple[int, int]]]:
    """Yield what the numbers may mean: a number of beams or ``None``, and the first map's size."""
    if len(numbers) == 3:
        yield numbers[0], (numbers[1], numbers[2])
        yield numbers[2], (numbers[0], numbers[1])
    elif numbers != [1]:
        yield None, (numbers[0], numbers[-1])
        yield None, (numbers[-1], numbers[0])


def _blocks(
    rows: list[Row],
    titles: list[bool],
    first: tuple[tuple[int, int], int],
    is_shared: bool,
    count: int | None,
    is_indexed: bool,
) -> list[Sized]:
    """Cut the rows into blocks of their stated sizes, or return ``[]`` if they do not fit.

    ``first`` is the first map's size and the index of the row after it. With ``is_shared``, all
    maps have that size. Otherwise each map states its own.
    """
    (size, after), start, blocks = first, 0, list[Sized]()
    end = len(rows) - titles[::-1].index(False) if not all(titles) else 0  # before any footer
    while start < end:
        if blocks and is_shared:
            after = start
            is_set_off = size[0] > 1 and rows[start].line > rows[start - 1].line + 1
            if not (count or titles[start] or is_set_off):
                return []
        elif blocks:
            pairs = [one for one in size_readings(rows, titles, start) if len(one[0]) == 2]
            if not pairs:
                return []
            size, after = (pairs[0][0][0], pairs[0][0][1]), pairs[0][1]
        top = next((k for k in range(after, end) if not titles[k]), end)
        body = rows[top : min(top + size[0], end)]
        widths = {len(without_margin(row)) for row in body}
        if len(body) < size[0] or any(titles[top : top + size[0]]) or len(widths) > 1:
            return []
        header = [row for row in rows[after:top][-1:] if not any(map(is_numeric, row.cells))]
        firsts = [without_margin(row)[0] for row in body]
        has_index = widths == {size[1] + 1}
        may_have_index = (
            is_indexed
            or not is_numeric(firsts[0])
            or any(len(row.cells) > size[1] for row in header)
            or (titles[first[1] - 1] and is_scale(firsts))
        )
        if widths != {size[1]} and not (has_index and may_have_index):
            return []
        stating = [row for row in rows[start:after] if size_numbers(row.cells)]
        blocks.append(Sized(header + body, body[0], size, stating, has_index))
        start = top + size[0]
    if blocks:
        blocks[-1].rows.extend(rows[end:])
    return blocks
