"""The leaves of one layer, under the rules that compare two leaves of a segment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.common.sat import Formula, Literals, Solver
from mlcseg_solvers.algorithms.segments.bounds import earliest_sweep
from mlcseg_solvers.algorithms.segments.encoding.differences import difference
from mlcseg_solvers.algorithms.segments.encoding.network import IF_USED, NEVER, Network
from mlcseg_solvers.algorithms.segments.encoding.slots import Slots

NEIGHBOURS = (np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])  # a row and the next, both ways


class Leaves(NamedTuple):
    """Literals indexed ``[row, column, slot]``: whether the leaf is at or before that column."""

    left: Literals
    right: Literals
    slots: Slots

    def open_bixels(self, formula: Formula, most: Matrix) -> Literals:
        """Return the literals of the open bixels, whose doses are at most ``most``."""
        return difference(formula, self.slots, self.left, self.right, most)

    def plan(self, solver: Solver) -> Plan:
        """Return the plan in the used slots of a satisfying assignment."""
        used = solver.holds(self.slots.is_used)
        left, right = ((~solver.holds(bank[..., used])).sum(axis=1).T for bank in self[:2])
        return Plan(self.slots.weight[used], left, right)


def add_leaves(
    formula: Formula,
    slots: Slots,
    a: Matrix,
    rules: Collimator,
    most_time: int,
    is_whole_dose: bool = True,
) -> Leaves:
    """Add the literals of one layer's leaves, and the rules between them.

    With ``is_whole_dose``, this layer delivers exactly ``a``. Otherwise ``a`` is an upper bound on
    its dose. If the rules let a row close anywhere, it closes at the right edge, which breaks a
    symmetry.
    """
    network, columns = Network(most_time), a.shape[1]
    if is_whole_dose:
        earliest, latest = _cover_times(a, rules, most_time)
        left, right = network.nodes(earliest, latest), network.nodes(earliest - a, latest - a)
        spare, rise = (most_time - row_complexities(a))[:, np.newaxis], np.diff(a)
    else:
        left, right = (network.nodes(0 * a, 0 * a + most_time) for _ in range(2))
        spare, rise = np.array(most_time), 0 * a[:, 1:]
    network.arcs(right, left, a)
    network.arcs(left[:, -1], IF_USED)
    opened, closed = spare + rise.clip(0), spare - rise.clip(None, 0)
    if _rows_close_anywhere(rules):
        width = rules.min_opening or 1
        network.arcs(right[:, :width], NEVER)
        network.arcs(right[:, width:], left[:, :-width], a[:, :-1] if width == 1 else most_time)
        network.arcs(left[:, -1], left[:, -width])
        opened, closed = np.minimum(opened, a[:, 1:]), np.minimum(closed, a[:, :-1])
    opened = network.arcs(left[:, :-1], left[:, 1:], opened)
    network.arcs(right[:, :-1], right[:, 1:], closed)

    for own, other in NEIGHBOURS if rules.collision else ():
        network.arcs(right[own], left[other])
        if rules.tongue_and_groove:
            tied = a[own] <= a[other]
            excess = (a[other] - a[own])[tied]
            network.arcs(left[own][tied], left[other][tied], excess)
            network.arcs(right[other][tied], right[own][tied], excess)
    if (distance := rules.max_leaf_distance) is not None and distance < columns:
        for bank in (left, right):
            behind, ahead = bank[:, : columns - distance], bank[:, distance:]
            between = network.nodes(network.earliest[behind].max(0), network.latest[ahead].min(0))
            network.arcs(behind, between)
            network.arcs(between, ahead)
    if rules.overtravel:
        max_left, min_right = rules.overtravel
        network.arcs(IF_USED, left[:, max_left : max_left + 1])
        network.arcs(right[:, :min_right], NEVER)

    literals = network.literals(formula, slots)
    leaves = Leaves(literals[left], literals[right], slots)
    if is_whole_dose and slots.in_order:
        _count_forced_starts(formula, leaves, opened, opened == rise)
    return leaves


def _rows_close_anywhere(rules: Collimator) -> bool:
    return not rules.rules & {"collision", "max_leaf_distance", "overtravel", "one_way"}


def _cover_times(a: Matrix, rules: Collimator, time: int) -> tuple[Matrix, Matrix]:
    """Bound the weight of the segments whose left leaf stands at or before each bixel.

    The earliest sweep gives the lower bounds, and that of the mirrored map the upper ones.
    """

    def earliest(a: Matrix) -> Matrix:
        potential = earliest_sweep(a, rules)[0]
        times: Matrix = np.diff(a, prepend=0).clip(0).cumsum(axis=1) - potential[:-1].T
        return times

    return earliest(a), time - earliest(a[:, ::-1].copy())[:, ::-1] + a


def _count_forced_starts(
    formula: Formula, leaves: Leaves, rise: Matrix, is_forced: NDArray[np.bool_]
) -> None:
    """Add a redundant sum where a row has no time to spare.

    The weights of the intervals that start there must add up to exactly the row's rise.
    """
    is_forced = is_forced & (rise > 0)
    before, after, rise = (
        leaves.left[:, :-1][is_forced],
        leaves.left[:, 1:][is_forced],
        rise[is_forced],
    )
    starts = difference(formula, leaves.slots, after, before, rise)
    formula.sum_within(starts, leaves.slots.weight, rise, rise)
