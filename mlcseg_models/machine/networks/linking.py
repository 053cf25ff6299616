"""Build a plan from the time for which each row holds each opening, and the reverse.

If the rules relate only neighbouring rows, the openings of two neighbours can be paired without
regard to the other rows. So the rows are joined one at a time, each by a maximum flow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.limits import require_plan_fits
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.openings import Openings, fit_together
from mlcseg_models.machine.posed_map import PosedMap


class RowUse(NamedTuple):
    """The openings that a row takes, and the time for which it holds each."""

    openings: Openings
    times: Vector


def row_uses(plan: Plan) -> list[RowUse]:
    """Return the openings of each row of a plan, with their total weights."""
    uses = []
    for left, right in zip(plan.left.T, plan.right.T, strict=True):
        codes, which = np.unique(left.astype(np.int64) << 16 | right, return_inverse=True)
        times = np.zeros(len(codes), np.int64)
        np.add.at(times, which, plan.weights)
        uses.append(RowUse(Openings(codes >> 16, codes & 0xFFFF), times))
    return uses


def tabled_uses(openings: Matrix, times: Vector, rows: int) -> list[RowUse]:
    """Sort a table of ``(row, left, right)`` and its times into rows."""
    chosen = ((openings[:, 0] == i) & (times > 0) for i in range(rows))
    return [RowUse(Openings(openings[k, 1], openings[k, 2]), times[k]) for k in chosen]


def pairing(problem: PosedMap, i: int, upper: RowUse, lower: RowUse) -> Matrix:
    """Return how long each opening of row i is held with each of row i + 1: a maximum flow."""
    fits = fit_together(problem, i, upper.openings, lower.openings)
    return maximum_flow(fits, upper.times, lower.times)


def linked_plan(problem: PosedMap, uses: Sequence[RowUse]) -> Plan:
    """Join the rows' openings into segments, and leave out the segments that open nothing.

    Each row must have the same total time, including the time for which it is closed.
    """
    weights = uses[0].times
    choices = np.arange(len(weights), dtype=np.int32)[:, np.newaxis]
    for i in range(len(uses) - 1):
        flow = pairing(problem, i, uses[i], uses[i + 1])
        if not flow.sum() == uses[i].times.sum() == uses[i + 1].times.sum():
            raise PlanError(f"the openings of rows {i} and {i + 1} do not fit together")
        upper, lower = np.nonzero(flow)
        # Lay the segments so far and the new pairs along one time axis, and cut at the end of each.
        # Heavy ones go first, so that more of the cuts coincide.
        pairs = np.lexsort((-flow[upper, lower], upper))
        stems = np.lexsort((-weights, choices[:, -1]))
        pair_ends, stem_ends = flow[upper, lower][pairs].cumsum(), weights[stems].cumsum()
        ends = np.union1d(pair_ends, stem_ends)
        require_plan_fits(len(ends), len(uses))
        weights = np.diff(ends, prepend=0)
        below = lower[pairs[np.searchsorted(pair_ends, ends)]].astype(np.int32)
        choices = np.column_stack([choices[stems[np.searchsorted(stem_ends, ends)]], below])
    left, right = (
        np.column_stack([use.openings[bank][k] for use, k in zip(uses, choices.T, strict=True)])
        for bank in (0, 1)
    )
    useful = (left < right).any(axis=1)
    return Plan(weights[useful], left[useful], right[useful])


@kernel
def maximum_flow(fits: FlagMatrix, supply: Vector, demand: Vector) -> Matrix:
    """Return a maximum flow from supplies to demands, along the pairs that ``fits`` allows.

    Each source in turn sends flow along shortest augmenting paths, found by breadth-first search.
    """
    sources, sinks = fits.shape
    flow = np.zeros((sources, sinks), np.int64)
    spare, wanted = supply.copy(), demand.copy()
    queue = np.empty(sources, np.int64)
    for start in range(sources):
        while spare[start] > 0:
            via_sink, via_source = np.full(sources, -1), np.full(sinks, -1)
            queue[0], seen, visited, end = start, 1, 0, -1
            while visited < seen and end < 0:
                u = queue[visited]
                visited += 1
                for v in range(sinks):
                    if fits[u, v] and via_source[v] < 0:
                        via_source[v] = u
                        if wanted[v] > 0:
                            end = v
                            break
                        for w in range(sources):
                            if flow[w, v] > 0 and via_sink[w] < 0 and w != start:
                                via_sink[w], queue[seen] = v, w
                                seen += 1
            if end < 0:
                break
            amount, u = min(spare[start], wanted[end]), via_source[end]
            while u != start:
                amount, u = min(amount, flow[u, via_sink[u]]), via_source[via_sink[u]]
            spare[start] -= amount
            wanted[end] -= amount
            while end >= 0:
                u = via_source[end]
                flow[u, end] += amount
                end = via_sink[u]
                if end >= 0:
                    flow[u, end] -= amount
    return flow
