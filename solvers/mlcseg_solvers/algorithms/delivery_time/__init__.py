"""``delivery-search``: step-and-shoot delivery in the fewest seconds (docs/delivery-time.md).

``search`` solves related problems, and ``starts`` turns their plans into starting points.
``annealing`` improves those by simulated annealing, whose steps are in ``windows``. A step picks a
*window* of a few consecutive segments. ``proposals`` edits the window's weights and the limits on
its leaf moves. ``placing`` then looks for leaves that fit, with a ``row_search`` for each row.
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
        guarantee="a lower bound from treatment time and from leaf travel; optimal on tiny maps",
        reference=references.OURS,
    )
]
