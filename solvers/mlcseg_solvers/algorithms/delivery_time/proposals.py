"""Random edits to a window's weights, and to the limits on its leaf moves."""

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.delivery_time.row_search import COUNT, Window
from mlcseg_solvers.algorithms.delivery_time.sequences import Machine, copy_leaves
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw

_TIGHTEN, _LOOSEN, _MERGE, _DISTRIBUTE, _TRANSFER, _SWAP, _DECREASE, _INCREASE, _SPLIT = range(9)
# An edit's probability is proportional to the number of times that it is listed.
_EDITS = (
    *(_TIGHTEN,) * 3,
    *(_LOOSEN,) * 2,
    *(_MERGE,) * 2,
    *(_DISTRIBUTE,) * 2,
    *(_TRANSFER,) * 4,
    *(_SWAP,) * 2,
    *(_DECREASE,) * 2,
    _INCREASE,
    _SPLIT,
)


@uncounted
def remove(window: Window, t: int) -> None:
    """Drop segment ``t``. The limit on the move before it remains, and the one after it goes."""
    window.totals[COUNT] -= 1
    for k in range(t, window.totals[COUNT]):
        window.weights[k], window.reach[k + 1] = window.weights[k + 1], window.reach[k + 2]
        copy_leaves(window.leaves, k + 1, window.leaves, k)


@inlined
def _double(window: Window, t: int) -> None:
    for k in range(window.totals[COUNT], t, -1):
        window.weights[k], window.reach[k + 1] = window.weights[k - 1], window.reach[k]
        copy_leaves(window.leaves, k - 1, window.leaves, k)
    window.totals[COUNT] += 1


@inlined
def _swap(window: Window, t: int, other: int) -> None:
    window.weights[t], window.weights[other] = window.weights[other], window.weights[t]
    spare = window.totals[COUNT]
    copy_leaves(window.leaves, t, window.leaves, spare)
    copy_leaves(window.leaves, other, window.leaves, t)
    copy_leaves(window.leaves, spare, window.leaves, other)


@inlined
def _some(generator: WritableVector, most: int) -> int:
    """Draw a number from 1 to ``most``, mostly a small one."""
    return 1 + draw(generator, 1 + draw(generator, most))


@uncounted
def edit(window: Window, machine: Machine, generator: WritableVector) -> None:
    """Make one random edit, which adds at most one segment. Weights may fall below the least.

    ``_TIGHTEN`` and ``_LOOSEN`` change the limit on one move. ``_DISTRIBUTE`` drops a segment and
    shares its weight among the others. ``_TRANSFER`` moves weight between two segments.
    """
    count, weights, reach = window.totals[COUNT], window.weights, window.reach
    kind, t = _EDITS[draw(generator, len(_EDITS))], draw(generator, count)
    neighbour = t + 1 if t == 0 or (t + 1 < count and draw(generator, 2)) else t - 1
    other = draw(generator, count) if count == 1 or draw(generator, 2) else neighbour
    gap = draw(generator, count + 1)
    if kind == _TIGHTEN:
        reach[gap] = max(reach[gap] - _some(generator, reach[gap] // 2), machine.free_move, 1)
    elif kind == _LOOSEN:
        reach[gap] += 1
    elif kind == _MERGE and t + 1 < count:
        weights[t] += weights[t + 1]
        between = reach[t + 1]
        reach[t + 1] = reach[t + 2]
        reach[t + draw(generator, 2)] += draw(generator, 1 + draw(generator, between + 1))
        after = reach[t + 1]
        remove(window, t + 1)
        reach[t + 1] = after
    elif kind == _DISTRIBUTE and count > 1:
        weight = weights[t]
        reach[t] = max(reach[t], reach[t + 1])
        remove(window, t)
        while weight:
            part = weight + 1 - _some(generator, weight)
            weights[draw(generator, count - 1)] += part
            weight -= part
    elif kind == _TRANSFER:
        part = _some(generator, weights[t] - 1)
        weights[t] -= part
        weights[other] += part
    elif kind == _SWAP:
        _swap(window, t, other)
    elif kind == _DECREASE:
        weights[t] -= _some(generator, weights[t] // 2)
    elif kind == _INCREASE:
        weights[t] += _some(generator, weights[t] // 2)
    elif kind == _SPLIT and weights[t] > 1:
        _double(window, t)
        weights[t] = 1 + draw(generator, weights[t] - 1)
        weights[t + 1] -= weights[t]
        reach[t + 1] = max(machine.free_move, 1)
