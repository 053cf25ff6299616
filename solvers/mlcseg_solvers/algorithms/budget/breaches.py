"""How far the leaves of one row in one segment break the rules, given the other rows.

A breach of a rule between rows is counted in columns, so that a search can pay for it and pass
through plans that are not valid. A breach of a rule within the row is infinite.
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
    """A row of a segment. Other rows count only if they are ``placed``."""

    shape: Shape
    row: int
    placed: WritableVector


@uncounted
def _confine(breaches: WritableRealMatrix, kind: int, first: int, last: int, rate: float) -> None:
    """Count each column by which a leaf stands before ``first`` or after ``last``."""
    for place in range(min(first, breaches.shape[1])):
        breaches[kind, place] += rate * (first - place)
    for place in range(max(last + 1, 0), breaches.shape[1]):
        breaches[kind, place] += rate * (place - last)


@inlined
def confine_bank(
    breaches: WritableRealMatrix, bank: int, first: int, last: int, rate: float
) -> None:
    """Confine a leaf whether its row is open or closed."""
    _confine(breaches, bank, first, last, rate)
    _confine(breaches, CLOSED, first, last, rate)


@inlined
def _nearest_open(shape: Shape, row: int, placed: WritableVector, way: int) -> int:
    """Return the next open row above (``way`` −1) or below (1), or −1."""
    other = row + way
    while 0 <= other < len(placed) and placed[other]:
        if is_open(shape, other):
            return other
        other += way
    return -1


@uncounted
def _add_collision(breaches: WritableRealMatrix, setting: Setting, are_held: bool) -> None:
    """Closed rows can follow the open ones, unless they ``are_held`` by another rule."""
    (shape, row, placed), columns = setting, breaches.shape[1] - 1
    first, last = 0, columns
    for way in (-1, 1):
        other = row + way if are_held else _nearest_open(shape, row, placed, way)
        if 0 <= other < len(placed) and placed[other]:
            _confine(breaches, LEFT, 0, shape.right[other], 1.0)
            _confine(breaches, RIGHT, shape.left[other], columns, 1.0)
            first, last = max(first, shape.left[other]), min(last, shape.right[other])
    if are_held:
        _confine(breaches, CLOSED, first, last, 1.0)
    for place in range(columns + 1 if first > last and not are_held else 0):
        breaches[CLOSED, place] += first - last


@uncounted
def _add_distance(breaches: WritableRealMatrix, setting: Setting, distance: int) -> None:
    for bank, leaves in enumerate(setting.shape):
        least, most = breaches.shape[1], 0
        for other, leaf in enumerate(leaves):
            if other != setting.row and setting.placed[other]:
                least, most = min(least, leaf), max(most, leaf)
        confine_bank(breaches, bank, most - distance, least + distance, 1.0)


@inlined
def _add_ties(breaches: WritableRealMatrix, setting: Setting, other: int, rules: Rules) -> None:
    """Tongue-and-groove wants some bixels open and some closed; the leaves take running sums."""
    side, upper = int(other < setting.row), min(other, setting.row)
    own, others = rules.ties[side, upper], rules.ties[1 - side, upper]
    left, right = setting.shape.left[other], setting.shape.right[other]
    wanted = others[right] - others[left]
    for place in range(breaches.shape[1]):
        beside = min(max(place, left), right)
        total = own[place] - (own[beside] - own[left]) - (others[beside] - others[left])
        breaches[LEFT, place] += wanted - total
        breaches[RIGHT, place] += total
        breaches[CLOSED, place] += wanted


@uncounted
def _add_gaps(breaches: WritableRealMatrix, setting: Setting) -> None:
    """Under ``connected``, a row may neither open apart from the others nor part them."""
    above, below, gap = 0, 0, len(setting.placed)
    for other, is_placed in enumerate(setting.placed):
        if is_placed and other != setting.row and is_open(setting.shape, other):
            above, below = above + (other < setting.row), below + (other > setting.row)
            gap = min(gap, abs(other - setting.row) - 1)
    for place in range(breaches.shape[1] if above + below else 0):
        breaches[LEFT, place] += gap
        breaches[CLOSED, place] += min(above, below)


@uncounted
def _keep_wide(
    breaches: WritableRealMatrix, setting: Setting, width: int, generator: WritableVector
) -> None:
    """Let the row open only around one random block of the least width, near where it is."""
    (shape, like, placed), columns = setting, breaches.shape[1] - 1
    if not is_open(shape, like):
        like = _nearest_open(shape, like, placed, 2 * draw(generator, 2) - 1)
    one, other = (shape.left[like], shape.right[like] - width) if like >= 0 else (0, columns)
    slip = int(not draw(generator, 4))
    start = min(one, other) - slip + draw(generator, abs(one - other) + 1 + 2 * slip)
    start = min(max(start, 0), columns - width)
    _confine(breaches, LEFT, 0, start, np.inf)
    _confine(breaches, RIGHT, start + width, columns, np.inf)


@uncounted
def find_breaches(
    breaches: WritableRealMatrix, setting: Setting, rules: Rules, generator: WritableVector
) -> None:
    """Fill in ``breaches[kind, place]`` for the rules on one segment."""
    shape, columns = setting.shape, rules.size.columns
    for kind in range(3):
        for place in range(columns + 1):
            breaches[kind, place] = 0
    confine_bank(breaches, LEFT, 0, rules.size.max_left, np.inf)
    confine_bank(breaches, RIGHT, rules.size.min_right, columns, np.inf)
    if rules.narrowest > 1:
        _keep_wide(breaches, setting, rules.narrowest, generator)
    if rules.collision:
        _add_collision(breaches, setting, rules.one_way or rules.distance < columns)
    if rules.distance < columns:
        _add_distance(breaches, setting, rules.distance)
    if rules.size.connected:
        _add_gaps(breaches, setting)
    for other in (setting.row - 1, setting.row + 1):
        if 0 <= other < len(setting.placed) and setting.placed[other]:
            if rules.ties[0, 0, columns] or rules.ties[1, 0, columns]:
                _add_ties(breaches, setting, other, rules)
            if rules.overlap and is_open(shape, other):
                _confine(breaches, LEFT, 0, shape.right[other] - rules.overlap, 1.0)
                _confine(breaches, RIGHT, shape.left[other] + rules.overlap, columns, 1.0)
