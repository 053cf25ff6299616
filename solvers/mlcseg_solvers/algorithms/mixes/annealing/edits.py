"""Random edits of one shape. Each opens or closes a rectangle, as tall as the rules demand."""

from typing import NamedTuple

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.large_shapes import Shape, Span, is_open
from mlcseg_solvers.algorithms.mixes.shapes import Rules, rows_fit


class _Edit(NamedTuple):
    """Open or close the columns from ``start`` up to ``stop``, in and around a row."""

    row: int
    start: int
    stop: int
    opens: bool


@inlined
def draw(generator: WritableVector, count: int) -> int:
    """Draw an integer below ``count`` by xorshift, whose state is an array of one number."""
    state = generator[0] ^ generator[0] << 13
    state ^= state >> 7 & (1 << 57) - 1
    generator[0] = state ^ state << 17
    return int((generator[0] >> 33 & 0x7FFFFFFF) * count >> 31)


@inlined
def _mostly_small(generator: WritableVector, count: int) -> int:
    """Draw an integer below ``count``, which is 0 at least three times in four."""
    return 0 if draw(generator, 4) else draw(generator, 1 + draw(generator, count))


@inlined
def edit_at_edge(generator: WritableVector, shape: Shape, rules: Rules) -> _Edit:
    """Draw an edit that moves a leaf, closes a row, or opens a row beyond the open ones."""
    rows, columns = len(shape.left), rules.size.columns
    i = draw(generator, rows)
    for _ in range(3):
        if not is_open(shape, i):
            i = draw(generator, rows)
    left, right, kind = shape.left[i], shape.right[i], draw(generator, 12)
    step = 1 + _mostly_small(generator, columns)
    if left == right:
        return edit_at_bixel(generator, shape, i, draw(generator, columns), rules)
    if kind < 4:
        start = left - step if kind < 2 else right
        return _Edit(i, max(start, 0), min(start + step, columns), True)
    if kind < 8:
        return (
            _Edit(i, 0, left + step, False) if kind < 6 else _Edit(i, right - step, columns, False)
        )
    if kind < 9:
        return _Edit(i, 0, columns, False)
    other = i + 2 * draw(generator, 2) - 1
    while 0 <= other < rows and is_open(shape, other) and other != i:
        other += 1 if other > i else -1
    j = left + draw(generator, right - left)
    return edit_at_bixel(generator, shape, min(max(other, 0), rows - 1), j, rules)


@inlined
def edit_at_bixel(generator: WritableVector, shape: Shape, i: int, j: int, rules: Rules) -> _Edit:
    """Draw an edit that closes bixel (i, j) if it is open, and otherwise opens it."""
    left, right, size = shape.left[i], shape.right[i], rules.size
    if left <= j < right:
        from_left = j - left + draw(generator, 2) < right - j
        return _Edit(i, 0, j + 1, False) if from_left else _Edit(i, j, size.columns, False)
    if left < right:
        return _Edit(i, min(j, right), max(j + 1, left), True)
    width = min(rules.narrowest + _mostly_small(generator, size.columns), size.columns)
    start = min(max(j - draw(generator, width), 0), size.columns - width)
    return _Edit(i, min(start, size.max_left), max(start + width, size.min_right), True)


@inlined
def _edit_row(shape: Shape, i: int, edit: _Edit, rules: Rules) -> None:
    left, right = shape.left[i], shape.right[i]
    if edit.opens and left == right:
        left, right = edit.start, edit.stop
    elif edit.opens:
        left, right = min(left, edit.start), max(right, edit.stop)
    elif edit.start <= left < edit.stop:
        left = edit.stop if right - edit.stop >= rules.narrowest else right
    elif left < edit.start < right:
        right = edit.start if edit.start - left >= rules.narrowest else left
    shape.left[i], shape.right[i] = left, right


@uncounted
def make_edit(generator: WritableVector, shape: Shape, edit: _Edit, rules: Rules) -> Span:
    """Apply an edit to some rows around its own, and return the rows that may have changed.

    The edit spreads up and down for as long as a rule between two neighbouring rows is broken.
    """
    rows, size = len(shape.left), rules.size
    height = 1 + _mostly_small(generator, rows)
    if draw(generator, 2):
        height = max(height, size.height if draw(generator, 4) else size.total_height)
    top = min(max(edit.row - draw(generator, height), 0), rows - height)
    bottom = top + height
    for i in range(top, bottom):
        _edit_row(shape, i, edit, rules)
    while top and not rows_fit(shape, top - 1, rules):
        top -= 1
        _edit_row(shape, top, edit, rules)
    while bottom < rows and not rows_fit(shape, bottom - 1, rules):
        _edit_row(shape, bottom, edit, rules)
        bottom += 1
    return Span(top, bottom)
