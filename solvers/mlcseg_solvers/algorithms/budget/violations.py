"""How far each leaf position of one row would violate the rules, given the segment's other rows.

The result is a table ``violations[kind, place]``. The kind is ``LEFT`` or ``RIGHT`` for a leaf of
an open row, and ``CLOSED`` for both leaves of a closed row.

A violation of a rule between rows is measured in columns, so that a search can pay a penalty for it
and pass through invalid plans. A violation of a rule within the row is infinite.
"""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import WritableRealMatrix, WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.budget.row_program import CLOSED, LEFT, RIGHT
from mlcseg_solvers.algorithms.common.large_shapes import Shape, is_open
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.shapes import Rules


class Setting(NamedTuple):
    """One row of a segment. It must suit only the other rows that are marked in ``placed``."""

    shape: Shape
    row: int
    placed: WritableVector


@uncounted
def _confine(violations: WritableRealMatrix, kind: int, first: int, last: int, rate: float) -> None:
    """Add ``rate`` for each column by which a leaf stands before ``first`` or after ``last``."""
    for place in range(min(first, violations.shape[1])):
        violations[kind, place] += rate * (first - place)
    for place in range(max(last + 1, 0), violations.shape[1]):
        violations[kind, place] += rate * (place - last)


@inlined
def confine_bank(
    violations: WritableRealMatrix, bank: int, first: int, last: int, rate: float
) -> None:
    """Confine a leaf whether its row is open or closed."""
    _confine(violations, bank, first, last, rate)
    _confine(violations, CLOSED, first, last, rate)


@inlined
def _nearest_open(shape: Shape, row: int, placed: WritableVector, way: int) -> int:
    """Return the nearest open row above (``way`` is −1) or below (1), or −1 if there is none."""
    other = row + way
    while 0 <= other < len(placed) and placed[other]:
        if is_open(shape, other):
            return other
        other += way
    return -1


@uncounted
def _add_collision(violations: WritableRealMatrix, setting: Setting, are_held: bool) -> None:
    """Add the violations of ``collision``.

    A closed row can be moved later, so only the nearest open rows matter. But if closed rows
    ``are_held`` in place by another rule, the adjacent rows matter, whether open or closed.
    """
    (shape, row, placed), columns = setting, violations.shape[1] - 1
    first, last = 0, columns
    for way in (-1, 1):
        other = row + way if are_held else _nearest_open(shape, row, placed, way)
        if 0 <= other < len(placed) and placed[other]:
            _confine(violations, LEFT, 0, shape.right[other], 1.0)
            _confine(violations, RIGHT, shape.left[other], columns, 1.0)
            first, last = max(first, shape.left[other]), min(last, shape.right[other])
    if are_held:
        _confine(violations, CLOSED, first, last, 1.0)
    for place in range(columns + 1 if first > last and not are_held else 0):
        violations[CLOSED, place] += first - last


@uncounted
def _add_distance(violations: WritableRealMatrix, setting: Setting, distance: int) -> None:
    for bank, leaves in enumerate(setting.shape):
        least, most = violations.shape[1], 0
        for other, leaf in enumerate(leaves):
            if other != setting.row and setting.placed[other]:
                least, most = min(least, leaf), max(most, leaf)
        confine_bank(violations, bank, most - distance, least + distance, 1.0)


@inlined
def _add_tongue_and_groove(
    violations: WritableRealMatrix, setting: Setting, other: int, rules: Rules
) -> None:
    """Count the bixels that violate ``tongue_and_groove`` with the row ``other``.

    That row requires some bixels to be open and others to be closed. With running sums along the
    row, the count splits into a term for the left leaf and a term for the right leaf.
    """
    side, upper = int(other < setting.row), min(other, setting.row)
    own, others = rules.ties[side, upper], rules.ties[1 - side, upper]
    left, right = setting.shape.left[other], setting.shape.right[other]
    wanted = others[right] - others[left]
    for place in range(violations.shape[1]):
        beside = min(max(place, left), right)
        total = own[place] - (own[beside] - own[left]) - (others[beside] - others[left])
        violations[LEFT, place] += wanted - total
        violations[RIGHT, place] += total
        violations[CLOSED, place] += wanted


@uncounted
def _add_connected(violations: WritableRealMatrix, setting: Setting) -> None:
    """Under ``connected``, a row may neither open far from the others nor close between them."""
    above, below, gap = 0, 0, len(setting.placed)
    for other, is_placed in enumerate(setting.placed):
        if is_placed and other != setting.row and is_open(setting.shape, other):
            above, below = above + (other < setting.row), below + (other > setting.row)
            gap = min(gap, abs(other - setting.row) - 1)
    for place in range(violations.shape[1] if above + below else 0):
        violations[LEFT, place] += gap
        violations[CLOSED, place] += min(above, below)


@uncounted
def _add_min_opening(
    violations: WritableRealMatrix, setting: Setting, width: int, generator: WritableVector
) -> None:
    """Require any opening to contain one random block of ``width`` columns, near the current one.

    This turns a limit on the opening's width into separate limits on its two leaves.
    """
    (shape, like, placed), columns = setting, violations.shape[1] - 1
    if not is_open(shape, like):
        like = _nearest_open(shape, like, placed, 2 * draw(generator, 2) - 1)
    one, other = (shape.left[like], shape.right[like] - width) if like >= 0 else (0, columns)
    slip = int(not draw(generator, 4))
    start = min(one, other) - slip + draw(generator, abs(one - other) + 1 + 2 * slip)
    start = min(max(start, 0), columns - width)
    _confine(violations, LEFT, 0, start, np.inf)
    _confine(violations, RIGHT, start + width, columns, np.inf)


@uncounted
def find_violations(
    violations: WritableRealMatrix, setting: Setting, rules: Rules, generator: WritableVector
) -> None:
    """Fill in ``violations[kind, place]`` for all built-in rules on a single segment."""
    shape, columns = setting.shape, rules.size.columns
    for kind in range(3):
        for place in range(columns + 1):
            violations[kind, place] = 0
    confine_bank(violations, LEFT, 0, rules.size.max_left, np.inf)
    confine_bank(violations, RIGHT, rules.size.min_right, columns, np.inf)
    if rules.narrowest > 1:
        _add_min_opening(violations, setting, rules.narrowest, generator)
    if rules.collision:
        _add_collision(violations, setting, rules.one_way or rules.distance < columns)
    if rules.distance < columns:
        _add_distance(violations, setting, rules.distance)
    if rules.size.connected:
        _add_connected(violations, setting)
    for other in (setting.row - 1, setting.row + 1):
        if 0 <= other < len(setting.placed) and setting.placed[other]:
            if rules.ties[0, 0, columns] or rules.ties[1, 0, columns]:
                _add_tongue_and_groove(violations, setting, other, rules)
            if rules.overlap and is_open(shape, other):
                _confine(violations, LEFT, 0, shape.right[other] - rules.overlap, 1.0)
                _confine(violations, RIGHT, shape.left[other] + rules.overlap, columns, 1.0)
