"""Decide by depth-first search whether a multiset of weights can build one row.

At each step of the row the search makes three kinds of choice, in this order:

1. *Swap:* how much dose to close and open again here, beyond the step's own fall or rise.
2. *Close* held segments, one at a time, whose weights add up to the fall plus the swap.
3. *Open* unused segments likewise, for the rise plus the swap.
"""

from enum import IntEnum
from typing import NamedTuple

from mlcseg_models.core.arrays import Matrix, WritableMatrix, WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.segments.weights.dead_ends import (
    DeadEnds,
    is_dead_end,
    mark_dead_end,
)
from mlcseg_solvers.algorithms.segments.weights.multisets import EMPTY_SUMS, with_weight
from mlcseg_solvers.algorithms.segments.weights.pool import (
    Pool,
    Tally,
    close_segments,
    open_segments,
    reset,
)
from mlcseg_solvers.algorithms.segments.weights.steps import step_at
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING


class RowVerdict(IntEnum):
    BUILT = 0
    IMPOSSIBLE = 1
    TOO_HARD = 2


class _RowResult(NamedTuple):
    verdict: RowVerdict
    depth: int  # if the row is built, this many nodes of the stack say how
    nodes: int  # the work done


class _Node(NamedTuple):
    """A state of the search, apart from the pool and the choice that is made in it."""

    step: int
    slack: int  # the dose that may still be swapped, at this step and later ones
    to_close: int  # at this step; this and the next are both 0 until the swap is chosen
    to_open: int
    closed_sums: int  # the subset sums of the weights closed at this step
    opened_sums: int


STACK_WIDTH = len(_Node.__annotations__) + 1  # a line of the stack is a node and its choice
_NO_CHOICE = -1


@inlined
def build_row(
    steps: Matrix, total: int, pool: Pool, kinds: int, stack: WritableMatrix, dead_ends: DeadEnds
) -> _RowResult:
    """Search for intervals, each with its own segment of the pool, that add up to the row.

    A choice is a dose to swap or a kind of weight, and choices are tried in ascending order. The
    stack holds the path to the current node; the pool and its tally reflect just that path. The
    swaps of a row may add up to ``total``, the sum of all weights, less the sum of its rises.
    """
    tally = reset(pool, kinds)
    node = _Node(0, total - step_at(steps, 0).rise_left, 0, 0, EMPTY_SUMS, EMPTY_SUMS)
    depth = least = 0  # `least` is the first choice that the node has yet to try
    for nodes in range(TUNING.most_nodes_per_row):
        if node.to_close:
            choice = _next_to_close(node, least, pool, kinds)
            if choice != _NO_CHOICE:
                depth = _push(stack, depth, node, choice)
                tally = close_segments(pool, tally, choice, 1)
                node = _after_closing(node, pool.weight[choice])
                least = choice if node.to_close else 0
                continue
        elif node.to_open:
            choice = _next_to_open(node, least, pool, kinds)
            if choice != _NO_CHOICE and tally.unused > step_at(steps, node.step + 1).rises_left:
                depth = _push(stack, depth, node, choice)
                tally = open_segments(pool, tally, choice, 1)
                node = _after_opening(node, pool.weight[choice])
                least = choice if node.to_open else 0
                continue
        elif not step_at(steps, node.step).falls_left:
            return _RowResult(RowVerdict.BUILT, depth, nodes)
        elif _may_swap(node, least, steps, tally, dead_ends):
            depth = _push(stack, depth, node, least)
            node, least = _after_swapping(node, least, steps), 0
            continue

        if not depth:
            return _RowResult(RowVerdict.IMPOSSIBLE, 0, nodes)
        depth -= 1
        node, choice = _read(stack, depth)
        if node.to_close:
            tally = close_segments(pool, tally, choice, -1)
        elif node.to_open:
            tally = open_segments(pool, tally, choice, -1)
        least = choice + 1
    return _RowResult(RowVerdict.TOO_HARD, 0, TUNING.most_nodes_per_row)


