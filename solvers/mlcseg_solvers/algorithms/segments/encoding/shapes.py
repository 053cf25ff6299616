"""The rules on the size and shape of each slot's opening."""

import numpy as np

from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.sat import FALSE, TRUE, Formula, Literals, negated
from mlcseg_solvers.algorithms.segments.encoding.leaves import NEIGHBOURS, Leaves


def add_shape_rules(formula: Formula, leaves: Leaves, is_open: Literals, rules: Collimator) -> None:
    """Require ``min_opening``, ``min_field`` and ``connected``."""
    w, h, f = rules.min_field or (1, 1, 1)
    for ahead in range(1, max(rules.min_opening or 1, w)):
        formula.any_of(negated(is_open), shifted(is_open, -1, 1), shifted(is_open, ahead, 1))
    if not (rules.min_field or rules.connected):
        return
    row_is_open = _any(formula, is_open.swapaxes(0, 1))
    are_joined = formula.both(row_is_open[:-1], row_is_open[1:])[:, np.newaxis]
    for own, other in NEIGHBOURS:
        left_in_time = shifted(leaves.left[other], -w, 1)
        formula.any_of(negated(are_joined), negated(leaves.right[own]), left_in_time)
    if rules.connected:
        has_begun = formula.new(*row_is_open.shape)
        formula.implies(row_is_open, has_begun)
        formula.implies(has_begun[:-1], has_begun[1:])
        formula.any_of(negated(has_begun[:-1]), row_is_open[:-1], negated(row_is_open[1:]))
    if f > 1:
        formula.implies(row_is_open, _any(formula, _runs(formula, row_is_open, f, 0)))
    if h > 1:
        _require_blocks(formula, is_open, w, h)
        around = (h, h), (w, w), (0, 0)
        _require_blocks(formula, np.pad(negated(is_open), around, constant_values=TRUE), w, h)


def shifted(literals: Literals, ahead: int, axis: int) -> Literals:
    """Return the literals that lie ``ahead`` places further along an axis, or ``FALSE`` outside."""
    places = np.arange(literals.shape[axis]) + ahead
    moved = np.moveaxis(literals.take(places, axis, mode="clip"), axis, 0)
    moved[(places < 0) | (places >= len(places))] = FALSE
    return np.moveaxis(moved, 0, axis)


def _any(formula: Formula, literals: Literals) -> Literals:
    """Return the disjunction along the first axis."""
    none = negated(literals[0])
    for one in literals[1:]:
        none = formula.both(none, negated(one))
    return np.asarray(negated(none))


def _runs(formula: Formula, literals: Literals, length: int, axis: int) -> Literals:
    """Return literals which say that ``length`` consecutive ones are true, from each place on."""
    runs = literals
    for ahead in range(1, length):
        runs = formula.both(runs, shifted(literals, ahead, axis))
    return runs


def _require_blocks(formula: Formula, area: Literals, w: int, h: int) -> None:
    """Require each bixel of ``area`` to lie in a block of it, ``w`` columns by ``h`` rows."""
    corners = _runs(formula, _runs(formula, area, w, 1), h, 0)
    along = _any(formula, np.array([shifted(corners, -back, 1) for back in range(w)]))
    covered = _any(formula, np.array([shifted(along, -back, 0) for back in range(h)]))
    formula.implies(area, covered)
