"""Look for a segment of a given weight that shortens the time left by that weight."""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import Matrix, OpeningCosts, RealTables, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.segments.engel import heaviest_weight

_AT_LEFT, _AT_RIGHT, _IF_OPEN = range(3)
_WORK_PER_CALL = 50_000
_WORK_LIMIT = 400_000_000  # openings priced; a second or two


def weights_to_try(rest: Matrix, time: int, above: int) -> Iterator[int]:
    """Yield falling weights greater than ``above``, from the heaviest that free leaves allow."""
    weight = min(heaviest_weight(rest, time), int(rest.max()))
    while weight > above:
        yield weight
        weight = min(weight - 1, weight * 7 // 8)


class SegmentFinder:
    """Finds a segment that obeys the rules and leaves each row alone enough time.

    Call ``aim`` first. Between calls of ``find``, ``avoid`` steers it away from failed candidates.
    """

    def __init__(self, shape: tuple[int, ...], rules: Collimator) -> None:
        self.rules = rules
        self.work = 0
        self._costs = np.empty((shape[0], shape[1] + 1, shape[1] + 1))
        self._penalties = np.zeros((3, shape[0], shape[1] + 1))

    def is_spent(self) -> bool:
        return self.work > _WORK_LIMIT

    def aim(self, rest: Matrix, time: int, weight: int) -> None:
        """Set the dose to deliver, its beam-on time, and the weight of the segment to find."""
        self._rest, self._weight = rest, weight
        self._gaps = time - row_complexities(rest)
        self._reach = open_reach(rest - (weight - 1))
        self._moves = column_moves(rest, self.rules.tongue_and_groove, weight)
        self._penalties[:] = 0

    def avoid(self, path: Matrix) -> None:
        """Penalise every opening by how much it would lengthen this critical path."""
        _charge_path(self._rest, self._weight, path, self.rules.tongue_and_groove, self._penalties)

    def find(self) -> tuple[Vector, Vector] | None:
        """Return the leaves of the cheapest segment, or ``None`` if there is none."""
        self.work += self._costs.size // 2 + _WORK_PER_CALL
        _costs(self._rest, self._weight, self._gaps, self._penalties, self._reach, self._costs)
        cost, left, right = lightest_segment(
            self._costs, self._reach, *self._moves, self.rules.collision
        )
        return (left, right) if cost < np.inf else None


@kernel
def _charge_path(a: Matrix, weight: int, path: Matrix, nested: bool, penalties: RealTables) -> None:
    """Add to ``penalties`` what each leaf position and open bixel adds to the path's length.

    The change is per unit of weight. ``nested`` says that tongue-and-groove holds.
    """
    columns = a.shape[1]
    for node in range(1, len(path)):
        k, i, j = path[node - 1, 0], path[node, 0], path[node, 1]
        if k == i:
            fall = a[i, j - 1] - (a[i, j] if j < columns else 0)
            penalties[_AT_LEFT, i, j] += (max(fall + weight, 0) - max(fall, 0)) / weight
            penalties[_AT_RIGHT, i, j] += (max(fall - weight, 0) - max(fall, 0)) / weight
        elif j < columns and (not nested or a[k, j] < a[i, j]):
            penalties[_IF_OPEN, i, j] += 1
            penalties[_IF_OPEN, k, j] -= nested


@kernel
def _costs(
    a: Matrix,
    weight: int,
    gaps: Vector,
    penalties: RealTables,
    reach: Matrix,
    costs: OpeningCosts,
) -> None:
    """Fill ``costs`` for a segment of this weight.

    An opening is forbidden if it would lose more time than its row has to spare, which is
    ``gaps[i]``. Otherwise it is cheaper if it loses less time, removes steps, or is wider.
    """
    rows, columns = a.shape
    lost, price = np.empty((2, columns + 1), np.int64), np.empty((2, columns + 1))
    for i in range(rows):
        urgency, opened = 0.5 * weight / (weight + gaps[i]), 0.0
        for j in range(columns + 1):
            step = (a[i, j] if j < columns else 0) - (a[i, j - 1] if j else 0)
            for side, sign in enumerate((1, -1)):
                lost[side, j] = min(max(weight - sign * step, 0), weight)
                more_steps = int(sign * step != weight) - int(step != 0)
                price[side, j] = urgency * (lost[side, j] / weight - 0.5) + 0.1 * more_steps
                price[side, j] += penalties[side, i, j] - sign * opened
            opened += penalties[_IF_OPEN, i, j] - 0.01
        for left in range(columns + 1):
            costs[i, left, left] = 0 if gaps[i] >= weight else np.inf
            for right in range(left + 1, reach[i, left] + 1):
                fits = lost[0, left] + lost[1, right] <= gaps[i]
                costs[i, left, right] = price[0, left] + price[1, right] if fits else np.inf