@inlined
def record_row(
    steps: Matrix, path: Matrix, pool: Pool, kinds: int, left: WritableVector, right: WritableVector
) -> None:
    """Write the leaves of a built row for each segment, heaviest first; unused ones stay closed.

    Segments of one kind are opened in turn, and closed in the same order.
    """
    next_to_open, next_to_close = pool.unused, pool.held  # the search is done with these
    first = 0
    for kind in range(kinds):
        next_to_open[kind] = next_to_close[kind] = first
        first += pool.number[kind]
    for segment in range(len(left)):
        left[segment] = right[segment] = 0
    for depth in range(len(path)):
        node, kind = _read(path, depth)
        if node.to_close:
            right[next_to_close[kind]] = step_at(steps, node.step).place
            next_to_close[kind] += 1
        elif node.to_open:
            left[next_to_open[kind]] = step_at(steps, node.step).place
            next_to_open[kind] += 1


@inlined
def _may_swap(node: _Node, dose: int, steps: Matrix, tally: Tally, dead_ends: DeadEnds) -> bool:
    """Say whether swapping this dose is worth a try. If every dose has failed, mark a dead end."""
    step = step_at(steps, node.step)
    if dose == 0 and (
        tally.unused < step.rises_left
        or tally.unused + tally.held < step.falls_left
        or is_dead_end(dead_ends, node.step, tally)
    ):
        return False
    can_open = step.rise > 0 or tally.unused > step.rises_left
    if dose > (min(node.slack, step.shared) if can_open else 0):
        mark_dead_end(dead_ends, node.step, tally)
        return False
    return True


@inlined
def _next_to_close(node: _Node, least: int, pool: Pool, kinds: int) -> int:
    """Find a held kind that fits in the dose to close."""
    for kind in range(least, kinds):
        if pool.held[kind] and pool.weight[kind] <= node.to_close:
            return kind
    return _NO_CHOICE


@inlined
def _next_to_open(node: _Node, least: int, pool: Pool, kinds: int) -> int:
    """Find an unused kind that fits in the dose to open.

    A step never closes and opens two subsets with the same sum, because that swap could as well
    wait for the next step.
    """
    for kind in range(least, kinds):
        if (
            pool.unused[kind]
            and pool.weight[kind] <= node.to_open
            and with_weight(node.opened_sums, pool.weight[kind]) & node.closed_sums == EMPTY_SUMS
        ):
            return kind
    return _NO_CHOICE


@inlined
def _after_swapping(node: _Node, dose: int, steps: Matrix) -> _Node:
    step = step_at(steps, node.step)
    to_close, to_open = step.fall + dose, step.rise + dose
    return _Node(node.step, node.slack - dose, to_close, to_open, EMPTY_SUMS, EMPTY_SUMS)


@inlined
def _after_closing(node: _Node, weight: int) -> _Node:
    to_close, sums = node.to_close - weight, with_weight(node.closed_sums, weight)
    step = node.step + (to_close + node.to_open == 0)
    return _Node(step, node.slack, to_close, node.to_open, sums, node.opened_sums)


@inlined
def _after_opening(node: _Node, weight: int) -> _Node:
    to_open, sums = node.to_open - weight, with_weight(node.opened_sums, weight)
    return _Node(node.step + (to_open == 0), node.slack, 0, to_open, node.closed_sums, sums)


@inlined
def _push(stack: WritableMatrix, depth: int, node: _Node, choice: int) -> int:
    """Return the new depth."""
    line = stack[depth]
    line[0], line[1], line[2], line[3], line[4], line[5] = node
    line[6] = choice
    return depth + 1


@inlined
def _read(stack: Matrix, depth: int) -> tuple[_Node, int]:
    """Return a node of the path, and the choice that was made in it."""
    line = stack[depth]
    return _Node(line[0], line[1], line[2], line[3], line[4], line[5]), line[6]
