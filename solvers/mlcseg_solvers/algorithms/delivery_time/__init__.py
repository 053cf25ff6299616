"""Step-and-shoot in the fewest seconds (docs/delivery-time.md).

``search`` makes ``starts`` from the plans of related problems. ``annealing`` then changes
``windows`` of a few segments: ``proposals`` edits their weights and moves, and ``placing`` finds
leaves for those, by a ``row_search`` for each row.
"""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import ALL_RULES
from mlcseg_models.methods import references
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_solvers.engine.algorithm import Algorithm

DECLARED = [
    Algorithm(
        name="delivery-search",
        run=functions_in(__name__)("search"),
        problem=MinDeliveryTime,
        rules=ALL_RULES - {"rotation"},
        exact=False,
        preferred=True,
        anytime=True,
        guarantee="a bound from treatment time and from the leaves' way; optimal on tiny maps",
        reference=references.OURS,
    )
]
