"""Run the search slice by slice, and derive cuts (``price_cuts``) between the slices."""

from enum import IntEnum

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.segments import price_cuts
from mlcseg_solvers.algorithms.segments.weights.dead_ends import new_table
from mlcseg_solvers.algorithms.segments.weights.multisets import Listing
from mlcseg_solvers.algorithms.segments.weights.slices import Leaves, Memory, Stop, search_slice
from mlcseg_solvers.algorithms.segments.weights.steps import step_tables
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING

LARGEST_ENTRY = 1000


class Verdict(IntEnum):
    PAUSED = 0
    FOUND = 1
    REFUTED = 2
    ABANDONED = 3  # not found, but some multiset was too hard to decide


class Rows:
    """A map in the form that the search reads, and what earlier searches have learnt about it."""

    def __init__(self, a: Matrix) -> None:
        self.a = a
        self.steps, complexity = step_tables(a)
        self.order = (-complexity).argsort(kind="stable").astype(np.int64, copy=False)
        self.entries = np.bincount(a.ravel()).nonzero()[0]
        self.largest = int(self.entries[-1])
        self.dead_ends = new_table(TUNING.first_dead_ends)
        self.cuts = np.zeros((0, 1), np.int64)
        self.nodes = TUNING.first_slice  # until the next pause
        self.work = np.zeros(1, np.int64)

    def learn_from(self, weights: Vector) -> None:
        """Look for a cut that rules out weights that have just failed.

        The next slice is sized so that searching takes about as long as looking for cuts. The first
        call only enlarges the table of dead ends, so easy maps pay for neither that nor cuts.
        """
        row, largest = self.a[self.order[0]], self.largest
        if len(self.dead_ends) < TUNING.most_dead_ends:
            self.dead_ends = new_table(TUNING.most_dead_ends)
        elif largest <= price_cuts.LARGEST_ENTRY:
            cut = price_cuts.violated_cut(row, weights, largest)
            nodes = price_cuts.effort(row, largest)
            self.work += 4 * nodes
            if cut is None:
                nodes = TUNING.slice_growth * max(self.nodes, nodes)
            else:
                self.cuts = np.vstack([cut, self.cuts.reshape(-1, len(cut))[: TUNING.most_cuts]])
            self.nodes = min(nodes, TUNING.longest_slice)


class WeightSearch:
    """A search for ``count`` weights that sum to ``total``; it can be paused."""

    def __init__(self, rows: Rows, count: int, total: int) -> None:
        self.rows, self.total = rows, total
        self._listing = Listing.start(min(count, total), total)
        self.weights = self._listing.weights
        shape = len(rows.a), len(self.weights)
        self._leaves = Leaves(np.zeros(shape, np.int64), np.zeros(shape, np.int64))
        self._skipped = False

    def advance(self) -> Verdict:
        """Search for one slice. Call again as long as the verdict is ``PAUSED``."""
        rows = self.rows
        memory = Memory(rows.order, rows.cuts, rows.dead_ends, rows.work)
        stop = search_slice(
            rows.steps, rows.entries, self._listing, memory, self._leaves, rows.nodes
        )
        if stop == Stop.FOUND:
            return Verdict.FOUND
        if stop == Stop.EXHAUSTED:
            return Verdict.ABANDONED if self._skipped else Verdict.REFUTED
        if stop == Stop.ROW_FAILED:
            rows.learn_from(self.weights)
        self._skipped |= stop == Stop.TOO_HARD
        return Verdict.PAUSED

    def plan(self) -> Plan:
        """Return what was found, without the weights that no row needs."""
        left, right = (bank.T.astype(np.int16, order="C") for bank in self._leaves)
        used = (left < right).any(axis=1)
        return Plan(self.weights[::-1][used], left[used], right[used])
