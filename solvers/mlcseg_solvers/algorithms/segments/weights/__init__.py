"""Find K weights with a given sum from which every row can be built.

Without rules between rows, rows meet only in the multiset of weights (docs/segments.md).
From the top down: ``driver`` runs the search in ``slices``, which try the ``multisets`` on all
rows. ``row_search`` walks along the ``steps`` of one row, takes weights from a ``pool``, and
remembers its ``dead_ends``. ``tuning`` has the constants.
"""

from mlcseg_solvers.algorithms.segments.weights.driver import (
    LARGEST_ENTRY,
    Rows,
    Verdict,
    WeightSearch,
)

__all__ = ["LARGEST_ENTRY", "Rows", "Verdict", "WeightSearch"]
