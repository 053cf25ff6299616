"""The search over weights: find K weights with a given sum from which every row can be built.

Without rules, the rows need to agree only on the multiset of weights (docs/segments.md). ``driver``
runs the search in short turns, the ``slices``, each of which tries some ``multisets`` on all rows.
``row_search`` walks along the ``steps`` of one row, takes weights from a ``pool``, and remembers
its ``dead_ends``. ``tuning`` has the constants.
"""

from mlcseg_solvers.algorithms.segments.weights.driver import (
    LARGEST_ENTRY,
    Rows,
    Verdict,
    WeightSearch,
)

__all__ = ["LARGEST_ENTRY", "Rows", "Verdict", "WeightSearch"]
