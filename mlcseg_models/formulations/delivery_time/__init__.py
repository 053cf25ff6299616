"""A formulation for the fewest seconds of step-and-shoot delivery (docs/delivery-time.md)."""

from mlcseg_models.machine.rule_sets import ALL_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import unless_entries_are_small
from mlcseg_models.problems.delivery_time import MinDeliveryTime

DECLARED = [
    Formulation(
        name="ordered-slots",
        problem=MinDeliveryTime,
        rules=ALL_RULES - {"rotation"},
        declines=unless_entries_are_small,
        reference=references.OURS,
        **parts_in(f"{__name__}.ordered_slots", "read_bound"),
    )
]
